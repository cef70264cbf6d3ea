"""Finds intervals that are worth so much more than their like that they decide the ranking alone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_uir.model.columns import Columns
from stream_uir.settings.values import DAY
from uir_connectors.values.times import format_time

_TIMES_THE_USUAL = 50
# A label with too few intervals to have a usual one is held against all the others, which vary more, if it
# has been on for a day.
_TIMES_THE_OTHERS = 1000
_LEAST_LEAP = 10
_LEAST_INTERVALS = 4
_LEAST_SHARE_OF_BEST_LABEL = 0.2
_MOST_EXAMINED = 50


class Stuck(NamedTuple):
    entity: str
    label: str
    start: int
    end: int
    utility: float
    usual: float
    cap: float
    """A round utility that leaves the label's ordinary intervals as they are."""


def find_stuck(columns: Columns) -> list[Stuck]:
    """The most valuable first."""
    utility = columns.utility
    if len(columns) <= _LEAST_INTERVALS:
        return []
    heavy = np.flatnonzero(utility > _LEAST_SHARE_OF_BEST_LABEL * np.bincount(columns.label, utility).max())
    found = []
    for row in heavy[np.argsort(-utility[heavy], kind="stable")][:_MOST_EXAMINED].tolist():
        peers, factor = utility[columns.label == columns.label[row]], _TIMES_THE_USUAL
        if len(peers) < _LEAST_INTERVALS:
            if columns.end[row] - columns.start[row] < DAY:
                continue
            peers, factor = utility, _TIMES_THE_OTHERS
        usual, worth = float(np.median(peers)), float(utility[row])
        if worth >= factor * usual > 0 and (_stands_apart(worth, peers) or _is_overwhelming(worth, usual, utility)):
            cap = _round_up(float(peers[peers < _TIMES_THE_USUAL * usual].max()))
            names = columns.entities[columns.entity[row]], columns.labels[columns.label[row]]
            found.append(Stuck(*names, int(columns.start[row]), int(columns.end[row]), worth, usual, cap))
    return found


def _stands_apart(worth: float, peers: NDArray[np.float64]) -> bool:
    """A lamp that is on for seconds or for hours has a long tail, but no leap with only a few intervals above it."""
    top = np.sort(peers)[::-1][: len(peers) // 4 + 1]
    return bool(((top[:-1] <= worth) & (top[:-1] >= _LEAST_LEAP * top[1:])).any())


def _is_overwhelming(worth: float, usual: float, utility: NDArray[np.float64]) -> bool:
    return len(utility) >= _MOST_EXAMINED and worth >= max(_TIMES_THE_OTHERS * usual, utility.sum() / 4)


def general_cap(stuck: list[Stuck], columns: Columns) -> float:
    """A flag caps every label, so it must leave the ordinary intervals of the others nearly as they are."""
    ordinary = columns.utility[columns.utility < min(each.utility for each in stuck)]
    return max(_round_up(float(np.quantile(ordinary, 0.95))), min(each.cap for each in stuck))


def about_stuck(stuck: list[Stuck], columns: Columns) -> str:
    worst, cap = stuck[0], general_cap(stuck, columns)
    more = f", as can {len(stuck) - 1:,} more" if len(stuck) > 1 else ""
    return (
        f"one interval of {worst.label!r} in {worst.entity!r}, from {format_time(worst.start)} to "
        f"{format_time(worst.end)}, is worth {worst.utility:,.10g} where {worst.usual:,.4g} is usual, and can decide "
        f"the ranking alone{more}. If it was stuck, cap what an interval is worth with --max-utility {cap:.12g}"
    )


def _round_up(number: float) -> float:
    if number <= 0:
        return 0.0
    step = 10.0 ** math.floor(math.log10(number))
    return float(f"{math.ceil(number / step) * step:.3g}")
