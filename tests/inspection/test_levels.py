"""Thresholds, merge gaps and blips are found from readings, and nothing is found in noise."""

import numpy as np
import pytest

from stream_uir.inspection.levels import merge_gap_for, suggest
from tests.support.pipeline import MINUTE


def by_minute(values):
    return suggest(np.arange(len(values)) * MINUTE, values)


def cycles(*phases, days=6, noise=0.0, seed=1):
    """Each phase is a level and its minutes."""
    day = np.concatenate([np.full(minutes, float(level)) for level, minutes in phases])
    values = np.tile(day, days)
    return values * (1 + noise * np.random.default_rng(seed).standard_normal(len(values)))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
@pytest.mark.parametrize(("idle", "running"), [(0, 2000), (3, 90), (40, 95), (18, 60)])
def test_the_threshold_parts_two_levels_at_any_scale(idle, running, scale):
    values = cycles((idle * scale, 200), (running * scale, 15), noise=0.03)
    found = by_minute(values)
    assert (values > found.above).sum() == 6 * 15
    assert (found.idle, found.running) == pytest.approx((idle * scale, running * scale), rel=0.05)
    assert found.merge_gap == found.min_duration == 0


def test_the_quiet_phases_of_a_machine_count_as_running():
    found = by_minute(cycles((0.3, 60), (2400, 20), (50, 80), (400, 10), (0.3, 30), noise=0.05, days=1))
    assert 0.4 < found.above < 40


def test_a_standby_level_is_not_running():
    found = by_minute(cycles((0, 500), (4, 800), (150, 120), (4, 20), noise=0.02))
    assert 5 < found.above < 140


def test_pauses_within_a_run_are_bridged_and_blips_after_it_are_dropped():
    found = by_minute(cycles((0, 600), (80, 40), (0, 2), (2000, 30), (0, 3), (80, 40), (0, 100), (45, 1)))
    assert 3 * MINUTE <= found.merge_gap < 100 * MINUTE
    assert MINUTE < found.min_duration < 30 * MINUTE


def test_a_plug_that_sends_one_idle_reading_between_runs_has_a_threshold():
    random = np.random.default_rng(1)
    runs = [
        [(hour * 60 + at, 2000 + random.normal(0, 20)) for at in range(3)] + [(hour * 60 + 3, 0)] for hour in range(40)
    ]
    minutes, values = zip(*(sample for run in runs for sample in run), strict=True)
    assert 0 < suggest(np.array(minutes) * MINUTE, values).above < 1900


def test_a_fridge_is_not_merged_into_one_run():
    assert by_minute(cycles((1, 9), (85, 12), days=300)).merge_gap == 0


def test_pauses_of_every_length_give_no_merge_gap():
    pauses = (np.geomspace(1, 20_000, 300) * MINUTE / 60).astype(np.int64)
    starts = np.cumsum(pauses + MINUTE)
    assert merge_gap_for([(starts, starts + MINUTE)]) == 0


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "make",
    [
        lambda random: random.normal(230, 2, 3000),
        lambda random: random.uniform(0, 100, 3000),
        lambda random: random.exponential(5, 3000),
        lambda random: random.choice([0.066, 0.132], 3000),
        lambda random: 15 + 10 * np.sin(np.arange(3000) / 100) + random.normal(0, 0.5, 3000),
        lambda random: np.full(100, 7.0),
        lambda random: np.full(100, np.nan),
        lambda random: np.zeros(0),
    ],
    ids=["bell", "even", "tail", "steps", "daily", "constant", "gaps", "empty"],
)
def test_a_reading_without_two_levels_has_no_threshold(make, seed):
    assert by_minute(make(np.random.default_rng(seed))) is None
