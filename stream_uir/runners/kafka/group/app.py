"""The Faust app: it keeps this worker in the group, shares out the partitions, and delivers the queues' records.

State and offsets are left out of Faust's hands. They are committed together with the outputs, in transactions.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

from stream_uir.runners.kafka.group.faust_internals import END_HEADER, InboxApp
from stream_uir.runners.kafka.group.inbox import Inboxes, OffsetRange
from stream_uir.runners.kafka.state.topics import Topics
from uir_connectors.clients.kafka import Connection, Partition

_WATCH_SECONDS = 0.5
_SECONDS_TO_LEAVE = 5


class Group(InboxApp):
    """`on_assigned` gets the numbers of this worker's partitions. Both queues' partitions of a number go together."""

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
            while not (self.group_error or self.crash_reason or self.should_stop):
                if starting.done() and not starting.cancelled():
                    starting.result()
                await asyncio.sleep(_WATCH_SECONDS)
        finally:
            starting.cancel()
        raise self.group_error or self.crash_reason or RuntimeError("Faust has stopped")

    async def leave(self) -> None:
        """Leaving in good order lets the others take over at once, rather than after the group's timeout."""
        await asyncio.wait([asyncio.create_task(self.stop())], timeout=_SECONDS_TO_LEAVE)

    def _agent(self) -> Callable[[Any], Awaitable[None]]:
        async def deliver(stream: Any) -> None:
            async for event in stream.events():
                message = event.message
                end = int(dict(message.headers)[END_HEADER])
                self.inboxes.deliver(Partition(*message.tp), OffsetRange(message.offset, end, message.value))

        return deliver
