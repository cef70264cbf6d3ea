"""The Faust app: it keeps this worker in the group, shares out the partitions, and delivers the queues' records.

State and offsets are left out of Faust's hands. They are committed together with the outputs, in transactions.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import faust
from aiokafka import TopicPartition
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from stream_uir.runners.kafka.group.inbox import Inboxes, OffsetRange
from stream_uir.runners.kafka.state.topics import Topics
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, Connection, Offsets, Partition, stop

_POLL_SECONDS = 0.1
_WATCH_SECONDS = 0.5
_SECONDS_TO_LEAVE = 5
_NEVER_MS = 2**31 - 1
_END_HEADER = "end"


class Group(faust.App):
    """`on_assigned` gets the numbers of this worker's partitions. Both queues' partitions of a number go together."""

    class BootStrategy(faust.app.BootStrategy):
        enable_kafka_producer = False
        # Faust's own server listens on every address.
        enable_web = False

    def __init__(
        self,
        connection: Connection,
        topics: Topics,
        group_timeout: float,
        inboxes: Inboxes,
        on_revoked: Callable[[], Awaitable[None]],
        on_assigned: Callable[[set[int]], Awaitable[None]],
    ) -> None:
        super().__init__(
            topics.group,
            broker="kafka://",
            loop=asyncio.get_running_loop(),
            broker_session_timeout=group_timeout,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            web_enabled=False,
        )
        self.connection, self.inboxes = connection, inboxes
        for queue in (topics.assembly.queue, topics.mining.queue):
            channel = self.topic(queue, key_serializer="raw", value_serializer="raw", acks=False, allow_empty=True)
            self.agent(channel, name=queue)(self._agent())

        async def revoked(*_: Any, **__: Any) -> None:
            await on_revoked()

        async def assigned(_: Any, /, *sent: Any, **__: Any) -> None:
            await on_assigned({partition.partition for partition in sent[0]})

        self.on_partitions_revoked.connect(revoked, weak=False)
        self.on_partitions_assigned.connect(assigned, weak=False)

    async def serve(self) -> None:
        """Never returns: it raises what has made Faust stop."""
        # When Faust fails to start, it may wait for ever, or raise a cancellation in place of the cause.
        starting = asyncio.create_task(self.start())
        starting.add_done_callback(lambda task: task.cancelled() or task.exception())
        try:
            while not (self.crash_reason or self.should_stop):
                if starting.done() and not starting.cancelled():
                    starting.result()
                await asyncio.sleep(_WATCH_SECONDS)
        finally:
            starting.cancel()
        raise self.crash_reason or RuntimeError("Faust has stopped")

    async def leave(self) -> None:
        """Leaving in good order lets the others take over at once, rather than after the group's timeout."""
        await asyncio.wait([asyncio.create_task(self.stop())], timeout=_SECONDS_TO_LEAVE)

    def _agent(self) -> Callable[[Any], Awaitable[None]]:
        async def deliver(stream: Any) -> None:
            async for event in stream.events():
                message = event.message
                end = int(dict(message.headers)[_END_HEADER])
                self.inboxes.deliver(Partition(*message.tp), OffsetRange(message.offset, end, message.value))

        return deliver

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Nothing is kept on disk, and the working directory may be read-only."""


class _Consumer(driver.Consumer):
    app: Group
    _thread: "_ConsumerThread"

    def _new_consumer_thread(self) -> Any:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: object, timeout: float) -> dict[TP, list[OffsetRange]]:
        inboxes = self.app.inboxes
        wanted = await inboxes.wanted()
        fetched: dict[TP, list[OffsetRange]] = await self._thread.call_thread(self._thread.fetch, wanted)
        inboxes.expect(sum(map(len, fetched.values())))
        # Faust would discard whatever lies before the offset that it last saw.
        self._read_offset.clear()
        return fetched

    def _to_message(self, tp: TP, offset_range: OffsetRange) -> Any:
        headers = [(_END_HEADER, str(offset_range.end).encode())]
        generation = self.app.consumer_generation_id
        return ConsumerMessage(
            tp.topic,
            tp.partition,
            offset_range.start,
            0,
            0,
            headers,
            None,
            offset_range.value,
            None,
            tp=tp,
            generation_id=generation,
        )

    async def seek_to_committed(self) -> dict[TP, int]:
        return {}

    def highwater(self, tp: TP) -> int:
        """Faust asks only for its monitor, and fails if a rebalance has just taken the partition."""
        return 0

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Stalls are the business of the health route."""


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    """Heartbeats come from this thread, so a busy event loop does not cost the worker its partitions."""

    app: Group

    def _create_worker_consumer(self, transport: object) -> Any:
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
        )

    def on_crash(self, *_: Any, **__: Any) -> None:
        """Faust would print a traceback, past the log. `Group.serve` raises the same error."""

    def _start_thread(self) -> None:
        # So would Python, when the thread ends.
        with suppress(*RETRIABLE_ERRORS):
            super()._start_thread()

    async def on_thread_stop(self) -> None:
        if self._consumer is not None:
            await stop(self._consumer)
        await super().on_thread_stop()

    async def fetch(self, wanted: Offsets) -> dict[TP, list[OffsetRange]]:
        consumer = self._ensure_consumer()
        assignment = consumer._subscription.subscription.assignment
        owned = assignment.tps if assignment and assignment.active else ()
        starts = {TopicPartition(*partition): offset for partition, offset in wanted.items() if partition in owned}
        if not starts:
            consumer._coordinator.check_errors()
            await asyncio.sleep(_POLL_SECONDS)
            return {}
        for partition, start in starts.items():
            state = assignment.state_value(partition)
            if not state.has_valid_position or state.position != start:
                consumer.seek(partition, start)
        records = await consumer.getmany(*starts, timeout_ms=int(_POLL_SECONDS * 1000))
        if not assignment.active:
            # A rebalance has moved the positions, so these records may not follow on from `starts`.
            return {}
        return {
            TP(*partition): _ranges(start, records.get(partition, []), state.position)
            for partition, start in starts.items()
            if (state := assignment.state_value(partition)).has_valid_position and state.position > start
        }


class _Transport(driver.Transport):
    Consumer = _Consumer


def _ranges(start: int, records: list[Any], end: int) -> list[OffsetRange]:
    if not records:
        return [OffsetRange(start, end, None)]
    ends = [*(record.offset + 1 for record in records[:-1]), end]
    return list(map(OffsetRange, [start, *ends], ends, (record.value for record in records)))
