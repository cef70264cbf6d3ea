"""Sends records and waits for the broker's word, alone or in transactions."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any, Self

from aiokafka import TopicPartition
from aiokafka.errors import (
    BrokerResponseError,
    IllegalOperation,
    InvalidProducerEpoch,
    InvalidTransactionTimeout,
    KafkaError,
)

from uir_connectors.clients.kafka.aiokafka_internals import is_in_transaction, sender_task
from uir_connectors.clients.kafka.batching import Receipt, enqueue_in_batches, enqueue_singly
from uir_connectors.clients.kafka.connection import Connection, running
from uir_connectors.clients.kafka.errors import (
    RETRIABLE_ERRORS,
    AccessRefused,
    describe,
    raise_if_permanent,
    root_cause,
)
from uir_connectors.clients.kafka.records import Offsets, ProducerRecord

# Long enough for a million rules. A dead writer's transaction ends much sooner, when its successor starts.
TRANSACTION_SECONDS = 600
# For brokers that allow less. Clients cannot ask for the limit without rights on the cluster.
_SHORTER_SECONDS = (300, 120, 60, 30, 10)
_ANSWER_SECONDS = 40
_ABORT_SECONDS = 2


class SendRejected(OSError):
    """The broker would not take a record."""


async def send_all(producer: Any, records: Iterable[ProducerRecord], *, is_only_caller: bool = False) -> None:
    """Returns when the broker has confirmed every record."""
    receipts: list[Receipt] = []
    try:
        async for enqueued in (enqueue_in_batches if is_only_caller else enqueue_singly)(producer, records):
            receipts.append(enqueued)
        async with asyncio.timeout(_ANSWER_SECONDS):
            for _, receipt in receipts:
                await asyncio.shield(receipt)
    except (KafkaError, IllegalOperation):
        # One rejection makes the later sends fail for other reasons, so the first is the one to report.
        for topic, receipt in receipts:
            if receipt.done() and (error := receipt.exception()) and _is_rejection(error):
                raise_if_permanent(error)
                raise SendRejected(f"the broker rejected a record for the topic {topic}: {describe(error)}") from error
        raise
    finally:
        # Otherwise asyncio logs each failed receipt that nobody looked at.
        for _, receipt in receipts:
            if not receipt.cancel() and not receipt.cancelled():
                receipt.exception()


def _is_rejection(error: BaseException) -> bool:
    return isinstance(error, BrokerResponseError) and not (error.retriable or isinstance(error, InvalidProducerEpoch))


class Transactions:
    """The one writer under a name. Opening it settles the last writer's open transaction, and shuts that writer out.

    After any error it must be opened anew, and what was committed must be read back: the outcome is unknown.
    """

    def __init__(self, producer: Any, timeout_seconds: int) -> None:
        self.timeout_seconds = timeout_seconds
        self._producer = producer

    @classmethod
    @asynccontextmanager
    async def open(
        cls, connection: Connection, name: str, timeout_seconds: int = TRANSACTION_SECONDS
    ) -> AsyncIterator[Self]:
        """The transactions' timeout is the longest, up to the one given, that the broker is found to allow."""
        async with AsyncExitStack() as stack:
            producer, timeout_seconds = await _start_producer(stack, connection, name, timeout_seconds)
            transactions = cls(producer, timeout_seconds)
            try:
                yield transactions
            finally:
                # An open transaction holds up every reader of its partitions.
                if is_in_transaction(producer):
                    with suppress(*RETRIABLE_ERRORS):
                        async with transactions._step(_ABORT_SECONDS):
                            await producer.abort_transaction()

    async def begin(self) -> None:
        async with self._step():
            await self._producer.begin_transaction()

    async def send(self, records: Iterable[ProducerRecord]) -> None:
        # aiokafka would commit a transaction in which a send had failed, so each is confirmed first.
        async with self._step(seconds=self.timeout_seconds):
            await send_all(self._producer, records, is_only_caller=True)

    async def send_offsets(self, group: str, offsets: Offsets, metadata: str = "") -> None:
        noted = {TopicPartition(*partition): (offset, metadata) for partition, offset in offsets.items()}
        async with self._step():
            await self._producer.send_offsets_to_transaction(noted, group)

    async def commit(self) -> None:
        async with self._step():
            await self._producer.commit_transaction()

    @asynccontextmanager
    async def _step(self, seconds: float = _ANSWER_SECONDS) -> AsyncIterator[None]:
        self._raise_if_failed()
        try:
            async with asyncio.timeout(seconds):
                yield
        except (AssertionError, IllegalOperation) as error:
            # That is how aiokafka answers a call on a producer that failed in the background a moment ago.
            self._raise_if_failed()
            raise KafkaError(f"the transaction has failed: {error}") from None

    def _raise_if_failed(self) -> None:
        sender = sender_task(self._producer)
        if sender and sender.done():
            raise sender.exception() or KafkaError("the producer has stopped")


async def _start_producer(stack: AsyncExitStack, connection: Connection, name: str, longest: int) -> tuple[Any, int]:
    for seconds in (longest, *(shorter for shorter in _SHORTER_SECONDS if shorter < longest)):
        producer = connection.producer(transactional_id=name, transaction_timeout_ms=seconds * 1000)
        try:
            return await stack.enter_async_context(running(producer)), seconds
        except KafkaError as error:
            if not isinstance(root_cause(error), InvalidTransactionTimeout):
                raise
    raise AccessRefused(
        f"the broker refuses even transactions of {seconds} s. "
        f"Raise its transaction.max.timeout.ms, if possible to {TRANSACTION_SECONDS * 1000}"
    )
