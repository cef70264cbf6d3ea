"""Runs one partition of a stateful stage: restores it, feeds it from its queue, and commits what comes of that."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable
from contextlib import aclosing, closing, suppress
from itertools import chain

from stream_uir.errors import ServiceError
from stream_uir.model.counts import Counts
from stream_uir.runners.kafka.group.inbox import Inbox, Inboxes, OffsetRange
from stream_uir.runners.kafka.state.changelog import Changelog, Position
from stream_uir.runners.kafka.state.topics import StageTopics
from stream_uir.runners.kafka.tasks.committing import Work
from stream_uir.runners.kafka.tasks.operators import Operator
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from uir_connectors.clients.kafka import Partition, Transactions, read_partition

_TICK_SECONDS = 0.2
# Each commit stores again whatever has changed, so they are spaced out, except when a message is waiting.
_SECONDS_BETWEEN_COMMITS = 0.4
_SECONDS_BETWEEN_URGENT_COMMITS = 0.05

log = logging.getLogger(__name__)


class PartitionProcessor(Task):
    """`make_operator` gets the event by which the operator can ask for a tick."""

    def __init__(
        self,
        context: WorkerContext,
        topics: StageTopics,
        number: int,
        inboxes: Inboxes,
        make_operator: Callable[[asyncio.Event], Operator],
    ) -> None:
        super().__init__(f"{topics.queue.rpartition('.')[2]}-{number}")
        self.operator: Operator | None = None
        self._context, self._inboxes, self._make_operator = context, inboxes, make_operator
        self._queue = Partition(topics.queue, number)
        self._changelog = Changelog(Partition(topics.changelog, number), context.partitions)
        self._wake = asyncio.Event()
        self.inputs = [self._queue]

    async def _attempt(self) -> None:
        async with self._context.committer.claim(self.name) as transactions:
            with closing(self._make_operator(self._wake)) as operator:
                # Step 2.
                position = await self._restore(operator)
                await operator.prepared()
                with self._inboxes.opened(self._queue, position.offset, self._wake) as inbox:
                    self.operator, self.ready = operator, True
                    try:
                        await self._serve(operator, inbox, transactions, position)
                    finally:
                        self.operator = None

    async def _restore(self, operator: Operator) -> Position:
        context, partition = self._context, self._changelog.partition
        ends = await context.cluster.ends([partition, self._queue])
        latest: dict[bytes, bytes] = {}
        async with aclosing(read_partition(context.connection, partition, ends[partition])) as batches:
            async for batch in batches:
                for record in batch:
                    if record.value is None:
                        latest.pop(record.key or b"", None)
                    else:
                        latest[record.key or b""] = record.value
                # Restoring again and again, only to fail in the same place, is no progress.
                if self.failures <= 1:
                    self.moved_at = time.monotonic()
                await asyncio.sleep(0)
        position, records = await asyncio.to_thread(self._changelog.load, latest)
        del latest
        await asyncio.to_thread(operator.restore, records)
        first = (await context.cluster.beginnings([self._queue]))[self._queue]
        if position and position.offset > ends[self._queue]:
            raise ServiceError(
                f"{self._queue.topic} is shorter than the state in {partition.topic} says: was it deleted? "
                "Start afresh with a new `app`"
            )
        if (position.offset if position else 0) < first:
            log.warning("%s: the queue's records before offset %d are gone, and not in the state", self.name, first)
        log.debug("%s: restored %d records", self.name, len(records))
        return Position(max(position.offset, first), position.applied) if position else Position(first, 0)

    async def _serve(self, operator: Operator, inbox: Inbox, transactions: Transactions, position: Position) -> None:
        stored, stored_at = position.offset, 0.0
        # The group's offset only tells the others of our progress, so urgent commits often save the time that it takes.
        announced, announced_at = -1, 0.0
        counted: Counts = Counter()
        while True:
            self._wake.clear()
            # Step 3.
            for offset_range in inbox.take():
                position = Position(offset_range.end, position.applied + self._apply(operator, offset_range))
                await asyncio.sleep(0)
            operator.tick()
            now = time.monotonic()
            spacing = _SECONDS_BETWEEN_URGENT_COMMITS if operator.has_messages else _SECONDS_BETWEEN_COMMITS
            if now < stored_at + spacing:
                await self._wait(stored_at + spacing - now)
                continue
            messages, batches, changes = operator.drain()
            if not (messages or batches or changes or position.offset != announced):
                await self._wait(_TICK_SECONDS)
                continue
            offsets = {}
            if now >= announced_at + _SECONDS_BETWEEN_COMMITS:
                offsets[self._queue] = announced = position.offset
                announced_at = now
            records = chain(batches, self._changelog.records(changes, position))
            await self._context.committer.commit(
                transactions, Work(messages, records, offsets, operator.counts - counted)
            )
            operator.committed()
            if position.offset > stored:
                self.moved()
            stored, stored_at, counted = position.offset, now, operator.counts.copy()

    async def _wait(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, _TICK_SECONDS)):
                await self._wake.wait()

    def _apply(self, operator: Operator, offset_range: OffsetRange) -> int:
        if offset_range.value is None:
            return 0
        place = f"{self._queue.topic} partition {self._queue.partition}, near offset {offset_range.start}"
        try:
            items = operator.decode(offset_range.value)
        except ServiceError as error:
            raise ServiceError(f"{place}: {error}") from None
        except (KeyError, TypeError, ValueError):
            # Our own batches are whole, by Kafka's checksums, so nothing of ours is lost here.
            log.warning("%s: passing over a record that stream-uir did not write", place)
            return 0
        return operator.apply(items)
