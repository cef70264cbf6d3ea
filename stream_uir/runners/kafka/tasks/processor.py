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
from stream_uir.runners.kafka.tasks.stages import Stage
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from uir_connectors.clients.kafka import Partition, Transactions, read_partition

_TICK_SECONDS = 0.2
# Each commit stores again whatever has changed, so they are spaced out, except when a message is waiting.
_SECONDS_BETWEEN_COMMITS = 0.4
_SECONDS_BETWEEN_URGENT_COMMITS = 0.05

log = logging.getLogger(__name__)


class PartitionProcessor(Task):
    """`make_stage` gets the event by which the stage can ask for a tick."""

    def __init__(
        self,
        site: WorkerContext,
        topics: StageTopics,
        number: int,
        inboxes: Inboxes,
        make_stage: Callable[[asyncio.Event], Stage],
    ) -> None:
        super().__init__(f"{topics.queue.rpartition('.')[2]}-{number}")
        self.stage: Stage | None = None
        self._site, self._inboxes, self._make_stage = site, inboxes, make_stage
        self._queue = Partition(topics.queue, number)
        self._changelog = Changelog(Partition(topics.changelog, number), site.partitions)
        self._wake = asyncio.Event()
        self.inputs = [self._queue]

    async def _attempt(self) -> None:
        async with self._site.committer.claim(self.name) as transactions:
            with closing(self._make_stage(self._wake)) as stage:
                # Step 2.
                position = await self._restore(stage)
                await stage.prepared()
                with self._inboxes.opened(self._queue, position.offset, self._wake) as inbox:
                    self.stage, self.ready = stage, True
                    try:
                        await self._serve(stage, inbox, transactions, position)
                    finally:
                        self.stage = None

    async def _restore(self, stage: Stage) -> Position:
        site, partition = self._site, self._changelog.partition
        ends = await site.cluster.ends([partition, self._queue])
        latest: dict[bytes, bytes] = {}
        async with aclosing(read_partition(site.connection, partition, ends[partition])) as batches:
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
        await asyncio.to_thread(stage.restore, records)
        first = (await site.cluster.beginnings([self._queue]))[self._queue]
        if position and position.offset > ends[self._queue]:
            raise ServiceError(
                f"{self._queue.topic} is shorter than the state in {partition.topic} says: was it deleted? "
                "Start afresh with a new `app`"
            )
        if (position.offset if position else 0) < first:
            log.warning("%s: the queue's records before offset %d are gone, and not in the state", self.name, first)
        log.debug("%s: restored %d records", self.name, len(records))
        return Position(max(position.offset, first), position.applied) if position else Position(first, 0)

    async def _serve(self, stage: Stage, inbox: Inbox, transactions: Transactions, position: Position) -> None:
        stored, stored_at = position.offset, 0.0
        # The group's offset only tells the others of our progress, so urgent commits often save the time that it takes.
        announced, announced_at = -1, 0.0
        counted: Counts = Counter()
        while True:
            self._wake.clear()
            # Step 3.
            for stretch in inbox.take():
                position = Position(stretch.end, position.applied + self._apply(stage, stretch))
                await asyncio.sleep(0)
            stage.tick()
            now = time.monotonic()
            spacing = _SECONDS_BETWEEN_URGENT_COMMITS if stage.has_messages else _SECONDS_BETWEEN_COMMITS
            if now < stored_at + spacing:
                await self._wait(stored_at + spacing - now)
                continue
            messages, packs, changes = stage.drain()
            if not (messages or packs or changes or position.offset != announced):
                await self._wait(_TICK_SECONDS)
                continue
            offsets = {}
            if now >= announced_at + _SECONDS_BETWEEN_COMMITS:
                offsets[self._queue] = announced = position.offset
                announced_at = now
            records = chain(packs, self._changelog.records(changes, position))
            await self._site.committer.commit(transactions, Work(messages, records, offsets, stage.counts - counted))
            stage.committed()
            if position.offset > stored:
                self.moved()
            stored, stored_at, counted = position.offset, now, stage.counts.copy()

    async def _wait(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, _TICK_SECONDS)):
                await self._wake.wait()

    def _apply(self, stage: Stage, stretch: OffsetRange) -> int:
        if stretch.value is None:
            return 0
        place = f"{self._queue.topic} partition {self._queue.partition}, near offset {stretch.start}"
        try:
            items = stage.unpack(stretch.value)
        except ServiceError as error:
            raise ServiceError(f"{place}: {error}") from None
        except (KeyError, TypeError, ValueError):
            # Our own packs are whole, by Kafka's checksums, so nothing of ours is lost here.
            log.warning("%s: passing over a record that stream-uir did not write", place)
            return 0
        return stage.apply(items)
