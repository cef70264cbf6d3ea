"""Whether a worker is ready and healthy, and how much it holds."""

import asyncio
import time
from collections.abc import Callable

from stream_uir.runners.kafka.tasks.operators import AssemblyOperator, MiningOperator
from stream_uir.runners.kafka.tasks.processor import PartitionProcessor
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.service import Health
from uir_connectors.events import SECOND

_CHECK_SECONDS = 0.5


class HealthMonitor:
    def __init__(self, context: WorkerContext, tasks: Callable[[], list[Task]]) -> None:
        self._context, self._tasks = context, tasks
        self._unhealthy: str | None = None
        self._in_group_at = time.monotonic()

    async def run(self) -> None:
        while True:
            self._unhealthy = self._stall()
            await asyncio.sleep(_CHECK_SECONDS)

    def health(self) -> Health:
        tasks = self._tasks()
        operators = [task.operator for task in tasks if isinstance(task, PartitionProcessor)]
        assemblers = [operator.assembler for operator in operators if isinstance(operator, AssemblyOperator)]
        mining_stages = [operator.stage for operator in operators if isinstance(operator, MiningOperator)]
        return Health(
            not_ready=self._not_ready(tasks),
            unhealthy=self._unhealthy,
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
        if not self._context.committer.is_allowed:
            return "the workers are sharing out the partitions"
        return next((f"{task.name}: {task.last_error or 'starting'}" for task in tasks if not task.ready), None)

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
            if watermarks.outage or (task.ready and not watermarks.lag(task.inputs)):
                task.moved_at = now
            elif now - task.moved_at > patience:
                cause = task.last_error or f"its lag is {watermarks.lag(task.inputs):,}"
                stall = f"{task.name} has made no progress for {now - task.moved_at:.0f} s: {cause}"
        return stall
