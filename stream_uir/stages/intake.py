"""The first stage: decodes records into events, and dead-letters what cannot be used. It keeps no state."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sized
from dataclasses import replace
from itertools import repeat
from typing import Any

from stream_uir.model.counts import Counts
from stream_uir.model.dead_letters import MOST_SINGLE_LETTERS, bundled_letters
from stream_uir.model.messages import Json, Message, dead_letter
from stream_uir.settings import Settings
from stream_uir.settings.values import format_duration
from uir_connectors.batch import NO_EFFECT, Batch, Rejection
from uir_connectors.encoding import encode_event
from uir_connectors.events import Event, known_at
from uir_connectors.files.uniform_lines import UniformLines
from uir_connectors.sources.decoder import Decoder
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.times import format_time

_log = logging.getLogger(__name__)
# After this many, a field that the settings name and no record has had is probably misspelt.
_EVENTS_BEFORE_CHECK = 100
_MOST_NOTES_LOGGED = 20
# Reading by columns has a fixed cost, which about a thousand events repay.
_BYTES_WORTH_COLUMNS = 120_000


class Intake:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._decoders: dict[str | None, Decoder] = {}
        mapping = settings.field_mapping()
        self._uniform, self._most_bytes = UniformLines(mapping, Conventions(mapping)), mapping.max_record_bytes
        self._messages: list[Message] = []
        self._notes_logged: set[str] = set()
        self._events_before_check = _EVENTS_BEFORE_CHECK
        self.counts: Counts = Counter()

    def take(
        self,
        payloads: Iterable[bytes | None],
        source_of: Callable[[int], Json],
        now: int,
        default_entity: str = "default",
        input_format: str | None = None,
        arrivals: Iterable[int] | None = None,
    ) -> list[Event]:
        """`source_of` says where the payload at a position came from, and is asked only about bad ones.

        A sample with no time has that of its payload in `arrivals`, or else `now`.
        """
        payloads = list(payloads)
        horizon = now + self._settings.max_future
        if uniform := self._read_uniform(payloads, horizon):
            self.counts["record", ""] += len(payloads)
            self.counts["in", type(uniform[0]).__name__.lower()] += len(uniform)
            return uniform
        decode = self._decoder(input_format).decode
        batch = Batch()
        events, rejected = batch.events, batch.rejected
        position = checked = 0
        for position, (payload, arrival) in enumerate(zip(payloads, arrivals or repeat(now), strict=False), 1):
            batch.arrival = arrival
            decode(payload, batch, default_entity)
            if len(events) == checked + 1 and not rejected and known_at(events[checked]) <= horizon:
                checked += 1
                continue
            if rejected:
                self._refuse_items(rejected, source_of(position - 1), now)
                rejected.clear()
            if any(known_at(event) > horizon for event in events[checked:]):
                alone = payload if len(events) == checked + 1 else None
                events[checked:] = self.refuse_future(events[checked:], source_of(position - 1), now, alone)
            checked = len(events)
        self.counts["record", ""] += position
        for reason, count in batch.ignored.items():
            self.counts["ignored", reason] += count
        for note in batch.notes:
            if note not in self._notes_logged and len(self._notes_logged) < _MOST_NOTES_LOGGED:
                self._notes_logged.add(note)
                _log.log(logging.WARNING if note.endswith(NO_EFFECT) else logging.INFO, "%s", note)
        if self._events_before_check > 0:
            self._events_before_check -= len(events)
            if self._events_before_check <= 0:
                for complaint in self._decoder(input_format).fields_never_found():
                    _log.warning("%s so far", complaint)
        return self._counted(events)

    def admit(self, events: list[Event], source: Json, now: int) -> list[Event]:
        """For events that need no decoding."""
        return self._counted(self.refuse_future(events, source, now))

    def account_for(self, batch: Batch, source: Json, now: int) -> None:
        """Counts and dead-letters what a live source could not make into events."""
        self.counts["record", ""] += len(batch.rejected)
        self._refuse_items(batch.rejected, source, now)
        self.counts.update({("ignored", reason): count for reason, count in batch.ignored.items()})

    def drain(self) -> list[Message]:
        messages, self._messages = self._messages, []
        return messages

    def _read_uniform(self, payloads: list[Any], horizon: int) -> list[Event] | None:
        """The quick way through many of our own events. If one of them needs anything more, all go the usual way."""
        sizes = list(map(len, payloads)) if all(payloads) else []
        if sum(sizes) < _BYTES_WORTH_COLUMNS or max(sizes) > self._most_bytes:
            return None
        batch = self._uniform.read(b"\n".join(payloads).removesuffix(b"\n") + b"\n")
        if batch is None:
            return None
        latest = max(map(known_at, batch.events)) if batch.table is None else batch.table.end.max()
        return batch.all_events() if latest <= horizon else None

    def _decoder(self, input_format: str | None) -> Decoder:
        if input_format not in self._decoders:
            mapping = self._settings.field_mapping()
            self._decoders[input_format] = Decoder(replace(mapping, input_format=input_format or mapping.input_format))
        return self._decoders[input_format]

    def refuse_future(self, events: list[Event], source: Json, now: int, original: bytes | None = None) -> list[Event]:
        """Gives the events that are not too far ahead of the clock."""
        horizon = now + self._settings.max_future
        kept = [event for event in events if known_at(event) <= horizon]
        ahead = [event for event in events if known_at(event) > horizon] if len(kept) < len(events) else []
        if self._are_too_many(ahead):
            detail = ahead_of_clock(ahead[0], self._settings)
            self._refuse_together("future", detail, list(map(encode_event, ahead)), source, now)
            return kept
        for event in ahead:
            self._refuse("future", ahead_of_clock(event, self._settings), original or encode_event(event), source, now)
        return kept

    def _counted(self, events: list[Event]) -> list[Event]:
        for kind, count in Counter(map(type, events)).items():
            self.counts["in", kind.__name__.lower()] += count
        return events

    def _refuse_items(self, rejected: list[Rejection], source: Json, now: int) -> None:
        """For the bad items of one record."""
        if not self._are_too_many(rejected):
            for reason, detail, place, raw in rejected:
                self._refuse(reason, detail, raw, {**source, "place": place} if place else source, now)
            return
        by_reason: dict[str, list[Rejection]] = {}
        for rejection in rejected:
            by_reason.setdefault(rejection.reason, []).append(rejection)
        for reason, alike in by_reason.items():
            self._refuse_together(reason, alike[0].detail, [rejection.raw for rejection in alike], source, now)

    def _are_too_many(self, items: Sized) -> bool:
        """For a letter each. The letters not yet drained count too, or many small records could each use the limit."""
        return len(items) > 1 and len(self._messages) + len(items) > MOST_SINGLE_LETTERS

    def _refuse_together(self, reason: str, first_detail: str, items: list[bytes], source: Json, now: int) -> None:
        self.counts["dead_letter", reason] += len(items)
        self._messages += bundled_letters(reason, first_detail, items, source, format_time(now))

    def _refuse(self, reason: str, detail: str, original: bytes, source: Json, now: int) -> None:
        self.counts["dead_letter", reason] += 1
        self._messages.append(dead_letter(reason, detail, original, source, format_time(now)))


def ahead_of_clock(event: Event, settings: Settings) -> str:
    return (
        f"{format_time(known_at(event))} is more than {format_duration(settings.max_future)} ahead of the clock; "
        "check the sender's clock and time zone, or raise --max-future"
    )
