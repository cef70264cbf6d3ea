"""Follows one live source, in one worker at a time, and relays its events to the input topic."""

import time
from contextlib import aclosing

from stream_uir.model.names import LabelNames
from stream_uir.runners.kafka.state.sources import checkpoint_key, decode_source_state, follow_names, source_records
from stream_uir.runners.kafka.tasks.committing import Work
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.service.sources.follower import Follower
from stream_uir.stages.intake import Intake
from uir_connectors.clients.kafka import Partition, ProducerRecord, Transactions, consumer_at, read_partition
from uir_connectors.clients.live import Checkpoint, Fetched
from uir_connectors.encoding import encode_event


class SourceTask(Task):
    """Events and checkpoint share a transaction, under a name that shuts out the worker that had the source before."""

    def __init__(self, context: WorkerContext, follower: Follower) -> None:
        super().__init__(f"source-{follower.source.name}")
        self._context, self._follower, self._source = context, follower, follower.source.name
        self._intake = Intake(context.settings)
        self._checkpoint: Checkpoint = {}
        self._transactions: Transactions

    async def checkpoint(self) -> Checkpoint:
        return self._checkpoint

    async def save(self, fetched: Fetched) -> None:
        topics, intake = self._context.topics, self._intake
        intake.counts.clear()
        now = time.time_ns()
        intake.account_for(fetched.batch, {"source": self._source, "received_ns": str(now)}, now)
        records = [
            *(ProducerRecord(topics.inputs[0], e.entity.encode(), encode_event(e)) for e in fetched.batch.events),
            *source_records(topics.source_state, self._source, fetched),
        ]
        await self._context.committer.commit(self._transactions, Work(intake.drain(), records, {}, intake.counts))
        self._checkpoint = fetched.checkpoint
        self.moved()

    async def _attempt(self) -> None:
        async with self._context.committer.claim(self.name) as self._transactions:
            self._checkpoint = await self._restore()
            self.ready = True
            await self._follower.run(self)

    async def _restore(self) -> Checkpoint:
        context, partition = self._context, Partition(self._context.topics.source_state, 0)
        end = (await context.cluster.ends([partition]))[partition]
        key, latest = checkpoint_key(self._source), None
        async with aclosing(read_partition(context.connection, partition, end)) as batches:
            async for batch in batches:
                latest = next((record for record in reversed(batch) if record.key == key), latest)
        return decode_source_state(latest.value) if latest and latest.value else {}


class NamesTask(Task):
    """Follows the names that sources give to labels, in every worker, since any of them may publish a sentence."""

    def __init__(self, context: WorkerContext, names: LabelNames) -> None:
        super().__init__("names")
        self._context, self._names = context, names

    async def _attempt(self) -> None:
        partition = Partition(self._context.topics.source_state, 0)
        end = (await self._context.cluster.readable_ends([partition]))[partition]
        async with consumer_at(self._context.connection, [partition], {}) as consumer:
            while True:
                for records in (await consumer.getmany(timeout_ms=500)).values():
                    for record in records:
                        follow_names(record, self._names)
                self.ready = self.ready or await consumer.position(*consumer.assignment()) >= end
                self.moved()
