"""A backtest's figures, held against the messages of a replay of the same events."""

from collections import Counter, deque
from datetime import datetime
from statistics import fmean, median

import pytest

from stream_uir import simulators
from stream_uir.backtest.scorecard import Scorecard
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings
from stream_uir.settings.values import DAY, HOUR, MINUTE
from stream_uir.simulators.states import as_states
from uir_connectors.events import RETRACTED, Interval

EPOCH = 20_000 * DAY
TIMED, WINDOWS = Settings(within="1h", every="1d"), Settings(window="1h", every="1d")


def scored(events, settings):
    scorecard = Scorecard()
    deque(Replay(settings, scorecard).run(events), maxlen=0)
    return scorecard.scores(events).report()


def seconds_between(earlier, later):
    return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()


def instant(label, time, utility=1.0):
    return Interval("home", label, EPOCH + time, EPOCH + time, utility)


def routine():
    """A bell at hours that differ from day to day, and a door two minutes later."""
    bells = [step * 7 * HOUR + 10 * MINUTE for step in range(30)]
    return [instant(label, bell + wait) for bell in bells for label, wait in (("bell", 0), ("door", 2 * MINUTE))]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [TIMED, WINDOWS], ids=["timed", "windows"])
def test_the_figures_are_those_of_the_alerts_that_a_replay_publishes(settings):
    intervals = simulators.homes(seed=1, entities=4, days=7).events
    events = as_states(intervals)
    alerts = [message.value for message in Replay(settings).run(events) if message.topic == "alerts"]
    last = list({alert["id"]: alert for alert in alerts}.values())
    confirmed = [alert for alert in last if alert["status"] == "confirmed"]
    score = scored(events, settings)

    assert (score["predicted"], score["confirmed"]) == (len(last), len(confirmed))
    assert score["stated_confidence"] == pytest.approx(fmean(alert["probability"] for alert in last), abs=1e-4)
    misses = [seconds_between(alert["predicted_at"], alert["time"]) for alert in alerts if alert["status"] == "missed"]
    assert score["time_to_missed_seconds"] == median(misses)
    assert 0 < score["chance"] < 0.2
    assert score["beyond_chance"] == pytest.approx(len(confirmed) - score["chance"] * len(last), abs=0.1)

    assert {each["label"]: each["starts"] for each in score["labels"]} == Counter(each.label for each in intervals)
    foreseen = {
        (interval["label"], alert["entity"], interval["start"])
        for alert in confirmed
        for interval in alert["intervals"][-len(alert["rule"]["consequent"]) :]
        if interval["start"] > alert["predicted_at"]
    }
    assert len(foreseen) > 50
    assert +Counter({each["label"]: each["foreseen"] for each in score["labels"]}) == Counter(f[0] for f in foreseen)

    whole = [
        alert for alert in last if datetime.fromisoformat(alert["window"]["end"]).timestamp() * 1e9 <= events[-1][2]
    ]
    tenths = Counter(min(int(10 * alert["probability"]), 9) / 10 for alert in whole)
    assert {tenth["from"]: tenth["predicted"] for tenth in score["tenths"]} == tenths


@pytest.mark.parametrize("settings", [TIMED, WINDOWS], ids=["timed", "windows"])
def test_a_prediction_that_the_file_cuts_short_is_named_and_kept_out_of_the_tenths(settings):
    lamps = [instant("lamp", hour * HOUR) for hour in range(211)]
    events = sorted([*routine(), *lamps, instant("bell", 210 * HOUR + 10 * MINUTE)], key=lambda each: each.end)
    score = scored(events, settings)
    assert (score["missed"], score["open_at_end"]) == (1, 1)
    assert sum(tenth["predicted"] for tenth in score["tenths"]) == score["confirmed"] > 5
    assert {tenth["precision"] for tenth in score["tenths"]} == {1}


def test_a_retracted_interval_is_no_start_and_takes_its_prediction_with_it():
    ends = [instant("lamp", 220 * HOUR)]
    mistake = [instant("bell", 215 * HOUR), instant("bell", 215 * HOUR, RETRACTED)]
    stray = [instant("bell", 900 * HOUR, RETRACTED)]
    plain = scored(routine() + ends, TIMED)
    assert scored(routine() + mistake[:1] + ends, TIMED)["missed"] == plain["missed"] + 1
    corrected = scored(routine() + mistake + ends + stray, TIMED)
    for name in ("predicted", "missed", "starts", "entity_days", "labels"):
        assert corrected[name] == plain[name], name


def test_no_events_give_no_figures():
    score = scored([], TIMED)
    assert (score["predicted"], score["chance"], score["foreseen_share"], score["tenths"]) == (0, None, None, [])
