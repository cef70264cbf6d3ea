"""Timed rules that the stream mines for itself, and the alerts that they raise."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_uir.alerts.prediction import ObservedInterval
from stream_uir.alerts.timed.history import History, LiveTerm
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings
from tests.miner.timed.strategies import timelines
from tests.support import naive_timed
from tests.support.pipeline import DAY, Stream, at, batch_rules
from tests.support.timelines import START, linked
from uir_connectors.events import SECOND, Interval, State, known_at

LABEL_TESTS = [*naive_timed.AT_A_START, *naive_timed.AT_AN_END, "started", "off", "absent"]


def as_intervals(rows):
    events = [Interval(entity, label, start * SECOND, end * SECOND, worth) for entity, label, start, end, worth in rows]
    return sorted(events, key=known_at)


def as_signals(rows):
    """Intervals that would overlap an earlier one of their label are left out."""
    events, busy = [], {}
    for entity, label, start, end, _ in sorted(rows, key=lambda row: row[2]):
        if start > busy.get((entity, label), 0):
            busy[entity, label] = end + 1
            events += [State(entity, label, start * SECOND, "on"), State(entity, label, (end + 1) * SECOND, "off")]
    return sorted(events, key=known_at)


def alerts_of(events, **given):
    return [message.value for message in Replay(Settings(**given)).run(events) if message.topic == "alerts"]


@settings(max_examples=60)
@given(timelines(), st.sampled_from([1, 5]))
def test_live_terms_mean_what_mined_ones_do(rows, look_back):
    timeline = naive_timed.Timeline(rows, 15)
    observed = {
        row: ObservedInterval.of(row.label, row.start * SECOND, row.end * SECOND, 1, None) for row in timeline.rows
    }
    terms = [{"test": test, "duration": look_back} for test in ("longer", "shorter")]
    for test in LABEL_TESTS:
        duration = {} if test in ("on", "off", "contains", "outlasts") else {"duration": look_back}
        terms += [{"test": test, "label": label, **duration} for label in "ABC"]
    for own in timeline.rows:
        for time in (own.start, own.end):
            history = History()
            for row in timeline.rows:
                if row.entity == own.entity and row.start <= time:
                    history.add(observed[row])
            for term in terms:
                other = history.latest(term.get("label", ""), observed[own], time * SECOND)
                holds = LiveTerm.of(term, "UTC").holds(other, observed[own], time * SECOND)
                assert holds == timeline.holds(term, naive_timed.Trigger(time, own)), (own, time, term)


@pytest.mark.parametrize("seed", range(3))
def test_every_alert_is_a_trigger_of_its_rule_and_has_the_outcome_that_the_data_gives(seed):
    events = as_signals(linked(seed, days=6))
    on = {}
    rows = []
    for event in events:
        if event.state == "on":
            on[event[:2]] = event.time // SECOND
        else:
            rows.append((*event[:2], on[event[:2]], event.time // SECOND, 1))
    timeline, number = (
        naive_timed.Timeline(rows, 600),
        {name: n for n, name in enumerate(dict.fromkeys(row[0] for row in rows))},
    )
    alerts = alerts_of(events, within="10m", every="1d")
    outcomes = {alert["id"]: alert["status"] for alert in alerts}
    predictions = [alert for alert in alerts if alert["status"] == "predicted"]
    assert len(predictions) > 50 and len(alerts) == 2 * len(predictions)
    open_until = {}
    for alert in predictions:
        timing, (label,), entity = alert["rule"]["timing"], alert["rule"]["consequent"], number[alert["entity"]]
        time = at(alert["window"]["start"]) // SECOND
        triggers = timeline.triggers(timing["trigger"], timing["edge"])
        (trigger,) = [each for each in triggers if (each.own.entity, each.time) == (entity, time)]
        assert all(timeline.holds(term, trigger) for term in timing["context"] + timing["conditions"])
        hit = timeline.comes_true(entity, label, time, timing["within"])
        assert outcomes[alert["id"]] == ("confirmed" if hit else "missed")
        assert alert["probability"] >= 0.6 and time >= open_until.get((entity, label), 0)
        open_until[entity, label] = hit.start if hit else time + timing["within"]


def test_cutting_off_the_future_changes_no_prediction():
    events = as_signals(linked(1, days=6))
    cut = len(events) * 2 // 3

    def predictions(part):
        alerts = alerts_of(part, within="10m", every="1d")
        return [
            each for each in alerts if each["status"] == "predicted" and at(each["time"]) < events[cut].time - SECOND
        ]

    assert predictions(events[:cut]) == predictions(events) != []


@pytest.mark.slow
@pytest.mark.parametrize("form", [as_intervals, as_signals])
def test_restarts_change_no_message(form):
    events, stories = form(linked(2, days=3, per_day=12)), []
    for restart_every in (None, 7):
        stream = Stream(START * SECOND, within="10m", every="1d")
        for place, event in enumerate(events):
            stream.now = known_at(event)
            stream.send(event)
            if restart_every and place % restart_every == 0:
                # A restart also mines at once, which would bring rules sooner than in the unbroken run.
                mining = stream.pipeline.scopes
                stream.restart()
                stream.pipeline.scopes = mining
        stories.append(stream.of("alerts"))
    assert stories[0] == stories[1] and len(stories[0]) > 50


@pytest.mark.parametrize("given", [{}, {"scope": "entity"}, {"history": "3d"}, {"resolution": "5s", "max_gap": "1m"}])
@pytest.mark.parametrize("seed", range(2))
def test_a_stream_equals_a_batch_whatever_the_order_and_the_restarts(seed, given):
    events = as_intervals(linked(seed, days=5))
    given = {"within": "10m", "history": "30d", **given}
    pick = random.Random(seed)
    late = sorted(events + pick.sample(events, 20), key=lambda event: known_at(event) + pick.randrange(DAY))
    stream = Stream(every="2d", **given)
    for first in range(0, len(late), 150):
        stream.send(*late[first : first + 150])
        stream.restart()
    stream.settle()
    assert stream.rules() == batch_rules(events, **given) != {}


def test_intervals_stored_for_windows_are_mined_as_timed_rules_once_within_is_set():
    events = as_intervals(linked(0))
    stream = Stream(min_utility="1%")
    stream.send(*events)
    stream.settle()
    assert stream.rules()
    del stream.given["min_utility"]
    stream.restart(within="10m")
    stream.settle()
    assert stream.rules() == batch_rules(events, within="10m")
