"""Simulated intervals as a live source would send them, so that each is known from its start."""

from collections.abc import Iterable

from uir_connectors.events import Event, Interval, State, known_at


def as_states(intervals: Iterable[Interval]) -> list[Event]:
    """An `on` and an `off` for each interval, in the order of time."""
    states: list[Event] = [
        State(interval.entity, interval.label, time, state, group=interval.group)
        for interval in intervals
        for time, state in ((interval.start, "on"), (interval.end, "off"))
    ]
    return sorted(states, key=known_at)
