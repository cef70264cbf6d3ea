"""What the readers of all sources share."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any

from uir_connectors.batch import NO_EFFECT, Batch, Refusal, Rejection, quoted
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.json_text import flatten, to_bytes
from uir_connectors.sources.role_names import find_named
from uir_connectors.values.reader import ValueReader, as_text, join_name
from uir_connectors.values.times import TimeReader

Record = dict[str, Any]
# A rejection is far larger than the smallest bad item, so their number in one record has a limit.
MAX_BAD_ITEMS = 10_000
MAX_EMPTY_ITEMS = 100_000


class _TooMany(Refusal):
    """Ends the reading of the whole record. Otherwise each of its many arrays could use up the limit anew."""


class Source:
    """Reads one source's records. `read` raises `Refusal` when the whole record is of no use."""

    @property
    def title(self) -> str:
        return re.sub("(?<=[a-z])(?=[A-Z])", " ", type(self).__name__)

    def __init__(self, mapping: FieldMapping, times: TimeReader) -> None:
        self.mapping = mapping
        self.times = times
        self.values = ValueReader(mapping, times.conventions)
        self.named = mapping.fields()
        # A record may lack a field that the user named. If all do, the name is wrong.
        self.roles_found: set[str] = set()

    def recognises(self, record: Record) -> bool:
        raise NotImplementedError

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        raise NotImplementedError

    def fields_never_found(self, others: Iterable["Source"] = ()) -> list[str]:
        """A sentence for each field setting that has matched no record so far, here or in the other sources."""
        found = self.roles_found.union(*(source.roles_found for source in others))
        return [
            f"--{role}-field names {', '.join(map(repr, wanted))}, which no record has, {NO_EFFECT}"
            for role, wanted in self.named.items()
            if role not in found
        ]

    def entity(self, found: object, into: Batch, default_entity: str) -> str:
        if found != "" and (entity := self.values.optional_name(found, "entity")):
            return entity
        into.has_entity = False
        return self.mapping.entity or default_entity

    def chosen(self, role: str, record: Record, tags: Mapping[str, Any]) -> str:
        """The name that the user's fields give, each a tag or a path in the record; empty if there is none."""
        if role not in self.named:
            return ""
        parts = []
        for wanted in self.named[role]:
            if wanted in tags:
                parts.append(tags[wanted])
            else:
                flat = flatten(record)
                values = list(flat.values())
                parts.extend(values[at] for at in find_named(list(flat), wanted))
        if parts:
            self.roles_found.add(role)
        return self.values.optional_name(join_name(as_text(part, role) for part in parts), role)

    def tags_used(self, role: str) -> set[str]:
        if role not in self.named:
            return set()
        return {name for wanted in self.named[role] for name in (wanted, wanted.partition(".")[2])}

    def series(self, tags: Record, apart_from: Container[str]) -> str:
        """The remaining tags as one name. A digest stands in for a long one."""
        text = ",".join([f"{key}={as_text(tags[key], 'tag')}" for key in sorted(tags) if key not in apart_from])
        if len(text) > min(200, self.mapping.max_label_length):
            from hashlib import blake2b

            return blake2b(text.encode(errors="surrogatepass"), digest_size=8).hexdigest()
        return text and self.values.optional_name(text, "series")


def each_part(
    parts: Sequence[Any],
    kind: str,
    into: Batch,
    read: Callable[[Any], None],
    original: Callable[[int], bytes] | None = None,
) -> None:
    """Reads each item, alert or span of a record, so that a bad one costs only itself."""
    events, rejected = len(into.events), len(into.rejected)
    placed, empty = rejected, into.ignored["empty_record"]
    for at, part in enumerate(parts):
        try:
            read(part)
            if at & 255 == 255 and into.ignored["empty_record"] - empty > MAX_EMPTY_ITEMS:
                raise _TooMany("too_large", f"more than {MAX_EMPTY_ITEMS:,} {kind}s are empty, so none was used")
        except _TooMany:
            del into.events[events:], into.rejected[rejected:]
            into.ignored -= Counter(empty_record=into.ignored["empty_record"] - empty)
            raise
        except Refusal as refusal:
            raw = original(at) if original else to_bytes(part)
            into.rejected.append(Rejection(refusal.reason, refusal.detail, "", raw))
        if len(into.rejected) > placed:
            place_within(f"{kind} {at + 1}", into, placed)
            placed = len(into.rejected)
            if placed - rejected > MAX_BAD_ITEMS:
                del into.events[events:], into.rejected[rejected:]
                raise _TooMany("malformed", f"more than {MAX_BAD_ITEMS:,} {kind}s are bad, so none was used")


def place_within(place: str, into: Batch, first: int) -> None:
    """Puts `place` before the places of the rejections from `first` on."""
    for at in range(first, len(into.rejected)):
        rejection = into.rejected[at]
        into.rejected[at] = rejection._replace(place=f"{place}, {rejection.place}" if rejection.place else place)


def an_object(value: object, what: str) -> Record:
    if not isinstance(value, dict):
        raise Refusal("malformed", f"the {what} must be a JSON object, not {quoted(value)}")
    return value


def object_at(record: Record, key: str) -> Record:
    """Sources leave out what is empty."""
    return an_object(record.get(key) or {}, f"field {key!r}")


def array_at(record: Record, key: str) -> list[Any]:
    value = record.get(key) or []
    if not isinstance(value, list):
        raise Refusal("malformed", f"the field {key!r} must be an array, not {quoted(value)}")
    return value


def first_key(tags: Record, keys: Iterable[str]) -> str:
    for key in keys:
        if tags.get(key):
            return key
    return ""
