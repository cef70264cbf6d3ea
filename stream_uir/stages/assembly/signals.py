"""One signal: takes samples in any order within `grace`, and says at once which intervals they make."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from stream_uir.model.labels import LabelPolicy
from stream_uir.model.updates import EARLIEST, LATEST
from stream_uir.stages.assembly.runs import Run, Runs, Span, Value, finishes_at, span_of, step, value_of_state
from uir_connectors.events import Reading, State

# Bounds memory where `grace` is long and samples are dense. A sample older than all of these is late.
_MOST_RECENT_SAMPLES = 100_000


class Change(NamedTuple):
    finished: Sequence[Span] = ()
    withdrawn: Sequence[Span] = ()
    unused: tuple[str, str] | None = None
    """Where a sample had no effect, what it is counted as."""


_NOTHING = Change()
_LATE = Change(unused=("late", "sample_dropped"))
_REPEATED = Change(unused=("ignored", "repeated_sample"))
_UNMATCHED = Change(unused=("ignored", "unmatched_off"))

# A sample's time and value, the runs before it, and the intervals that it finished.
_Step = tuple[int, Value, Runs, list[Span]]


def value_of(sample: State | Reading, policy: LabelPolicy) -> Value | None:
    """None for a reading that has no threshold to be judged by."""
    if isinstance(sample, State):
        return value_of_state(sample.state)
    return None if policy.above is None and policy.below is None else float(sample.value)


class Signal:
    """Holding samples back until they are surely in order would delay every alert by `grace`, or by hours for a
    signal that seldom changes. So intervals go out at once, and are withdrawn if a later arrival changes them.
    What remains is what the samples give in time order.
    """

    __slots__ = ("_early", "_late_before", "_recent", "policy", "runs")

    def __init__(self, policy: LabelPolicy) -> None:
        self.policy = policy
        self.runs: Runs = ()
        self._recent: deque[_Step] = deque()
        self._late_before = EARLIEST
        # Intervals that the passing of time finished, and that no sample has yet borne out.
        self._early: list[Span] = []

    @property
    def latest(self) -> int:
        return self._recent[-1][0] if self._recent else EARLIEST

    def add(self, time: int, value: Value, grace: int, now: int = LATEST) -> Change:
        """A sample dated after `now` may be a stray, so it makes no others late until its time has come."""
        if time < self._late_before:
            return _LATE
        recent = self._recent
        later = 0
        for known_time, known_value, _, _ in reversed(recent):
            if known_time < time:
                break
            if known_time == time and known_value == value and type(known_value) is type(value):
                return _REPEATED
            later += known_time > time

        undone = [recent.pop() for _ in range(later)][::-1]
        if undone:
            self.runs = undone[0][2]
        runs_before = self.runs
        finished = self._step(time, value)
        for later_time, later_value, _, _ in undone:
            finished = finished + self._step(later_time, later_value)

        self._late_before = max(self._late_before, min(recent[-1][0], now) - grace)
        while len(recent) > 1 and (recent[0][0] < self._late_before or len(recent) > _MOST_RECENT_SAMPLES):
            self._late_before = max(self._late_before, recent.popleft()[0] + 1)

        if undone or self._early:
            return self._difference([span for *_, spans in undone for span in spans], finished)
        if finished:
            return Change(finished)
        if value is False and not runs_before:
            return _UNMATCHED
        return (
            _REPEATED
            if type(value) is not float and runs_before and _phases(runs_before) == _phases(self.runs)
            else _NOTHING
        )

    def unfinished(self) -> list[Run]:
        if not self._early:
            return list(self.runs)
        return [run for run in self.runs if span_of(run, self.policy) not in self._early]

    def pass_time(self, pauses_until: int, cuts_until: int) -> list[Span]:
        """Finishes the pauses that have outlasted the merge gap, and the runs that have outlasted `max_duration`."""
        finished = [
            span_of(run, self.policy)
            for run in self.unfinished()
            if finishes_at(run, self.policy) <= (min(cuts_until, LATEST - 1) if run.paused_at is None else pauses_until)
        ]
        self._early += finished
        return finished

    def dump(self) -> list[Any]:
        first_runs = self._recent[0][2] if self._recent else self.runs
        return [first_runs, [entry[:2] for entry in self._recent], self._late_before, self._early]

    @classmethod
    def load(cls, stored: list[Any], policy: LabelPolicy) -> "Signal":
        signal = cls(policy)
        first_runs, samples, signal._late_before, early = stored
        signal.runs = tuple(Run(*run) for run in first_runs)
        for time, value in samples:
            signal._step(time, value)
        signal._early = [Span(*span) for span in early]
        return signal

    def _step(self, time: int, value: Value) -> list[Span]:
        before = self.runs
        self.runs, finished = step(before, time, value, self.policy)
        self._recent.append((time, value, before, finished))
        return finished

    def _difference(self, undone: list[Span], finished: list[Span]) -> Change:
        sent = undone + self._early
        still_to_come = [span_of(run, self.policy) for run in self.runs]
        self._early = [span for span in sent if span in still_to_come and span not in finished]
        withdrawn = [span for span in sent if span not in finished and span not in self._early]
        return Change([span for span in finished if span not in sent], withdrawn)


def _phases(runs: Runs) -> list[tuple[str, int, int | None]]:
    return [run[:3] for run in runs]
