"""What is planted leads the ranking, and what is only chance or habit makes no rule."""

import pytest

import uirminer
from stream_uir import simulators
from tests.support.timelines import daily_rhythm
from uir_connectors.events import SECOND

SEEDS = range(10)


def rows_of(simulation):
    return [
        (each.entity, each.label, each.start // SECOND, each.end // SECOND, each.utility) for each in simulation.events
    ]


@pytest.mark.parametrize("simulate", [simulators.homes, simulators.servers])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SEEDS[1:])])
def test_planted_rules_are_among_the_first_twenty(simulate, seed):
    simulation = simulate(seed=seed)
    leading = uirminer.mine(rows_of(simulation), within="1h").rules[:20]
    for planted in simulation.planted:
        found = [
            rule
            for rule in leading
            if rule.consequent == planted.consequent[:1] and set(planted.antecedent) <= set(rule.antecedent)
        ]
        assert found, planted
        assert max(rule.confidence for rule in found) > planted.probability - 0.1


@pytest.mark.slow
@pytest.mark.parametrize("entities", [1, 20])
def test_noise_seldom_makes_a_rule(entities):
    results = [uirminer.mine(rows_of(simulators.noise(seed=seed, entities=entities)), within="1h") for seed in SEEDS]
    assert sum(bool(result.rules) for result in results) <= 1


@pytest.mark.parametrize(("entities", "days"), [(1, 30), (10, 14)])
@pytest.mark.parametrize("spread_minutes", [3, 20, 60])
def test_a_shared_daily_rhythm_seldom_makes_a_rule(entities, days, spread_minutes):
    results = [uirminer.mine(daily_rhythm(seed, entities, days, spread_minutes), within="1h") for seed in SEEDS]
    assert sum(bool(result.rules) for result in results) <= 1
