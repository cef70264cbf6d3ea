"""The two stateful stages, in the one shape that a `PartitionProcessor` drives."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from functools import partial
from typing import Any, NamedTuple

from stream_uir.model.control import DELETED, control_record, digest_of
from stream_uir.model.messages import Message
from stream_uir.model.updates import ScopeUpdate, deleted_in
from stream_uir.runners.kafka.state import rules_topic
from stream_uir.runners.kafka.state.batches import batch_updates, decode_event_batch, decode_update_batch
from stream_uir.runners.kafka.state.undelivered import Undelivered
from stream_uir.runners.kafka.tasks.outputs import Outputs
from stream_uir.runners.kafka.tasks.task import WorkerContext
from stream_uir.service import Service
from stream_uir.settings import Settings
from stream_uir.stages.assembly.assembler import Assembler
from stream_uir.stages.assembly.usage import UsageTracker, page_messages, page_records
from stream_uir.stages.mining.job import MiningJob, MiningOutcome
from stream_uir.stages.mining.stage import MiningStage
from uir_connectors.clients.kafka import ProducerRecord, read_latest
from uir_connectors.events import Event
from uir_connectors.values.times import format_time

# No key of the assembler's own starts like this.
_USAGE = "usage:"
_SECONDS_BETWEEN_USAGE_REPORTS = 3

log = logging.getLogger(__name__)


class Drained(NamedTuple):
    messages: list[Message]
    batches: list[ProducerRecord]
    changes: list[tuple[str, bytes | None]]


class Operator(ABC):
    def __init__(self, stage: Assembler | MiningStage, settings: Settings) -> None:
        self.settings = settings
        self.counts = stage.counts
        self._stage = stage
        self._messages: list[Message] = []

    @property
    def has_messages(self) -> bool:
        self._messages += self._stage.drain()
        return bool(self._messages)

    def restore(self, records: list[tuple[str, bytes]]) -> None:
        self._stage.restore(records, time.time_ns())

    def drain(self) -> Drained:
        messages, self._messages = self._messages + self._stage.drain(), []
        return Drained(messages, [], self._stage.changes())

    async def prepared(self) -> None:  # noqa: B027 - optional
        """Returns when input may be applied."""

    def committed(self) -> None:  # noqa: B027 - optional
        """What `drain` last gave is stored and reported."""

    def close(self) -> None:  # noqa: B027 - optional
        """The partition is lost, or will be restored anew."""

    @abstractmethod
    def decode(self, batch: bytes) -> list[Any]: ...

    @abstractmethod
    def apply(self, items: list[Any]) -> int:
        """Returns the number of events or intervals."""

    @abstractmethod
    def tick(self) -> None: ...


class AssemblyOperator(Operator):
    def __init__(self, context: WorkerContext, number: int, undelivered: Undelivered, outputs: Outputs) -> None:
        self.assembler = Assembler(context.settings, outputs.rules)
        super().__init__(self.assembler, context.settings)
        self._context, self._outputs = context, outputs
        self._undelivered = undelivered
        self._number = number
        self._usage = UsageTracker(context.settings, self.assembler, outputs.rules)
        self._usage_due_at = 0.0

    def restore(self, records: list[tuple[str, bytes]]) -> None:
        records = self._undelivered.restore(records)
        self._usage.restore((key.removeprefix(_USAGE), value) for key, value in records if key.startswith(_USAGE))
        super().restore([record for record in records if not record[0].startswith(_USAGE)])

    async def prepared(self) -> None:
        self._undelivered.resume()
        # Events applied before the rules are known would raise no alerts.
        await self._outputs.rules_known.wait()

    def decode(self, batch: bytes) -> list[Event]:
        return decode_event_batch(batch)

    def apply(self, items: list[Event]) -> int:
        self.assembler.apply(items, time.time_ns())
        self._usage.note_events(items)
        if deleted := deleted_in(items):
            # Every worker learns of it from this record, and drops what it shows of the entity.
            self._messages = [each for each in self._messages + self.assembler.drain() if each.key not in deleted]
            self._messages += [control_record(DELETED, digest_of(entity)) for entity in deleted]
            self._usage_due_at = 0.0
        return len(items)

    def tick(self) -> None:
        # Its wall clock stands at the last moment whose input has all arrived, so a backlog is never taken for silence.
        if (caught_up_to := self._context.watermarks.assembled.time) is not None:
            self.assembler.tick(caught_up_to, caught_up=True)

    def drain(self) -> Drained:
        messages, _, changes = super().drain()
        updates = self.assembler.drain_updates()
        self._usage.note_updates(updates)
        if time.monotonic() >= self._usage_due_at and (pages := self._usage.changed_pages()):
            self._usage_due_at = time.monotonic() + _SECONDS_BETWEEN_USAGE_REPORTS
            changes += page_records(pages, _USAGE)
            messages += page_messages(pages, self._number)
        batches = batch_updates(updates, self._context.topics.mining.queue, self._context.partitions)
        return Drained(messages, list(batches), changes + self._undelivered.changes(messages))

    def committed(self) -> None:
        self._undelivered.committed()


class MiningOperator(Operator):
    def __init__(self, context: WorkerContext, number: int, service: Service, wake: asyncio.Event) -> None:
        self.stage = MiningStage(context.settings, paced=True)
        super().__init__(self.stage, context.settings)
        self._context, self._service, self._wake = context, service, wake
        self._number = number
        self._mining: dict[asyncio.Task[MiningOutcome], MiningJob] = {}
        self._mined: list[asyncio.Task[MiningOutcome]] = []

    async def prepared(self) -> None:
        """The rules and the state are committed together, so they differ only if one has been deleted or altered."""
        context = self._context
        partitions = await context.cluster.partitions([context.topics.outputs["rules"]])
        is_ours = partial(rules_topic.belongs_to, number=self._number, partitions=context.partitions)
        in_topic: dict[bytes, bytes] = {}
        for partition, end in (await context.cluster.ends(partitions)).items():
            in_topic |= await read_latest(context.connection, partition, end, is_wanted=is_ours)
        corrections = rules_topic.corrections(self.stage.published(), in_topic, format_time(time.time_ns()))
        if messages := await asyncio.to_thread(list, corrections):
            self._messages += messages
            retired = sum(message.value is None for message in messages)
            log.warning(
                "%s does not match the state of partition %d: publishing %d rules again, and retiring %d",
                context.topics.outputs["rules"],
                self._number,
                len(messages) - 2 * retired,
                retired,
            )

    def close(self) -> None:
        for task in self._mining:
            task.cancel()

    def decode(self, batch: bytes) -> list[ScopeUpdate]:
        return decode_update_batch(batch)

    def apply(self, items: list[ScopeUpdate]) -> int:
        now = time.time_ns()
        for update in items:
            self.stage.apply(update, now)
        return sum(len(update.intervals) for update in items)

    def tick(self) -> None:
        now = time.time_ns()
        for task in self._mined:
            self.stage.publish(self._mining.pop(task), task.result(), now)
        self._mined.clear()
        caught_up_to = self._context.watermarks.stored.time
        for job in self.stage.due(caught_up_to or now, caught_up=caught_up_to is not None):
            task = asyncio.create_task(self._service.mine(job))
            task.add_done_callback(self._on_mined)
            self._mining[task] = job

    def _on_mined(self, task: asyncio.Task[MiningOutcome]) -> None:
        self._mined.append(task)
        # A tick looks at every scope, so while many are being mined their outcomes wait for the next regular one.
        if len(self._mined) == len(self._mining):
            self._wake.set()
