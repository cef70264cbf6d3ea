"""Every use of Faust's private parts, each with its reason.

tests/runners/kafka/test_library_internals.py fails when the library changes one of them.
"""

import asyncio
from contextlib import suppress
from typing import Any

import faust
from aiokafka import TopicPartition
from aiokafka.errors import NoOffsetForPartitionError, OffsetOutOfRangeError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from stream_uir.runners.kafka.group.inbox import Inboxes, OffsetRange
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, Connection, Offsets, Partition, stop
from uir_connectors.clients.kafka.aiokafka_internals import assignment, position_in, raise_group_errors

END_HEADER = "end"
_POLL_SECONDS = 0.1
_WATCH_SECONDS = 0.5
_NEVER_MS = 2**31 - 1


class InboxApp(faust.App):
    """A Faust app that fetches from where the inboxes say, and leaves offsets alone."""

    connection: Connection
    inboxes: Inboxes
    # Why the broker does not keep this worker in the group.
    group_error: Exception | None = None

    class BootStrategy(faust.app.BootStrategy):
        enable_kafka_producer = False
        # Faust's own server listens on every address.
        enable_web = False

    def _new_transport(self) -> Any:
        """Faust otherwise finds its transport by the scheme of a URL, in a table that has only its own."""
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Nothing is kept on disk, and the working directory may be read-only."""


class _Consumer(driver.Consumer):
    app: InboxApp
    _thread: "_ConsumerThread"

    def _new_consumer_thread(self) -> Any:
        """The thread's class cannot be set in any other way."""
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: object, timeout: float) -> dict[TP, list[OffsetRange]]:
        """Faust would fetch from its own positions, which skip the records that it drops in a rebalance."""
        inboxes = self.app.inboxes
        wanted = await inboxes.wanted()
        fetched: dict[TP, list[OffsetRange]] = {}
        try:
            fetched = await self._thread.call_thread(self._thread.fetch, wanted)
        except OffsetOutOfRangeError as error:
            for partition, offset in error.args[0].items():
                inboxes.report_gone(Partition(*partition), offset)
        inboxes.expect(sum(map(len, fetched.values())))
        # Faust would discard whatever lies before the offset that it last saw.
        self._read_offset.clear()
        return fetched

    def _to_message(self, tp: TP, offsets: OffsetRange) -> Any:
        """A message has one offset, so the end of the range travels in a header."""
        headers = [(END_HEADER, str(offsets.end).encode())]
        generation = self.app.consumer_generation_id
        return ConsumerMessage(
            tp.topic,
            tp.partition,
            offsets.start,
            0,
            0,
            headers,
            None,
            offsets.value,
            None,
            tp=tp,
            generation_id=generation,
        )

    async def seek_to_committed(self) -> dict[TP, int]:
        """Positions come from the changelogs, not from the group's offsets."""
        return {}

    def highwater(self, tp: TP) -> int:
        """Faust asks only for its monitor, and fails if a rebalance has just taken the partition."""
        return 0

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust would log errors because it sees no acknowledgements. Stalls are reported by the health route."""


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    """Heartbeats come from this thread, so a busy event loop does not cost the worker its partitions."""

    app: InboxApp
    _watching: asyncio.Task[None] | None = None

    async def on_start(self) -> None:
        await super().on_start()
        self._watching = asyncio.create_task(self._watch_group())

    async def _watch_group(self) -> None:
        """Faust fetches nothing until it has partitions, so it would never hear why it cannot join."""
        try:
            while True:
                raise_group_errors(self._ensure_consumer())
                await asyncio.sleep(_WATCH_SECONDS)
        except RETRIABLE_ERRORS as error:
            self.app.group_error = error

    def _create_worker_consumer(self, transport: object) -> Any:
        """Made by `Connection` like all our clients, so that it has the same TLS and SASL settings."""
        timeout = self.app.conf.broker_session_timeout
        return self.app.connection.consumer(
            group_id=self.app.conf.id,
            partition_assignment_strategy=[self.app.assignor],
            session_timeout_ms=int(timeout * 1000),
            heartbeat_interval_ms=int(min(1.0, timeout / 4) * 1000),
            rebalance_timeout_ms=int(max(timeout, 20) * 1000),
            request_timeout_ms=int((max(timeout, 20) + 10) * 1000),
            # A spare worker has nothing to fetch, and must stay in the group all the same.
            max_poll_interval_ms=_NEVER_MS,
            # A reset would pass over deleted records without a word.
            auto_offset_reset="none",
        )

    def on_crash(self, *_: Any, **__: Any) -> None:
        """Faust would print a traceback, past the log. `Group.serve` raises the same error."""

    def _start_thread(self) -> None:
        """Python would print a traceback too, when the thread ends with that error."""
        with suppress(*RETRIABLE_ERRORS):
            super()._start_thread()

    async def on_thread_stop(self) -> None:
        """Faust's own way to stop the consumer waits for ever when the broker is absent."""
        if self._watching:
            self._watching.cancel()
        if self._consumer is not None:
            await stop(self._consumer)
        await super().on_thread_stop()

    async def fetch(self, wanted: Offsets) -> dict[TP, list[OffsetRange]]:
        """Runs in this thread, which alone may touch the consumer."""
        consumer = self._ensure_consumer()
        assigned = assignment(consumer)
        owned = assigned.tps if assigned and assigned.active else ()
        starts = {TopicPartition(*partition): offset for partition, offset in wanted.items() if partition in owned}
        if not starts:
            await asyncio.sleep(_POLL_SECONDS)
            return {}
        for partition, start in starts.items():
            if position_in(assigned, partition) != start:
                consumer.seek(partition, start)
        try:
            records = await consumer.getmany(*starts, timeout_ms=int(_POLL_SECONDS * 1000))
        except NoOffsetForPartitionError:
            # A rebalance has just dropped the positions. The next fetch sets them again.
            return {}
        if not assigned.active:
            # A rebalance has moved the positions, so these records may not follow on from `starts`.
            return {}
        return {
            TP(*partition): _ranges(start, records.get(partition, []), end)
            for partition, start in starts.items()
            if (end := position_in(assigned, partition)) is not None and end > start
        }


class _Transport(driver.Transport):
    Consumer = _Consumer


def _ranges(start: int, records: list[Any], end: int) -> list[OffsetRange]:
    if not records:
        return [OffsetRange(start, end, None)]
    ends = [*(record.offset + 1 for record in records[:-1]), end]
    return list(map(OffsetRange, [start, *ends], ends, (record.value for record in records)))
