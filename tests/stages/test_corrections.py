"""After a retraction or a deletion, the stream's rules are those of `mine` on what is left."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_uir.model.updates import deletion_of
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings
from stream_uir.stages.mining.export import exported_lines
from stream_uir.stages.pipeline import DATABASE_PREFIX
from tests.support.command import stream_uir
from tests.support.pipeline import Stream, batch_intervals, batch_rules, interval, minute, state
from uir_connectors.encoding import encode_event
from uir_connectors.events import RETRACTED, known_at

THRESHOLDS = {"min_utility": 2, "min_confidence": 0.3, "alert_rules": "all", "alert_min_support": 1}
MINING = {**THRESHOLDS, "window": "20m"}
ENTITIES = ["north", "south", "west"]

intervals = st.builds(
    lambda label, start, length, utility, entity, group: interval(label, start, start + length, utility, entity, group),
    st.sampled_from("ABC"),
    st.integers(0, 60),
    st.sampled_from([0, 2, 5]),
    st.sampled_from([None, 1, 7]),
    st.sampled_from(ENTITIES),
    st.sampled_from(["", "flats"]),
)


def retraction(event):
    return event._replace(utility=RETRACTED)


def exported(stream, **wanted):
    own = [(key, value) for key, value in stream.store.items() if key.startswith(DATABASE_PREFIX)]
    records = [(key.removeprefix(DATABASE_PREFIX), value) for key, value in own]
    return b"".join(exported_lines(records, stream.settings, **wanted))


def routine(entity, cycles=6):
    return [
        interval(label, 20 * cycle + start, 20 * cycle + start + 1, 5, entity)
        for cycle in range(cycles)
        for label, start in (("A", 1), ("B", 4))
    ]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [{"window": "20m"}, {"within": "10m"}], ids=["window", "timed"])
@settings(max_examples=30)
@given(
    st.lists(intervals, min_size=10, max_size=40),
    st.sampled_from(["fleet", "group", "entity"]),
    st.randoms(use_true_random=False),
)
def test_any_mix_of_intervals_retractions_deletions_and_restarts(kind, events, scope, random):
    def key(event):
        return *event[:4], event.group if scope == "group" else ""

    given = {**THRESHOLDS, **kind, "scope": scope, "threads": 1}
    stream, left, in_file = Stream(**given), [], []
    for event in events:
        together, luck = [event], random.random()
        left.append(event)
        in_file.append(event)
        if luck < 0.25:
            # It may have been retracted already, or not have been sent yet.
            wrong = random.choice(events)
            together.append(retraction(wrong))
            in_file.append(retraction(wrong))
            left = [each for each in left if key(each) != key(wrong)]
        elif luck < 0.32:
            entity = random.choice(ENTITIES)
            together.append(deletion_of(entity, stream.now))
            left, in_file = ([each for each in kept if each.entity != entity] for kept in (left, in_file))
        stream.send(*together)
        random.choice([stream.settle, stream.restart, *[lambda: None] * 4])()
    stream.settle()
    expected = batch_rules(left, **given)
    assert stream.rules() == expected
    assert batch_rules(in_file, **given) == expected
    replayed = Stream(**given)
    replayed.messages = list(Replay(Settings(**given)).run(sorted(in_file, key=known_at)))
    assert replayed.rules().keys() == expected.keys()

    restored = Stream(**given)
    restored.post(exported(stream))
    restored.settle()
    assert restored.rules() == expected


@pytest.mark.parametrize("scope", ["fleet", "group", "entity"])
def test_a_deleted_entity_is_in_no_state_record_and_no_example(scope):
    stream = Stream(**MINING, scope=scope, alert_max_age="1000d")
    stream.send(*routine("secret-home"), *routine("other", 2))
    stream.settle()
    stream.send(interval("A", 201, 202, entity="secret-home"), state("oven", 202, "on", "secret-home"))
    assert [alert["status"] for alert in stream.of("alerts")] == ["predicted"]
    assert "secret-home" in json.dumps(list(stream.pipeline.scopes.published()))

    stream.send(deletion_of("secret-home", stream.now))
    assert not [key for key, value in stream.store.items() if b"secret-home" in key.encode() + value]
    stream.settle()
    assert stream.rules() == batch_rules(routine("other", 2), **MINING, scope=scope) != {}
    assert len(stream.of("alerts")) == 1


@pytest.mark.parametrize("scope", ["fleet", "entity"])
def test_a_run_that_began_before_a_deletion_publishes_nothing(scope):
    stream = Stream(**MINING, scope=scope)
    pipeline = stream.pipeline
    pipeline.apply([*routine("secret-home"), *routine("other", 2)], stream.now)
    pipeline.tick(later := stream.now + 2 * stream.settings.idle, True)
    outcomes = [(job, job.run()) for job in pipeline.due(2 * later - stream.now, True)]
    assert outcomes
    pipeline.apply([deletion_of("secret-home", later)], later)
    for job, outcome in outcomes:
        pipeline.publish(job, outcome, later)
    assert "secret-home" not in json.dumps(pipeline.drain())


def test_the_interval_of_a_signal_is_retracted_under_its_stored_name():
    given = {"include": "heater", "labels": {"heater": {"rename": "boiler"}}, "window": "20m"}
    samples = [state("heater", time, value) for time, value in ((0, "eco"), (5, "off"), (8, "eco"), (9, "off"))]
    wrong = retraction(interval("boiler=eco", 0, 5))
    stream = Stream(**given)
    stream.send(*samples, wrong)
    left = [("home", "boiler=eco", minute(8), minute(9), 60.0)]
    assert stream.intervals() == batch_intervals([*samples, wrong], **given) == left
    restored = Stream(**given)
    restored.post(exported(stream))
    assert restored.intervals() == left


def test_a_prediction_goes_with_the_interval_that_set_it_off():
    stream = Stream(**MINING, alert_max_age="1000d")
    stream.send(*routine("home"))
    stream.settle()
    stream.send(wrong := interval("A", 201, 202))
    stream.send(retraction(wrong))
    stream.restart()
    stream.settle()
    assert [alert["status"] for alert in stream.of("alerts")] == ["predicted"]


def test_a_retraction_that_meets_nothing_is_counted_and_not_kept():
    stream = Stream(**MINING, scope="entity")
    stream.send(*routine("home"), retraction(interval("A", 1, 3)), retraction(interval("A", 1, 2, entity="nobody")))
    stream.settle()
    assert stream.pipeline.counts["ignored", "unmatched_retraction"] == 2
    assert stream.pipeline.scopes.intervals == len(routine("home"))


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ({"start": 1, "end": 2, "utility": 3, "retract": "yes"}, "true or false"),
        ({"time": 1, "state": "on", "retract": True}, "only an interval"),
    ],
)
def test_what_cannot_be_a_retraction_is_not_taken_for_an_event(fields, problem):
    stream = Stream()
    stream.post(json.dumps({"entity": "home", "label": "A", **fields}).encode())
    [letter] = stream.of("dead-letter")
    assert problem in letter["detail"]
    assert stream.pipeline.assembler.entities == 0


def test_an_export_is_weighted_only_once_when_it_is_sent_again():
    first, second = Stream(weight=4), Stream(weight=4)
    first.send(*routine("home"), *routine("home"))
    second.post(exported(first))
    assert second.intervals() == first.intervals()
    assert len(exported(first, label="A").splitlines()) == 6
    assert exported(first, entity="nobody") == b""


def test_mine_takes_a_retraction_and_the_right_interval_from_a_later_file(tmp_path):
    events = [event._replace(group="flats") for event in routine("home")]
    wrong = events[0]._replace(utility=4294967295)
    history, corrections, right = (tmp_path / f"{name}.jsonl" for name in ("history", "corrections", "right"))
    history.write_bytes(b"".join(encode_event(event) + b"\n" for event in (wrong, *events[1:])))
    same_event = json.loads(encode_event(wrong._replace(group=""))) | {"retract": True}
    corrections.write_bytes(json.dumps(same_event).encode() + b"\n" + encode_event(events[0]))
    right.write_bytes(b"\n".join(map(encode_event, events)))
    flags = ("--window", "20m", "--min-utility", "1", "--output-format", "jsonl")
    assert stream_uir("mine", history, corrections, *flags).lines == stream_uir("mine", right, *flags).lines != []
