"""A result's rules, and its advice."""

import pytest

import uirminer
from tests.miner.samples import ROWS
from tests.miner.strategies import key
from tests.support import naive
from uirminer import mine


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


def test_rules_behave_as_a_sequence():
    rules = uirminer.mine(ROWS, min_utility=35).rules
    assert (rules[-1], rules[1:3], rules.index(rules[2])) == (list(rules)[4], list(rules)[1:3], 2)
    with pytest.raises(IndexError):
        rules[5]
