"""Reads partitions by offset, outside any consumer group."""

from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from uir_connectors.clients.kafka.connection import Connection, running
from uir_connectors.clients.kafka.records import ConsumerRecord, Offsets, Partition


def _contains_abort_marker(_: object, batch: Any) -> bool:
    marker = next(batch, None)
    return marker is not None and bool(ControlRecord.parse(marker.key) == ABORT_MARKER)


# Compaction can leave a transaction marker's batch empty. aiokafka raises on one, and can never read past it.
PartitionRecords._contains_abort_marker = _contains_abort_marker


@asynccontextmanager
async def consumer_at(connection: Connection, partitions: Iterable[Partition], starts: Offsets) -> AsyncIterator[Any]:
    """A partition with no start, or with one that it does not hold, is read from its earliest record."""
    async with running(connection.consumer()) as consumer:
        consumer.assign([TopicPartition(*partition) for partition in partitions])
        for partition, offset in starts.items():
            consumer.seek(TopicPartition(*partition), offset)
        yield consumer


async def read_partition(
    connection: Connection, partition: Partition, end: int
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """The committed records from the beginning to at least `end`, in batches."""
    if end == 0:
        return
    async with consumer_at(connection, [partition], {}) as consumer:
        # Markers and compaction leave gaps, so the last record's offset cannot tell that the end is reached.
        while await consumer.position(TopicPartition(*partition)) < end:
            for records in (await consumer.getmany(timeout_ms=100, max_records=5000)).values():
                yield records
