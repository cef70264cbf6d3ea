"""The records of the queues between stages. Each holds many events, which is what makes Faust fast enough.

A batch is a JSON object with `format`, and either `kinds` and `events`, or `updates`.
Since format 2 a sample ends with null, or with a position in the list `traits`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import orjson

from stream_uir.errors import ServiceError
from stream_uir.model.updates import EVERY_SCOPE, ScopeUpdate
from uir_connectors.clients.kafka import MAX_VALUE_BYTES, ProducerRecord, partition_of
from uir_connectors.events import Event, Interval, Reading, State, Traits

FORMAT = 2
# A batch is applied without a pause, so its size bounds how long the HTTP routes wait.
_MOST_ITEMS = 1000
# The state of so many entities does not stay in the processor's cache, so each one's events are kept together. Those of
# a few stay in time order: they may span more than `history`, and one entity's would make the next one's late.
_MANY_ENTITIES = 500
_KINDS: dict[str, type[Event]] = {"i": Interval, "s": State, "r": Reading}
_LETTERS = {kind: letter for letter, kind in _KINDS.items()}

_Item = TypeVar("_Item")


def batch_events(events: Sequence[Event], topic: str, partitions: int) -> Iterator[ProducerRecord]:
    """By entity, keeping each entity's order.

    An entity's alerts land in the partition of the same number. So each has one writer, and no reader of alerts waits
    for another writer's open transaction.
    """
    by_entity: defaultdict[str, list[Event]] = defaultdict(list)
    for event in events:
        by_entity[event[0]].append(event)
    shares: list[list[Event]] = [[] for _ in range(partitions)]
    if len(by_entity) >= _MANY_ENTITIES:
        for entity, own in by_entity.items():
            shares[partition_of(entity, partitions)] += own
    else:
        share_of = {entity: shares[partition_of(entity, partitions)] for entity in by_entity}
        for event in events:
            share_of[event[0]].append(event)
    for partition, share in enumerate(shares):
        for chunk in _chunks(share):
            for batch in _fitted(chunk, _encode_events, _halves):
                yield ProducerRecord(topic, None, batch, partition)


def decode_event_batch(batch: bytes) -> list[Event]:
    content = _decode(batch)
    kinds, rows = content["kinds"], content["events"]
    if content["format"] == 1:
        return [_KINDS[letter](*row) for letter, row in zip(kinds, rows, strict=True)]
    if "traits" in content:
        traits = [Traits(*fields) for fields in content["traits"]]
        for letter, row in zip(kinds, rows, strict=True):
            if letter != "i" and row[-1] is not None:
                row[-1] = traits[row[-1]]
    return list(map(tuple.__new__, map(_KINDS.__getitem__, kinds), rows))


def batch_updates(updates: Iterable[ScopeUpdate], topic: str, partitions: int) -> Iterator[ProducerRecord]:
    """By scope, keeping each scope's order."""
    shares: dict[int, list[ScopeUpdate]] = {}
    for update in updates:
        for partition in range(partitions) if update.scope == EVERY_SCOPE else [partition_of(update.scope, partitions)]:
            shares.setdefault(partition, []).extend(_pieces(update, _MOST_ITEMS))
    for partition, share in shares.items():
        for group in _groups(share):
            for batch in _fitted(group, _encode_updates, _halves_of_updates):
                yield ProducerRecord(topic, None, batch, partition)


def decode_update_batch(batch: bytes) -> list[ScopeUpdate]:
    return [
        ScopeUpdate(scope, list(map(tuple, intervals)), closed, list(map(tuple, outcomes)), signals)
        for scope, intervals, closed, outcomes, signals in _decode(batch)["updates"]
    ]


def refuse_if_newer(what: str, found: int, known: int) -> None:
    if found > known:
        raise ServiceError(
            f"{what} has format {found}, from a newer stream-uir; this one reads up to {known}. "
            "Upgrade stream-uir, or start afresh with a new `app`"
        )


def _decode(batch: bytes) -> Any:
    content = orjson.loads(batch)
    refuse_if_newer("the record", content["format"], FORMAT)
    return content


def _encode_events(events: Sequence[Event]) -> bytes:
    kinds = "".join(map(_LETTERS.__getitem__, map(type, events)))
    traits: dict[Traits, int] = {}
    content = {"format": FORMAT, "kinds": kinds, "events": list(map(tuple, events))}
    # orjson hands over each `Traits`, which it does not know, and writes its number in its place.
    encoded = orjson.dumps(content, default=lambda found: traits.setdefault(found, len(traits)))
    return encoded[:-1] + b',"traits":%b}' % orjson.dumps(list(map(tuple, traits))) if traits else encoded


def _encode_updates(updates: Sequence[ScopeUpdate]) -> bytes:
    return orjson.dumps({"format": FORMAT, "updates": updates}, default=tuple)


def _chunks(items: Sequence[_Item], size: int = _MOST_ITEMS) -> Iterator[Sequence[_Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _fitted(
    items: Sequence[_Item],
    encode: Callable[[Sequence[_Item]], bytes],
    split: Callable[[Sequence[_Item]], list[Sequence[_Item]]],
) -> Iterator[bytes]:
    batch = encode(items)
    if len(batch) <= MAX_VALUE_BYTES or len(parts := split(items)) == 1:
        yield batch
    else:
        for part in parts:
            yield from _fitted(part, encode, split)


def _halves(items: Sequence[_Item]) -> list[Sequence[_Item]]:
    return list(_chunks(items, (len(items) + 1) // 2))


def _halves_of_updates(updates: Sequence[ScopeUpdate]) -> list[Sequence[ScopeUpdate]]:
    return _halves(updates if len(updates) > 1 else list(_pieces(updates[0], (_size(updates[0]) + 1) // 2)))


def _size(update: ScopeUpdate) -> int:
    return len(update.intervals) + len(update.closed) + len(update.outcomes) + len(update.signals)


def _groups(updates: Iterable[ScopeUpdate]) -> Iterator[list[ScopeUpdate]]:
    group: list[ScopeUpdate] = []
    items = 0
    for update in updates:
        if group and items + _size(update) > _MOST_ITEMS:
            yield group
            group, items = [], 0
        group.append(update)
        items += _size(update)
    yield group


def _pieces(update: ScopeUpdate, most: int) -> Iterator[ScopeUpdate]:
    """Updates that come to the same, of at most this many items each."""
    if _size(update) <= most:
        yield update
        return
    nothing = ScopeUpdate(update.scope, [], {}, [], {})
    yield from (nothing._replace(signals=dict(part)) for part in _chunks(list(update.signals.items()), most))
    yield from (nothing._replace(intervals=list(part)) for part in _chunks(update.intervals, most))
    yield from (nothing._replace(closed=dict(part)) for part in _chunks(list(update.closed.items()), most))
    yield from (nothing._replace(outcomes=list(part)) for part in _chunks(update.outcomes, most))
