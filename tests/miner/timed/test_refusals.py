"""What `mine` refuses with `within`, what stops it, and what it advises when there are no rules."""

import random
import threading

import pytest

import uirminer
from tests.support.timelines import START, linked


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"window": 3600}, "window=3600 is for window rules"),
        ({"repeats": "strongest"}, "repeats='strongest' is for window rules"),
        ({"engine": "paper"}, "engine='paper' is for window rules"),
        ({"timezone": "Mars/Olympus"}, "timezone must be a zone name"),
        ({"within": 0}, "within"),
        ({"within": "soon"}, "within"),
        ({"within": 2**60}, "within is too long"),
        ({"max_antecedent": 23}, "max_antecedent"),
    ],
)
def test_a_bad_argument_is_named(given, cause):
    with pytest.raises(ValueError, match=cause):
        uirminer.mine(linked(0, days=1), **{"within": 600, **given})


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        ([], "no intervals"),
        ([("home", "lamp", START + n, START + n + 1, 1) for n in range(0, 900, 9)], "two different labels"),
        ([(n, f"label {n % 2}", START, START + 1, 1) for n in range(20)], "two different labels"),
    ],
)
def test_data_that_can_hold_no_rule_is_explained(rows, advice):
    result = uirminer.mine(rows, within=600)
    assert (list(result.rules), result.complete) == ([], True)
    assert advice in result.advice()


def test_a_target_that_matches_no_label_is_named():
    assert "No label matches `consequent`" in uirminer.mine(linked(0), within=600, consequent="Z*").advice()


def test_a_rare_link_is_pointed_to_and_then_found():
    pick, rows = random.Random(0), []
    for _ in range(2000):
        time = START + pick.randrange(60 * 86_400)
        rows.append(("host", "deploy", time, time + 5, 1))
        if pick.random() < 0.04:
            rows.append(("host", "outage", time + 20, time + 30, 1))
    assert "`min_confidence=0.01`" in uirminer.mine(rows, within=600).advice()
    best = uirminer.mine(rows, within=600, min_confidence=0.01).rules[0]
    assert (best.consequent, best.confidence) == (("outage",), pytest.approx(0.04, abs=0.015))
    assert best.lift > 20


def test_a_stopped_search_says_so_and_claims_no_rule():
    cancel = threading.Event()
    cancel.set()
    for given, cause in (({"cancel": cancel}, "cancel"), ({"max_memory": 1000}, "max_memory")):
        result = uirminer.mine(linked(0), within=600, **given)
        assert (list(result.rules), result.complete, result.stopped_by) == ([], False, cause)
        assert result.min_utility > result.total_utility
