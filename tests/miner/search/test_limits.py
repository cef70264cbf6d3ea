"""A search that is stopped returns the top of the ranking, and says so."""

import itertools
import random
import signal
import subprocess
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

import uirminer
from tests.miner.strategies import databases
from uirminer.search import fast_search, limits

HUGE = {"max_antecedent": 9, "max_consequent": 9}


def explosive(worth, entities=30):
    """Every entity has the same 50 overlapping labels, so nearly every subset of them is a rule."""
    return [(entity, f"L{n}", n, n + 100, worth(n)) for entity in range(entities) for n in range(50)]


def assert_is_the_top(result, ranking):
    assert list(result.rules) == ranking[: len(result.rules)]
    assert len(result.rules) == sum(rule.utility >= result.min_utility for rule in ranking)


@pytest.mark.slow
@pytest.mark.parametrize("entities", [3, 30], ids=["lists", "bitsets"])
@pytest.mark.parametrize(
    "worth", [lambda n: 1, lambda n: 0.1, lambda n: 1 + n * 37 % 50], ids=["tied", "float", "varied"]
)
def test_an_explosion_stops_at_max_rules(worth, entities):
    result = uirminer.mine(explosive(worth, entities), min_utility=0.001, max_rules=20_000, **HUGE)
    assert (result.complete, result.stopped_by) == (False, "max_rules")
    assert len(result.rules) <= 20_000
    again = uirminer.mine(explosive(worth, entities), min_utility=result.min_utility, **HUGE)
    assert again.complete
    assert again.rules == result.rules
    assert result.rules or "`max_rules`" in result.advice()


def test_top_k_of_an_explosion_is_stable():
    rows = explosive(lambda n: 1 + n * 37 % 50)
    first, second = (uirminer.mine(rows, top_k=20, keep="all", threads=threads, **HUGE) for threads in (1, 4))
    assert first.complete
    assert len(first.rules) == 20
    assert first.rules == second.rules
    assert first.rules[0].utility == 30 * sum(range(33, 51))


def test_top_k_among_endless_ties_stops():
    result = uirminer.mine(explosive(lambda n: 1), top_k=20, keep="all", **HUGE)
    assert (len(result.rules), result.stopped_by, result.min_utility) == (0, "max_rules", 30 * 18 + 1)


@given(databases(), st.integers(1, 30))
def test_max_rules_keeps_a_prefix(rows, max_rules):
    ranking = list(uirminer.mine(rows, min_utility=0).rules)
    result = uirminer.mine(rows, min_utility=0, max_rules=max_rules)
    assert result.complete == (len(ranking) <= max_rules)
    assert len(result.rules) <= max_rules
    assert_is_the_top(result, ranking)


@given(databases(), st.integers(1, 150), st.sampled_from([None, 10**6]))
def test_a_budget_that_ends_at_any_step_keeps_a_prefix(rows, ticks, top_k):
    ranking = list(uirminer.mine(rows, min_utility=0).rules)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fast_search, "_WORK_ALONE", 0)
        patch.setattr(fast_search, "_WORK_PER_TURN", 30)
        patch.setattr(limits.time, "monotonic", itertools.count().__next__)
        result = uirminer.mine(rows, min_utility=0, top_k=top_k, time_budget=ticks, threads=1)
    assert result.stopped_by in (None, "time_budget")
    assert result.complete == (result.min_utility == 0)
    assert_is_the_top(result, ranking)


def test_too_little_memory_for_the_rules_keeps_a_prefix():
    rows = [(0, f"L{n}", n, n + 100, 2**n) for n in range(22)]
    result = uirminer.mine(rows, min_utility=0, max_memory=2**21)
    assert result.stopped_by == "max_memory"
    assert len(result.rules) > 1000
    assert_is_the_top(result, list(uirminer.mine(rows, min_utility=0).rules))


def test_too_little_memory_for_the_search_stops_it():
    rng = random.Random(1)
    rows = [(0, rng.choice("ABCDE"), time, time + rng.randint(0, 9), 1) for time in range(20_000)]
    result = uirminer.mine(rows, min_utility=0, max_memory=2**24)
    assert (len(result.rules), result.stopped_by) == (0, "max_memory")
    assert "`max_memory`" in result.advice()


def test_cancel_and_progress():
    cancel, calls = threading.Event(), []

    def progress(fraction):
        calls.append((fraction, threading.current_thread()))
        if len(calls) == 5:
            cancel.set()

    settings = {"min_utility": 0, "min_lift": 2, "threads": 2, **HUGE}
    result = uirminer.mine(explosive(lambda n: n), progress=progress, cancel=cancel, **settings)
    assert (result.complete, result.stopped_by) == (False, "cancel")
    fractions, threads = zip(*calls, strict=True)
    assert list(fractions) == sorted(fractions)
    assert (fractions[0] >= 0, fractions[-1], set(threads)) == (True, 1, {threading.current_thread()})
    assert not [thread for thread in threading.enumerate() if thread.name == "uirminer"]


def test_ctrl_c_ends_an_endless_search():
    program = """if True:
        import signal, uirminer
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rows = [(entity, f"L{n}", n, n + 100, n) for entity in range(30) for n in range(50)]
        uirminer.mine(rows, min_utility=0, min_lift=2, max_antecedent=9, max_consequent=9, threads=3,
                      progress=lambda _: print(flush=True))
    """
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            for _ in range(12):
                child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
