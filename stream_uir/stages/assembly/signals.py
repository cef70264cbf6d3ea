"""One signal: takes samples in any order within `grace`, and says at once which intervals they make."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from stream_uir.model.counts import Counts
from stream_uir.model.labels import LabelPolicy
from stream_uir.model.updates import EARLIEST, LATEST
from stream_uir.stages.assembly.meanings import Memory, Notice, advance, taken_back
from stream_uir.stages.assembly.runs import Run, Runs, Span, Value, finishes_at, span_of, value_of_state, weighted
from uir_connectors.events import SECOND, Reading, State, Traits

# Bounds memory where `grace` is long and samples are dense. A sample older than all of these is late.
_MOST_RECENT_SAMPLES = 100_000


class Change(NamedTuple):
    finished: Sequence[Span] = ()
    withdrawn: Sequence[Span] = ()
    unused: tuple[str, str] | None = None
    """Where a sample had no effect, what it is counted as."""
    notice: Notice | None = None


_NOTHING = Change()
_LATE = Change(unused=("late", "sample_dropped"), notice=Notice("late"))
_REPEAT = "ignored", "repeated_sample"
_REPEATED = Change(unused=_REPEAT)
_COUNTED_NOTICES = {
    "repeated_moment": _REPEAT,
    "ever_new": ("ignored", "ever_new_state"),
    "no_known_end": ("ignored", "no_known_end"),
}

Sample = tuple[int, Value, Traits | None]
# A sample, the runs and the memory before it, and the intervals that it finished.
_Step = tuple[int, Value, Traits | None, Runs, Memory | None, list[Span]]


def value_of(sample: State | Reading, policy: LabelPolicy) -> Value | None:
    """None for a reading that has no threshold to be judged by."""
    if isinstance(sample, State):
        value = value_of_state(sample.state)
        return not value if policy.invert and type(value) is bool else value
    if policy.above is None and policy.below is None and (sample.traits is None or sample.traits.above is None):
        return None
    return float(sample.value)


class Signal:
    """Holding samples back until they are surely in order would delay every alert by `grace`, or by hours for a
    signal that seldom changes. So intervals go out at once, and are withdrawn if a later arrival changes them.
    What remains is what the samples give in time order.
    """

    __slots__ = ("_configured", "_early", "_late_before", "_memory", "_recent", "policy", "runs")

    def __init__(self, policy: LabelPolicy) -> None:
        self._configured = policy
        self.policy = policy
        """As configured, but with the source's threshold where the settings give none."""
        self.runs: Runs = ()
        self._memory: Memory | None = None
        self._recent: deque[_Step] = deque()
        self._late_before = EARLIEST
        # Intervals that the passing of time finished, and that no sample has yet borne out.
        self._early: list[Span] = []

    @property
    def latest(self) -> int:
        return self._recent[-1][0] if self._recent else EARLIEST

    def add(self, time: int, value: Value, grace: int, now: int = LATEST, traits: Traits | None = None) -> Change:
        """A sample dated after `now` may be a stray, so it makes no others late until its time has come."""
        if time < self._late_before:
            return _LATE
        recent = self._recent
        later = 0
        for known in reversed(recent):
            if known[0] < time:
                break
            if known[0] == time and known[1] == value and type(known[1]) is type(value):
                return _REPEATED
            later += known[0] > time
        if traits is not None and traits.above is not None:
            self._follow(traits.above, traits.merge_gap, traits.min_duration)

        latest_memory = self._memory
        undone = [recent.pop() for _ in range(later)][::-1] if later else []
        if undone:
            self.runs, self._memory = undone[0][3:5]
        runs_before, memory_before = self.runs, self._memory
        finished, notice = self._step(time, value, traits)
        for entry in undone:
            finished = finished + self._step(*entry[:3])[0]

        self._let_go(min(recent[-1][0], now), grace)

        dropped = taken_back(memory_before, self._memory) if self._memory else ()
        if undone or self._early or dropped:
            sent = [span for entry in undone for span in entry[-1]]
            made, withdrawn = self._difference(sent, taken_back(memory_before, latest_memory), finished, dropped)
            return Change(made, withdrawn, notice and _COUNTED_NOTICES.get(notice.kind), notice)
        if notice:
            return Change(finished, (), _COUNTED_NOTICES.get(notice.kind), notice)
        if finished:
            return Change(finished)
        unused = _why_unused(value, runs_before, self.runs)
        return Change(unused=unused) if unused else _NOTHING

    def switch(self, time: int, is_on: bool, grace: int, now: int, traits: Traits | None) -> Run | Span | None:
        """The quick way through the commonest sample: one in time order that turns a plain signal on or off.

        It gives the run that has begun, or the interval that has ended. None leaves the sample to `add`, which alone
        defines the result.
        """
        policy, runs, recent = self.policy, self.runs, self._recent
        if self._memory or self._early or policy.merge_gap or policy.min_duration or policy.stale_after:
            return None
        if traits is not None and (traits.polled or traits.episode or traits.above is not None):
            return None
        if time < self._late_before or (recent and time <= recent[-1][0]) or len(runs) != (not is_on):
            return None
        made: Run | Span
        if is_on:
            made = tuple.__new__(Run, (policy.name, time, None, 0.0, None, time, LATEST, 0))
            self.runs = (made,)
            recent.append((time, True, traits, runs, None, []))
        else:
            run = runs[0]
            if run.paused_at is not None or run.rate is not None or finishes_at(run, policy) <= time:
                return None
            made = tuple.__new__(Span, (run.label, run.start, time, weighted((time - run.start) / SECOND, policy)))
            self.runs = ()
            recent.append((time, False, traits, runs, None, [made]))
        self._let_go(time if time < now else now, grace)
        return made

    def take_all(self, samples: Iterable[Sample], counts: Counts) -> tuple[list[Span], list[tuple[int, Notice]]]:
        """What `add` gives for all of a new signal's samples in time order, without the means to wind back."""
        spans: list[Span] = []
        notices = []
        runs, memory, policy = self.runs, self._memory, self.policy
        last_time, last_traits = EARLIEST, None
        at_last_time: list[Value] = []
        for time, value, traits in samples:
            if time != last_time:
                last_time, at_last_time = time, [value]
            elif any(known == value and type(known) is type(value) for known in at_last_time):
                counts[_REPEAT] += 1
                continue
            else:
                at_last_time.append(value)
            if traits is not last_traits and traits is not None and traits.above is not None:
                self._follow(traits.above, traits.merge_gap, traits.min_duration)
                last_traits, policy = traits, self.policy
            before = runs
            runs, memory, finished, notice = advance(runs, memory, time, value, traits, policy)
            spans += finished
            if notice:
                notices.append((time, notice))
                if unused := _COUNTED_NOTICES.get(notice.kind):
                    counts[unused] += 1
            elif not finished and type(value) is not float and (unused := _why_unused(value, before, runs)):
                counts[unused] += 1
        self.runs, self._memory = runs, memory
        dropped = set(taken_back(None, memory))
        return [span for span in spans if span not in dropped] if dropped else spans, notices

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
        runs, memory = self._recent[0][3:5] if self._recent else (self.runs, self._memory)
        samples = [entry[:2] if entry[2] is None else entry[:3] for entry in self._recent]
        suggested = None if self.policy is self._configured else _suggestible(self.policy)
        return [runs, samples, self._late_before, self._early, memory, suggested]

    @classmethod
    def load(cls, stored: list[Any], policy: LabelPolicy) -> "Signal":
        signal = cls(policy)
        runs, samples, signal._late_before, early, *since_format_2 = stored
        memory, suggested = since_format_2 or (None, None)
        signal.runs = tuple(Run(*run) for run in runs)
        signal._memory = memory and Memory.load(memory)
        if suggested:
            signal._follow(*suggested)
        for time, value, *traits in samples:
            signal._step(time, value, Traits(*traits[0]) if traits else None)
        signal._early = [Span(*span) for span in early]
        return signal

    def _let_go(self, latest: int, grace: int) -> None:
        """Drops the samples that no later arrival can come before."""
        recent, late_before = self._recent, self._late_before
        if latest - grace > late_before:
            late_before = latest - grace
        while (size := len(recent)) > 1 and (recent[0][0] < late_before or size > _MOST_RECENT_SAMPLES):
            if (dropped := recent.popleft()[0]) >= late_before:
                late_before = dropped + 1
        self._late_before = late_before

    def _follow(self, above: float, merge_gap: int, min_duration: int) -> None:
        configured = self._configured
        merge_gap, min_duration = configured.merge_gap or merge_gap, configured.min_duration or min_duration
        is_open = configured.above is None and configured.below is None
        if is_open and (above, merge_gap, min_duration) != _suggestible(self.policy):
            self.policy = configured._replace(above=above, merge_gap=merge_gap, min_duration=min_duration)

    def _step(self, time: int, value: Value, traits: Traits | None) -> tuple[list[Span], Notice | None]:
        runs, memory = self.runs, self._memory
        self.runs, self._memory, finished, notice = advance(runs, memory, time, value, traits, self.policy)
        self._recent.append((time, value, traits, runs, memory, finished))
        return finished, notice

    def _difference(
        self, undone: list[Span], was_dropped: Sequence[Span], finished: list[Span], dropped: Sequence[Span]
    ) -> tuple[list[Span], list[Span]]:
        """The intervals to add and to withdraw, where steps that gave the first two now give the last two."""
        sent = undone + self._early
        if was_dropped or dropped:
            older = list(dict.fromkeys(s for s in (*was_dropped, *dropped) if s not in undone and s not in finished))
            sent = [span for span in older + sent if span not in was_dropped]
            finished = [span for span in older + finished if span not in dropped]
        still_to_come = [span_of(run, self.policy) for run in self.runs]
        self._early = [span for span in sent if span in still_to_come and span not in finished]
        withdrawn = [span for span in sent if span not in finished and span not in self._early]
        return [span for span in finished if span not in sent], withdrawn


def _suggestible(policy: LabelPolicy) -> tuple[float | None, int, int]:
    return policy.above, policy.merge_gap, policy.min_duration


def _why_unused(value: Value, before: Runs, after: Runs) -> tuple[str, str] | None:
    """How to count a sample that has finished no interval."""
    if type(value) is float:
        return None
    if not before:
        return None if value else ("ignored", "unmatched_off")
    return _REPEAT if [run[:3] for run in before] == [run[:3] for run in after] else None
