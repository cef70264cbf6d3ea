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
        if partition is None:
            yield topic, await producer.send(topic, value, headers=list(headers))
            continue
        fits = value is None or len(value) <= MAX_VALUE_BYTES
        if (batch := batches.get((topic, partition))) is not None:
            if fits and batch.append(timestamp=None, key=key, value=value, headers=list(headers)) is not None:
                continue
            yield topic, await producer.send_batch(batches.pop((topic, partition)), topic, partition=partition)
        if fits:
            batch = batches[topic, partition] = producer.create_batch()
            batch.append(timestamp=None, key=key, value=value, headers=list(headers))
        else:
            # Only this way does the producer check a record against its own limit.
            yield topic, await producer.send(topic, value, key, partition, headers=list(headers))
    for (topic, partition), batch in batches.items():
        yield topic, await producer.send_batch(batch, topic, partition=partition)
