"""The quick way through on and off samples is held against the general one."""

import random

import pytest

from stream_uir.stages.assembly.signals import Signal
from tests.support.alerts import Watched, published
from tests.support.pipeline import MINUTE, T0, minute, reading, state
from uir_connectors.events import Traits

RULES = [published("A", "B", "before"), published("B", "A", "contains"), published("AB", "C", "overlaps before before")]
SETTINGS = [
    {},
    {"max_duration": "4m", "weight": 2.5, "max_utility": 300},
    {"session_gap": "5m", "grace": "5m"},
    {"merge_gap": "1m"},
    {"min_duration": "1m"},
    {"stale_after": "3m"},
    {"alert_rules": "none"},
]


def samples(chance):
    """Mostly on and off by turns, with repeats, gaps, other states, readings, ties and disorder among them."""
    time, is_on = 0, dict.fromkeys("ABC", False)
    for _ in range(150):
        time, label = time + chance.choice([0, 0.5, 1, 3]), chance.choice("ABC")
        is_on[label] = not is_on[label]
        value = chance.choice(["on", "off", "unknown", "eco", 9]) if chance.random() < 0.1 else is_on[label]
        dated = time - (chance.choice([0.5, 2, -2]) if chance.random() < 0.1 else 0)
        sample = reading(label, dated, 9) if value == 9 else state(label, dated, str(value).lower())
        traits = chance.choice([Traits(polled=True), Traits(episode=True)]) if chance.random() < 0.01 else None
        yield minute(time), sample._replace(traits=traits)


def played(seed, settings):
    stream, stores = Watched(*RULES, now=T0, above=5, every="1000d", idle="2m", **settings), []
    for now, sample in samples(random.Random(seed)):
        stream.wait_until(now)
        stream.send(sample)
        stores.append({key: value for key, value in stream.store.items() if key.startswith("assemble:")})
    stream.wait(90 * MINUTE)
    return stream.of("alerts"), stream.intervals(), stream.pipeline.counts, stores


@pytest.mark.slow
@pytest.mark.parametrize("settings", SETTINGS)
def test_alerts_intervals_counts_and_stored_state_are_the_same(settings, monkeypatch):
    taken, switch = [], Signal.switch
    monkeypatch.setattr(Signal, "switch", lambda *arguments: taken.append(switch(*arguments)) or taken[-1])
    quickly = [played(seed, settings) for seed in range(4)]
    monkeypatch.setattr(Signal, "switch", lambda *_: None)
    assert quickly == [played(seed, settings) for seed in range(4)]
    assert (sum(map(bool, taken)) > 100) == settings.keys().isdisjoint({"merge_gap", "min_duration", "stale_after"})
