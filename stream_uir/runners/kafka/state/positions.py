"""Where the readers stand in the input, kept in a compacted topic so that it outlives the group's offsets.

Each reader has one record, under its name, which it writes in every commit.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import orjson

from stream_uir.errors import ServiceError
from stream_uir.runners.kafka.state.batches import refuse_if_newer
from uir_connectors.clients.kafka import Partition

FORMAT = 1


class InputPosition(NamedTuple):
    """`offset` is the next to read, and `end` the partition's end as last seen. `lost` counts for the app's life."""

    topic_id: str | None
    offset: int
    end: int = 0
    lost: int = 0


Positions = dict[Partition, InputPosition]


class Resumption(NamedTuple):
    position: InputPosition
    newly_lost: int = 0
    warning: str | None = None


def encode_positions(positions: Mapping[Partition, InputPosition]) -> bytes:
    topics: dict[str, dict[str, object]] = {}
    for (topic, number), position in positions.items():
        topics.setdefault(topic, {})[str(number)] = tuple(position)
    return orjson.dumps({"format": FORMAT, "topics": topics})


def decode_positions(topic: str, values: Iterable[bytes]) -> Positions:
    """From the readers' records, oldest first: after a change of `readers`, two of them may name one partition."""
    positions: Positions = {}
    try:
        for stored in map(orjson.loads, values):
            refuse_if_newer(topic, stored["format"], FORMAT)
            for name, partitions in stored["topics"].items():
                positions |= {Partition(name, int(number)): InputPosition(*row) for number, row in partitions.items()}
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ServiceError(
            f"{topic} is damaged, or was written by something else ({error!r}). "
            "Delete that topic, and the readers go on from the group's offsets"
        ) from error
    return positions


def resume(
    partition: Partition, topic_id: str | None, first: int, end: int, stored: InputPosition | None, group: int | None
) -> Resumption:
    """Where to go on in a partition that now holds the offsets from `first` up to `end`.

    The group's offset is committed together with the stored one. Where they differ, an operator has reset it, or a
    worker of an earlier release has read on, so it counts for more.
    """
    place = f"{partition.topic} partition {partition.partition}"
    offset = stored.offset if stored and group is None else group
    if offset is None:
        return Resumption(InputPosition(topic_id, first, end))
    lost, warnings = 0, []
    is_replaced = bool(stored and stored.topic_id and topic_id and stored.topic_id != topic_id)
    if is_replaced or offset > end:
        offset = stored.offset if stored and is_replaced else offset
        cause = "was deleted and created again" if is_replaced else f"now ends at offset {end}, as if created again"
        lost = max(0, stored.end - offset) if stored else 0
        known = f", at least {lost:,} records," if lost else ""
        warnings.append(
            f"{place} {cause}, so it is read from its start. Whatever it held past offset {offset}{known} is lost"
        )
        offset = 0
    elif stored and offset != stored.offset:
        warnings.append(f"the group's offset in {place} was moved from {stored.offset} to {offset}; reading from there")
    if offset < first:
        lost += first - offset
        warnings.append(
            f"Kafka deleted {first - offset:,} records of {place} before they were read (offsets {offset} to "
            f"{first - 1}). Keep the topic's retention longer than the workers' longest stop or lag"
        )
    position = InputPosition(topic_id, max(offset, first), end, lost + (stored.lost if stored else 0))
    return Resumption(position, lost, "; ".join(warnings) or None)
