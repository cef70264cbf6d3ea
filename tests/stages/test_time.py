"""Closing, lateness, stray dates and eviction."""

import base64

import pytest

from stream_uir import simulators
from tests.support.pipeline import DAY, HOUR, MINUTE, SECOND, T0, Stream, batch_rules, interval, minute
from uir_connectors.encoding import encode_event

THREE = [interval("A", 0, 1), interval("B", 2, 3), interval("C", 4, 5)]


def test_silence_closes_a_window_and_it_is_mined():
    stream = Stream(min_utility=1)
    stream.send(*THREE)
    stream.wait(29 * SECOND)
    assert not stream.of("metrics")
    stream.settle()
    assert [run["intervals"] for run in stream.of("metrics")] == [3]
    assert len(stream.rules()) == 5


def test_silence_closes_nothing_while_input_is_waiting():
    stream = Stream(min_utility=1)
    stream.send(*THREE)
    stream.wait(HOUR, caught_up=False)
    assert stream.pipeline.assembler.open_windows == 1


def test_silence_does_not_close_a_window_that_the_wall_clock_is_still_in():
    stream = Stream(now=T0, min_utility=1)
    stream.live(*THREE)
    stream.wait_until(minute(61) - 1)
    assert stream.pipeline.assembler.open_windows == 1
    stream.wait_until(minute(61))
    assert stream.pipeline.assembler.open_windows == 0


def test_a_busy_entity_does_not_hold_back_or_close_another():
    stream = Stream(min_utility=1)
    stream.send(*THREE, interval("A", 500, 501, entity="other"))
    assert stream.pipeline.assembler.open_windows == 2
    stream.send(interval("A", 60, 61))
    assert stream.pipeline.assembler.open_windows == 2
    assert stream.pipeline.scopes.due_at_end()[0].run().figures["sequences"] == 1


@pytest.mark.parametrize("ahead", [DAY, 365 * DAY])
@pytest.mark.parametrize("is_past_wall_clock", [True, False])
def test_one_stray_date_costs_nothing_and_is_reported(ahead, is_past_wall_clock):
    good = [interval("ABC"[number % 3], 7 * number, 7 * number + 1) for number in range(15)]
    stray = interval("Z", ahead / MINUTE, ahead / MINUTE)
    stream = Stream(now=minute(200) if is_past_wall_clock else T0 + 400 * DAY, min_utility=1, history="12h")
    stream.post(*map(encode_event, [*good[:5], stray, *good[5:]]))
    stream.settle()
    assert stream.rules() == batch_rules(good, min_utility=1, window="1h") or not is_past_wall_clock
    assert len([row for row in stream.intervals() if row[1] != "Z"]) == 15
    last_run = stream.of("metrics")[-1]
    if is_past_wall_clock:
        assert [letter["reason"] for letter in stream.of("dead-letter")] == ["future"]
        assert last_run["intervals"] == 15
    else:
        assert any("long after all the others" in text for text in last_run["advice"])
        assert last_run["intervals"] == 16


def test_old_events_give_the_same_rules_at_once_and_with_pauses():
    events = simulators.homes(entities=2, days=4).events[:500]
    at_once, paused = Stream(min_utility="2%"), Stream(min_utility="2%")
    at_once.send(*events)
    at_once.settle()
    for position in range(0, 500, 25):
        paused.send(*events[position : position + 25])
        paused.settle()
    assert at_once.rules() == paused.rules() != {}


def test_late_intervals_amend_the_window_of_their_start():
    stream = Stream(min_utility=1, history="3d")
    today = [interval("A", 1440, 1441), interval("B", 1442, 1443), interval("B", 1500, 1501)]
    stream.send(*today)
    stream.settle()
    yesterday, ten_hours = interval("A", 5, 6), interval("C", 1444, 2044)
    stream.send(yesterday, ten_hours)
    stream.settle()
    assert stream.rules() == batch_rules([*today, yesterday, ten_hours], min_utility=1, window="1h")
    assert stream.of("metrics")[-1]["sequences"] == 3
    assert stream.pipeline.counts["late", "window_amended"] == 2

    too_old = interval("A", -3 * 1440, -3 * 1440 + 1)
    stream.send(too_old)
    [letter] = stream.of("dead-letter")
    assert (letter["reason"], base64.b64decode(letter["original_base64"])) == ("late", encode_event(too_old))


def test_a_late_interval_joins_two_sessions():
    stream = Stream(min_utility=1, session_gap="5m")
    stream.send(interval("A", 0, 1), interval("C", 10, 11))
    stream.settle()
    stream.send(interval("B", 4, 7))
    stream.settle()
    assert [run["sequences"] for run in stream.of("metrics")] == [2, 1]


def test_bad_records_are_accounted_for_beside_good_ones():
    stream = Stream(min_utility=1)
    stream.post(encode_event(THREE[0]), None, b'{"entity": ', encode_event(THREE[1]))
    stream.settle()
    [letter] = stream.of("dead-letter")
    assert (letter["source"]["offset"], base64.b64decode(letter["original_base64"])) == (2, b'{"entity": ')
    assert stream.of("metrics")[-1]["intervals"] == 2
    assert +stream.pipeline.counts == {
        ("record", ""): 4,
        ("in", "interval"): 2,
        ("ignored", "empty_record"): 1,
        ("dead_letter", "malformed"): 1,
    }


def test_mining_runs_once_in_each_period_of_event_time():
    stream = Stream(min_utility=1, every="6h")
    for number in range(24 * 6):
        stream.send(interval("AB"[number % 2], 10 * number, 10 * number + 1))
    assert [run["sequences"] for run in stream.of("metrics")] == [6, 12, 18]
