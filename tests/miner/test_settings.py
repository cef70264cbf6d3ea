"""The settings of `mine`."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.miner.samples import ROWS
from uirminer import mine


def test_thresholds_have_one_meaning_each():
    assert {mine(ROWS, min_utility=one).min_utility for one in (1, 1.0, "1", " 1.0 ", np.int64(1))} == {1}
    assert mine(ROWS, min_utility="1%").min_utility == 0.62
    assert len(mine([(1, "A", 0, 1, 3), (1, "B", 2, 3, 4), (2, "C", 0, 1, 93)], min_utility="7%").rules) == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("min_utility", value) for value in (-1, "lots", "101%", math.nan, math.inf, True)),
        *(("min_confidence", value) for value in (60, -0.1, "0.6", math.nan)),
        *((name, 0) for name in ("top_k", "max_antecedent", "max_rules", "threads", "resolution")),
        ("min_support", 0.1),
        ("keep", "some"),
        ("repeats", "first"),
        ("engine", "slow"),
        ("max_gap", -1),
        ("max_gap", timedelta(seconds=1)),
        ("window", "1h"),
        ("time_budget", "soon"),
        ("antecedent", 3),
        ("time_budget", -1),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        mine(ROWS, **{name: value})


def test_a_label_with_brackets_is_its_own_pattern():
    rows = [(1, "disk[0]", 0, 1, 1), (1, "fan", 2, 3, 1)]
    assert len(mine(rows, min_utility=0, antecedent=["disk[0]", "other"]).rules) == 1


@pytest.mark.parametrize(
    "gap", [90, 90.0, "90", "90s", "1.5m", "90000ms", timedelta(seconds=90), np.timedelta64(90, "s")]
)
def test_with_dates_a_bare_number_is_seconds(gap):
    start = datetime(2026, 3, 4)
    rows = [(1, label, *[start + timedelta(seconds=at)] * 2, 1) for label, at in [("A", 0), ("B", 90), ("C", 181)]]
    assert [rule.text for rule in mine(rows, min_utility=0, max_gap=gap, time_budget=gap).rules] == [
        "If A happens, then B follows"
    ]
