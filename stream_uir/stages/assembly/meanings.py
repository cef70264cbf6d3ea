"""What a sample means, given those before it: its unit, its rate, a moment, a new episode, the end of a silence.

Like `runs`, this is a pure function of immutable values.
"""

from typing import Any, NamedTuple

from stream_uir.model.labels import LabelPolicy
from stream_uir.model.updates import EARLIEST
from stream_uir.stages.assembly import counters
from stream_uir.stages.assembly.cadence import Cadence, after_gap
from stream_uir.stages.assembly.counters import Total
from stream_uir.stages.assembly.named_states import NamedStates, is_clock, stamp_of
from stream_uir.stages.assembly.runs import GAP, INFINITE, Run, Runs, Span, Value, held_until, step, weighted
from uir_connectors.events import SECOND, Traits
from uir_connectors.values.units import convert

# How far a device's clock may run ahead of the one that dates its samples.
_CLOCK_SKEW = 60 * SECOND
# An older timestamp is a placeholder, such as the first day of 1970.
_OLDEST_MOMENT = 365 * 86_400 * SECOND
_NO_TRAITS = Traits()
_NO_STATES = NamedStates()


class Notice(NamedTuple):
    """Something about a sample that the user may need to hear of."""

    kind: str
    since: int = 0
    """For `resumed` and `stale`, when the signal was last heard before."""
    is_back: bool = False
    """The signal is on again, as it was before that."""


class Memory(NamedTuple):
    """What a signal keeps of its earlier samples. One that only goes on and off needs none."""

    time: int = EARLIEST
    value: Value = GAP
    cadence: Cadence = Cadence()
    unit: str = ""
    rises: int = 0
    total: Total | None = None
    states: NamedStates = _NO_STATES
    moment: str = ""
    interrupted: tuple[str, int] | None = None
    """The label that was running when a gap began, and that time."""

    @classmethod
    def load(cls, stored: list[Any]) -> "Memory":
        time, value, (gaps, *cadence), unit, rises, total, states, moment, interrupted = stored
        seen_once, recurring, visits, is_ever_new = states
        return cls(
            time,
            value,
            Cadence(tuple(gaps), *cadence),
            unit,
            rises,
            total and Total(*total),
            NamedStates(tuple(seen_once), tuple(recurring), tuple(Span(*span) for span in visits), is_ever_new),
            moment,
            interrupted and tuple(interrupted),
        )


Outcome = tuple[Runs, Memory | None, list[Span], Notice | None]


def advance(
    runs: Runs, memory: Memory | None, time: int, value: Value, traits: Traits | None, policy: LabelPolicy
) -> Outcome:
    """The runs and the memory after a sample, the intervals that it finishes, and what to tell of it."""
    if memory is None:
        is_plain = traits is None or not (traits.polled or traits.episode)
        if type(value) is bool and is_plain and not (value and runs) and not policy.stale_after:
            runs, finished = step(runs, time, value, policy)
            return runs, None, finished, None
        running = _running(runs)
        memory = Memory(running.since, running.label == policy.name) if running else Memory()
    traits = traits or _NO_TRAITS
    last_time, last_value, cadence, unit, rises, total, states, moment, interrupted = memory
    notice = None
    made: list[Span] = []
    meaning = value

    if type(value) is float:
        if traits.unit != unit and traits.unit:
            converted = convert(value, traits.unit, unit) if unit else None
            if converted is None:
                if unit:
                    notice, total, last_value = Notice("other_unit"), None, GAP
                    runs, made = step(runs, time, GAP, policy)
                unit = traits.unit
            elif abs(value) < INFINITE:
                meaning = value = max(-INFINITE, min(converted, INFINITE))
        if rises != counters.DECIDED and not policy.rate:
            if type(last_value) is float and value != last_value:
                rises = counters.count_rise(rises, last_value, value)
            if traits.counter or (rises > 0 and rises >= counters.rises_of_a_counter(policy.name, unit)):
                notice, rises = Notice("counter"), counters.DECIDED
    elif type(value) is str and value:
        if stamp := stamp_of(value):
            meaning = False
            if value == moment:
                notice = Notice("repeated_moment")
            elif stamp.time is None or time - _OLDEST_MOMENT < stamp.time <= time + _CLOCK_SKEW:
                at = time if stamp.time is None else min(time, stamp.time)
                made, moment = [Span(policy.name, at, at, weighted(1.0, policy))], value
            elif policy.keeps_states:
                meaning = value
            else:
                notice = Notice("ever_new")
        elif not policy.keeps_states:
            meaning, states, notice = _named_state(runs, value, states, policy)
    elif value is True and traits.episode:
        runs, made, notice = _new_episode(runs, time, policy)

    if traits.polled is not False and not traits.episode and time > last_time > EARLIEST:
        cadence = after_gap(
            cadence,
            time - last_time,
            is_repeat=value == last_value,
            is_polled=bool(traits.polled),
            is_reading=type(value) is float,
        )
    silence, period = cadence.silence, cadence.period
    if policy.stale_after:
        silence, period = policy.stale_after, min(period or policy.stale_after, policy.stale_after)

    before = _running(runs) if runs else None
    if policy.rate and (type(value) is float or (total and value == GAP)):
        runs, total, finished = _step_by_rate(runs, total, time, value, policy, silence)
    else:
        runs, finished = step(runs, time, meaning, policy, silence, period)
        if before and before.expires <= time:
            is_back = (after := _running(runs)) is not None and after.label == before.label
            notice = notice or Notice("stale", last_time, is_back)
    if value == GAP:
        interrupted = (before.label, time) if before else interrupted
    elif interrupted:
        if (after := _running(runs)) and (after.label, after.start) == (interrupted[0], time):
            notice = notice or Notice("resumed", interrupted[1], is_back=True)
        interrupted = None
    if states.seen_once and not memory.states.is_ever_new:
        states = states.finishing(finished)
        if states.is_ever_new:
            runs = tuple(run for run in runs if run.label not in states.seen_once)

    is_over = type(value) is bool and value != last_value and not (traits.polled or silence or unit or total or moment)
    if is_over and states == _NO_STATES:
        return runs, None, made + finished, notice
    fields = time, value, cadence, unit, rises, total, states, moment, interrupted
    return runs, tuple.__new__(Memory, fields), made + finished if made else finished, notice


def taken_back(before: Memory | None, after: Memory | None) -> tuple[Span, ...]:
    """The intervals that no longer count, as the signal was set aside between these two memories."""
    if after is None or not after.states.is_ever_new or (before and before.states.is_ever_new):
        return ()
    return after.states.first_visits


def _running(runs: Runs) -> Run | None:
    for run in runs:
        if run.paused_at is None:
            return run
    return None


def _named_state(
    runs: Runs, state: str, states: NamedStates, policy: LabelPolicy
) -> tuple[Value, NamedStates, Notice | None]:
    if is_clock(state):
        return False, states, Notice("ever_new")
    label, running = f"{policy.name}={state}", _running(runs)
    if not (running and running.label == label):
        states = states.entering(label)
    if states.is_ever_new and label not in states.recurring:
        return False, states, Notice("ever_new")
    return state, states, None


def _new_episode(runs: Runs, time: int, policy: LabelPolicy) -> tuple[Runs, list[Span], Notice | None]:
    """An episode that is still on when the next begins has lost its end, and any length would be made up."""
    lost = _running(runs)
    if lost is None or time - lost.since <= policy.merge_gap:
        return runs, [], None
    if policy.max_duration is not None and lost.start + policy.max_duration <= time:
        return runs, [], None
    others = tuple(run for run in runs if run is not lost)
    # Earlier episodes that were bridged into the run are known to have lasted until this one.
    known = [Span(lost.label, lost.start, lost.since, weighted((lost.since - lost.start) / SECOND, policy))]
    return others, known if lost.since > lost.start else [], Notice("no_known_end")


def _step_by_rate(
    runs: Runs, total: Total | None, time: int, value: Value, policy: LabelPolicy, silence: int
) -> tuple[Runs, Total | None, list[Span]]:
    """A counter's reading gives the rate since the one before, so the runs are always one sample behind."""
    if type(value) is not float or abs(value) >= INFINITE:
        runs, finished = step(runs, total.time, GAP, policy) if total else (runs, [])
        return runs, total, finished
    if total is None or time == total.time:
        return runs, total or Total(time, value), []
    grown, growth = counters.grow(total, time, value)
    runs, finished = step(runs, total.time, growth / ((time - total.time) / SECOND), policy)
    return tuple(held_until(run, time, silence) for run in runs), grown, finished
