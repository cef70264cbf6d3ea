"""One entity's part of assembly: its clock, its signals, its open windows and its predictions."""

from collections.abc import Sequence
from typing import Any

from stream_uir.alerts.rulebook import RuleBook, RuleIndex
from stream_uir.alerts.window.matcher import WindowMatcher
from stream_uir.alerts.window.occurrences import RUNNING, ObservedInterval
from stream_uir.model.grid import Grid
from stream_uir.model.labels import LabelPolicy
from stream_uir.model.open_windows import Window, open_windows
from stream_uir.model.outbox import Outbox
from stream_uir.model.updates import EARLIEST, LATEST, WITHDRAWN
from stream_uir.settings import Settings
from stream_uir.stages.assembly.runs import Span, Value, finishes_at
from stream_uir.stages.assembly.signals import Signal
from uir_connectors.events import Interval

# A signal's label, as the source spells it, and its series.
SignalKey = tuple[str, str]
# What alerts have been told of a signal's unfinished run: its label, its start, and `RUNNING` or its pause.
_Shown = tuple[str, int, int]

_LATE_SAMPLES = (
    "samples of %r are being dropped, as they are more than --grace older than that signal's latest. Send a signal's "
    "history before its live samples, or convert the history with `stream-uir intervals` and send that"
)


class Context:
    """What all the entities of an assembler share. The settings that every event reads are copied out, for speed."""

    def __init__(self, settings: Settings, rules: RuleBook, outbox: Outbox) -> None:
        self.settings, self.rules, self.outbox = settings, rules, outbox
        self.grid = Grid.of(settings)
        self.grace, self.idle, self.most_in_window = settings.grace, settings.idle, settings.max_window_intervals
        self.resolution, self.max_age = settings.resolution, settings.alert_max_age
        self.sessions = settings.session_gap is not None
        self.watching = settings.alert_rules != "none"


class Entity:
    """Time moves for an entity with its own events, and with the wall clock only once it has fallen idle."""

    __slots__ = (
        "_context",
        "_next_signal_time",
        "_second_looks",
        "_shown",
        "changed_signals",
        "clock",
        "heard",
        "name",
        "scheduled",
        "scope",
        "signals",
        "watch",
        "windows",
    )

    def __init__(self, context: Context, scope: str, name: str) -> None:
        self._context, self.scope, self.name = context, scope, name
        self.clock = EARLIEST
        self.heard = EARLIEST
        self.scheduled = LATEST
        self.signals: dict[SignalKey, Signal] = {}
        self.changed_signals: set[SignalKey] = set()
        self.windows = open_windows(context.grid, context.settings.session_gap)
        self.watch = WindowMatcher(context.settings, self.windows)
        self._shown: dict[SignalKey, list[_Shown]] = {}
        self._next_signal_time = LATEST
        # Intervals that ended while a signal was on. Only a later moment shows that the signal outlasted them.
        self._second_looks: list[ObservedInterval] = []

    @property
    def is_dormant(self) -> bool:
        """Nothing would be lost if it were forgotten."""
        running = self.signals and any(signal.unfinished() for signal in self.signals.values())
        return not (running or self.windows.windows or self.watch.is_waiting)

    def add_interval(self, label: str, start: int, end: int, utility: float) -> None:
        if end > self.clock:
            self.clock = end
            if self._second_looks:
                self._look_again(end)
        else:
            self._rewind_clock(end)
        self._keep(label, start, end, utility, self.clock)
        self._catch_up()

    def add_sample(self, key: SignalKey, policy: LabelPolicy, time: int, value: Value) -> None:
        if time < self.clock:
            self._rewind_clock(time)
        signal = self.signals.get(key)
        if signal is None:
            signal = self.signals[key] = Signal(policy)
        had_runs = signal.runs
        finished, withdrawn, unused = signal.add(time, value, self._context.grace, self.heard)
        if unused:
            self._context.outbox.counts[unused] += 1
            if unused[0] == "late":
                self._context.outbox.warn_once(key[0], _LATE_SAMPLES)
        self.changed_signals.add(key)
        now = max(time, self.clock)
        if had_runs or signal.runs or finished or withdrawn:
            # The sample comes first: the signal that it ends must not pass for one that is still on.
            self._report(key, signal, finished, withdrawn, now)
        if time > self.clock:
            self.clock = time
            if self._second_looks:
                self._look_again(time)
        self._catch_up()

    def earliest_wake_time(self) -> int:
        """Never after `wake_time`, and much quicker to find."""
        context = self._context
        soonest = self.heard + context.idle
        if self.signals:
            return soonest
        due = self.windows.next_end + context.grace
        if self.watch.next_deadline < due:
            due = self.watch.next_deadline
        return due if soonest < due < LATEST else soonest

    def wake_time(self) -> int:
        """The wall-clock time at which something next happens, if no event comes."""
        due = self.windows.next_end + self._context.grace
        if self.watch.next_deadline < due:
            due = self.watch.next_deadline
        if self._second_looks:
            due = self.heard
        for key, signal in self.signals.items():
            for run in signal.unfinished():
                # Silence is counted from the last event, so that loading old data cuts no signal short.
                lag = self.heard - self.clock if run.paused_at is None else 0
                due = min(due, finishes_at(run, signal.policy) + max(lag, 0))
                if run.paused_at is None and (run.label, run.start, RUNNING) not in self._shown.get(key, ()):
                    due = min(due, run.start + signal.policy.min_duration + lag)
        soonest = self.heard + self._context.idle
        return due if due > soonest else soonest

    def fall_idle(self, now: int) -> None:
        if self.signals:
            moment = max(now, self.clock)
            self._pass_signal_time(moment, min(moment, self.clock + max(0, now - self.heard)))
            self._look_again(moment + 1)
        self._close_windows(now - self._context.grace)
        if now >= self.watch.next_deadline:
            self.watch.expire(now)

    def finish(self, now: int) -> None:
        """The input has ended, at `now`."""
        self.heard = LATEST
        self._pass_signal_time(LATEST, now)
        self._close_windows(LATEST)
        self.watch.expire(now, at_end=True)

    def dump(self) -> list[Any]:
        windows = [(window.start, window.end, window.size) for window in self.windows.windows]
        shown = [[*key, runs] for key, runs in self._shown.items()]
        return [self.clock, self.heard, self.windows.closed, windows, self.watch.dump(), shown, self._second_looks]

    def load(self, stored: list[Any], same_windows: bool) -> None:
        self.clock, self.heard, closed, windows, watch, shown, second_looks = stored
        if same_windows:
            self.windows.windows = [Window(*window) for window in windows]
        self.windows.close(closed)
        if not same_windows:
            # Whatever came in before lies in windows that end no later than those of the latest moment.
            self.windows.place(self.clock, self.clock)
        self.watch.load(watch)
        self._shown = {(label, series): [tuple(run) for run in runs] for label, series, runs in shown}
        self._second_looks = [ObservedInterval(*interval) for interval in second_looks]
        self._next_signal_time = EARLIEST

    def _rewind_clock(self, time: int) -> None:
        """Takes the clock back from a stray date, once an event that agrees with the wall clock contradicts it.

        Otherwise every window until that date would be closed from the start, and raise no alerts.
        """
        grace = self._context.grace
        if self.clock - grace > max(time, self.heard) and time >= self.heard - grace:
            self.clock = time
            self.windows.closed = min(self.windows.closed, time - grace)

    def _catch_up(self) -> None:
        clock = self.clock
        if clock >= self._next_signal_time:
            self._pass_signal_time(clock, clock)
        if (until := clock - self._context.grace) >= self.windows.next_end:
            self._close_windows(until)
        if clock >= self.watch.next_deadline:
            self.watch.expire(clock)

    def _keep(self, label: str, start: int, end: int, utility: float, now: int) -> None:
        context = self._context
        window = self.windows.place(start, end)
        if context.sessions:
            self.watch.stretch(window)
        if window.size >= context.most_in_window:
            self._refuse(Interval(self.name, label, start, end, utility), window)
            return
        window.size += 1
        if window.end <= self.windows.closed:
            context.outbox.counts["late", "window_amended"] += 1
        row = self.name, label, start, end, utility
        context.outbox.updates[self.scope].intervals.append(row)
        if not context.watching:
            return
        rules = context.rules.index(self.scope)
        if (rules is None or label not in rules.labels) and self.watch.set_aside(row):
            return
        interval = ObservedInterval.of(label, start, end, utility, context.resolution)
        self.watch.observe(interval, now, rules if self.heard - now <= context.max_age else None)
        if self._shown and end == now:
            self._second_looks.append(interval)

    def _refuse(self, interval: Interval, window: Window) -> None:
        if self._context.settings.scope == "group":
            interval = interval._replace(group=self.scope)
        detail = f"its window already holds {window.size:,} intervals; shorten --window or raise --max-window-intervals"
        self._context.outbox.refuse(interval, "too_many_intervals", detail, self.heard)

    def _rules(self, now: int) -> RuleIndex | None:
        is_news = self.heard - now <= self._context.max_age
        return self._context.rules.index(self.scope) if is_news else None

    def _look_again(self, now: int) -> None:
        resolution = self._context.resolution or 1
        looks, self._second_looks = self._second_looks, []
        for interval in looks:
            if interval.exact_end >= now:
                self._second_looks.append(interval)
            elif interval.end < now - now % resolution:
                self.watch.observe(interval, now, self._rules(now))

    def _report(
        self, key: SignalKey, signal: Signal, finished: Sequence[Span], withdrawn: Sequence[Span], now: int
    ) -> None:
        """Passes on what has changed in a signal, to the window database and to alerts."""
        resolution, outbox = self._context.resolution, self._context.outbox
        policy = signal.policy
        shown: list[_Shown] = []
        for run in signal.unfinished():
            self._next_signal_time = min(self._next_signal_time, finishes_at(run, policy))
            if (now if run.paused_at is None else run.paused_at) - run.start >= policy.min_duration:
                shown.append((run.label, run.start, RUNNING if run.paused_at is None else run.paused_at))
            elif run.paused_at is None:
                self._next_signal_time = min(self._next_signal_time, run.start + policy.min_duration)
        before = self._shown.pop(key, [])
        if shown:
            self._shown[key] = shown
        for stage in before:
            if stage not in shown:
                self.watch.withdraw(*stage)
        for label, start, end, _ in withdrawn:
            outbox.updates[self.scope].intervals.append((self.name, label, start, end, WITHDRAWN))
            self.watch.withdraw(label, start, end)
        for span in finished:
            if span.end - span.start < policy.min_duration:
                outbox.counts["ignored", "too_short"] += 1
            else:
                outbox.updates[self.scope].signals[span.label] = policy.merge_gap
                self._keep(*span, now)
        if self._context.watching:
            for label, start, end in shown:
                if (label, start, end) not in before:
                    window = self.windows.place(start, min(end, now))
                    if self._context.sessions:
                        self.watch.stretch(window)
                    self.watch.observe(ObservedInterval.of(label, start, end, None, resolution), now, self._rules(now))

    def _pass_signal_time(self, pauses_until: int, cuts_until: int) -> None:
        self._next_signal_time = LATEST
        for key, signal in self.signals.items():
            if signal.runs:
                if finished := signal.pass_time(pauses_until, cuts_until):
                    self.changed_signals.add(key)
                self._report(key, signal, finished, (), cuts_until)

    def _close_windows(self, until: int) -> None:
        windows = self.windows
        if not windows.windows or windows.next_end > until:
            return
        # No further than needed: if old data is being loaded, its next windows must open and close as usual.
        windows.close(min(until, max(windows.windows[-1].end, self.clock - self._context.grace)))
        self._context.outbox.updates[self.scope].closed[self.name] = windows.closed
        self.watch.tidy(self.clock)
        if self.signals and (history := self._context.settings.history):
            for key, signal in list(self.signals.items()):
                if signal.latest + history <= self.clock and not signal.unfinished():
                    del self.signals[key]
                    self.changed_signals.add(key)
