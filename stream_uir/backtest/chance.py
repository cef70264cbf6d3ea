"""What a prediction would have scored by luck: how often its label starts in the same span of time elsewhere."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_uir.settings.values import DAY, MINUTE

Integers = NDArray[np.int64]

# A daily rhythm is chance, so spans keep about their time of day. They move a little, so that two jobs that the clock
# starts one after the other still count as a link.
_DAYS_AWAY = (-3, -2, -1, 1, 2, 3)
_MINUTES_AWAY = (-20, 20)
# Steps of the golden ratio spread evenly over a short file, and fall in step with no period in it.
_SHARES_AWAY = tuple(step * (5**0.5 - 1) / 2 % 1 for step in range(1, 13))
# A start beyond such a silence has a wrong date, or belongs to another recording.
_LONGEST_SILENCE = 30 * DAY


class Spans(NamedTuple):
    """Each runs from just after `since` up to and including `until`. A series is one label in one entity."""

    series: Integers
    since: Integers
    until: Integers


class StartIndex:
    """The starts of all series in one sorted array. Times go in by rank, so that series and time fit in one integer."""

    def __init__(self, series: Integers, times: Integers) -> None:
        self.times, ranks = np.unique(times, return_inverse=True)
        self._keys = np.sort(series * (len(self.times) + 1) + ranks)

    def any_in(self, spans: Spans) -> NDArray[np.bool_]:
        base = spans.series * (len(self.times) + 1)
        first, last = (base + self.times.searchsorted(edge, "right") for edge in (spans.since, spans.until))
        return self._keys.searchsorted(first) < self._keys.searchsorted(last)


def chances(starts: StartIndex, spans: Spans) -> tuple[NDArray[np.float64], str]:
    """Each span's chance, and its basis: `other_days`, or `other_times` where the data covers under two days.

    A span that is moved past one end of the data comes back in at the other.
    """
    first, last = _extent(starts.times, spans)
    days, length = (last - first) // DAY, spans.until - spans.since
    if days >= 2:
        basis, period = "other_days", np.full_like(length, days * DAY)
        # In a file of two or three days, some shifts would come round to the prediction's own day.
        away = [day * DAY + minutes * MINUTE for day in _DAYS_AWAY if day % days for minutes in _MINUTES_AWAY]
        shifts = [np.full_like(length, shift) for shift in away]
    else:
        basis, period = "other_times", np.maximum(last - first - length, 1)
        shifts = [(share * period).astype(np.int64) for share in _SHARES_AWAY]
    hits = np.zeros(len(length))
    for shift in shifts:
        since = first + (spans.since - first + shift) % period
        hits += starts.any_in(Spans(spans.series, since, since + length))
    return hits / len(shifts), basis


def _extent(times: Integers, spans: Spans) -> tuple[int, int]:
    """The first and the last start of the unbroken stretch of data in which the spans lie."""
    if not len(times) or not len(spans.since):
        return 0, 0
    (breaks,) = np.nonzero(times[1:] - _LONGEST_SILENCE > times[:-1])
    before = breaks[times[breaks + 1] <= spans.since.min()]
    after = breaks[times[breaks + 1] > spans.since.max()]
    return int(times[before[-1] + 1 if len(before) else 0]), int(times[after[0] if len(after) else -1])
