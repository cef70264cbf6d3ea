"""The compiled search for timed rules, held against their definitions."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uirminer
from tests.miner.timed.strategies import timelines
from tests.support import naive_timed
from tests.support.timelines import linked
from uirminer.timed import informative, problem

pytestmark = pytest.mark.slow


def pattern_of(rule):
    timing = rule.timing
    return timing["trigger"], timing["edge"], timing["context"] + timing["conditions"], rule.consequent[0]


def assert_agrees(rule, expected):
    measures = ("support", "antecedent_support", "utility", "delay")
    assert {name: getattr(rule, name) for name in measures} == {name: expected[name] for name in measures}
    assert rule.timing["chance"] == pytest.approx(expected["chance"])
    assert rule.lift == pytest.approx(rule.confidence / expected["chance"])
    assert sum(rule.timing["delays"]) == rule.support
    assert (rule.antecedent + rule.consequent, rule.relations) in expected["shapes"]
    if len(set(rule.antecedent)) == len(rule.antecedent):
        shapes = expected["shapes"]
        assert shapes[rule.antecedent + rule.consequent, rule.relations] == max(shapes.values())


@settings(max_examples=120)
@given(
    timelines(),
    st.sampled_from([1, 4, 15]),
    st.integers(1, 3),
    st.sampled_from([0, 0.5, 1]),
    st.integers(1, 2),
    st.sampled_from([0, 12]),
    st.integers(1, 2),
)
def test_keep_all_gives_every_arrangement_and_no_other(rows, within, size, confidence, support, utility, threads):
    timeline = naive_timed.Timeline(rows, within)
    expected = {
        key: found for key, found in timeline.all_rules(size, confidence, support) if found["utility"] >= utility
    }
    chosen = {"max_antecedent": size, "min_confidence": confidence, "min_support": support, "threads": threads}
    result = uirminer.mine(rows, within=within, min_utility=utility, **chosen)
    found = {naive_timed.pattern(*pattern_of(rule)): rule for rule in result.rules}
    assert result.complete
    assert len({rule.id for rule in result.rules}) == len(found) == len(result.rules)
    assert {key for key, rule in found.items() if not rule.informative or key in expected} == expected.keys()
    for key, figures in expected.items():
        assert found[key].timing["within"] == figures["within"]
        assert_agrees(found[key], figures)
    order = [(-rule.utility, -rule.confidence, len(rule.antecedent), rule.id) for rule in result.rules]
    assert order == sorted(order)


@settings(max_examples=40)
@given(timelines(), st.integers(1, 20))
def test_a_limit_leaves_the_start_of_the_ranking(rows, most):
    everything = uirminer.mine(rows, within=15, min_utility=0, min_confidence=0.3).rules
    best = uirminer.mine(rows, within=15, min_utility=0, min_confidence=0.3, top_k=most)
    assert (best.complete, list(best.rules)) == (True, everything[:most])
    limited = uirminer.mine(rows, within=15, min_utility=0, min_confidence=0.3, max_rules=most)
    assert limited.complete == (len(everything) <= most)
    assert len(limited.rules) <= most
    assert list(limited.rules) == everything[: len(limited.rules)]
    assert all(rule.utility < limited.min_utility for rule in everything[len(limited.rules) :])


@settings(max_examples=9)
@given(st.integers(0, 10_000), st.sampled_from([0.2, 0.6]))
def test_informative_rules_have_exact_figures_and_beat_chance_and_simpler_rules(seed, confidence):
    rows = linked(seed)
    timeline = naive_timed.Timeline(rows, 600)
    rules = uirminer.mine(rows, within=600, min_confidence=confidence, threads=2).rules
    assert rules == uirminer.mine(rows, within=600, min_confidence=confidence, threads=1).rules
    assert {"B", "D"} <= {rule.consequent[0] for rule in rules}
    for rule in rules:
        label, edge, terms, consequent = pattern_of(rule)
        expected = timeline.best_horizon(label, edge, terms, consequent, confidence, 5)
        assert rule.timing["within"] == expected["within"]
        assert_agrees(rule, expected)
        assert rule.lift > 1
        for left_out in terms:
            fewer = [term for term in terms if term is not left_out]
            simpler = timeline.count(label, edge, fewer, consequent, rule.timing["within"])
            assert rule.confidence > simpler["support"] / simpler["antecedent_support"]


@settings(max_examples=3)
@given(st.integers(0, 10_000))
def test_rules_chosen_on_a_sample_are_counted_on_everything(seed):
    """As a very large database is searched, which also has no room for the index of ranks."""
    rows = linked(seed, entities=3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(informative, "_MOST_TRIGGERS", len(rows))
        patch.setattr(informative, "_KEPT_WHOLE", 50)
        patch.setattr(problem, "_MOST_RANK_BYTES", 0)
        rules = uirminer.mine(rows, within=600).rules
    timeline = naive_timed.Timeline(rows, 600)
    assert "B" in {rule.consequent[0] for rule in rules}
    for rule in rules:
        assert_agrees(rule, timeline.count(*pattern_of(rule), rule.timing["within"]))
