"""Hands records to a producer in whole batches, which costs a tenth of handing them over one by one."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Any

from uir_connectors.clients.kafka.records import MAX_VALUE_BYTES, ProducerRecord, partition_of

Receipt = tuple[str, "asyncio.Future[object]"]
"""A topic, and the broker's answer about some of the records for it."""


async def enqueue_singly(producer: Any, records: Iterable[ProducerRecord]) -> AsyncIterator[Receipt]:
    for topic, key, value, partition, headers in records:
        yield topic, await producer.send(topic, value, key, partition, headers=list(headers))


async def enqueue_in_batches(producer: Any, records: Iterable[ProducerRecord]) -> AsyncIterator[Receipt]:
    """For a producer with one caller. Batches of several callers would each wait for the one before, in any order."""
    partition_counts: dict[str, int] = {}
    batches: dict[tuple[str, int], Any] = {}
    for topic, key, value, partition, headers in records:
        if partition is None and key is not None:
            if topic not in partition_counts:
                partition_counts[topic] = len(await producer.partitions_for(topic))
            partition = partition_of(key, partition_counts[topic])
        batch = None if partition is None else batches.get((topic, partition))
        # The producer itself picks a partition for a record with no key, and refuses one that is too large.
        is_usual = partition is not None and (value is None or len(value) <= MAX_VALUE_BYTES)
        if batch is not None:
            if is_usual and batch.append(timestamp=None, key=key, value=value, headers=list(headers)) is not None:
                continue
            yield topic, await producer.send_batch(batches.pop((topic, partition or 0)), topic, partition=partition)
        if is_usual:
            batch = batches[topic, partition or 0] = producer.create_batch()
            batch.append(timestamp=None, key=key, value=value, headers=list(headers))
        else:
            yield topic, await producer.send(topic, value, key, partition, headers=list(headers))
    for (topic, partition), batch in batches.items():
        yield topic, await producer.send_batch(batch, topic, partition=partition)
