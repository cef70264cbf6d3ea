"""The two stateful stages, in the one shape that a host drives."""

import asyncio
import time
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from stream_uir.model.messages import Message
from stream_uir.model.updates import ScopeUpdate
from stream_uir.runners.kafka.state import batches
from stream_uir.runners.kafka.state.undelivered import Undelivered
from stream_uir.runners.kafka.tasks.outputs import Outputs
from stream_uir.runners.kafka.tasks.task import WorkerContext
from stream_uir.service import Service
from stream_uir.stages.assembly.assembler import Assembler
from stream_uir.stages.mining.job import MiningJob, MiningOutcome
from stream_uir.stages.mining.stage import MiningStage
from uir_connectors.clients.kafka import Record
from uir_connectors.events import Event


class Drained(NamedTuple):
    messages: list[Message]
    packs: list[Record]
    changes: list[tuple[str, bytes | None]]


class Stage(ABC):
    def __init__(self, machine: Assembler | MiningStage) -> None:
        self.counts = machine.counts
        self._machine = machine
        self._messages: list[Message] = []

    @property
    def has_messages(self) -> bool:
        self._messages += self._machine.drain()
        return bool(self._messages)

    def restore(self, records: list[tuple[str, bytes]]) -> None:
        self._machine.restore(records, time.time_ns())

    def drain(self) -> Drained:
        messages, self._messages = self._messages + self._machine.drain(), []
        return Drained(messages, [], self._machine.changes())

    async def prepared(self) -> None:  # noqa: B027 - optional
        """Returns when input may be applied."""

    def committed(self) -> None:  # noqa: B027 - optional
        """What `drain` last gave is stored and reported."""

    def close(self) -> None:  # noqa: B027 - optional
        """The partition is lost, or will be restored anew."""

    @abstractmethod
    def unpack(self, pack: bytes) -> list[Any]: ...

    @abstractmethod
    def apply(self, items: list[Any]) -> int:
        """Returns the number of events or intervals."""

    @abstractmethod
    def tick(self) -> None: ...


class AssembleStage(Stage):
    def __init__(self, site: WorkerContext, service: Service, outputs: Outputs) -> None:
        self.assembler = Assembler(site.settings, outputs.rules)
        super().__init__(self.assembler)
        self._site, self._outputs = site, outputs
        self._undelivered = Undelivered(service)

    def restore(self, records: list[tuple[str, bytes]]) -> None:
        super().restore(self._undelivered.restore(records))

    async def prepared(self) -> None:
        self._undelivered.resume()
        # Events applied before the rules are known would raise no alerts.
        await self._outputs.rules_known.wait()

    def unpack(self, pack: bytes) -> list[Event]:
        return batches.unpack_events(pack)

    def apply(self, items: list[Event]) -> int:
        self.assembler.apply(items, time.time_ns())
        return len(items)

    def tick(self) -> None:
        # Its wall clock stands at the last moment whose input has all arrived, so a backlog is never taken for silence.
        if (caught_up_to := self._site.progress.assembled.time) is not None:
            self.assembler.tick(caught_up_to, caught_up=True)

    def drain(self) -> Drained:
        messages, _, changes = super().drain()
        updates = batches.pack_updates(
            self.assembler.drain_updates(), self._site.topics.scopes.queue, self._site.partitions
        )
        return Drained(messages, list(updates), changes + self._undelivered.changes(messages))

    def committed(self) -> None:
        self._undelivered.committed()


class DatabaseStage(Stage):
    def __init__(self, site: WorkerContext, service: Service, wake: asyncio.Event) -> None:
        self.scopes = MiningStage(site.settings)
        super().__init__(self.scopes)
        self._site, self._service, self._wake = site, service, wake
        self._mining: dict[asyncio.Task[MiningOutcome], MiningJob] = {}
        self._mined: list[asyncio.Task[MiningOutcome]] = []

    def close(self) -> None:
        for task in self._mining:
            task.cancel()

    def unpack(self, pack: bytes) -> list[ScopeUpdate]:
        return batches.unpack_updates(pack)

    def apply(self, items: list[ScopeUpdate]) -> int:
        now = time.time_ns()
        for update in items:
            self.scopes.apply(update, now)
        return sum(len(update.intervals) for update in items)

    def tick(self) -> None:
        now = time.time_ns()
        for task in self._mined:
            self.scopes.publish(self._mining.pop(task), task.result(), now)
        self._mined.clear()
        caught_up_to = self._site.progress.stored.time
        for job in self.scopes.due(caught_up_to or now, caught_up=caught_up_to is not None):
            task = asyncio.create_task(self._service.mine(job))
            task.add_done_callback(self._on_mined)
            self._mining[task] = job

    def _on_mined(self, task: asyncio.Task[MiningOutcome]) -> None:
        self._mined.append(task)
        self._wake.set()
