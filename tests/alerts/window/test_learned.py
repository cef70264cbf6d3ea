"""Rules that the stream learns for itself: what they state, and how that holds."""

import pytest

from stream_uir import simulators
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings
from tests.support.pipeline import T0, Stream, at, batch_rules, interval, minute, state
from uir_connectors.events import State, known_at
from uir_connectors.values.times import format_time

WORLDS = [simulators.homes, simulators.servers]


def replayed(events, **settings):
    return list(Replay(Settings(**{"every": "1d", **settings})).run(list(events)))


def alerts_in(messages):
    return [message.value for message in messages if message.topic == "alerts"]


def as_signals(events):
    edges = [State(e.entity, e.label, time, value) for e in events for time, value in ((e.start, "on"), (e.end, "off"))]
    return sorted(edges, key=known_at)


def alerting_of(stream):
    [message] = [message.value for message in stream.pipeline.scopes.published()]
    return message["rule"]["confidence"], message["alerting"]


def test_the_stated_probability_leaves_out_what_could_not_have_been_predicted():
    stream = Stream(min_utility=1, min_confidence=0.1, alert_rules="all")
    for hour in range(0, 1200, 120):
        follow_up = [interval("B", hour + 10, hour + 11)] if hour < 960 else []
        stream.send(interval("A", hour, hour + 1), *follow_up, interval("A", hour + 115, hour + 116))
    stream.settle()
    assert alerting_of(stream) == (0.4, {"probability": 0.8, "confirmed": 0, "missed": 0})


@pytest.mark.parametrize(("shape", "probability"), [(list, None), (as_signals, 1.0)])
def test_contains_states_a_probability_only_for_signals(shape, probability):
    stream = Stream(min_utility=1, alert_rules="all")
    for hour in range(0, 600, 60):
        stream.send(*shape([interval("B", hour + 2, hour + 3), interval("A", hour, hour + 9)]))
    stream.settle()
    assert alerting_of(stream)[1]["probability"] == probability


def test_the_live_hit_rate_is_published_and_survives_a_restart():
    stream = Stream(now=T0, min_utility=1, alert_rules="all")
    for hour in range(0, 720, 60):
        stream.live(state("A", hour, "on"), state("A", hour + 1, "off"))
        if hour != 540:
            stream.live(interval("B", hour + 5, hour + 6))
        stream.wait_until(minute(hour + 59))
        stream.restart()
    stream.wait_until(minute(900))
    stream.settle()
    statuses = [alert["status"] for alert in stream.of("alerts")]
    alerting = alerting_of(stream)[1]
    assert (alerting["confirmed"], alerting["missed"]) == (statuses.count("confirmed"), 1)
    assert alerting["confirmed"] >= 4


@pytest.mark.slow
@pytest.mark.parametrize("shape", [list, as_signals])
@pytest.mark.parametrize("settings", [{}, {"hop": "20m"}, {"session_gap": "20m"}])
def test_cutting_off_the_future_changes_no_earlier_alert(shape, settings):
    events = shape(simulators.homes(entities=10, days=5).events)
    whole = alerts_in(replayed(events, **settings))
    for share in (0.55, 0.8):
        kept = events[: int(len(events) * share)]
        cut = known_at(kept[-1])
        earlier = [alert for alert in whole if at(alert["time"]) < cut]
        assert len(earlier) > 10
        assert [alert for alert in alerts_in(replayed(kept, **settings)) if at(alert["time"]) < cut] == earlier


@pytest.mark.slow
@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("seed", range(10))
def test_planted_rules_lead_breaks_are_missed_and_probabilities_hold(world, seed):
    simulation = world(seed=seed)
    top = list(batch_rules(simulation.events, window="1h").values())[:20]
    shapes = [tuple(tuple(rule[part]) for part in ("antecedent", "consequent", "relations")) for rule in top]
    assert [rule for rule in simulation.planted if rule[:3] not in shapes] == []

    messages = replayed(simulation.events)
    missed = [alert for alert in alerts_in(messages) if alert["status"] == "missed"]
    for entity, time, rule in simulation.breaks:
        assert any(
            alert["entity"] == entity
            and alert["window"]["start"] <= format_time(time) < alert["window"]["end"]
            and set(alert["rule"]["consequent"]) <= set(rule.consequent)
            for alert in missed
        ), rule

    last = {alert["id"]: alert for alert in alerts_in(messages)}.values()
    assert len(last) > 500
    assert abs(sum((alert["status"] == "confirmed") - alert["probability"] for alert in last)) < 0.10 * len(last)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{"window": "1h"}, {"window": "1h", "hop": "15m"}, {"window": "1h", "max_gap": "2m"}]
)
def test_independent_events_seldom_yield_a_rule(settings):
    seeds_with_rules = [seed for seed in range(10) if batch_rules(simulators.noise(seed=seed).events, **settings)]
    assert len(seeds_with_rules) <= 1
