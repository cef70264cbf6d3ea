"""All the signals of one entity, and which of their unfinished runs the matcher has been shown."""

from collections.abc import Iterator
from typing import Any

from stream_uir.alerts.prediction import RUNNING
from stream_uir.model.labels import LabelPolicy
from stream_uir.model.updates import EARLIEST, LATEST
from stream_uir.stages.assembly.runs import Run, Span, finishes_at
from stream_uir.stages.assembly.signals import Signal
from uir_connectors.events import Reading, State

# A signal's label, as the source spells it, and its series.
SignalKey = tuple[str, str]
# A stage of an unfinished run: its label, its start, and `RUNNING` or the start of its pause.
RunStage = tuple[str, int, int]


class EntitySignals(dict[SignalKey, Signal]):
    __slots__ = ("changed", "next_time", "shown")

    def __init__(self) -> None:
        self.changed: set[SignalKey] = set()
        self.shown: dict[SignalKey, list[RunStage]] = {}
        self.next_time = LATEST
        """The event time at which a run next ends or grows long enough to be shown, with no further sample."""

    @property
    def running(self) -> int:
        return sum(len(signal.unfinished()) for signal in self.values())

    def key_of(self, sample: State | Reading, policy: LabelPolicy) -> SignalKey:
        """A signal that was stored before `rename` joined it to another goes on under its own name."""
        own = sample.label, sample.series
        return own if own in self else (policy.signal, sample.series)

    def update_shown(self, key: SignalKey, now: int) -> tuple[list[RunStage], list[RunStage]]:
        """The stages of a signal's runs that have passed since the last call, and those that are new."""
        signal = self[key]
        policy = signal.policy
        shown: list[RunStage] = []
        for run in signal.unfinished():
            over = finishes_at(run, policy)
            if over == run.expires <= now and run.paused_at is None:
                # A signal that lags behind its entity's others would go stale, and be revived, with every sample.
                over = now + run.expires - run.since
            self.next_time = min(self.next_time, over)
            if (now if run.paused_at is None else run.paused_at) - run.start >= policy.min_duration:
                shown.append((run.label, run.start, RUNNING if run.paused_at is None else run.paused_at))
            elif run.paused_at is None:
                self.next_time = min(self.next_time, run.start + policy.min_duration)
        before = self.shown.pop(key, [])
        if not shown:
            return before, shown
        self.shown[key] = shown
        return [stage for stage in before if stage not in shown], [stage for stage in shown if stage not in before]

    def show(self, key: SignalKey, run: Run, policy: LabelPolicy) -> None:
        """What `update_shown` does for a signal that has just come on, and has no `min_duration`."""
        self.shown[key] = [(run.label, run.start, RUNNING)]
        if (over := finishes_at(run, policy)) < self.next_time:
            self.next_time = over

    def pass_time(self, pauses_until: int, cuts_until: int) -> Iterator[tuple[SignalKey, list[Span]]]:
        """Each signal that has runs, with the intervals that time has finished. Call `update_shown` on each."""
        self.next_time = LATEST
        for key, signal in self.items():
            if signal.runs:
                if finished := signal.pass_time(pauses_until, cuts_until):
                    self.changed.add(key)
                yield key, finished

    def wake_time(self, lag: int) -> int:
        """The wall-clock time at which a run next changes. `lag` is how far event time is behind the wall clock."""
        due = LATEST
        for key, signal in self.items():
            for run in signal.unfinished() if signal.runs else ():
                if run.paused_at is not None:
                    due = min(due, finishes_at(run, signal.policy))
                    continue
                # Silence is counted from the last event, so that loading old data cuts no signal short.
                due = min(due, finishes_at(run, signal.policy) + max(lag, 0))
                if (run.label, run.start, RUNNING) not in self.shown.get(key, ()):
                    due = min(due, run.start + signal.policy.min_duration + lag)
        return due

    def forget_silent_since(self, time: int) -> None:
        for key, signal in list(self.items()):
            if signal.latest <= time and not signal.unfinished():
                del self[key]
                self.changed.add(key)

    def dump_shown(self) -> list[Any]:
        return [[*key, stages] for key, stages in self.shown.items()]

    def load_shown(self, stored: list[Any]) -> None:
        self.shown = {(label, series): [tuple(stage) for stage in stages] for label, series, stages in stored}
        self.next_time = EARLIEST
