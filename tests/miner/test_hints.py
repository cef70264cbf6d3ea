"""Hints from an earlier search change how long the next one takes, and nothing that it finds."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

import uirminer
from tests.miner.strategies import databases
from uirminer.search import thresholds


def found(result):
    return [rule.to_dict() for rule in result.rules], result.complete, result.min_utility


def routines(seed, sequences):
    """Each sequence holds a few of twelve routines of three labels, so many rules are informative."""
    rng = random.Random(seed)
    return [
        (sequence, f"{routine}{step}", start + 2 * place, start + 2 * place + 1, rng.randint(1, 9))
        for sequence in range(sequences)
        for routine in rng.sample(range(12), 3)
        for start in [rng.randrange(100)]
        for place, step in enumerate("abc")
    ]


@settings(max_examples=60)
@given(st.lists(databases(), min_size=2, max_size=4), st.sampled_from([1, 3, 20]))
def test_hints_from_other_data_change_no_result(series, top_k):
    hints, chosen = uirminer.Hints(), {"keep": "all", "min_support": 1, "top_k": top_k}
    for rows in series:
        assert found(uirminer.mine(rows, hints=hints, **chosen)) == found(uirminer.mine(rows, **chosen))


def test_nor_do_they_where_restatements_are_dropped():
    hints = uirminer.Hints()
    for seed, (sequences, top_k) in enumerate([(200, 10), (220, 10), (30, 10), (400, 10), (400, 100), (90, 2)]):
        rows = routines(seed, sequences)
        assert found(uirminer.mine(rows, top_k=top_k, hints=hints)) == found(uirminer.mine(rows, top_k=top_k))
    assert hints.threshold > 0


def test_a_little_more_data_takes_one_pass(monkeypatch):
    passes, search = [], thresholds.ThresholdSchedule._search
    monkeypatch.setattr(thresholds, "_QUICK_WORK", 1000)
    monkeypatch.setattr(thresholds, "_QUICK_WORK_PER_INTERVAL", 0)
    monkeypatch.setattr(thresholds.ThresholdSchedule, "_search", lambda *given: passes.append(1) or search(*given))
    hints = uirminer.Hints()
    uirminer.mine(routines(0, 1500), top_k=10, hints=hints, threads=1)
    assert len(passes) > 1
    passes.clear()
    uirminer.mine(routines(0, 1600), top_k=10, hints=hints, threads=1)
    assert len(passes) == 1
