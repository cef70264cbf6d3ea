"""Whether a worker is ready and healthy, and how much it holds."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator

from stream_uir.runners.kafka.state.agreement import disagreement, settings_note
from stream_uir.runners.kafka.state.topic_watch import missing_input
from stream_uir.runners.kafka.tasks.operators import AssemblyOperator, MiningOperator
from stream_uir.runners.kafka.tasks.processor import PartitionProcessor
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.service import Health
from stream_uir.settings import Settings
from uir_connectors.events import SECOND

_CHECK_SECONDS = 0.5
# A partition's offset carries its former owner's settings until the new one has restored it.
_SECONDS_TO_AGREE = 5

log = logging.getLogger(__name__)


class HealthMonitor:
    def __init__(self, context: WorkerContext, tasks: Callable[[], list[Task]]) -> None:
        self._context, self._tasks = context, tasks
        self._unhealthy: str | None = None
        self._in_group_at = self._agreed_at = time.monotonic()
        self._warnings: list[str] = []
        self._noted: Settings | None = None

    async def run(self) -> None:
        while True:
            self._unhealthy = self._stall()
            warnings = list(self._find_warnings())
            for warning in warnings:
                if warning not in self._warnings:
                    log.warning("%s", warning)
            self._warnings = warnings
            await asyncio.sleep(_CHECK_SECONDS)

    def health(self) -> Health:
        tasks = self._tasks()
        operators = [task.operator for task in tasks if isinstance(task, PartitionProcessor)]
        assemblers = [operator.assembler for operator in operators if isinstance(operator, AssemblyOperator)]
        mining_stages = [operator.stage for operator in operators if isinstance(operator, MiningOperator)]
        return Health(
            not_ready=self._not_ready(tasks),
            unhealthy=self._unhealthy,
            warnings=self._warnings,
            counts=self._context.committer.counts,
            lag=sum(self._context.watermarks.lag(task.inputs) for task in tasks),
            entities=sum(assembler.entities for assembler in assemblers),
            open_windows=sum(assembler.open_windows for assembler in assemblers),
            intervals=sum(stage.intervals for stage in mining_stages),
            nbytes=sum(stage.nbytes for stage in mining_stages),
        )

    def _not_ready(self, tasks: list[Task]) -> str | None:
        if self._context.watermarks.outage:
            return self._context.watermarks.outage
        if missing := self._context.watermarks.topic_watch.missing_inputs:
            return missing_input(missing[0])
        if not self._context.committer.is_allowed:
            return "the workers are sharing out the partitions"
        return next((f"{task.name}: {task.last_error or 'starting'}" for task in tasks if not task.ready), None)

    def _find_warnings(self) -> Iterator[str]:
        """What makes results doubtful, though the worker goes on."""
        context, watermarks = self._context, self._context.watermarks
        yield from map(missing_input, watermarks.topic_watch.missing_inputs)
        for topic, number in watermarks.given_up_on:
            yield (
                f"another producer has left a transaction open in {topic} partition {number} for over `stall_timeout`. "
                "Windows now close without the records behind it. End it, or lower its transaction.timeout.ms"
            )
        if context.settings is not self._noted:
            self._noted, context.committer.note = context.settings, settings_note(context.settings)
        tasks, now = self._tasks(), time.monotonic()
        own = {task.inputs[0].partition for task in tasks if isinstance(task, PartitionProcessor)}
        others = {number: note for number, note in watermarks.notes.items() if number not in own}
        if self._not_ready(tasks) or not (difference := disagreement(context.committer.note, others)):
            self._agreed_at = now
        elif now > self._agreed_at + _SECONDS_TO_AGREE:
            yield difference

    def _stall(self) -> str | None:
        watermarks, now = self._context.watermarks, time.monotonic()
        if watermarks.outage or self._context.committer.is_allowed:
            self._in_group_at = now
        patience = self._context.settings.stall_timeout / SECOND
        stall = None
        if now - self._in_group_at > patience:
            stall = f"the group has given this worker no assignment for {now - self._in_group_at:.0f} s"
        for task in self._tasks():
            # While the broker is away, restarting the worker would not help.
            if watermarks.outage or (task.ready and not watermarks.readable_lag(task.inputs)):
                task.moved_at = now
            elif now - task.moved_at > patience:
                cause = task.last_error or f"its lag is {watermarks.lag(task.inputs):,}"
                stall = f"{task.name} has made no progress for {now - task.moved_at:.0f} s: {cause}"
        return stall
