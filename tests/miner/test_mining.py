"""`mine` as a whole: repeated runs, and the ends of its ranges."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.miner.samples import ROWS
from uirminer import Database, mine


def test_runs_are_equal_one_after_another_and_side_by_side():
    database = Database.from_rows(ROWS)
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda _: [rule.to_dict() for rule in mine(database, min_utility=1).rules], range(40)))
    assert runs[0]
    assert all(run == runs[0] for run in runs)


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
