"""Timed alerts, with rules written out by the test."""

import pytest

from tests.support.alerts import Watched, timed
from tests.support.pipeline import DAY, HOUR, MINUTE, at, interval, minute, state
from uir_connectors.events import RETRACTED

A_THEN_B = timed("A", "end", "B", within=300)


def watched(*rules, **settings):
    return Watched(*rules, within="1h", **settings)


def pulse(label, start, end, entity="home"):
    return state(label, start, "on", entity), state(label, end, "off", entity)


@pytest.mark.parametrize(("start", "status"), [(3, "confirmed"), (7, "confirmed"), (7.01, "missed"), (2, "missed")])
def test_the_horizon_runs_from_after_the_trigger_to_its_end_included(start, status):
    stream = watched(A_THEN_B)
    stream.live(*pulse("A", 1, 2), *pulse("B", start, start + 0.5))
    stream.wait(HOUR)
    predicted, outcome = stream.of("alerts")
    assert (at(predicted["window"]["start"]), at(predicted["window"]["end"])) == (minute(2), minute(7))
    assert (outcome["status"], outcome["id"]) == (status, predicted["id"])
    assert predicted["text"] == "home: expect B within 5 min of A ending (80%)"


def test_an_interval_that_began_hours_ago_triggers_by_its_end():
    stream = watched(A_THEN_B)
    stream.live(*pulse("A", 1, 480), state("B", 481, "on"))
    assert stream.story == [("predicted", 480), ("confirmed", 481)]


def test_a_signal_is_missed_after_grace_and_a_finished_interval_after_its_usual_duration_too():
    for earlier, deadline in ((pulse("B", 0, 0.5), 8), ([interval("B", 0, 0.5)], 18)):
        stream = watched(A_THEN_B)
        stream.live(*earlier, *pulse("A", 1, 2))
        stream.wait_until(minute(deadline) - 1)
        stream.wait_until(minute(deadline))
        assert stream.story == [("predicted", 2), ("missed", deadline)]


def test_a_signal_that_is_shown_only_after_min_duration_is_waited_for():
    stream = watched(A_THEN_B, labels={"B": {"min_duration": "4m"}})
    stream.live(state("B", 0, "on"))
    stream.wait_until(minute(4))
    stream.live(state("B", 5, "off"), *pulse("A", 11, 12), state("B", 16.5, "on"))
    for moment in (19, 20.5, 30):
        stream.wait_until(minute(moment))
    assert [status for status, _ in stream.story] == ["predicted", "confirmed"]


def test_a_late_interval_confirms_what_was_missed_also_after_a_restart():
    stream = watched(A_THEN_B)
    stream.live(interval("A", 1, 2))
    stream.wait(HOUR)
    stream.restart()
    stream.send(interval("B", 4, 5))
    assert [status for status, _ in stream.story] == ["predicted", "missed", "confirmed"]
    assert not [key for key in stream.store if "prediction" in key]


def test_a_trigger_that_is_known_after_its_horizon_or_its_consequent_predicts_nothing():
    rule = timed("A", "start", "B", within=300)
    for events, story in (
        ([interval("A", 1, 4)], [("predicted", 4)]),
        ([interval("A", 1, 7)], []),
        ([interval("B", 2, 3), interval("A", 1, 4)], []),
    ):
        stream = watched(rule)
        stream.live(*events)
        assert stream.story == story


def test_an_entity_has_one_open_prediction_of_a_label():
    stream = watched(A_THEN_B, timed("C", "end", "B", within=60))
    stream.live(interval("A", 1, 2), interval("C", 2, 3), interval("A", 3, 4), interval("A", 3, 4, entity="other"))
    stream.live(interval("C", 6, 7))
    assert [(alert["entity"], alert["rule"]["timing"]["trigger"]) for alert in stream.of("alerts")] == [
        ("home", "A"),
        ("other", "A"),
        ("home", "C"),
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_trigger_at_the_moment_of_a_hit_predicts_whichever_arrives_first(order):
    stream = watched(A_THEN_B)
    stream.live(*pulse("A", 1, 2), state("A", 2.5, "on"), *[state("A", 3, "off"), state("B", 3, "on")][::order])
    assert stream.story == [("predicted", 2), ("confirmed", 3), ("predicted", 3)]


def test_the_rule_furthest_above_its_chance_speaks():
    sharper = timed("A", "end", "B", within=60, chance=0.01, context=[{"test": "on", "label": "C"}])
    stream = watched(timed("A", "end", "B", within=3600, chance=0.5, probability=0.9), sharper)
    stream.live(state("C", 0, "on"), *pulse("A", 1, 2))
    (alert,) = stream.of("alerts")
    assert alert["rule"] == sharper["rule"]
    assert [(each["label"], each["end"] is None) for each in alert["intervals"]] == [("C", True), ("A", False)]


def test_a_bridged_pause_and_a_repeated_delivery_are_no_new_triggers():
    stream = watched(timed("A", "start", "B", within=60), timed("C", "end", "D", within=600), merge_gap="5m")
    stream.live(*pulse("A", 1, 3), *pulse("A", 4, 6), interval("C", 6, 7), interval("D", 7.5, 8))
    stream.send(interval("C", 6, 7))
    stream.wait(HOUR)
    assert [time for status, time in stream.story if status == "predicted"] == [1, 7]


def test_the_time_of_day_is_that_of_the_timezone():
    rule = timed("A", "end", "B", within=60, conditions=[{"test": "time_of_day", "hours": [18, 6]}])
    for timezone, predictions in (("UTC", 1), ("Asia/Tokyo", 0)):
        stream = watched(rule, timezone=timezone)
        stream.live(interval("A", 1, 2))
        assert len(stream.story) == predictions


def test_history_and_a_cooling_label_predict_nothing():
    old = watched(A_THEN_B, now=minute(2) + 2 * HOUR)
    old.send(interval("A", 1, 2))
    assert old.story == []
    cooling = watched(A_THEN_B, alert_cooldown="30m")
    cooling.live(interval("A", 1, 2), interval("B", 3, 4), interval("A", 10, 11), interval("A", 40, 41))
    assert [time for status, time in cooling.story if status == "predicted"] == [2, 41]


def test_a_retracted_trigger_is_never_missed():
    stream = watched(A_THEN_B)
    stream.live(interval("A", 1, 2))
    stream.send(interval("A", 1, 2, RETRACTED))
    stream.wait(HOUR)
    assert stream.story == [("predicted", 2)]


def test_a_rule_that_keeps_failing_falls_silent_and_speaks_again_once_it_holds():
    stream = watched(A_THEN_B)
    for hour in range(30):
        stream.live(*pulse("A", 60 * hour, 60 * hour + 1))
    stated = [alert["probability"] for alert in stream.of("alerts") if alert["status"] == "predicted"]
    assert 1 <= len(stated) <= 5
    assert stated == sorted(stated, reverse=True) and min(stated) >= 0.6
    for hour in range(30, 90):
        stream.live(*pulse("A", 60 * hour, 60 * hour + 1), *pulse("B", 60 * hour + 2, 60 * hour + 3))
    assert stream.story[-2:] == [("predicted", 89 * 60 + 1), ("confirmed", 89 * 60 + 2)]


def test_each_entity_gets_its_own_probability():
    stream = watched(A_THEN_B, min_confidence=0.1)
    for hour in range(40):
        stream.live(*(interval("A", 60 * hour, 60 * hour + 1, entity=entity) for entity in ("keeps", "breaks")))
        for entity in ("keeps", "breaks") if hour % 3 == 0 else ("keeps",):
            stream.live(interval("B", 60 * hour + 2, 60 * hour + 3, entity=entity))
    last = {alert["entity"]: alert["probability"] for alert in stream.of("alerts")}
    assert last["keeps"] > 0.8 and last["breaks"] < 0.55


def test_what_was_learnt_of_an_entity_leaves_storage_with_it():
    stream = watched(A_THEN_B, history="1d")
    stream.live(interval("A", 1, 2, entity="guest"), interval("B", 3, 4, entity="guest"))
    assert [key for key in stream.store if "correction" in key and "guest" in key]
    stream.wait(3 * HOUR)
    stream.wait(2 * DAY)
    assert not [key for key in stream.store if "guest" in key]


def test_the_kind_of_rule_can_change_between_restarts_with_a_prediction_open():
    stream = watched(A_THEN_B)
    stream.live(state("C", 0, "on"), interval("A", 1, 2))
    del stream.given["within"]
    stream.restart()
    stream.live(state("C", 3, "off"))
    stream.restart(within="1h")
    stream.wait(2 * HOUR + MINUTE)
    assert [row[1] for row in stream.intervals()] == ["A", "C"]
    assert not [key for key in stream.store if "prediction" in key]
