"""Whether a worker is ready and healthy, and how much it holds."""

import asyncio
import time
from collections.abc import Callable

from stream_uir.runners.kafka.tasks.processor import PartitionProcessor
from stream_uir.runners.kafka.tasks.stages import AssembleStage, DatabaseStage
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.service import Health
from uir_connectors.events import SECOND

_EXAMINING_SECONDS = 0.5


class Examiner:
    def __init__(self, site: WorkerContext, duties: Callable[[], list[Task]]) -> None:
        self._site, self._duties = site, duties
        self._unhealthy: str | None = None
        self._in_group_at = time.monotonic()

    async def run(self) -> None:
        while True:
            self._unhealthy = self._stall()
            await asyncio.sleep(_EXAMINING_SECONDS)

    def health(self) -> Health:
        duties = self._duties()
        stages = [duty.stage for duty in duties if isinstance(duty, PartitionProcessor)]
        assemblers = [stage.assembler for stage in stages if isinstance(stage, AssembleStage)]
        databases = [stage.scopes for stage in stages if isinstance(stage, DatabaseStage)]
        return Health(
            not_ready=self._not_ready(duties),
            unhealthy=self._unhealthy,
            counts=self._site.committer.counts,
            lag=sum(self._site.progress.lag(duty.inputs) for duty in duties),
            entities=sum(assembler.entities for assembler in assemblers),
            open_windows=sum(assembler.open_windows for assembler in assemblers),
            intervals=sum(scopes.intervals for scopes in databases),
            nbytes=sum(scopes.nbytes for scopes in databases),
        )

    def _not_ready(self, duties: list[Task]) -> str | None:
        if self._site.progress.trouble:
            return self._site.progress.trouble
        if not self._site.committer.is_allowed:
            return "the workers are sharing out the partitions"
        return next((f"{duty.name}: {duty.trouble or 'starting'}" for duty in duties if not duty.ready), None)

    def _stall(self) -> str | None:
        progress, now = self._site.progress, time.monotonic()
        if progress.trouble or self._site.committer.is_allowed:
            self._in_group_at = now
        patience = self._site.settings.stall_timeout / SECOND
        stall = None
        if now - self._in_group_at > patience:
            stall = f"the group has given this worker no assignment for {now - self._in_group_at:.0f} s"
        for duty in self._duties():
            # While the broker is away, restarting the worker would not help.
            if progress.trouble or (duty.ready and not progress.lag(duty.inputs)):
                duty.moved_at = now
            elif now - duty.moved_at > patience:
                cause = duty.trouble or f"its lag is {progress.lag(duty.inputs):,}"
                stall = f"{duty.name} has made no progress for {now - duty.moved_at:.0f} s: {cause}"
        return stall
