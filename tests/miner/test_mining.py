"""What goes into `mine` and what comes out."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import uirminer
from tests.miner.strategies import databases, key
from tests.support import naive
from tests.support.data import RUNNING_EXAMPLE
from uirminer import Database, mine
from uirminer.relations import RELATION_NAMES, relation

ROWS = [(*row[:2], *map(int, row[2:])) for row in map(str.split, RUNNING_EXAMPLE.read_text().splitlines())]
COLUMNS = ["sequence", "label", "start", "end", "utility"]


def test_a_rule_as_json():
    (rule,) = (rule for rule in mine(ROWS, min_utility=35).rules if rule.consequent == ("B", "D"))
    assert json.loads(json.dumps(rule.to_dict())) == {
        "id": "a199fffbfad37568",
        "text": "If A happens, then B follows and D starts during B but ends later",
        "antecedent": ["A"],
        "consequent": ["B", "D"],
        "relations": ["before", "before", "overlaps"],
        "relation_codes": [0, 2],
        "utility": 36,
        "support": 2,
        "antecedent_support": 3,
        "confidence": 2 / 3,
        "lift": 1.0,
        "informative": False,
        "delay": 4,
        "consequent_duration": 8,
    }
    assert isinstance(rule.utility, int)


@given(databases())
def test_ids_and_sentences_tell_rules_apart_whatever_else_is_in_the_data(rows):
    rules = mine(rows, min_utility=0).rules
    assert len({rule.id for rule in rules}) == len({rule.text for rule in rules}) == len(rules)
    among_others = {key(rule): rule.id for rule in mine([("other", "0", 1, 2, 5), *rows], min_utility=0).rules}
    assert among_others == {key(rule): rule.id for rule in rules}


def test_a_sentence_stays_on_one_line():
    (rule,) = mine([(1, "two\nlines", 0, 1, 1), (1, "é", 1, 2, 1)], min_utility=0).rules
    assert str(rule) == "If 'two\\nlines' happens, then é starts right after 'two\\nlines'"


def test_plain_relation_follows_the_definition():
    intervals = sorted(naive.Interval(start, end, "", 0) for start in range(4) for end in range(start, 4))
    for index, a in enumerate(intervals):
        for b in intervals[index:]:
            assert RELATION_NAMES[relation(a.start, a.end, b.start, b.end)] == naive.relation(a, b)


def test_thresholds_have_one_meaning_each():
    assert {mine(ROWS, min_utility=one).min_utility for one in (1, 1.0, "1", " 1.0 ", np.int64(1))} == {1}
    assert mine(ROWS, min_utility="1%").min_utility == 0.62
    assert len(mine([(1, "A", 0, 1, 3), (1, "B", 2, 3, 4), (2, "C", 0, 1, 93)], min_utility="7%").rules) == 1


def test_runs_are_equal_one_after_another_and_side_by_side():
    database = Database.from_rows(ROWS)
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda _: [rule.to_dict() for rule in mine(database, min_utility=1).rules], range(40)))
    assert runs[0]
    assert all(run == runs[0] for run in runs)


@pytest.mark.parametrize(
    ("rows", "settings", "advice"),
    [
        ([], {}, "no intervals"),
        ([], {"min_utility": "1%"}, "no intervals"),
        (ROWS[:1], {}, "two intervals with different labels"),
        ([(*row[:4], 0) for row in ROWS], {"min_utility": 1}, "Every utility is zero"),
        (ROWS, {}, "only 3 sequences, and a rule must occur in 5. Lower `min_support`"),
        (ROWS, {"min_utility": 1000}, "the best is worth 47. Lower `min_utility`"),
        ([(1, "A", 0, 1, 0.1), (1, "B", 2, 3, 0.7)], {"min_utility": 0.8}, "of 0.8; the best is worth 0.79999999"),
        (ROWS, {"min_support": 1}, "Set `keep` to all"),
        (ROWS, {"min_utility": 1, "min_lift": 9}, "Lower `min_lift`"),
        (ROWS, {"min_utility": 1, "consequent": "Z*"}, "No label matches `consequent`"),
        (ROWS, {"min_utility": 1, "consequent": "A"}, "Widen `consequent`"),
        (ROWS, {"min_utility": 1, "time_budget": 0}, "Raise `time_budget`"),
        ([(1, "A", 0, 1, 1), (1, "B", 5, 6, 1)], {"min_utility": 1, "max_gap": 1}, "Raise `max_gap`"),
        ([(1, "A", 0, 1, 1), (1, "B", 5, 6, 1), (2, "A", 0, 1, 1)], {"min_utility": 1}, "Lower `min_confidence`"),
        ([(1, "A", 0, 1, 1), (1, "B", 0, 6, 1)], {"min_utility": 1}, "In no sequence does an interval start after"),
    ],
)
def test_with_no_rules_it_says_what_to_change(rows, settings, advice):
    result = mine(rows, **settings)
    assert list(result.rules) == []
    assert advice in result.advice()
    assert result.to_dataframe().empty


def test_zero_utilities_still_give_rules_and_a_word():
    result = mine([(*row[:4], 0) for row in ROWS], min_utility=0)
    assert {key(rule) for rule in result.rules} == set(naive.mine(ROWS))
    assert "Every utility is zero" in result.advice()
    assert mine(ROWS, min_utility=0).advice() is None


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((1, "A", 5, 4, 1), "row 1: it ends at 4, before it starts at 5"),
        ((1, "A", 0, 1, -1), "row 1: utility must be finite and not negative"),
        ((1, "A", 0, 1, math.nan), "row 1: utility must be finite"),
        ((1, "A", 0, 1, math.inf), "row 1: utility must be finite"),
        ((1, "A", 0, 1, 1e308), "row 1: utility .* is too large"),
        ((1, "A", 0, 1, 10**400), "row 1: utility .*is too large"),
        ((1, "A", 0, 1, "3"), "row 1: utility must be a number"),
        ((1, "A", 0.5, 1, 1), "row 1: start must be a whole number"),
        ((1, "A", 0, None, 1), "row 1: end must be a whole number"),
        ((1, "A", 0, 2**63, 1), "row 1: end .* does not fit in 64 bits"),
        ((1, None, 0, 1, 1), "row 1: label is missing"),
        ((math.nan, "A", 0, 1, 1), "row 1: sequence is missing"),
        ((1, "A", 0, 1), "row 1: expected"),
        ("1 A 0", "row 1: expected"),
    ],
)
def test_a_bad_row_is_named(row, message):
    with pytest.raises(ValueError, match=message):
        mine([ROWS[0], row])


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


def test_the_longest_rules():
    rows = [(0, f"L{n:02}", n, 100 - n, 1) for n in range(24)]
    best = mine(rows, min_utility=23, max_antecedent=12, max_consequent=11).rules[0]
    assert best.relations == ("contains",) * (23 * 22 // 2)
    with pytest.raises(ValueError, match="add up to at most 23"):
        mine(rows, max_antecedent=12, max_consequent=12)
    assert mine(ROWS, min_utility=35, max_antecedent=99, max_consequent=99).rules == mine(ROWS, min_utility=35).rules


@pytest.mark.parametrize("shift", [2**63 - 15, -(2**63) + 1, 1_772_607_600 * 10**9])
@pytest.mark.parametrize("max_gap", [2, 2**63 - 1])
def test_times_at_the_ends_of_64_bits(shift, max_gap):
    moved = [(sequence, label, start + shift, end + shift, utility) for sequence, label, start, end, utility in ROWS]
    assert mine(moved, min_utility=1, max_gap=max_gap).rules == mine(ROWS, min_utility=1, max_gap=max_gap).rules


def test_a_label_with_brackets_is_its_own_pattern():
    rows = [(1, "disk[0]", 0, 1, 1), (1, "fan", 2, 3, 1)]
    assert len(mine(rows, min_utility=0, antecedent=["disk[0]", "other"]).rules) == 1


@pytest.mark.parametrize(
    ("zone", "dtype"), [(None, "datetime64[s]"), ("UTC", "datetime64[ns, Europe/Berlin]"), ("Asia/Tokyo", object)]
)
def test_dataframes_with_dates(zone, dtype):
    frame = pd.DataFrame(ROWS, columns=COLUMNS)
    for column in ("start", "end"):
        frame[column] = (pd.Timestamp("2026-03-04", tz=zone) + pd.to_timedelta(frame[column], "min")).astype(dtype)
    expected = mine(ROWS, min_utility=1, max_gap=2, resolution=2).to_dataframe()
    found = mine(frame.iloc[:, ::-1], min_utility=1, max_gap=timedelta(minutes=2), resolution=pd.Timedelta("2min"))
    assert len(expected) > 3
    expected[["delay", "consequent_duration"]] *= 60 * 10**9
    pd.testing.assert_frame_equal(found.to_dataframe(), expected)


@pytest.mark.parametrize(
    "gap", [90, 90.0, "90", "90s", "1.5m", "90000ms", timedelta(seconds=90), np.timedelta64(90, "s")]
)
def test_with_dates_a_bare_number_is_seconds(gap):
    start = datetime(2026, 3, 4)
    rows = [(1, label, *[start + timedelta(seconds=at)] * 2, 1) for label, at in [("A", 0), ("B", 90), ("C", 181)]]
    assert [rule.text for rule in mine(rows, min_utility=0, max_gap=gap, time_budget=gap).rules] == [
        "If A happens, then B follows"
    ]


def test_other_shapes_of_rows():
    expected, frame = mine(ROWS, min_utility=35).rules, pd.DataFrame(ROWS, columns=COLUMNS)
    midnight = datetime(2026, 3, 4, tzinfo=UTC)
    for data in (
        pd.DataFrame(ROWS),
        frame.rename(columns={"sequence": "Entity"}).astype({"start": float, "end": "Int32", "label": "category"}),
        frame.itertuples(index=False),
        frame.to_dict("records"),
        frame.to_numpy(),
        [(*row[:2], *(midnight + timedelta(hours=time) for time in row[2:4]), row[4]) for row in ROWS],
    ):
        assert mine(data, min_utility=35).rules == expected
    with pytest.raises(ValueError, match="no column 'utility'"):
        mine(frame.drop(columns="utility"))
    with pytest.raises(ValueError, match="row 0: start is missing"):
        mine(frame.assign(start=frame.start.shift()))


def test_columns_are_sorted_and_merged():
    database = Database.from_columns(
        [70, 5, 70, 70, 70], [0, 0, 2, 0, 0], [1, 9, 1, 1, 0], [2, 9, 2, 2, 4], [3, 1, 2, 8, 1], ["b", "unused", "a"]
    )
    assert (len(database), database.labels) == (2, ("a", "b"))
    assert database.sequence(70) == [("b", 0, 4, 1), ("a", 1, 2, 2), ("b", 1, 2, 8)]
    with pytest.raises(KeyError):
        database.sequence(6)
    with pytest.raises(ValueError, match="row 0: label 1 is not an index"):
        Database.from_columns([0], [1], [0], [0], [0], ["only"])
    with pytest.raises(ValueError, match="start must be one column of signed 64-bit integers"):
        Database.from_columns([0], [0], [0.5], [1], [0], ["a"])


def test_rules_behave_as_a_sequence():
    rules = uirminer.mine(ROWS, min_utility=35).rules
    assert (rules[-1], rules[1:3], rules.index(rules[2])) == (list(rules)[4], list(rules)[1:3], 2)
    with pytest.raises(IndexError):
        rules[5]
