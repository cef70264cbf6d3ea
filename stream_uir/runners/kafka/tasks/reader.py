"""Reads the input topics, decodes their records, and passes the events on by entity."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from operator import attrgetter

from stream_uir.model.messages import Json
from stream_uir.model.updates import deletion_of
from stream_uir.runners.kafka.state.batches import batch_events
from stream_uir.runners.kafka.state.positions import Positions, decode_positions, encode_positions, resume
from stream_uir.runners.kafka.tasks.committing import SECONDS_BETWEEN_RENEWALS, Work
from stream_uir.runners.kafka.tasks.relay import DELETION_HEADER, hint_headers, hints_in
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.stages.intake import Intake
from uir_connectors.clients.kafka import (
    ConsumerRecord,
    MergedReader,
    Partition,
    ProducerRecord,
    Transactions,
    consumer_at,
    read_latest,
)
from uir_connectors.events import Event, known_at

# A transaction costs about as much as a few hundred events do.
_SECONDS_BETWEEN_COMMITS = 0.05
_SECONDS_BETWEEN_IDLE_CHECKS = 1
_POLL_SECONDS = 0.2
_RECORDS_WITHOUT_A_PAUSE = 4000
_BYTES_WITHOUT_A_PAUSE = 500_000
_ITEMS_WITHOUT_A_PAUSE = 25_000

_headers, _key, _value = attrgetter("headers"), attrgetter("key"), attrgetter("value")
log = logging.getLogger(__name__)


class Reader(Task):
    """Reader n of `readers` has every input partition whose number leaves the remainder n."""

    def __init__(self, context: WorkerContext, number: int) -> None:
        super().__init__(f"reader-{number}")
        self._context, self._number = context, number

    def _is_mine(self, partition: Partition) -> bool:
        return partition.partition % self._context.settings.readers == self._number

    def _share(self) -> list[Partition]:
        return list(filter(self._is_mine, self._context.watermarks.inputs))

    async def _attempt(self) -> None:
        context = self._context
        self.inputs = self._share()
        if not self.inputs or await self._lacks_a_topic():
            self.ready = True
            self.moved()
            await asyncio.sleep(1)
            return
        async with context.committer.claim(self.name) as transactions:
            # Step 2.
            positions, lost = await self._restore()
            starts = {partition: positions[partition].offset for partition in self.inputs}
            async with consumer_at(context.connection, self.inputs, starts, auto_offset_reset="none") as consumer:
                # The group's offsets may have expired, and the watermarks go by them.
                await self._commit(transactions, positions, Work([], [], starts, Counter({("lost", ""): lost})))
                self.ready = True
                await self._read(MergedReader(consumer), transactions, positions)

    async def _restore(self) -> tuple[Positions, int]:
        """The positions of this reader's share, also in topics that are not read at present; and what has been lost."""
        context, cluster = self._context, self._context.cluster
        log_partition = Partition(context.topics.positions, 0)
        latest = await read_latest(
            context.connection, log_partition, (await cluster.ends([log_partition]))[log_partition]
        )
        stored = decode_positions(log_partition.topic, latest.values())
        positions = {partition: position for partition, position in stored.items() if self._is_mine(partition)}
        ids = await self._topic_ids()
        in_group = await cluster.committed(context.topics.group, self.inputs)
        firsts, ends = await cluster.beginnings(self.inputs), await cluster.ends(self.inputs)
        lost = 0
        for p in self.inputs:
            positions[p], newly_lost, warning = resume(
                p, ids.get(p.topic), firsts[p], ends[p], stored.get(p), in_group.get(p)
            )
            lost += newly_lost
            if warning:
                log.log(logging.ERROR if newly_lost else logging.WARNING, "%s", warning)
        return positions, lost

    async def _read(self, source: MergedReader, transactions: Transactions, positions: Positions) -> None:
        """Returns when the input or the settings have changed, so that it has to be restored anew."""
        context = self._context
        intake = Intake(settings := context.settings)
        committed = {partition: positions[partition].offset for partition in self.inputs}
        ids = {partition.topic: positions[partition].topic_id for partition in self.inputs}
        committed_at = checked_at = time.monotonic()
        while self.inputs == self._share() and not source.out_of_range:
            if context.watermarks.congested:
                # Waiting for a later stage is no stall of this one.
                self.moved_at = time.monotonic()
                await asyncio.sleep(_SECONDS_BETWEEN_COMMITS)
                continue
            runs = await source.read(_POLL_SECONDS)
            offsets, now = source.positions(), time.monotonic()
            has_news = offsets != committed or now > committed_at + SECONDS_BETWEEN_RENEWALS
            if has_news or now > checked_at + _SECONDS_BETWEEN_IDLE_CHECKS:
                # A fetch names its topic only by name. Whether it was still the same one can be known only afterwards.
                checked_at = now
                if await self._topic_ids() != ids:
                    return
            if settings is not context.settings:
                return
            if not has_news:
                continue
            committed_at, ends = now, source.ends()
            positions |= {p: positions[p]._replace(offset=offset, end=ends[p]) for p, offset in offsets.items()}
            # Step 3.
            batches = batch_events(await self._decode(intake, runs), context.topics.assembly.queue, context.partitions)
            await self._commit(transactions, positions, Work(intake.drain(), batches, offsets, intake.counts.copy()))
            intake.counts.clear()
            committed = offsets
            self.moved()
            await asyncio.sleep(committed_at + _SECONDS_BETWEEN_COMMITS - time.monotonic())

    async def _commit(self, transactions: Transactions, positions: Positions, work: Work) -> None:
        record = ProducerRecord(self._context.topics.positions, self.name.encode(), encode_positions(positions), 0)
        await self._context.committer.commit(transactions, work._replace(records=chain(work.records, [record])))

    async def _lacks_a_topic(self) -> bool:
        """True for the moment between a topic's deletion and the next survey."""
        return len(await self._topic_ids()) < len({partition.topic for partition in self.inputs})

    async def _topic_ids(self) -> dict[str, str | None]:
        found = await self._context.cluster.describe({partition.topic for partition in self.inputs})
        return {name: topic.id for name, topic in found.items()}

    async def _decode(self, intake: Intake, runs: list[list[ConsumerRecord]]) -> list[Event]:
        events: list[Event] = []
        for run in runs:
            for records in _slices(run):
                if _may_take_long(records):
                    events += await asyncio.to_thread(self._take, intake, records)
                else:
                    events += self._take(intake, records)
                    await asyncio.sleep(0)
        if len(runs) > 1 and any(None in map(_key, run) for run in runs):
            # Without keys, the order in which a signal was sent is lost among the partitions. Its times restore it.
            events.sort(key=known_at)
        return events

    def _take(self, intake: Intake, records: Sequence[ConsumerRecord]) -> list[Event]:
        def source_of(index: int) -> Json:
            record = records[index]
            return {"topic": record.topic, "partition": record.partition, "offset": record.offset} | hints

        if DELETION_HEADER in hint_headers(records[0].headers):
            intake.counts["record", ""] += len(records)
            return [deletion_of(each.key.decode(errors="replace"), time.time_ns()) for each in records if each.key]
        settings = self._context.settings
        input_format, entity = hints_in(records[0].headers, settings)
        # A retry of a dead letter needs them.
        hints = {name: hint for name, hint in (("format", input_format), ("entity", entity)) if hint}
        default_entity = entity or settings.entity or records[0].topic
        # In a backlog, records arrived long before they are read.
        now = time.time_ns()
        arrivals = (record.timestamp * 1_000_000 if record.timestamp > 0 else now for record in records)
        return intake.take(map(_value, records), source_of, now, default_entity, input_format, arrivals)


def _may_take_long(records: Sequence[ConsumerRecord]) -> bool:
    """Their size alone does not tell: a small record may be compressed, or hold nothing but tiny bad items."""
    text = b"".join(filter(None, map(_value, records)))
    items = text.count(b",") + text.count(b"\n")
    return items > _ITEMS_WITHOUT_A_PAUSE or len(text) > _BYTES_WITHOUT_A_PAUSE or b"\x1f\x8b" in text


def _slices(run: list[ConsumerRecord]) -> Iterator[list[ConsumerRecord]]:
    """Short enough to decode without a pause, and each with one set of hints."""
    average_bytes = 1 + sum(map(len, filter(None, map(_value, run)))) // len(run)
    size = max(1, min(_RECORDS_WITHOUT_A_PAUSE, _BYTES_WITHOUT_A_PAUSE // average_bytes))
    for start in range(0, len(run), size):
        records = run[start : start + size]
        if any(map(_headers, records)):
            yield from (list(alike) for _, alike in groupby(records, key=lambda record: hint_headers(record.headers)))
        else:
            yield records
