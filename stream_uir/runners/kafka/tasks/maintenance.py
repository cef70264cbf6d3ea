"""How a worker carries out the maintenance routes. Any worker can serve them, since all goes through Kafka."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import orjson

from stream_uir.model.messages import Message
from stream_uir.runners.kafka.state.changelog import Changelog
from stream_uir.runners.kafka.tasks.operators import AssemblyOperator
from stream_uir.runners.kafka.tasks.outputs import Outputs
from stream_uir.runners.kafka.tasks.processor import PartitionProcessor
from stream_uir.runners.kafka.tasks.relay import Relay
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.service import RequestRefused
from stream_uir.service.admin.backend import StoredLetter
from stream_uir.settings import Settings
from uir_connectors.clients.kafka import (
    RETRIABLE_ERRORS,
    AccessRefused,
    ConsumerRecord,
    Partition,
    ProducerRecord,
    consumer_at,
    describe,
    read_latest,
)

_FAILURES: tuple[type[Exception], ...] = (AccessRefused, *RETRIABLE_ERRORS)
_SECONDS_TO_RESTORE = 120
_LETTERS_AT_ONCE = 500
_LETTER_FIELDS = {"reason", "source", "original_base64", "truncated"}


class KafkaMaintenance:
    """The routes are served from the start, and refuse until `connect` has been called."""

    def __init__(self, tasks: Callable[[], list[Task]]) -> None:
        self._tasks = tasks
        self._parts: tuple[WorkerContext, Outputs, Relay] | None = None

    def connect(self, context: WorkerContext, outputs: Outputs, relay: Relay) -> None:
        self._parts = context, outputs, relay

    async def store(self, records: list[Message]) -> None:
        context, outputs, relay = self._connected()
        topic = context.topics.outputs["control"]
        encoded = [(str(key).encode(), orjson.dumps(value) if value else None) for _, key, value in records]
        await relay.send([ProducerRecord(topic, key, value, 0) for key, value in encoded])
        for record in records:
            outputs.show(record)

    async def delete_entity(self, entity: str) -> bool:
        _, _, relay = self._connected()
        await relay.delete_entity(entity)
        return False

    async def database_records(self) -> list[tuple[str, bytes]]:
        context, _, _ = self._connected()
        records = []
        with _as_refusal():
            partitions = await context.cluster.partitions([context.topics.mining.changelog])
            for partition, end in (await context.cluster.ends(partitions)).items():
                latest = await read_latest(context.connection, partition, end)
                records += Changelog(partition, context.partitions).load(latest)[1]
        return records

    async def dead_letters(self, after: Mapping[str, int]) -> AsyncIterator[list[StoredLetter]]:
        """A log's name holds its topic's id, so positions in a deleted topic do not apply to its successor."""
        context, outputs, _ = self._connected()
        topic = context.topics.outputs["dead-letter"]
        with _as_refusal():
            found = (await context.cluster.describe([topic])).get(topic)
            ends = await context.cluster.readable_ends(await context.cluster.partitions([topic]))
            for partition, end in ends.items():
                log = f"{found and found.id}.{partition.partition}"
                async for records in _read(context, partition, after.get(log, 0), end):
                    if page := await asyncio.to_thread(list, _letters(records, log, outputs)):
                        yield page

    async def apply_settings(self, settings: Settings) -> None:
        """The readers and the stages see that the context has other settings, and start over from their last commit."""
        deadline = time.monotonic() + _SECONDS_TO_RESTORE
        while not (self._parts and all(task.ready for task in self._tasks())):
            if time.monotonic() > deadline:
                raise RequestRefused("unavailable", "the worker is not ready; reload when it is")
            await asyncio.sleep(0.1)
        context, outputs, _ = self._parts
        for task in self._tasks():
            if isinstance(task, PartitionProcessor) and isinstance(task.operator, AssemblyOperator):
                task.operator.assembler.check_settings(settings)
        outputs.rules = outputs.rules.with_settings(settings)
        context.settings = settings

    def _connected(self) -> tuple[WorkerContext, Outputs, Relay]:
        if not (self._parts and self._parts[1].rules_known.is_set()):
            raise RequestRefused("unavailable", "the worker is still starting: try again")
        if outage := self._parts[0].watermarks.outage:
            raise RequestRefused("unavailable", f"{outage}: try again")
        return self._parts


async def _read(
    context: WorkerContext, partition: Partition, start: int, end: int
) -> AsyncIterator[list[ConsumerRecord]]:
    if start >= end:
        return
    async with consumer_at(context.connection, [partition], {partition: start}) as consumer:
        [assigned] = consumer.assignment()
        while await consumer.position(assigned) < end:
            for records in (await consumer.getmany(timeout_ms=100, max_records=_LETTERS_AT_ONCE)).values():
                yield [record for record in records if record.offset < end]


def _letters(records: Sequence[ConsumerRecord], log: str, outputs: Outputs) -> Iterator[StoredLetter]:
    """Those of a deleted entity are left out, since retrying them would bring it back."""
    for record in records:
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            letter = orjson.loads(record.value or b"")
            if letter.keys() >= _LETTER_FIELDS and not outputs.deletions.hide("dead-letter", letter, record.timestamp):
                yield StoredLetter(log, record.offset + 1, letter)


@contextmanager
def _as_refusal() -> Iterator[None]:
    try:
        yield
    except _FAILURES as error:
        raise RequestRefused("unavailable", f"Kafka could not be read ({describe(error)}): try again") from None
