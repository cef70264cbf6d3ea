"""Runs one partition of a stateful stage: restores it, feeds it from its queue, and commits what comes of that."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import chain

from stream_uir.errors import ServiceError
from stream_uir.model.counts import Counts
from stream_uir.runners.kafka.group.inbox import Inbox, Inboxes, OffsetRange
from stream_uir.runners.kafka.state.changelog import Changelog, Position
from stream_uir.runners.kafka.state.topics import StageTopics
from stream_uir.runners.kafka.tasks.committing import SECONDS_BETWEEN_RENEWALS, Work
from stream_uir.runners.kafka.tasks.operators import Operator
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from uir_connectors.clients.kafka import Partition, Transactions, read_latest

_TICK_SECONDS = 0.2
# Each commit stores again whatever has changed, so they are spaced out, except when a message is waiting.
_SECONDS_BETWEEN_COMMITS = 0.4
# Shorter than a reader's spacing, so that an alert does not wait out both.
_SECONDS_BETWEEN_URGENT_COMMITS = 0.025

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
        latest = await read_latest(context.connection, partition, ends[partition], self._note_restoring)
        stored, records = await asyncio.to_thread(self._changelog.load, latest)
        del latest
        position, lost = await self._resume(stored, ends[self._queue])
        await asyncio.to_thread(operator.restore, records)
        operator.counts["lost", ""] += lost
        log.debug("%s: restored %d records", self.name, len(records))
        return position

    def _note_restoring(self) -> None:
        # Restoring again and again, only to fail in the same place, is no progress.
        if self.failures <= 1:
            self.moved_at = time.monotonic()

    async def _resume(self, stored: Position | None, end: int) -> tuple[Position, int]:
        """Holds the stored position against the queue as it is now. Returns where to go on, and the records lost."""
        context, queue, changelog = self._context, self._queue, self._changelog.partition.topic
        topic = (await context.cluster.describe([queue.topic])).get(queue.topic)
        queue_id = topic.id if topic else None
        first = (await context.cluster.beginnings([queue]))[queue]
        if stored is None:
            if first > 0:
                raise ServiceError(
                    f"the state in {changelog} is gone, and {queue.topic} no longer holds the records that built it: "
                    "was the topic deleted? Start with a new `app`, which reads the input from its earliest record. "
                    f"Or, to go on without that state, stop all workers and delete both {changelog} and {queue.topic}"
                )
            if (await context.cluster.committed(context.topics.group, [queue])).get(queue):
                log.warning(
                    "%s: the state in %s is gone, and is built again from %s", self.name, changelog, queue.topic
                )
            return Position(0, 0, queue_id), 0
        offset = stored.offset
        if stored.queue_id and queue_id and stored.queue_id != queue_id:
            log.error(
                "%s: %s was deleted and created again. The state is whole, but whatever waited there is lost",
                self.name,
                queue.topic,
            )
            offset = 0
        elif offset > end:
            raise ServiceError(
                f"{queue.topic} is shorter than the state in {changelog} says: was it deleted? "
                "Start afresh with a new `app`"
            )
        if lost := max(0, first - offset):
            log.error(
                "%s: %d records of %s, each a batch of events, were deleted before they were applied",
                self.name,
                lost,
                queue.topic,
            )
        return Position(offset + lost, stored.applied, queue_id), lost

    async def _serve(self, operator: Operator, inbox: Inbox, transactions: Transactions, position: Position) -> None:
        """Returns in order to be restored anew, when the queue has lost its next records or the settings change."""
        committer = self._context.committer
        stored, stored_at = position.offset, 0.0
        # The group's offset only tells the others of our progress, so urgent commits often save the time that it takes.
        announced, announced_at = -1, 0.0
        counted: Counts = Counter()
        note = committer.note
        while True:
            self._wake.clear()
            # Step 3.
            for offset_range in inbox.take():
                applied = position.applied + self._apply(operator, offset_range)
                position = position._replace(offset=offset_range.end, applied=applied)
                await asyncio.sleep(0)
            if operator.settings is not self._context.settings:
                return
            operator.tick()
            now = time.monotonic()
            spacing = _SECONDS_BETWEEN_URGENT_COMMITS if operator.has_messages else _SECONDS_BETWEEN_COMMITS
            if now < stored_at + spacing:
                await self._wait(stored_at + spacing - now)
                continue
            messages, batches, changes = operator.drain()
            if note != committer.note or now > announced_at + SECONDS_BETWEEN_RENEWALS:
                announced, note = -1, committer.note
            if not (messages or batches or changes or position.offset != announced):
                if inbox.is_cut_off and position.offset == inbox.next_offset:
                    return
                await self._wait(_TICK_SECONDS)
                continue
            offsets = {}
            if now >= announced_at + _SECONDS_BETWEEN_COMMITS:
                offsets[self._queue] = announced = position.offset
                announced_at = now
            records = chain(batches, self._changelog.records(changes, position))
            await committer.commit(transactions, Work(messages, records, offsets, operator.counts - counted))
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
