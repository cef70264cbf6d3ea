"""Informative rules: what is planted is found, and what is chance is not."""

import random
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uirminer
from stream_uir import simulators
from tests.miner.strategies import key
from tests.support import naive
from tests.support.data import shared

HOUR = 3600 * 10**9


def in_windows(events, hops=1):
    hop = HOUR // hops
    return [
        ((event.entity, event.start // hop - back), event.label, event.start, event.end, event.utility)
        for event in events
        for back in range(hops)
    ]


def habits(seed):
    """Sequences in which a few habits come and go, among stray intervals."""
    rng = random.Random(seed)

    def interval():
        start = rng.randint(0, 9)
        return rng.choice("ABCDEF"), start, start + rng.randint(0, 3)

    routines = [[interval() for _ in range(rng.randint(1, 4))] for _ in range(5)]
    return [
        (sequence, *found, rng.randint(1, 9))
        for sequence in range(rng.choice([30, 120]))
        for found in [*rng.choice(routines), *(interval() for _ in range(rng.randint(0, 2)))]
        if rng.random() < 0.95
    ]


def without_restatements(ranking):
    def pairs(rule):
        labels = rule.antecedent + rule.consequent
        return set(zip(((a, b) for j, b in enumerate(labels) for a in labels[:j]), rule.relations, strict=True))

    kept = []
    for rule in ranking:
        fuller = (other for other in kept if other.antecedent == rule.antecedent and pairs(rule) < pairs(other))
        if not any(other.support / rule.support >= 0.9 for other in fuller):
            kept.append(rule)
    return kept


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.sampled_from([1, 2, 3]), st.sampled_from([0.2, 0.6]))
def test_the_search_keeps_exactly_what_the_test_passes(seed, overlap, max_antecedent, min_confidence):
    rows, chosen = habits(seed), {"max_antecedent": max_antecedent, "min_confidence": min_confidence}
    everything = uirminer.mine(rows, min_utility=0, overlap=overlap, **chosen).rules
    expected = naive.informative(rows, map(key, everything), 5, overlap)
    assert {key(rule) for rule in everything if rule.informative} == expected

    ranking = without_restatements(rule for rule in everything if rule.informative)
    result = uirminer.mine(rows, min_utility=0, keep="informative", overlap=overlap, **chosen)
    assert list(result.rules) == ranking
    assert result.hidden == len(everything) - len(ranking)
    assert list(uirminer.mine(rows, top_k=3, min_support=1, overlap=overlap, **chosen).rules) == ranking[:3]


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 2, 5]))
def test_the_search_agrees_with_the_test_under_max_gap(seed, max_gap):
    everything = uirminer.mine(habits(seed), min_utility=0, max_gap=max_gap).rules
    kept = uirminer.mine(habits(seed), min_utility=0, max_gap=max_gap, keep="informative").rules
    assert list(kept) == without_restatements(rule for rule in everything if rule.informative)


@pytest.mark.slow
@pytest.mark.parametrize("world", [simulators.homes, simulators.servers])
def test_planted_rules_make_the_top_twenty(world):
    for seed in range(10):
        simulation = world(seed=seed)
        top = set(map(key, uirminer.mine(in_windows(simulation.events)).rules[:20]))
        assert set(map(key, simulation.planted)) <= top, seed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hops", "chosen"),
    [(1, {}), (6, {}), (1, {"max_gap": HOUR // 12, "window": HOUR}), (1, {"min_confidence": 0.3})],
    ids=["tumbling", "hopping", "max_gap", "low confidence"],
)
def test_noise_yields_nothing(hops, chosen):
    databases = (in_windows(simulators.noise(seed=seed, entities=6).events, hops) for seed in range(10))
    assert sum(bool(uirminer.mine(rows, overlap=hops, **chosen).rules) for rows in databases) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("max_gap", [HOUR // 12, HOUR // 2, 2 * HOUR])
def test_noise_in_sessions_yields_nothing(max_gap):
    def in_sessions(events):
        session, quiet_from = {}, {}
        for event in sorted(events, key=lambda event: event.start):
            if event.start > quiet_from.get(event.entity, 0) + HOUR // 2:
                session[event.entity] = event.start
            quiet_from[event.entity] = max(event.end, quiet_from.get(event.entity, 0))
            yield (event.entity, session[event.entity]), event.label, event.start, event.end, event.utility

    databases = (in_sessions(simulators.noise(seed=seed, entities=6).events) for seed in range(10))
    assert sum(bool(uirminer.mine(rows, max_gap=max_gap).rules) for rows in databases) <= 1


def test_a_routine_that_is_all_there_is():
    rows = [(hour, "A", 600, 660, 1) for hour in range(40)] + [(hour, "B", 900, 1020, 1) for hour in range(37)]
    assert list(map(key, uirminer.mine(rows, window=3600, max_gap=300).rules)) == [(("A",), ("B",), ("before",))]
    assert "'B', for one, is in 92% of the sequences" in uirminer.mine(rows, window=3600).advice()


def test_a_real_home_has_few_rules_and_they_are_its_habits():
    rows = []
    for fields in filter(None, map(str.split, shared("telemetry/OrdonezB_Sensors.txt").read_text().splitlines()[2:])):
        start, end = (int(datetime.fromisoformat(f"{fields[i]} {fields[i + 1]}Z").timestamp()) for i in (0, 2))
        rows.append((f"{fields[4]} {fields[6]}", start, end, end - start))
    daily = [(row[1] // 86400, *row) for row in rows]
    assert len(uirminer.mine(daily, min_utility="1%", min_support=5).rules) == 21_554
    assert "hidden" in uirminer.mine(daily).advice()
    assert not uirminer.mine(daily).rules
    hourly = uirminer.mine([(row[1] // 3600, *row) for row in rows[: len(rows) * 2 // 3]]).rules
    assert "If Fridge Kitchen happens, then Door Kitchen follows" in map(str, hourly)
    assert len(hourly) < 10


def door_and_light(door_switches_the_light):
    rng, rows = random.Random(1), []
    for window in range(60):
        door = rng.randint(0, 3500)
        lights = [rng.randint(0, 3599) for _ in range(3)] + [door + rng.randint(8, 30)] * door_switches_the_light
        rows += [(window, "door", door, door + 5, 1), *((window, "light", on, on + 20, 1) for on in lights)]
    return rows


def test_a_prompt_follow_up_counts_although_it_is_in_every_window():
    (rule,) = uirminer.mine(door_and_light(True), max_gap=30).rules
    assert (key(rule), rule.lift) == ((("door",), ("light",), ("before",)), 1)
    assert not uirminer.mine(door_and_light(False), max_gap=3000).rules


def test_a_rule_is_not_repeated_with_bystanders():
    rows = [(day, label, start, start + 1, 1) for day in range(90) for label, start in [("dawn", 0), ("dusk", 9)]]
    rows += [(day, label, start, start + 1, 1) for day in range(30) for label, start in [("kettle", 3), ("tea", 5)]]
    result = uirminer.mine(rows)
    assert [rule.text for rule in result.rules] == ["If kettle happens, then tea follows"]
    assert result.hidden == len(uirminer.mine(rows, keep="all").rules) - 1 > 5
    assert result.advice().startswith(f"{result.hidden} rules are hidden")
    assert "`keep`" in result.advice()


def test_a_routine_is_told_once_for_each_point_from_which_it_can_be_foreseen():
    steps = [("grinder", 0), ("coffee", 2), ("toast", 4)]
    rows = [(day, label, start, start + 1, 1) for day in range(30) for label, start in steps]
    rows += [(day, "fridge", 0, 1, 1) for day in range(90)]
    assert [rule.text for rule in uirminer.mine(rows, top_k=2).rules] == [
        "If grinder happens, then coffee follows and toast follows",
        "If coffee happens, then toast follows",
    ]
