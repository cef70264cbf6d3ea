"""Wakes things at their time. Each has one timer, and setting it again replaces it."""

import heapq
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar

from stream_uir.model.updates import LATEST


class _Timed(Protocol):
    scheduled: int
    """The time of its timer, or `LATEST`."""


_Thing = TypeVar("_Thing", bound=_Timed)


class Timers(Generic[_Thing]):
    """Things are grouped by time, since the windows of many entities end together."""

    def __init__(self) -> None:
        self._times: list[int] = []
        self._things: dict[int, dict[_Thing, None]] = {}
        self._emptied = 0
        self.next_time = LATEST

    def set(self, thing: _Thing, time: int) -> None:
        self.cancel(thing)
        thing.scheduled = time
        if time in self._things:
            self._things[time][thing] = None
            return
        self._things[time] = {thing: None}
        heapq.heappush(self._times, time)
        if self._emptied > 1000 + len(self._times) // 2:
            self._things = {when: things for when, things in self._things.items() if things}
            self._times, self._emptied = sorted(self._things), 0
        self.next_time = self._times[0]

    def cancel(self, thing: _Thing) -> None:
        if (former := self._things.get(thing.scheduled)) is not None:
            del former[thing]
            self._emptied += not former
        thing.scheduled = LATEST

    def waiting(self) -> list[_Thing]:
        return [thing for things in self._things.values() for thing in things]

    def expired(self, until: int) -> Iterator[tuple[int, _Thing]]:
        """Includes timers that are set meanwhile."""
        while self._times and self._times[0] <= until:
            time = heapq.heappop(self._times)
            for thing in self._things.pop(time):
                thing.scheduled = LATEST
                yield time, thing
        self.next_time = self._times[0] if self._times else LATEST
