"""Counts, for each label, the events that enter an assembler and the intervals that leave it.

It works on whole batches, beside the assembler, so that it costs little for each event.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import isfinite
from operator import itemgetter
from typing import Any

import orjson

from stream_uir.alerts.rulebook import RuleBook
from stream_uir.model import state_codec
from stream_uir.model.control import USAGE, control_record, control_tombstone
from stream_uir.model.labels import LabelPolicies
from stream_uir.model.messages import Message
from stream_uir.model.updates import WITHDRAWN, ScopeUpdate, deleted_in
from stream_uir.model.usage import LabelUsage
from stream_uir.settings import Settings
from stream_uir.stages.assembly.assembler import Assembler
from stream_uir.stages.assembly.named_states import stamp_of
from stream_uir.stages.assembly.runs import value_of_state
from uir_connectors.events import Event, Interval, Reading, State, known_at

MOST_LABELS = 10_000
# Labels are stored in pages, each of which fits in a Kafka record however long its names are.
_LABELS_IN_A_PAGE = 100
_ENTITY, _LABEL, _UTILITY = itemgetter(0), itemgetter(1), itemgetter(4)


class UsageTracker:
    def __init__(self, settings: Settings, assembler: Assembler, rules: RuleBook) -> None:
        self._settings, self._assembler, self._rules = settings, assembler, rules
        self._policies = LabelPolicies(settings)
        self._usage: dict[str, LabelUsage] = {}
        self._pages: dict[int, list[LabelUsage]] = {}
        self._page_of: dict[str, int] = {}
        self._by_stored_name: dict[str, list[LabelUsage]] = {}
        self._changed_pages: set[int] = set()
        self._page_to_fill = 0

    def note_events(self, events: Sequence[Event]) -> None:
        """Call it once the assembler has applied them."""
        labels = list(map(_LABEL, events))
        last_events = dict(zip(labels, events, strict=True))
        unexplained: dict[str, LabelUsage] = {}
        of_one_entity: dict[str, LabelUsage] = {}
        for label, count in Counter(filter(None, labels)).items():
            last = last_events[label]
            usage = self._usage.get(label) or self._new_usage(last)
            usage.events += count
            usage.last_seen = max(usage.last_seen, known_at(last))
            self._changed_pages.add(self._page_of[label])
            if type(last) is Reading:
                usage.kind, usage.source_threshold = "reading", last.traits.above if last.traits else None
                if usage.source_threshold is not None:
                    self._rules.note_source_threshold(label)
            if usage.entity is not None:
                of_one_entity[label] = usage
            if not usage.intervals and self._policies[label].wanted:
                unexplained[label] = usage
                usage.is_on = not isinstance(last, Interval) and self._assembler.is_running(last)
                usage.has_named_states = type(last) is State and _is_named(last.state)
        for label, entity in set(zip(labels, map(_ENTITY, events), strict=True)) if of_one_entity else ():
            if label in of_one_entity and of_one_entity[label].entity != entity:
                of_one_entity[label].entity = None
        if unexplained:
            _note_samples(events, unexplained)
        if "" in last_events:
            self._delete(deleted_in(events))

    def note_updates(self, updates: Iterable[ScopeUpdate]) -> None:
        rows = [row for update in updates for row in update.intervals]
        if not rows:
            return
        made = Counter(map(_LABEL, rows))
        if min(map(_UTILITY, rows)) < 0:
            for _, label, _, _, utility in rows:
                made[label] -= 2 if utility == WITHDRAWN else utility < 0
        for name, count in made.items():
            for usage in self._sources_of(name):
                usage.intervals = max(0, usage.intervals + count)
                self._changed_pages.add(self._page_of[usage.label])

    def changed_pages(self) -> dict[int, list[Any]]:
        """Each page is a list of the fields of `LabelUsage`. An empty one can be deleted."""
        changed, self._changed_pages = self._changed_pages, set()
        return {number: [_fields(usage) for usage in self._pages.get(number, ())] for number in changed}

    def restore(self, records: Iterable[tuple[str, bytes]]) -> None:
        """Every page then counts as changed, so that it is shown again."""
        for key, fields, _ in state_codec.checked(records, self._settings):
            with state_codec.reading(key):
                for usage in fields:
                    self._add(LabelUsage(*usage), orjson.loads(key)[0])
        self._changed_pages.update(self._pages)

    def _sources_of(self, name: str) -> list[LabelUsage]:
        """The interval of a named state is labelled `signal=state`."""
        while name and name not in self._by_stored_name:
            name = name.rpartition("=")[0]
        return self._by_stored_name.get(name, [])

    def _new_usage(self, event: Event) -> LabelUsage:
        if len(self._usage) >= MOST_LABELS:
            self._make_room()
        usage = LabelUsage(event.label, type(event).__name__.lower(), event.entity)
        while len(self._pages.get(self._page_to_fill, ())) >= _LABELS_IN_A_PAGE:
            self._page_to_fill += 1
        self._add(usage, self._page_to_fill)
        return usage

    def _make_room(self) -> None:
        """Labels that come and go without end must not push out the steady ones, so the rarest go."""
        rarest = sorted(self._usage.values(), key=lambda usage: (usage.events, usage.last_seen))
        for usage in rarest[: MOST_LABELS // 4]:
            self._remove(usage)

    def _delete(self, entities: set[str]) -> None:
        for usage in [usage for usage in self._usage.values() if usage.entity in entities]:
            self._remove(usage)

    def _add(self, usage: LabelUsage, page: int) -> None:
        self._usage[usage.label], self._page_of[usage.label] = usage, page
        self._pages.setdefault(page, []).append(usage)
        self._by_stored_name.setdefault(self._policies[usage.label].name, []).append(usage)

    def _remove(self, usage: LabelUsage) -> None:
        page, name = self._page_of.pop(usage.label), self._policies[usage.label].name
        del self._usage[usage.label]
        self._pages[page].remove(usage)
        self._changed_pages.add(page)
        self._page_to_fill = min(self._page_to_fill, page)
        self._by_stored_name[name].remove(usage)
        if not self._by_stored_name[name]:
            del self._by_stored_name[name]


def page_records(pages: dict[int, list[Any]], prefix: str) -> list[state_codec.Record]:
    return [
        (prefix + state_codec.record_key(number), state_codec.encode(page) if page else None)
        for number, page in pages.items()
    ]


def page_messages(pages: dict[int, list[Any]], partition: int) -> list[Message]:
    return [
        control_record(USAGE, f"{partition}.{number}", labels=page)
        if page
        else control_tombstone(USAGE, f"{partition}.{number}")
        for number, page in pages.items()
    ]


def _is_named(state: str) -> bool:
    return isinstance(value_of_state(state), str) and stamp_of(state) is None


def _fields(usage: LabelUsage) -> list[Any]:
    return [getattr(usage, name) for name in LabelUsage.__slots__]


def _note_samples(events: Sequence[Event], unexplained: dict[str, LabelUsage]) -> None:
    for event in events:
        if (usage := unexplained.get(event[1])) is None:
            continue
        if type(event) is Reading:
            # A gap in readings comes as a state, so one reading settles the kind.
            usage.kind = "reading"
            if isfinite(event.value):
                usage.note_reading(event.value)
        elif type(event) is State:
            usage.last_state = event.state[:100]
