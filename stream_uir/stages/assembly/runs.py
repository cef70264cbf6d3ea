"""The rules by which one signal's samples, taken in time order, become intervals.

Everything here is a pure function of immutable values, so that a signal can be wound back for a sample out of order.
"""

from typing import NamedTuple

from stream_uir.model.labels import LabelPolicy
from stream_uir.model.updates import LATEST
from uir_connectors.events import SECOND

# True is on, False is off or unknown, text is a state of its own, and a float is a reading.
Value = bool | str | float

# A cap, so that no sum of utilities is infinite however absurd the readings.
MOST_UTILITY = 1e200

_PAIRS = (
    "on/off open/closed opened/close true/false yes/no 1/0 start/end started/ended begin/stop running/stopped "
    "active/inactive firing/resolved detected/clear occupied/unoccupied"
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


Runs = tuple[Run, ...]


def value_of_state(state: str) -> Value:
    word = state.strip().lower()
    if word in _ON or word.endswith(_ON_ENDINGS):
        return True
    if word in _OFF or word in _NO_STATE or word.endswith(_OFF_ENDINGS):
        return False
    return state.strip()


def step(runs: Runs, time: int, value: Value, policy: LabelPolicy) -> tuple[Runs, list[Span]]:
    """The runs after a sample, and the intervals that it finishes, those under `min_duration` included."""
    finished = [span_of(run, policy) for run in runs if finishes_at(run, policy) <= time]
    if finished:
        runs = tuple(run for run in runs if finishes_at(run, policy) > time)
    rate = None
    if isinstance(value, float):
        running = any(run.paused_at is None for run in runs)
        label = policy.name if _is_past_threshold(value, running, policy) else None
        rate = max(0.0, value if policy.below is None else policy.below - value)
    else:
        label = policy.name if value is True else None if value is False else f"{policy.name}={value}"

    kept = []
    for run in runs:
        integral = _integral_until(run, time)
        if run.label == label:
            kept.append(Run(run.label, run.start, None, integral, rate, time))
            continue
        paused = run if run.paused_at is not None else Run(run.label, run.start, time, integral, run.rate and 0.0, time)
        if policy.merge_gap:
            kept.append(paused)
        else:
            finished.append(span_of(paused, policy))
    if label is not None and not any(run.label == label for run in kept):
        kept.append(Run(label, time, None, 0.0, rate, time))
    return tuple(kept), finished


def finishes_at(run: Run, policy: LabelPolicy) -> int:
    """The time at which the run is over even with no further sample."""
    cut = LATEST if policy.max_duration is None else min(LATEST, run.start + policy.max_duration)
    return cut if run.paused_at is None else min(cut, run.paused_at + policy.merge_gap + 1)


def span_of(run: Run, policy: LabelPolicy) -> Span:
    """The interval that the run becomes with no further sample."""
    end = finishes_at(run, policy) if run.paused_at is None else run.paused_at
    worth = (end - run.start) / SECOND if run.rate is None else _integral_until(run, end)
    return Span(run.label, run.start, end, weighted(worth, policy))


def weighted(utility: float, policy: LabelPolicy) -> float:

    return min(min(utility, MOST_UTILITY) * policy.weight, MOST_UTILITY)


def _integral_until(run: Run, time: int) -> float:
    return min(run.integral + run.rate * ((time - run.since) / SECOND), MOST_UTILITY) if run.rate else run.integral


def _is_past_threshold(reading: float, running: bool, policy: LabelPolicy) -> bool:
    margin = policy.hysteresis if running else 0.0
    if policy.below is not None:
        return reading < policy.below + margin
    return policy.above is not None and reading > policy.above - margin
