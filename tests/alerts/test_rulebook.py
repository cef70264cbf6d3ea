"""Which rules may raise alerts: not the muted ones, nor those that predict what cannot arrive."""

import pytest

from stream_uir.model.arrivals import Arrivals
from stream_uir.model.mutes import Mute
from stream_uir.settings import Settings
from tests.support.pipeline import HOUR, Stream, interval, reading, state
from uir_connectors.events import Traits

SETTINGS = {"min_utility": 1, "alert_rules": "all", "alert_max_age": "1000d"}
KINDS_OF_B = {
    "interval": lambda start: [interval("B", start, start + 1)],
    "state": lambda start: [state("B", start, "heat"), state("B", start + 1, "off")],
    "reading": lambda start: [reading("B", start, 50), reading("B", start + 1, 0)],
}


def taught(kind="interval", **settings):
    stream = Stream(**SETTINGS, **(settings if "within" in settings else {"window": "20m", **settings}))
    for start in range(-400, 160, 20):
        stream.send(interval("A", start, start + 1), *KINDS_OF_B[kind](start + 3))
    stream.settle()
    return stream


def statuses_after_a(stream, start):
    before = len(stream.of("alerts"))
    stream.send(interval("A", start, start + 1))
    stream.settle()
    return [alert["status"] for alert in stream.of("alerts")[before:]]


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("interval", {"exclude": "B"}),
        ("interval", {"include": "A"}),
        ("interval", {"labels": {"B": {"rename": "C"}}}),
        ("state", {"exclude": "B"}),
        ("state", {"include": "A"}),
        ("state", {"labels": {"B": {"rename": "C"}}}),
        ("reading", {"above": None}),
    ],
)
def test_no_alert_predicts_a_label_that_can_no_longer_arrive(kind, change):
    stream = taught(kind, above=10)
    stream.send(interval("A", 200, 201, entity="waiting"))
    assert stream.of("alerts")[-1]["entity"] == "waiting"
    stream.restart(keep_old_intervals=True, **change)
    assert statuses_after_a(stream, 220) == []
    stream.restart()
    assert statuses_after_a(stream, 240) == []


@pytest.mark.parametrize(
    ("label", "settings", "can_arrive"),
    [
        ("mode=heat", {"include": "mode"}, True),
        ("cpu{core=1}", {"exclude": "cpu"}, True),
        ("door", {"include": "sensor.1", "labels": {"sensor.1": {"rename": "door"}}}, True),
        ("door=ajar", {"include": "sensor.1", "labels": {"sensor.*": {"rename": "door"}}}, True),
        ("door", {"exclude": "door", "labels": {"sensor.*": {"rename": "door"}}}, False),
        ("door", {"exclude": "sensor.1", "labels": {"sensor.1": {"rename": "door"}}}, False),
    ],
)
def test_labels_are_traced_back_through_names_and_states(label, settings, can_arrive):
    assert Arrivals(Settings(**settings)).is_possible(label) == can_arrive


def test_a_mute_silences_new_and_open_predictions_until_it_ends():
    stream = taught()
    [(_, rule_id)] = stream.rules()
    stream.send(interval("A", 200, 201, entity="waiting"))
    stream.pipeline.rules.set_mute("1", Mute(rule=rule_id, until=stream.now + HOUR))
    assert statuses_after_a(stream, 220) == []
    stream.pipeline.rules.end_mutes(stream.now + HOUR)
    assert statuses_after_a(stream, 240) == ["predicted", "missed"]


@pytest.mark.parametrize(
    ("mute", "is_silent"),
    [
        (Mute(label="A"), True),
        (Mute(label="[B-C]", scope="fleet"), True),
        (Mute(label="C"), False),
        (Mute(label="A", scope="flats"), False),
        (Mute(rule="another"), False),
    ],
)
def test_what_a_mute_covers(mute, is_silent):
    stream = taught()
    stream.pipeline.rules.set_mute(mute.id, mute)
    assert statuses_after_a(stream, 220) == ([] if is_silent else ["predicted", "missed"])


def test_a_threshold_from_the_source_lets_a_label_arrive_again():
    stream = taught("reading", above=10)
    stream.restart(keep_old_intervals=True, above=None)
    stream.send(reading("B", 190, 0)._replace(traits=Traits(above=10.0)))
    assert statuses_after_a(stream, 220) == ["predicted", "missed"]


def test_timed_rules_are_muted_and_excluded_alike():
    stream = taught(within="10m")
    assert statuses_after_a(stream, 200) == ["predicted", "missed"]
    stream.pipeline.rules.set_mute("1", Mute(label="A"))
    assert statuses_after_a(stream, 220) == []
    stream.restart(keep_old_intervals=True, exclude="B")
    assert statuses_after_a(stream, 240) == []
    stream.restart(exclude=())
    assert statuses_after_a(stream, 260) == ["predicted", "missed"]
