"""Sums up each label of a history: its kind, unit, count and range, and for a reading its levels."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import nan
from operator import attrgetter

import numpy as np

from stream_uir.inspection.levels import Floats, Series, Suggestion, Times, suggest_for_all, suggest_for_rates
from stream_uir.model.labels import LabelPolicies
from stream_uir.stages.assembly import counters
from stream_uir.stages.assembly.named_states import stamp_of
from stream_uir.stages.assembly.runs import GAP, INFINITE, value_of_state
from uir_connectors.batch import Batch
from uir_connectors.events import SECOND, Interval, Reading, State
from uir_connectors.values.units import convert

# An entity and a series.
SignalKey = tuple[str, str]


@dataclass
class Profile:
    """`kind` is one of intervals, moments, on/off, states, reading and counter. Readings are all in `unit`."""

    label: str
    kind: str = "intervals"
    count: int = 0
    unit: str = ""
    lowest: float = nan
    highest: float = nan
    """For intervals, these two are lengths in seconds."""
    states: Counter[str] = field(default_factory=Counter)
    suggestion: Suggestion | None = None
    """For a counter, it is about the growth per second."""
    source_threshold: float | None = None
    first_units: dict[SignalKey, str] = field(default_factory=dict)
    """The assembler judges each signal in its own first unit."""

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("reading", "counter")

    def note_range(self, lowest: float, highest: float) -> None:
        self.lowest, self.highest = float(np.fmin(self.lowest, lowest)), float(np.fmax(self.highest, highest))


def profile_labels(batches: Iterable[Batch], policies: LabelPolicies) -> dict[str, Profile]:
    """By the label under which each is assembled."""
    profiles: dict[str, Profile] = {}
    samples: dict[str, dict[SignalKey, list[State | Reading]]] = defaultdict(lambda: defaultdict(list))
    lengths: dict[str, list[int]] = defaultdict(list)
    for batch in batches:
        for event in batch.all_events():
            if isinstance(event, Interval):
                lengths[policies[event.label].signal].append(event.end - event.start)
            else:
                samples[policies[event.label].signal][event.entity, event.series].append(event)
    for label, own in lengths.items():
        profile = profiles[label] = Profile(label, "intervals" if any(own) else "moments", len(own))
        profile.note_range(min(own) / SECOND, max(own) / SECOND)
    for label, signals in samples.items():
        profiles[label] = _profile_of_signals(label, signals, by_rate=policies[label].rate)
    return dict(sorted(profiles.items()))


def _profile_of_signals(label: str, signals: dict[SignalKey, list[State | Reading]], *, by_rate: bool) -> Profile:
    profile = Profile(label, count=sum(map(len, signals.values())))
    series: list[Series] = []
    is_counter = by_rate
    for key, samples in sorted(signals.items()):
        samples.sort(key=attrgetter("time"))
        profile.states.update(sample.state for sample in samples if isinstance(sample, State))
        readings = [sample for sample in samples if isinstance(sample, Reading)]
        if not readings:
            continue
        units = dict.fromkeys(sample.traits.unit for sample in readings if sample.traits and sample.traits.unit)
        profile.first_units[key] = next(iter(units), "")
        profile.unit = profile.unit or profile.first_units[key]
        if (traits := readings[-1].traits) and traits.above is not None:
            profile.source_threshold = traits.above
        is_counter |= any(sample.traits and sample.traits.counter for sample in readings[:100])
        values = np.array([_level(sample, profile.unit) for sample in samples])
        series.append((np.array([sample.time for sample in samples], np.int64), values))
        if len(finite := values[np.abs(values) < INFINITE]):
            profile.note_range(finite.min(), finite.max())
    if not series:
        meanings = [value for state in profile.states if (value := value_of_state(state)) != GAP]
        is_named = any(isinstance(value, str) for value in meanings)
        is_dated = is_named and all(isinstance(value, str) and stamp_of(value) for value in meanings)
        profile.kind = "moments" if is_dated else "states" if is_named else "on/off"
    elif is_counter or _only_grows(series, counters.rises_of_a_counter(label, profile.unit)):
        profile.kind, profile.suggestion = "counter", suggest_for_rates([_rates(*each) for each in series])
    else:
        profile.kind, profile.suggestion = "reading", suggest_for_all(series)
    return profile


def _level(sample: State | Reading, unit: str) -> float:
    if isinstance(sample, State):
        return nan
    if sample.traits is None or sample.traits.unit in (unit, "") or abs(sample.value) >= INFINITE:
        return sample.value
    converted = convert(sample.value, sample.traits.unit, unit)
    return sample.value if converted is None else converted


def _only_grows(series: list[Series], least_rises: int) -> bool:
    """But for a reset now and then."""
    rises = resets = falls = 0
    for _, values in series:
        known = values[np.abs(values) < INFINITE]
        before, after = known[:-1], known[1:]
        is_reset = after <= before / 10
        rises += int(((after > before) & (before > 0)).sum())
        resets += int(((after < before) & is_reset).sum())
        falls += int(((after < before) & ~is_reset).sum())
    return rises >= least_rises * max(resets, 1) and falls <= rises / 100


def _rates(times: Times, values: Floats) -> Series:
    """The growth per second from each reading to the next, as the assembler finds it."""
    total, starts, rates = None, [], []
    for time, level in zip(times.tolist(), values.tolist(), strict=True):
        if not abs(level) < INFINITE or (total and time == total.time):
            continue
        if total is None:
            total = counters.Total(time, level)
            continue
        starts.append(total.time)
        total, growth = counters.grow(total, time, level)
        rates.append(growth / ((time - starts[-1]) / SECOND))
    return np.array([*starts, total.time] if total else [], np.int64), np.array([*rates, nan] if total else [])
