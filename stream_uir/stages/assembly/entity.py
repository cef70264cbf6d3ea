"""One entity's clock and open windows. It passes each change to its intervals to the database and to its matcher."""

from collections.abc import Sequence
from typing import Any

from stream_uir.alerts.correction import Correction
from stream_uir.alerts.prediction import RUNNING
from stream_uir.alerts.rulebook import RuleBook
from stream_uir.model.grid import Grid
from stream_uir.model.labels import LabelPolicy
from stream_uir.model.open_windows import Window, open_windows
from stream_uir.model.outbox import Outbox
from stream_uir.model.updates import EARLIEST, LATEST, WITHDRAWN
from stream_uir.settings import Settings
from stream_uir.stages.assembly.entity_signals import EntitySignals, SignalKey
from stream_uir.stages.assembly.notices import LoggedNotices
from stream_uir.stages.assembly.runs import Run, Span, Value
from stream_uir.stages.assembly.signals import Signal
from uir_connectors.events import Interval, Traits


class Context:
    """What all the entities of an assembler share. The settings that every event reads are copied out, for speed."""

    def __init__(self, settings: Settings, rules: RuleBook, outbox: Outbox, *, durable: bool) -> None:
        self.settings, self.rules, self.outbox = settings, rules, outbox
        self.grid = Grid.of(settings)
        self.notices = LoggedNotices()
        self.correction = Correction(shares_scopes=settings.scope != "entity", durable=durable)
        self.grace, self.idle, self.most_in_window = settings.grace, settings.idle, settings.max_window_intervals
        self.sessions = settings.session_gap is not None
        self.watching = settings.alert_rules != "none"


class Entity:
    """Time moves for an entity with its own events, and with the wall clock only once it has fallen idle."""

    __slots__ = ("_context", "clock", "heard", "matcher", "name", "scheduled", "scope", "signals", "windows")

    def __init__(self, context: Context, scope: str, name: str) -> None:
        self._context, self.scope, self.name = context, scope, name
        self.clock = EARLIEST
        self.heard = EARLIEST
        self.scheduled = LATEST
        self.signals = EntitySignals()
        self.windows = open_windows(context.grid, context.settings.session_gap)
        self.matcher = context.rules.matcher(scope, self.windows, context.correction.of(scope, name))

    @property
    def is_dormant(self) -> bool:
        """Nothing would be lost if it were forgotten."""
        return not ((self.signals and self.signals.running) or self.windows.windows or self.matcher.is_waiting)

    def add_interval(self, label: str, start: int, end: int, utility: float) -> None:
        if end > self.clock:
            self.clock = end
            if self.matcher.needs_time:
                self.matcher.advance(end, self.heard)
        elif self.clock > self.heard:
            self._rewind_clock(end)
        self._keep(label, start, end, utility, self.clock)
        self._catch_up()

    def add_sample(self, key: SignalKey, policy: LabelPolicy, time: int, value: Value, traits: Traits | None) -> None:
        if time < self.clock:
            self._rewind_clock(time)
        signal = self.signals.get(key)
        if signal is None:
            signal = self.signals[key] = Signal(policy)
        self.signals.changed.add(key)
        # The sample comes first: the signal that it ends must not pass for one that is still on.
        now = time if time > self.clock else self.clock
        made = signal.switch(time, value, self._context.grace, self.heard, traits) if type(value) is bool else None
        if made is None:
            self._add_any_sample(key, signal, time, value, traits, now)
        elif isinstance(made, Run):
            self.signals.show(key, made, signal.policy)
            self._show_running(made.label, time, RUNNING, now)
        else:
            for label, start, end in self.signals.shown.pop(key, ()):
                self.matcher.withdraw(label, start, end)
            label, start, end, utility = made
            self._context.outbox.updates[self.scope].signals[label] = 0
            self._keep(label, start, end, utility, now)
        if time > self.clock:
            self.clock = time
            if self.matcher.needs_time:
                self.matcher.advance(time, self.heard)
        self._catch_up()

    def earliest_wake_time(self) -> int:
        """Never after `wake_time`, and much quicker to find."""
        context = self._context
        soonest = self.heard + context.idle
        if self.signals:
            return soonest
        due = self.windows.next_end + context.grace
        if self.matcher.next_deadline < due:
            due = self.matcher.next_deadline
        return due if soonest < due < LATEST else soonest

    def wake_time(self) -> int:
        """The wall-clock time at which something next happens, if no event comes."""
        due = min(self.windows.next_end + self._context.grace, self.matcher.next_deadline)
        if self.matcher.needs_time:
            due = self.heard
        if self.signals:
            due = min(due, self.signals.wake_time(self.heard - self.clock))
        return max(due, self.heard + self._context.idle)

    def fall_idle(self, now: int) -> None:
        if self.signals:
            moment = max(now, self.clock)
            self._pass_signal_time(moment, min(moment, self.clock + max(0, now - self.heard)))
            self.matcher.advance(moment + 1, self.heard)
        self._close_windows(now - self._context.grace)
        if now >= self.matcher.next_deadline:
            self.matcher.expire(now)

    def finish(self, now: int) -> None:
        """The input has ended, at `now`."""
        self.heard = LATEST
        self._pass_signal_time(LATEST, now)
        self._close_windows(LATEST)
        self.matcher.expire(now, at_end=True)

    def dump(self) -> list[Any]:
        windows = [(window.start, window.end, window.size) for window in self.windows.windows]
        # The stored format has the matcher's first field before the signals, and its others after them.
        first, *others = self.matcher.dump()
        return [self.clock, self.heard, self.windows.closed, windows, first, self.signals.dump_shown(), *others]

    def load(self, stored: list[Any], *, same_windows: bool, same_rule_kind: bool) -> None:
        self.clock, self.heard, closed, windows, first, shown, *others = stored
        if same_windows:
            self.windows.windows = [Window(*window) for window in windows]
        self.windows.close(closed)
        if not same_windows:
            # Whatever came in before lies in windows that end no later than those of the latest moment.
            self.windows.place(self.clock, self.clock)
        if same_rule_kind:
            self.matcher.load([first, *others])
        self.signals.load_shown(shown)

    def _add_any_sample(
        self, key: SignalKey, signal: Signal, time: int, value: Value, traits: Traits | None, now: int
    ) -> None:
        had_runs = signal.runs
        finished, withdrawn, unused, notice = signal.add(time, value, self._context.grace, self.heard, traits)
        if unused:
            self._context.outbox.counts[unused] += 1
        if notice:
            self._context.notices.add(self.name, key[0], time, notice)
        if had_runs or signal.runs or finished or withdrawn:
            self._report(key, finished, withdrawn, now)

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
        if clock >= self.signals.next_time:
            self._pass_signal_time(clock, clock)
        if (until := clock - self._context.grace) >= self.windows.next_end:
            self._close_windows(until)
        if clock >= self.matcher.next_deadline:
            self.matcher.expire(clock)

    def _keep(self, label: str, start: int, end: int, utility: float, now: int) -> None:
        context = self._context
        window = self.windows.place(start, end)
        if context.sessions:
            self.matcher.stretch(window)
        if window.size >= context.most_in_window:
            self._refuse(Interval(self.name, label, start, end, utility), window)
            return
        window.size += 1
        if window.end <= self.windows.closed:
            context.outbox.counts["late", "window_amended"] += 1
        row = self.name, label, start, end, utility
        context.outbox.updates[self.scope].intervals.append(row)
        if context.watching:
            self.matcher.finished(row, now, self.heard, others_running=bool(self.signals.shown))

    def _refuse(self, interval: Interval, window: Window) -> None:
        if self._context.settings.scope == "group":
            interval = interval._replace(group=self.scope)
        remedy = "shorten --window or " if self._context.settings.window else ""
        detail = f"its window already holds {window.size:,} intervals; {remedy}raise --max-window-intervals"
        self._context.outbox.refuse(interval, "too_many_intervals", detail, self.heard)

    def _report(self, key: SignalKey, finished: Sequence[Span], withdrawn: Sequence[Span], now: int) -> None:
        """Passes on what has changed in a signal, to the window database and to the matcher."""
        outbox, policy = self._context.outbox, self.signals[key].policy
        passed, begun = self.signals.update_shown(key, now)
        for stage in passed:
            self.matcher.withdraw(*stage)
        for label, start, end, _ in withdrawn:
            outbox.updates[self.scope].intervals.append((self.name, label, start, end, WITHDRAWN))
            self.matcher.withdraw(label, start, end)
        for span in finished:
            if span.end - span.start < policy.min_duration:
                outbox.counts["ignored", "too_short"] += 1
            else:
                outbox.updates[self.scope].signals[span.label] = policy.merge_gap
                self._keep(*span, now)
        for label, start, end in begun:
            self._show_running(label, start, end, now)

    def _show_running(self, label: str, start: int, end: int, now: int) -> None:
        if self._context.watching:
            window = self.windows.place(start, end if end < now else now)
            if self._context.sessions:
                self.matcher.stretch(window)
            self.matcher.running(label, start, end, now, self.heard)

    def _pass_signal_time(self, pauses_until: int, cuts_until: int) -> None:
        for key, finished in self.signals.pass_time(pauses_until, cuts_until):
            self._report(key, finished, (), cuts_until)

    def _close_windows(self, until: int) -> None:
        windows = self.windows
        if not windows.windows or windows.next_end > until:
            return
        # No further than needed: if old data is being loaded, its next windows must open and close as usual.
        windows.close(min(until, max(windows.windows[-1].end, self.clock - self._context.grace)))
        self._context.outbox.updates[self.scope].closed[self.name] = windows.closed
        self.matcher.tidy(self.clock)
        if self.signals and (history := self._context.settings.history):
            self.signals.forget_silent_since(self.clock - history)
