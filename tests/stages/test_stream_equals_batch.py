"""However events are shuffled, repeated, delayed or interrupted, the stream ends with the batch's rules."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings
from tests.support.pipeline import MINUTE, Stream, batch_intervals, batch_rules, interval, reading, state
from uir_connectors.events import known_at

WINDOWS = {
    "tumbling": {"window": "20m"},
    "hopping": {"window": "25m", "hop": "10m"},
    "session": {"session_gap": "6m", "max_session": "45m"},
    "zoned": {"window": "90m", "timezone": "Asia/Kathmandu"},
}
MINING = {"min_utility": 2, "min_confidence": 0.3, "alert_rules": "all", "alert_min_support": 1, "threads": 1}

intervals = st.builds(
    lambda label, start, length, utility, entity, group: interval(label, start, start + length, utility, entity, group),
    st.sampled_from("ABC"),
    st.integers(0, 150),
    st.sampled_from([0, 1, 2, 5, 40]),
    st.sampled_from([None, 0, 1, 2.5, 7]),
    st.sampled_from(["north", "south"]),
    st.sampled_from(["", "flats"]),
)


def deliver(stream, events, random):
    for event in events:
        stream.send(event)
        luck = random.random()
        if luck < 0.15:
            stream.settle()
        elif luck < 0.25:
            stream.restart()
    stream.settle()


@pytest.mark.parametrize("kind", WINDOWS)
@settings(max_examples=40)
@given(
    st.lists(intervals, min_size=8, max_size=40),
    st.sampled_from(["fleet", "group", "entity"]),
    st.sampled_from(["1h", "30d"]),
    st.randoms(use_true_random=True),
)
def test_intervals_in_any_order(kind, events, scope, history, random):
    given = {**WINDOWS[kind], **MINING, "scope": scope, "history": history}
    delivered = events + random.sample(events, len(events) // 3)
    random.shuffle(delivered)
    stream = Stream(**given)
    deliver(stream, delivered, random)
    expected = batch_rules(events, **given)
    assert stream.rules() == expected

    for ordered, order in ((True, sorted(events, key=known_at)), (False, delivered)):
        replayed = Stream(**given)
        replayed.messages = list(Replay(Settings(**given)).run(order, ordered=ordered))
        assert replayed.rules().keys() == expected.keys()


def samples(make, values):
    return st.dictionaries(st.integers(0, 120), st.sampled_from(values), max_size=25).map(
        lambda by_time: [make(time, value) for time, value in by_time.items()]
    )


@settings(max_examples=150)
@given(
    samples(lambda time, value: state("mode", time, value), ["on", "off", "heat", "cool", "unknown"]),
    samples(lambda time, value: reading("power", time, value), [-3, 0, 8, 11, 40]),
    st.fixed_dictionaries(
        {
            "merge_gap": st.sampled_from([0, "3m", "10m"]),
            "min_duration": st.sampled_from([0, "4m"]),
            "max_duration": st.sampled_from(["12m", "30d"]),
            "hysteresis": st.sampled_from([0, 3]),
        }
    ),
    st.randoms(use_true_random=True),
)
def test_samples_out_of_order_within_grace(states, readings, shaping, random):
    given = {**shaping, **MINING, "above": 10, "grace": "15m", "window": "20m", "history": "30d", "idle": "1s"}
    # A last event well after the rest, so that batch and stream agree on how long the signals were left on.
    events = [*states, *readings, interval("end", 190, 200)]
    delivered = events + random.sample(events, len(events) // 3)
    delivered.sort(key=lambda event: known_at(event) + random.randrange(15 * MINUTE))
    stream = Stream(**given)
    deliver(stream, delivered, random)
    assert stream.intervals() == batch_intervals(events, **given)
    assert stream.rules() == batch_rules(events, **given)
