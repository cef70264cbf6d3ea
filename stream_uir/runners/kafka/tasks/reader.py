"""Reads the input topics, decodes their records, and passes the events on by entity."""

import asyncio
import logging
import time
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from stream_uir.model.messages import Json
from stream_uir.runners.kafka.state.batches import batch_events
from stream_uir.runners.kafka.tasks.committing import Work
from stream_uir.runners.kafka.tasks.relay import hint_headers, hints_in
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.stages.intake import Intake
from uir_connectors.clients.kafka import ConsumerRecord, MergedReader, Offsets, Partition, Transactions, consumer_at
from uir_connectors.events import Event, known_at

# A transaction costs about as much as a few hundred events do.
_SECONDS_BETWEEN_COMMITS = 0.05
# Kafka forgets offsets that are not committed again, by default after a week.
_SECONDS_BETWEEN_RENEWALS = 3600
_POLL_SECONDS = 0.2
_RECORDS_WITHOUT_A_PAUSE = 1000
_BYTES_WITHOUT_A_PAUSE = 500_000

_headers, _key, _value = attrgetter("headers"), attrgetter("key"), attrgetter("value")
log = logging.getLogger(__name__)


class Reader(Task):
    """Reader n of `readers` has every input partition whose number leaves the remainder n."""

    def __init__(self, context: WorkerContext, number: int) -> None:
        super().__init__(f"reader-{number}")
        self._context, self._number = context, number

    def _share(self) -> list[Partition]:
        return [
            p for p in self._context.watermarks.inputs if p.partition % self._context.settings.readers == self._number
        ]

    async def _attempt(self) -> None:
        context = self._context
        self.inputs = self._share()
        if not self.inputs:
            self.ready = True
            self.moved()
            await asyncio.sleep(1)
            return
        async with context.committer.claim(self.name) as transactions:
            # Step 2. A reader's only state is its offsets.
            committed = await context.cluster.committed(context.topics.group, self.inputs)
            await self._warn_of_gaps(committed)
            async with consumer_at(context.connection, self.inputs, committed) as consumer:
                self.ready = True
                await self._read(MergedReader(consumer), transactions, committed)

    async def _read(self, source: MergedReader, transactions: Transactions, committed: Offsets) -> None:
        context = self._context
        intake = Intake(context.settings)
        committed_at = time.monotonic()
        while self.inputs == self._share():
            if context.watermarks.congested:
                # Waiting for a later stage is no stall of this one.
                self.moved_at = time.monotonic()
                await asyncio.sleep(_SECONDS_BETWEEN_COMMITS)
                continue
            runs = await source.read(_POLL_SECONDS)
            positions = source.positions()
            if not positions or (
                positions == committed and time.monotonic() < committed_at + _SECONDS_BETWEEN_RENEWALS
            ):
                continue
            committed_at = time.monotonic()
            # Step 3.
            batches = batch_events(await self._decode(intake, runs), context.topics.assembly.queue, context.partitions)
            await context.committer.commit(transactions, Work(intake.drain(), batches, positions, intake.counts.copy()))
            intake.counts.clear()
            committed = positions
            self.moved()
            await asyncio.sleep(committed_at + _SECONDS_BETWEEN_COMMITS - time.monotonic())

    async def _decode(self, intake: Intake, runs: list[list[ConsumerRecord]]) -> list[Event]:
        events: list[Event] = []
        for run in runs:
            for records in _slices(run):
                events += self._take(intake, records)
                await asyncio.sleep(0)
        if len(runs) > 1 and any(None in map(_key, run) for run in runs):
            # Without keys, the order in which a signal was sent is lost among the partitions. Its times restore it.
            events.sort(key=known_at)
        return events

    def _take(self, intake: Intake, records: Sequence[ConsumerRecord]) -> list[Event]:
        def source_of(index: int) -> Json:
            record = records[index]
            return {"topic": record.topic, "partition": record.partition, "offset": record.offset}

        settings = self._context.settings
        input_format, entity = hints_in(records[0].headers, settings)
        default_entity = entity or settings.entity or records[0].topic
        return intake.take(map(_value, records), source_of, time.time_ns(), default_entity, input_format)

    async def _warn_of_gaps(self, committed: Offsets) -> None:
        for partition, first in (await self._context.cluster.beginnings(self.inputs)).items():
            if committed.get(partition, first) < first:
                lost = first - committed[partition]
                log.warning("Kafka deleted %d records of %s partition %d before they were read", lost, *partition)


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
