"""When a published rule predicts, and what becomes of the prediction."""

import pytest

from tests.support.alerts import Watched, published
from tests.support.pipeline import DAY, T0, interval, minute, state

A_THEN_B = published("A", "B", "before")


def test_predicted_then_confirmed_under_one_id():
    stream = Watched(A_THEN_B)
    stream.live(interval("A", 1, 2), interval("B", 6, 8))
    predicted, confirmed = stream.of("alerts")
    assert stream.story == [("predicted", 2), ("confirmed", 8)]
    assert predicted["id"] == confirmed["id"]
    assert (predicted["probability"], predicted["deadline"]) == (0.8, "2026-03-04T01:11:00Z")
    assert [each["label"] for each in confirmed["intervals"]] == ["A", "B"]


def test_missed_after_the_usual_duration_then_confirmed_by_a_late_interval():
    stream = Watched(A_THEN_B)
    stream.live(interval("A", 1, 2))
    stream.wait_until(minute(70.9))
    assert stream.story == [("predicted", 2)]
    stream.wait_until(minute(71))
    stream.restart()
    stream.live(interval("B", 50, 300))
    assert stream.story == [("predicted", 2), ("missed", 71), ("confirmed", 300)]


def test_a_prediction_outlives_a_restart_and_its_rule():
    stream = Watched(A_THEN_B)
    stream.live(interval("A", 1, 2))
    stream.restart()
    assert stream.pipeline.rules.live.index("fleet") is None
    stream.live(interval("B", 6, 8))
    assert stream.story == [("predicted", 2), ("confirmed", 8)]
    assert not [key for key in stream.store if "prediction" in key]


def test_nothing_is_predicted_when_the_delay_does_not_fit_or_the_rule_is_over():
    stream = Watched(A_THEN_B)
    stream.live(interval("A", 56, 57), interval("B", 70, 71))
    stream.wait_until(minute(80))
    stream.send(interval("A", 61, 62))
    assert stream.story == []


def test_contains_predicts_from_a_signal_but_not_from_a_finished_interval():
    rule = published("A", "B", "contains")
    finished, running = Watched(rule), Watched(rule)
    finished.live(interval("A", 1, 20))
    running.live(state("A", 1, "on"), interval("B", 3, 5), interval("other", 5.1, 5.1))
    assert finished.story == []
    assert running.story == [("predicted", 1), ("confirmed", 5.1)]
    assert running.of("alerts")[0]["intervals"][0]["end"] is None


def test_a_running_signal_counts_once_its_relations_are_settled():
    stream = Watched(published("AB", "C", "overlaps before before"))
    stream.live(state("A", 1, "on"), state("B", 2, "on"), state("A", 4, "off"))
    assert stream.story == []
    stream.wait_until(minute(4.5))
    stream.live(state("B", 9, "off"), state("C", 12, "on"))
    assert stream.story == [("predicted", 4.5), ("confirmed", 12)]


def test_signals_that_end_together_are_not_taken_for_an_overlap():
    stream = Watched(published("AB", "C", "overlaps before before"))
    stream.live(state("A", 1, "on"), state("B", 2, "on"), state("A", 4, "off"), state("B", 4, "off"))
    stream.wait_until(minute(90))
    assert stream.story == []


def test_missed_waits_for_running_signals_and_the_merge_gap():
    stream = Watched(published("A", "B", "overlaps"), merge_gap="5m")
    stream.live(state("A", 1, "on"), state("B", 5, "on"), state("B", 100, "off"))
    stream.wait_until(minute(104))
    assert stream.story == [("predicted", 1)]
    stream.live(state("A", 104, "off"))
    stream.wait_until(minute(110))
    assert stream.story == [("predicted", 1), ("missed", 110)]


def test_a_blip_under_min_duration_predicts_nothing():
    stream = Watched(A_THEN_B, min_duration="2m")
    stream.live(state("A", 1, "on"), state("A", 2, "off"), state("A", 10, "on"))
    stream.wait_until(minute(12))
    assert stream.story == [("predicted", 12)]


def test_only_the_best_rule_for_the_same_labels_speaks_and_only_once():
    stream = Watched(published("A", "C", "before"), published("BA", "C", "before before before", utility=20))
    stream.live(interval("B", 0, 1), interval("A", 2, 3), interval("A", 2, 3), interval("A", 4, 5))
    assert [alert["rule"]["antecedent"] for alert in stream.of("alerts")] == [["B", "A"]]


def test_with_hop_one_occurrence_raises_one_alert():
    stream = Watched(A_THEN_B, hop="10m")
    stream.live(interval("A", 21, 22), interval("other", 33, 34), interval("A", 21, 22)._replace(utility=5))
    stream.live(interval("B", 75, 76))
    stream.wait_until(minute(200))
    assert stream.story == [("predicted", 22), ("confirmed", 76)]


def test_a_session_that_grows_gives_its_prediction_more_time():
    stream = Watched(A_THEN_B, session_gap="10m")
    stream.live(interval("A", 0, 1), *(interval("x", time, time) for time in (8, 16, 24)), interval("B", 30, 31))
    assert stream.story == [("predicted", 1), ("confirmed", 31)]


def test_max_gap_and_resolution_hold_in_alerts():
    gapped = Watched(A_THEN_B, max_gap="3m")
    gapped.live(interval("A", 1, 2), interval("B", 6, 8))
    assert gapped.story == [("predicted", 2)]
    rounded = Watched(published("A", "B", "meets"), resolution="1m")
    rounded.live(interval("A", 1, 2.1), interval("B", 2.7, 8))
    assert [status for status, _ in rounded.story] == ["predicted", "confirmed"]


def test_a_cool_down_is_not_spent_on_alerts_that_nobody_hears_of():
    stream = Watched(A_THEN_B, alert_statuses="missed", alert_cooldown="1d")
    stream.live(interval("A", 1, 2), interval("B", 6, 8), interval("A", 61, 62))
    stream.wait_until(minute(131))
    stream.live(interval("A", 181, 182))
    stream.wait_until(minute(999))
    assert stream.story == [("missed", 131)]


@pytest.mark.parametrize("stray", [interval("Z", 58, 58), state("A", 58, "off")])
def test_one_event_dated_ahead_does_not_silence_its_entity(stray):
    stream = Watched(A_THEN_B, window="20m")
    stream.send(stray)
    stream.live(state("A", 1, "on"), state("A", 2, "off"), interval("B", 6, 8))
    assert [status for status, _ in stream.story] == ["predicted", "confirmed"]
    assert [row[1:4] for row in stream.intervals()][:2] == [("A", minute(1), minute(2)), ("B", minute(6), minute(8))]


def test_loading_old_history_pages_nobody():
    stream = Watched(A_THEN_B, now=T0 + DAY)
    stream.send(interval("A", 1, 2), interval("A", 61, 62), interval("B", 66, 67))
    stream.settle()
    assert stream.story == []


@pytest.mark.parametrize(
    ("settings", "rule", "statuses"),
    [
        ({}, A_THEN_B, ["predicted", "confirmed", "predicted"]),
        ({"alert_cooldown": "2h"}, A_THEN_B, ["predicted", "confirmed"]),
        ({"alert_statuses": "confirmed"}, A_THEN_B, ["confirmed"]),
        ({"alert_labels": "C*"}, A_THEN_B, []),
        ({"alert_min_probability": 0.9}, A_THEN_B, []),
        ({"alert_rules": "none"}, A_THEN_B, []),
        ({}, published("A", "B", "before", support=4), []),
        ({}, published("A", "B", "before", informative=False), []),
        (
            {"alert_rules": "all"},
            published("A", "B", "before", informative=False),
            ["predicted", "confirmed", "predicted"],
        ),
    ],
)
def test_settings_choose_what_alerts(settings, rule, statuses):
    stream = Watched(rule, **settings)
    stream.live(interval("A", 1, 2), interval("B", 6, 8), interval("A", 61, 62))
    assert [status for status, _ in stream.story] == statuses
