"""Turns whole files into intervals, by the same rules as the stream but with every sample at hand."""

import time
from collections import Counter, defaultdict
from operator import itemgetter

import numpy as np

from stream_uir.model.columns import Columns
from stream_uir.model.counts import Counts
from stream_uir.model.idle_settings import Use
from stream_uir.model.labels import LabelPolicies
from stream_uir.model.updates import EARLIEST, LATEST, Row
from stream_uir.runners.retracting import Retractions
from stream_uir.settings import Settings
from stream_uir.stages.assembly.notices import Outage
from stream_uir.stages.assembly.runs import MOST_UTILITY, Span, weighted
from stream_uir.stages.assembly.signals import Sample, Signal, value_of
from uir_connectors.batch import Batch, IntervalTable
from uir_connectors.events import SECOND, Event, Interval, known_at


class Collector:
    """Takes batches, then gives the intervals of each group."""

    def __init__(self, settings: Settings) -> None:
        self._policies = LabelPolicies(settings)
        # `history` makes a batch stand for a stream, and a stream refuses what lies ahead of the clock.
        self._horizon = time.time_ns() + settings.max_future if settings.history else LATEST
        self._parts: dict[str, list[Columns]] = {}
        self._samples: dict[tuple[str, str, str, str], list[Sample]] = {}
        self._last_time = EARLIEST
        self._signals_by_group = settings.scope == "group"
        self._group_of: dict[str, str] = {}
        self._retractions = Retractions(self._policies, by_group=settings.scope == "group")
        self.counts: Counts = Counter()
        self.unjudged_labels: dict[str, None] = {}
        self.still_on = 0
        self.uses: set[Use] = set()
        self.noticed: defaultdict[str, set[str]] = defaultdict(set)
        """For each kind of notice, the labels that it was given of."""
        self.outages: list[tuple[str, Outage]] = []

    def add(self, batch: Batch) -> None:
        batch = self._retractions.take_from(batch, self._parts)
        if batch.table is not None:
            self._add_table(batch.table)
        if batch.events:
            self._add_events(batch.events)

    def finish(self) -> dict[str, list[Columns]]:
        rows: dict[str, list[Row]] = {}
        while self._samples:
            (group, entity, label, _), samples = self._samples.popitem()
            spans = self._spans(entity, label, samples)
            spans = [span for span in spans if not self._retractions.covers(group, entity, *span[:3])]
            rows.setdefault(group or self._group_of.get(entity, ""), []).extend((entity, *span) for span in spans)
        self._add_rows(rows)
        self.counts["ignored", "unmatched_retraction"] += self._retractions.unmatched
        return self._parts

    def _add_events(self, events: list[Event]) -> None:
        rows: dict[str, list[Row]] = {}
        self.uses |= uses_in(events)
        latest = max(map(known_at, events))
        if latest > self._horizon:
            timely = [event for event in events if known_at(event) <= self._horizon]
            self.counts["dead_letter", "future"] += len(events) - len(timely)
            events, latest = timely, max(map(known_at, timely), default=EARLIEST)
        self._last_time = max(self._last_time, latest)
        for event in events:
            policy = self._policies[event.label]
            if not policy.wanted:
                self.counts["ignored", "excluded"] += 1
            elif isinstance(event, Interval):
                entity, _, start, end, utility, group = event
                if end - start < policy.min_duration:
                    self.counts["ignored", "too_short"] += 1
                else:
                    worth = weighted((end - start) / SECOND if utility is None else utility, policy)
                    rows.setdefault(group, []).append((entity, policy.name, start, end, worth))
            elif (value := value_of(event, policy)) is None:
                self.counts["ignored", "no_threshold"] += 1
                self.unjudged_labels[event.label] = None
            else:
                entity, label, sample_time, _, series, group, traits = event
                if group:
                    self._group_of[entity] = group
                if traits is not None and traits.is_group:
                    self.noticed["group"].add(label)
                key = (group or "default") if self._signals_by_group else "", entity, policy.signal, series
                self._samples.setdefault(key, []).append((sample_time, value, traits))
        self._add_rows(rows)

    def _add_rows(self, rows: dict[str, list[Row]]) -> None:
        for group, own_rows in rows.items():
            self._parts.setdefault(group, []).append(Columns.from_rows(own_rows))

    def _add_table(self, table: IntervalTable) -> None:
        policies = [self._policies[label] for label in table.labels]
        self.uses.update((label, "Interval") for label in table.labels)
        length = table.end - table.start
        timely = table.end <= self._horizon
        wanted = timely & np.array([policy.wanted for policy in policies], dtype=bool)[table.label]
        kept = wanted & (length >= np.array([policy.min_duration for policy in policies], dtype=np.int64)[table.label])
        self.counts["dead_letter", "future"] += int(np.count_nonzero(~timely))
        self.counts["ignored", "excluded"] += int(np.count_nonzero(timely & ~wanted))
        self.counts["ignored", "too_short"] += int(np.count_nonzero(wanted & ~kept))
        self._last_time = max(self._last_time, int(table.end.max(initial=EARLIEST, where=timely)))

        utility = np.minimum(np.where(np.isnan(table.utility), length / SECOND, table.utility), MOST_UTILITY)
        # Past 104 days a length is no longer exact as a float, and dividing it would round twice.
        for row in np.flatnonzero(np.isnan(table.utility) & (length > 2**53)).tolist():
            utility[row] = int(length[row]) / SECOND
        utility = np.minimum(utility * np.array([policy.weight for policy in policies])[table.label], MOST_UTILITY)
        if any(policy.max_utility < MOST_UTILITY for policy in policies):
            utility = np.minimum(utility, np.array([policy.max_utility for policy in policies])[table.label])
        names = [policy.name for policy in policies]
        columns = Columns(table.entities, names, table.entity, table.label, table.start, table.end, utility)
        for code in np.unique(table.group).tolist() if len(table.groups) > 1 else range(len(table.groups)):
            rows = kept & (table.group == code)
            self._parts.setdefault(table.groups[code], []).append(columns if rows.all() else columns.take(rows))

    def _spans(self, entity: str, label: str, samples: list[Sample]) -> list[Span]:
        signal = Signal(self._policies[label])
        spans, notices = signal.take_all(sorted(samples, key=itemgetter(0)), self.counts)
        for sample_time, notice in notices:
            self.noticed[notice.kind].add(label)
            if outage := Outage.of(label, sample_time, notice):
                self.outages.append((entity, outage))
        spans += signal.pass_time(LATEST, self._last_time)
        self.still_on += len(signal.unfinished())
        long_enough = [span for span in spans if span.end - span.start >= signal.policy.min_duration]
        self.counts["ignored", "too_short"] += len(spans) - len(long_enough)
        return long_enough


def uses_in(events: list[Event]) -> set[Use]:
    pairs = set(zip(map(itemgetter(1), events), map(type, events), strict=True))
    return {(label, kind.__name__) for label, kind in pairs}


def by_scope(groups: dict[str, list[Columns]], settings: Settings) -> dict[str, Columns]:
    if settings.scope == "group":
        named: dict[str, list[Columns]] = {}
        for group, parts in groups.items():
            named.setdefault(group or "default", []).extend(parts)
        return {name: Columns.join(named[name]) for name in sorted(named)}
    everything = Columns.join([part for parts in groups.values() for part in parts])
    if settings.scope == "fleet":
        return {"fleet": everything}
    order = np.argsort(everything.entity, kind="stable")
    edges = np.searchsorted(everything.entity[order], np.arange(1, len(everything.entities)))
    pieces = zip(everything.entities, np.split(order, edges), strict=False)
    return {entity: everything.take(rows) for entity, rows in pieces if len(rows)}
