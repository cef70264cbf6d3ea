"""The fast engine against the definitions."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uirminer
from tests.miner.strategies import databases, key
from tests.support import naive
from uirminer.data import bitset_index
from uirminer.search import fast_search, thresholds

MEASURES = ("utility", "support", "antecedent_support", "lift", "delay", "consequent_duration")
SETTINGS = st.fixed_dictionaries(
    {
        "min_confidence": st.sampled_from([0, 0.3, 0.5, 0.6, 1]),
        "max_antecedent": st.sampled_from([1, 2, 3, 9]),
        "max_consequent": st.sampled_from([1, 2, 3, 9]),
        "repeats": st.sampled_from(["all", "all", "strongest"]),
        "min_support": st.sampled_from([1, 1, 2, 3]),
        "max_gap": st.sampled_from([None, None, None, 0, 1, 4]),
    }
)
FILTERS = st.fixed_dictionaries(
    {},
    optional={
        "resolution": st.sampled_from([2, 5]),
        "antecedent": st.sampled_from(["A", "[BC]"]),
        "consequent": st.sampled_from(["B", "[AC]"]),
        "min_lift": st.sampled_from([1, 1.2, 2]),
    },
)


def measures(result):
    found = {key(rule): {name: getattr(rule, name) for name in MEASURES} for rule in result.rules}
    assert len(found) == len(result.rules)
    return found


def check_at_a_rules_own_utility(rows, chosen, quantile, **limits):
    everything = naive.mine(rows, **chosen)
    utilities = sorted(rule["utility"] for rule in everything.values()) or [0]
    threshold = utilities[int(quantile * (len(utilities) - 1))]
    result = uirminer.mine(rows, min_utility=threshold, **chosen, **limits)
    assert result.complete
    assert measures(result) == {name: rule for name, rule in everything.items() if rule["utility"] >= threshold}


@settings(max_examples=600)
@given(databases(), SETTINGS, st.sampled_from([0, 0.5, 0.8, 0.95, 1]))
def test_finds_the_rules_of_the_definitions(rows, chosen, quantile):
    check_at_a_rules_own_utility(rows, chosen, quantile)


@settings(max_examples=300)
@given(databases(), SETTINGS, FILTERS, st.sampled_from([0, 0.8]))
def test_targets_resolution_and_lift(rows, chosen, filters, quantile):
    check_at_a_rules_own_utility(rows, chosen | filters, quantile)


@settings(max_examples=200)
@given(databases(), SETTINGS, FILTERS, st.sampled_from([0, 0.5, 0.8, 0.95, 1]), st.sampled_from([1, 1, 1, 1, 24]))
def test_bitsets_find_the_same(rows, chosen, filters, quantile, copies):
    rows = [((copy, row[0]), *row[1:]) for copy in range(copies) for row in rows if (copy + row[0]) % 5]
    chosen = chosen | filters | {"repeats": "strongest"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bitset_index, "_LEAST_SEQUENCES", 1)
        patch.setattr(bitset_index, "_LEAST_DENSITY", 0)
        check_at_a_rules_own_utility(rows, chosen, quantile)


@settings(max_examples=60)
@given(databases(max_sequences=40, max_length=7), SETTINGS, st.sampled_from([0, 0.9]))
def test_enough_sequences_to_be_probed(rows, chosen, quantile):
    sizes = {"max_antecedent": min(chosen["max_antecedent"], 2), "max_consequent": 2, "repeats": "all"}
    check_at_a_rules_own_utility(rows, chosen | sizes, quantile)


@settings(max_examples=60)
@given(databases(max_sequences=3, max_length=18), st.sampled_from([0, 0.9, 0.99]))
def test_long_sequences_full_of_repeats(rows, quantile):
    check_at_a_rules_own_utility(rows, {"max_antecedent": 2, "max_consequent": 2, "min_confidence": 0.3}, quantile)


@settings(max_examples=100)
@given(databases(max_length=9), SETTINGS, st.integers(2, 5))
def test_threads_that_steal_at_every_step_change_nothing(rows, chosen, threads):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fast_search, "_WORK_ALONE", 0)
        patch.setattr(fast_search, "_WORK_PER_TURN", 1)
        check_at_a_rules_own_utility(rows, chosen, 0.3, threads=threads)


@given(databases(), st.sampled_from(["0%", "7%", "12.5%", "30%"]), st.sampled_from(["all", "strongest"]))
def test_a_percentage_is_of_the_total_after_repeats(rows, share, repeats):
    rows = [(*row[:4], round(row[4])) for row in rows]
    result = uirminer.mine(rows, min_utility=share, repeats=repeats)
    assert measures(result) == naive.mine(rows, min_utility=share, repeats=repeats)


@settings(max_examples=200)
@given(databases(), SETTINGS, FILTERS, st.sampled_from([1, 3, 20]), st.booleans())
def test_top_k_is_the_start_of_the_ranking(rows, chosen, filters, k, in_steps):
    ranking = uirminer.mine(rows, min_utility=0, **chosen, **filters).rules
    order = [(-rule.utility, -rule.confidence, len(rule.antecedent + rule.consequent), rule.id) for rule in ranking]
    assert order == sorted(order)
    with pytest.MonkeyPatch.context() as patch:
        if in_steps:
            patch.setattr(fast_search, "_WORK_ALONE", 0)
            patch.setattr(fast_search, "_WORK_PER_TURN", 20)
            patch.setattr(thresholds, "_QUICK_WORK", 1)
            patch.setattr(thresholds, "_QUICK_WORK_PER_INTERVAL", 0)
            patch.setattr(thresholds, "_SAMPLE_FROM", 4)
            patch.setattr(thresholds, "_SAMPLE_RATIO", 2)
        result = uirminer.mine(rows, top_k=k, keep="all", **chosen, **filters)
    assert result.complete
    assert list(result.rules) == ranking[:k]


@settings(max_examples=150)
@given(databases(), SETTINGS, st.sampled_from([None, 3]))
def test_occurrences_are_the_best_in_each_sequence(rows, chosen, resolution):
    result = uirminer.mine(rows, top_k=5, keep="all", resolution=resolution, **chosen)
    found = naive.occurrences_in(naive.sequences_of(rows, chosen["repeats"], resolution), 8, chosen["max_gap"])
    for rule in result.rules:
        holders, cut = found[rule.antecedent + rule.consequent, rule.relations], len(rule.antecedent)
        occurrences = result.occurrences(rule, 100)
        assert [number for number, _ in occurrences] == list(holders)
        assert sum(interval[3] for _, best in occurrences for interval in best) == pytest.approx(rule.utility)
        for number, best in occurrences:
            assert tuple(interval[0] for interval in best) == rule.antecedent + rule.consequent
            assert set(best) <= set(result.database.sequence(number))
        assert result.occurrences(rule, 1) == occurrences[-1:]
        antecedent = rule.antecedent, rule.relations[: cut * (cut - 1) // 2]
        assert result.antecedent_sequences(rule).tolist() == list(found[antecedent])


def bursty(seed):
    """Runs of one label's intervals, which others now and then touch, overlap or outlast."""
    rng, rows = random.Random(seed), []
    for sequence in range(3):
        time = 0
        for label in rng.choices("ABC", k=4):
            for _ in range(rng.randint(1, 4)):
                time += rng.choice([0, 1, 2, 2])
                rows.append((sequence, label, time, time + rng.choice([0, 1, 1, 1, 7]), rng.randint(0, 9)))
    return rows


def test_one_interval_stands_for_a_burst():
    read = kept = 0
    for seed in range(60):
        check_at_a_rules_own_utility(bursty(seed), {"min_confidence": 0, "max_antecedent": 2, "max_consequent": 2}, 0)
        view = uirminer.Database.from_rows(bursty(seed)).view("all", None)
        read, kept = read + len(view.label), kept + len((view.thinned or view).label)
    assert kept < 0.9 * read
