"""Reads partitions by offset, outside any consumer group."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import aclosing, asynccontextmanager
from typing import Any

from aiokafka import TopicPartition

from uir_connectors.clients.kafka.connection import Connection, running
from uir_connectors.clients.kafka.records import ConsumerRecord, Offsets, Partition


@asynccontextmanager
async def consumer_at(
    connection: Connection, partitions: Iterable[Partition], starts: Offsets, **options: Any
) -> AsyncIterator[Any]:
    """By default, a partition with no start, or with one that it does not hold, is read from its earliest record."""
    async with running(connection.consumer(**options)) as consumer:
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


async def read_latest(
    connection: Connection,
    partition: Partition,
    end: int,
    on_progress: Callable[[], None] = lambda: None,
    is_wanted: Callable[[bytes], bool] = lambda _: True,
) -> dict[bytes, bytes]:
    """What compaction would leave of a partition: the last value of each wanted key, in the order they were written."""
    latest: dict[bytes, bytes] = {}
    async with aclosing(read_partition(connection, partition, end)) as batches:
        async for batch in batches:
            for record in batch:
                key = record.key or b""
                latest.pop(key, None)
                if record.value is not None and is_wanted(key):
                    latest[key] = record.value
            on_progress()
            await asyncio.sleep(0)
    return latest
