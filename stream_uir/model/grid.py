"""Windows of fixed length, numbered along a time zone's calendar."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from stream_uir.settings import Settings
from stream_uir.settings.values import DAY, HOUR
from uir_connectors.events import SECOND

Integers = NDArray[np.int64]

_EPOCH = datetime(1970, 1, 1)
# A zone's standard offset is read at a fixed date, so that windows never depend on when they are computed.
_REFERENCE = datetime(2025, 1, 1, tzinfo=UTC)


class Grid:
    """Window `k` runs from `k * step` to `k * step + length` on the local clock, end excluded.

    Steps of over an hour follow clock changes, so a day can have 23 or 25 hours. Shorter ones keep to standard
    time: a clock change would make their windows empty or doubled, and does not move their edges anyway.
    """

    def __init__(self, length: int, step: int, timezone: str) -> None:
        self.length, self.step = length, step
        self._zone = ZoneInfo(timezone)
        local = _REFERENCE.astimezone(self._zone)
        self._offset = _nanoseconds(local.utcoffset()) - _nanoseconds(local.dst())
        self._regular = step <= HOUR or timezone == "UTC"
        self._recent, self._next_start = (0, 0), 0

    @classmethod
    def of(cls, settings: Settings) -> "Grid":
        """The windows of these settings or, with sessions, the cells that no session crosses.

        Timed rules have no windows. Their intervals are limited, and leave `history`, hour by hour.
        """
        length = HOUR if settings.within else settings.window or settings.max_session
        return cls(length, settings.hop or length, settings.timezone)

    def start(self, index: int) -> int:
        return self._instant(index * self.step)

    def end(self, index: int) -> int:
        return self._instant(index * self.step + self.length)

    def last_holding(self, time: int) -> int:
        return self._last_edge_until(time, 0)

    def around(self, time: int) -> tuple[int, int]:
        """The start and end of the last window that holds a time. Most events in a row ask for the same one."""
        if not self._recent[0] <= time < self._next_start:
            index = self.last_holding(time)
            self._recent, self._next_start = (self.start(index), self.end(index)), self.start(index + 1)
        return self._recent

    def first_holding(self, time: int) -> int:
        return self._last_edge_until(time, self.length) + 1

    def holding(self, times: Integers) -> tuple[Integers, Integers]:
        """`first_holding` and `last_holding` of many times."""
        last = self._last_edges_until(times, 0)
        return last if self.length == self.step else self._last_edges_until(times, self.length) + 1, last

    def starts(self, indexes: Integers) -> Integers:
        return self._instants(indexes * self.step)

    def ends(self, indexes: Integers) -> Integers:
        return self._instants(indexes * self.step + self.length)

    def _instant(self, local: int) -> int:
        return local - (self._offset if self._regular else _offset_at(self._zone, local // SECOND))

    def _instants(self, local: Integers) -> Integers:
        if self._regular:
            return local - self._offset
        distinct, position = np.unique(local, return_inverse=True)
        return np.array([self._instant(time) for time in distinct.tolist()], dtype=np.int64)[position]

    def _last_edge_until(self, time: int, shift: int) -> int:
        index = (time + self._offset - shift) // self.step
        if not self._regular:
            while self._instant(index * self.step + shift) > time:
                index -= 1
            while self._instant((index + 1) * self.step + shift) <= time:
                index += 1
        return index

    def _last_edges_until(self, times: Integers, shift: int) -> Integers:
        guesses = (times + (self._offset - shift)) // self.step
        if self._regular:
            return guesses
        # A zone has never been more than a day and a bit from its present offset.
        reach = 2 * DAY // self.step + 1
        nearby = np.unique(np.unique(guesses)[:, None] + np.arange(-reach, reach + 1))
        return nearby[np.searchsorted(self._instants(nearby * self.step + shift), times, side="right") - 1]


@lru_cache(maxsize=65_536)
def _offset_at(zone: ZoneInfo, local_seconds: int) -> int:
    return _nanoseconds(zone.utcoffset(_EPOCH + timedelta(seconds=local_seconds)))


def _nanoseconds(offset: timedelta | None) -> int:
    return int(offset.total_seconds()) * SECOND if offset else 0
