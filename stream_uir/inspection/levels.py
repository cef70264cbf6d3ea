"""Finds a reading's idle and running levels, a threshold between them, and a merge gap for what flickers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stream_uir.settings.values import HOUR, MINUTE
from stream_uir.stages.assembly.runs import INFINITE
from uir_connectors.events import SECOND

Floats = NDArray[np.float64]
Times = NDArray[np.int64]
# One signal's times, ascending, and its readings, with NaN for a gap.
Series = tuple[Times, Floats]

# Readings are compared on a scale that is linear up to this share of their range, and logarithmic beyond. The finest
# that splits them cleanly is used, so that the quiet phases of a wash count as running.
_SCALES = (0.001, 0.01, 0.1, 10.0)
# The share of the variance that two levels must explain. Evenly spread readings reach 0.75, and a bell curve 0.64.
_LEAST_EXPLAINED = 0.78
# The most time that may be spent around the threshold, as a share of the time at the rarer level.
_MOST_BETWEEN = 0.25
_LEAST_CONTRAST = 0.25
_NEARLY_ALWAYS = 0.9
_ROUND_DURATIONS = tuple(seconds * SECOND for seconds in (2, 5, 10, 30, 60, 120, 180, 300, 600, 900, 1200))
_LONGEST_RUN = 12 * HOUR


class Suggestion(NamedTuple):
    above: float
    merge_gap: int
    idle: float
    running: float
    min_duration: int = 0

    @property
    def is_inverse(self) -> bool:
        """A flag that is nearly always 1, such as `up`, is of interest while it is below the threshold."""
        return self.running < self.idle


def suggest(times: ArrayLike, values: ArrayLike) -> Suggestion | None:
    """For one signal, with times in nanoseconds. None if it has no two levels."""
    moments, readings = np.asarray(times, np.int64), np.asarray(values, np.float64)
    order = np.argsort(moments, kind="stable")
    return suggest_for_all([(moments[order], readings[order])])


def suggest_for_all(series: Sequence[Series]) -> Suggestion | None:
    """One suggestion for several signals of a label."""
    if not series:
        return None
    values = np.concatenate([readings for _, readings in series])
    weights = np.concatenate([_holds(times) for times, _ in series])
    usable = np.abs(values) < min(INFINITE, 1e150)
    levels, codes = np.unique(values[usable], return_inverse=True)
    held = np.bincount(codes, weights[usable]).astype(np.float64)
    if levels.tolist() == [0, 1]:
        is_inverse = bool(
            np.median([np.average(each == 1, weights=_holds(times)) for times, each in series]) >= _NEARLY_ALWAYS
        )
        gap = 0 if is_inverse else merge_gap_for([_runs_above(*each, 0.5) for each in series])
        return Suggestion(0.5, gap, float(is_inverse), float(not is_inverse))
    found = _cleanest_split(levels, held)
    if found is None or (_is_noise(values[usable] > found.above) and not _rests(series, found.above)):
        return None
    # What looks idle beside a heater may be the same machine's motor, with the true idle level below it.
    while True:
        quiet = levels <= found.above
        lower = _cleanest_split(levels[quiet], held[quiet])
        if lower is None:
            break
        idle, added = held[levels <= lower.above].sum(), held[quiet & (levels > lower.above)].sum()
        if idle < held.sum() / 10 or added < held[~quiet].sum() / 5 or not _extends(series, lower.above, found.above):
            break
        busy = levels > lower.above
        found = lower._replace(running=_quantile(levels[busy], held[busy], 0.5))
    found = found._replace(merge_gap=merge_gap_for([_runs_above(*each, found.above) for each in series]))
    return found._replace(min_duration=_min_duration(series, found))


def suggest_for_rates(series: Sequence[Series]) -> Suggestion | None:
    """For a counter's growth. One that often stands still is running whenever it grows."""
    rates = np.concatenate([values for _, values in series])
    holds = np.concatenate([_holds(times) for times, _ in series])
    if not (rates > 0).any() or holds[rates == 0].sum() < holds.sum() / 10:
        return suggest_for_all(series)
    # A meter that counts in coarse steps seems to stand still between them, though it runs steadily.
    runs = [_runs_above(*each, 0.0) for each in series]
    return Suggestion(0.0, merge_gap_for(runs), 0.0, float(np.median(rates[rates > 0])))


def merge_gap_for(runs: Sequence[tuple[Times, Times]]) -> int:
    """Takes the starts and ends of each signal's intervals. 0 if short pauses do not stand apart from long ones."""
    pauses = np.sort(np.concatenate([starts[1:] - ends[:-1] for starts, ends in runs] or [np.zeros(0, np.int64)]))
    best, least_beyond = 0, 0.2
    for gap in _ROUND_DURATIONS:
        short, nearby = np.searchsorted(pauses, [gap, 4 * gap], side="right").tolist()
        if short < max(3, len(pauses) / 5) or (beyond := (nearby - short) / short) >= least_beyond:
            continue
        lengths = np.concatenate([ends - starts for starts, ends in (_merged(*each, gap) for each in runs)])
        # The gap must be short beside the runs that it makes. And a fridge, which rests for ten minutes at a
        # time, must not become one endless run.
        if gap <= np.quantile(lengths, 0.75) and lengths.mean() <= _LONGEST_RUN:
            best, least_beyond = gap, beyond * 0.8
    return best


def _holds(times: Times) -> Floats:
    """How long each reading holds, but no one silence may outweigh the rest."""
    if len(times) < 2:
        return np.ones(len(times))
    gaps = np.diff(times).astype(np.float64)
    usual = max(float(np.median(gaps)), 1.0)
    holds: Floats = np.clip(np.append(gaps, usual), usual / 100, max(10 * usual, 10 * MINUTE))
    return holds


def _cleanest_split(levels: Floats, held: Floats) -> Suggestion | None:
    splits = (_split(levels, held, scale) for scale in _SCALES if len(levels) > 1)
    return next(filter(None, splits), None)


def _extends(series: Sequence[Series], lower: float, higher: float) -> bool:
    """Whether the time between two thresholds lies in spells that also pass the higher one, unlike a standby level."""
    attached = total = 0.0
    for times, readings in series:
        rows = np.flatnonzero((readings > lower) & (readings < INFINITE))
        if len(rows):
            is_apart = (np.diff(rows) > 1) & (times[rows[1:]] - times[rows[:-1] + 1] > 5 * MINUTE)
            spell = np.append(0, np.cumsum(is_apart))
            is_high, holds = readings[rows] > higher, _holds(times)[rows]
            is_real = (np.bincount(spell, is_high) > 0) & (np.bincount(spell, holds) < _LONGEST_RUN / 2)
            attached += holds[~is_high & is_real[spell]].sum()
            total += holds[~is_high].sum()
    return attached >= 0.8 * total


def _split(levels: Floats, held: Floats, scale: float) -> Suggestion | None:
    """Otsu's method: the cut that leaves the least variance within the two sides."""
    low, high = _quantile(levels, held, 0.002), _top(levels, held)
    if high <= low:
        low, high = levels[0], levels[-1]
    knee = (high - low) * scale
    if not knee > 0:
        return None
    scaled = np.log1p((np.clip(levels, low, high) - low) / knee)
    share = held / held.sum()
    mean = share @ scaled
    below = np.cumsum(share)[:-1]
    above = np.cumsum(share[::-1])[::-1][1:]
    pull = np.cumsum(share * (scaled - mean))[:-1]
    between = pull**2 / (below * above)
    cut = int(between.argmax())
    if not between[cut] >= _LEAST_EXPLAINED * (share @ (scaled - mean) ** 2) > 0:
        return None
    quiet, busy = mean + pull[cut] / below[cut], mean - pull[cut] / above[cut]
    middle = (quiet + busy) / 2
    if share[np.abs(scaled - middle) < (busy - quiet) / 6].sum() > _MOST_BETWEEN * min(below[cut], above[cut]):
        return None
    idle = _quantile(levels[: cut + 1], held[: cut + 1], 0.5)
    running = _quantile(levels[cut + 1 :], held[cut + 1 :], 0.5)
    if running - idle < _LEAST_CONTRAST * max(abs(running), abs(idle)):
        return None
    threshold = low + knee * math.expm1(middle)
    return Suggestion(_round_near(threshold, min(threshold - idle, running - threshold) / 3), 0, idle, running)


def _top(levels: Floats, held: Floats) -> float:
    """The highest level, but for a few spikes, which are judged among the readings above the usual one."""
    higher = levels > _quantile(levels, held, 0.5)
    return _quantile(levels[higher], held[higher], 0.999) if higher.any() else float(levels[-1])


def _quantile(levels: Floats, held: Floats, share: float) -> float:
    total = np.cumsum(held)
    return float(levels[min(int(np.searchsorted(total, share * total[-1])), len(levels) - 1)])


def _is_noise(is_on: NDArray[np.bool_]) -> bool:
    """A reading that jitters between two steps of its meter is as often on after an on as after an off."""
    if len(is_on) < 50 or not 0.15 < is_on[:-1].mean() < 1:
        return False
    return bool(abs(is_on[1:][is_on[:-1]].mean() - is_on[1:][~is_on[:-1]].mean()) < 0.25)


def _rests(series: Sequence[Series], threshold: float) -> bool:
    """A plug that reports only changes is silent while it is idle, so by count its idle readings look like noise."""
    gaps = np.concatenate([np.diff(times) for times, _ in series]).astype(np.float64)
    is_idle = np.concatenate([readings[:-1] <= threshold for _, readings in series])
    if is_idle.all():
        return False
    return bool(gaps[is_idle & (gaps > 10 * np.median(gaps[~is_idle]))].sum() > gaps.sum() / 2)


def _round_near(number: float, margin: float) -> float:
    """The roundest number within the margin."""
    if margin <= 0:
        return number
    first = math.ceil(math.log10(max(abs(number), margin)))
    steps = (step * 10.0**power for power in range(first, first - 17, -1) for step in (1, 0.5))
    candidates = (float(f"{round(number / step) * step:.12g}") for step in steps)
    return next((each for each in candidates if abs(each - number) <= margin), number)


def _runs_above(times: Times, readings: Floats, threshold: float) -> tuple[Times, Times]:
    edges = np.flatnonzero(np.diff(readings > threshold, prepend=False, append=False))
    return times[edges[::2]], times[np.minimum(edges[1::2], len(times) - 1)]


def _merged(starts: Times, ends: Times, gap: int) -> tuple[Times, Times]:
    if not len(starts):
        return starts, ends
    apart = starts[1:] - ends[:-1] > gap
    return starts[np.insert(apart, 0, True)], ends[np.append(apart, True)]


def _min_duration(series: Sequence[Series], found: Suggestion) -> int:
    """Leaves out blips that are far shorter than a run and never reach its level, such as a pump's after a wash."""
    spans, peaks = [], []
    for times, readings in series:
        starts, ends = _merged(*_runs_above(times, readings, found.above), found.merge_gap)
        spans.append(ends - starts)
        peaks.append(np.fmax.reduceat(readings, np.searchsorted(times, starts)) if len(starts) else np.zeros(0))
    lengths, is_weak = np.concatenate(spans), np.concatenate(peaks) < found.running
    if is_weak.all():
        return 0
    usual = np.median(lengths[~is_weak])
    limit = max((each for each in _ROUND_DURATIONS if each <= usual / 10), default=0)
    is_short = lengths < limit
    return limit if is_short.sum() >= max(2, len(lengths) / 20) and is_weak[is_short].mean() >= 0.8 else 0
