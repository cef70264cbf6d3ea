"""Chance, held against a plain count and against data whose chance is known."""

import random

import numpy as np
import pytest

from stream_uir.backtest.chance import Spans, StartIndex, chances
from stream_uir.settings.values import DAY, HOUR, MINUTE

EPOCH = 20_000 * DAY


def chance_of(starts, spans):
    """Starts are (series, time), and spans (series, since, until)."""
    found, basis = chances(StartIndex(*np.array(starts).T), Spans(*np.array(spans).T))
    return found.tolist(), basis


@pytest.mark.parametrize("seed", range(5))
def test_a_span_holds_the_starts_of_its_own_series_after_its_beginning_and_up_to_its_end(seed):
    rng = random.Random(seed)
    starts = [(rng.randrange(4), EPOCH + rng.randrange(40)) for _ in range(30)]
    sinces = [EPOCH + rng.randrange(-5, 45) for _ in range(300)]
    spans = [(rng.randrange(-1, 5), since, since + rng.randrange(-2, 8)) for since in sinces]
    plain = [any(own == series and since < time <= until for own, time in starts) for series, since, until in spans]
    assert StartIndex(*np.array(starts).T).any_in(Spans(*np.array(spans).T)).tolist() == plain
    assert 20 < sum(plain) < 280


@pytest.mark.parametrize("stray", [[], [(1, 0)], [(1, 2 * EPOCH)]], ids=["clean", "early stray", "late stray"])
def test_a_daily_rhythm_is_chance_on_every_day_the_first_and_last_included(stray):
    mornings = [(0, EPOCH + day * DAY + 8 * HOUR + minute * MINUTE) for day in range(8) for minute in range(0, 120, 5)]
    days = [EPOCH + day * DAY for day in range(8)]
    spans = [(0, day + hour * HOUR, day + hour * HOUR + 10 * MINUTE) for hour in (9, 15) for day in days]
    assert chance_of(mornings + stray, spans) == ([1] * 8 + [0] * 8, "other_days")


@pytest.mark.parametrize("days", [2, 3])
def test_in_a_few_days_a_storm_is_not_its_own_chance(days):
    storm = [(0, EPOCH + 8 * HOUR + minute * MINUTE) for minute in range(120)]
    ends = [(1, EPOCH), (1, EPOCH + days * DAY + HOUR)]
    assert chance_of(storm + ends, [(0, EPOCH + 9 * HOUR, EPOCH + 9 * HOUR + MINUTE)]) == ([0], "other_days")


def test_in_a_few_hours_chance_is_the_share_of_time_that_holds_a_start():
    rng = random.Random(0)
    starts = [(0, EPOCH + step * 10 * MINUTE) for step in range(37)]
    sinces = [EPOCH + rng.randrange(6 * HOUR) for _ in range(200)]
    found, basis = chance_of(starts, [(0, since, since + 3 * MINUTE) for since in sinces])
    assert (np.mean(found), basis) == (pytest.approx(0.3, abs=0.02), "other_times")
