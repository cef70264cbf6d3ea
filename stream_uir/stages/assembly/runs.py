"""The rules by which one signal's samples, taken in time order, become intervals.

Everything here is a pure function of immutable values, so that a signal can be wound back for a sample out of order.
"""

import sys
from functools import lru_cache
from typing import NamedTuple

from stream_uir.model.labels import LabelPolicy
from stream_uir.model.updates import LATEST
from uir_connectors.events import SECOND

# True is on, False is off, `GAP` is unknown, other text is a state of its own, and a float is a reading.
Value = bool | str | float
GAP = ""
INFINITE = sys.float_info.max

# A cap, so that no sum of utilities is infinite however absurd the readings.
MOST_UTILITY = 1e200

_PAIRS = (
    "on/off open/closed opened/close true/false yes/no 1/0 start/end started/ended begin/stop running/stopped "
    "active/inactive firing/resolved detected/clear occupied/unoccupied raised/cleared"
)
_ON, _OFF = (frozenset(words) for words in zip(*(pair.split("/") for pair in _PAIRS.split()), strict=True))
_NO_STATE = frozenset({"", "unavailable", "unknown"})
# As in `fault_start` and `fault_end`.
_ON_ENDINGS = ("_start", "_started", "_begin")
_OFF_ENDINGS = ("_end", "_ended", "_stop", "_stopped")


class Span(NamedTuple):
    """A finished interval of a signal."""

    label: str
    start: int
    end: int
    utility: float


class Run(NamedTuple):
    """An interval in the making. One that is paused may yet be resumed within the merge gap."""

    label: str
    start: int
    paused_at: int | None = None
    # For readings: the integral up to `since`, and what it grows by each second. A bridged pause adds nothing.
    integral: float = 0.0
    rate: float | None = None
    since: int = 0
    expires: int = LATEST
    """When a polled signal goes stale, or a pause that began with an outage can no longer be bridged."""
    stale_end: int = 0
    """Where the interval ends if its signal goes stale."""


Runs = tuple[Run, ...]


@lru_cache(maxsize=4096)
def value_of_state(state: str) -> Value:
    word = state.strip().lower()
    if word in _ON or word.endswith(_ON_ENDINGS):
        return True
    if word in _OFF or word.endswith(_OFF_ENDINGS):
        return False
    return GAP if word in _NO_STATE else state.strip()


def step(
    runs: Runs, time: int, value: Value, policy: LabelPolicy, silence: int = 0, period: int = 0
) -> tuple[Runs, list[Span]]:
    """The runs after a sample, and the intervals that it finishes, those under `min_duration` included.

    If the signal is then silent for longer than `silence`, the sample holds for one `period`.
    """
    finished: list[Span] = []
    running = None
    for run in runs:
        if finishes_at(run, policy) <= time:
            finished.append(span_of(run, policy))
            runs = tuple(other for other in runs if other is not run)
        elif run.paused_at is None:
            running = run
    rate = None
    if isinstance(value, float):
        label = policy.name if _is_past_threshold(value, running is not None, policy) else None
        if label is not None:
            rate = _worth_per_second(value, running, policy)
    else:
        label = policy.name if value is True else f"{policy.name}={value}" if value else None
    if label is None and not runs:
        return runs, finished

    expires, stale_end = LATEST, 0
    if silence:
        bridged = period + max(policy.merge_gap, policy.max_outage)
        expires, stale_end = min(time + max(silence, bridged) + 1, LATEST), min(time + period, LATEST)
    is_outage = value == GAP and policy.max_outage > policy.merge_gap
    kept = []
    for run in runs:
        integral = _integral_until(run, time)
        if run.label == label:
            kept.append(Run(run.label, run.start, None, integral, rate, time, expires, stale_end))
            label = None
            continue
        if run.paused_at is None:
            until = time + policy.max_outage + 1 if is_outage else LATEST
            paused = Run(run.label, run.start, time, integral, run.rate and 0.0, time, until)
        else:
            # Any other state shows that the outage is over, and that the interval did not outlast it.
            paused = run if is_outage or run.expires == LATEST else run._replace(expires=LATEST)
        if (policy.merge_gap or is_outage) and finishes_at(paused, policy) > time:
            kept.append(paused)
        else:
            finished.append(span_of(paused, policy))
    if label is not None:
        kept.append(Run(label, time, None, 0.0, rate, time, expires, stale_end))
    return tuple(kept), finished


def held_until(run: Run, time: int, silence: int) -> Run:
    """A run whose rate is known up to this time, and no further."""
    if run.paused_at is not None:
        return run
    expires = min(time + silence + 1, LATEST) if silence else LATEST
    return Run(run.label, run.start, None, _integral_until(run, time), 0.0, time, expires, time)


def finishes_at(run: Run, policy: LabelPolicy) -> int:
    """The time at which the run is over even with no further sample."""
    over = run.expires
    if over == LATEST and run.paused_at is not None:
        over = run.paused_at + policy.merge_gap + 1
    longest = policy.max_duration
    return over if longest is None or over - run.start <= longest else run.start + longest


def span_of(run: Run, policy: LabelPolicy) -> Span:
    """The interval that the run becomes with no further sample."""
    end = run.paused_at
    if end is None:
        end = finishes_at(run, policy)
        if end == run.expires != LATEST:
            end = run.stale_end
    worth = (end - run.start) / SECOND if run.rate is None else _integral_until(run, end)
    return Span(run.label, run.start, end, weighted(worth, policy))


def weighted(utility: float, policy: LabelPolicy) -> float:
    if policy.weight == 1 and utility <= MOST_UTILITY and utility <= policy.max_utility:
        return utility
    return min(min(utility, MOST_UTILITY) * policy.weight, MOST_UTILITY, policy.max_utility)


def _worth_per_second(reading: float, running: Run | None, policy: LabelPolicy) -> float:
    if abs(reading) >= INFINITE:
        # It is past any threshold, but says nothing of how far. The last finite reading stands in, or the threshold.
        return (running and running.rate) or max(0.0, policy.above or 0.0)
    return max(0.0, reading if policy.below is None else policy.below - reading)


def _integral_until(run: Run, time: int) -> float:
    return min(run.integral + run.rate * ((time - run.since) / SECOND), MOST_UTILITY) if run.rate else run.integral


def _is_past_threshold(reading: float, running: bool, policy: LabelPolicy) -> bool:
    margin = policy.hysteresis if running else 0.0
    if policy.below is not None:
        return reading < policy.below + margin
    return policy.above is not None and reading > policy.above - margin
