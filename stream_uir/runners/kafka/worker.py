"""One worker's life: it waits for the broker, joins the group, takes on the tasks of its partitions, and stops."""

import asyncio
import gc
import logging
import math
import signal
import sys
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from typing import Any

from stream_uir.errors import ServiceError
from stream_uir.runners.kafka.access import connection_for
from stream_uir.runners.kafka.group.app import Group
from stream_uir.runners.kafka.group.inbox import Inboxes
from stream_uir.runners.kafka.health import HealthMonitor
from stream_uir.runners.kafka.library_logs import pass_on_library_logs
from stream_uir.runners.kafka.state.topics import Topics, prepare, replication_warning
from stream_uir.runners.kafka.state.undelivered import Undelivered
from stream_uir.runners.kafka.state.watermarks import WatermarkTracker
from stream_uir.runners.kafka.tasks.committing import Committer
from stream_uir.runners.kafka.tasks.maintenance import KafkaMaintenance
from stream_uir.runners.kafka.tasks.operators import AssemblyOperator, MiningOperator
from stream_uir.runners.kafka.tasks.outputs import Outputs
from stream_uir.runners.kafka.tasks.processor import PartitionProcessor
from stream_uir.runners.kafka.tasks.reader import Reader
from stream_uir.runners.kafka.tasks.relay import Relay
from stream_uir.runners.kafka.tasks.source import NamesTask, SourceTask
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.service import Health, Posted, Receipt, RequestRefused, Service
from stream_uir.settings import Settings
from uir_connectors.clients.kafka import (
    RETRIABLE_ERRORS,
    AccessRefused,
    BrokerAbsent,
    Cluster,
    describe,
    raise_if_permanent,
)
from uir_connectors.events import SECOND

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000
_RETRY_SECONDS = 1
_SETTLING_SECONDS = 10
_COMPLAINT_SECONDS = 30
_SETUP_SECONDS = 60
_TRIMMING_SECONDS = 30
_SECONDS_TO_CLOSE = 5

log = logging.getLogger(__name__)


def run(settings: Settings, read_settings: Callable[[], Settings] | None) -> None:
    pass_on_library_logs()
    # Records pass through in tens of thousands, and form no cycles. By default much time goes on checking that.
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS, 3, 3)
    # The event loop waits this long for the mining thread after each system call, and a commit makes dozens.
    sys.setswitchinterval(0.0002)
    asyncio.run(Worker(settings, read_settings).run())


class Worker:
    def __init__(self, settings: Settings, read_settings: Callable[[], Settings] | None) -> None:
        self._settings = settings
        self._connection = connection_for(settings)
        self._topics = Topics(settings)
        self._inboxes = Inboxes()
        self._service = Service(settings, "kafka", self._health, self._take)
        self._maintenance = KafkaMaintenance(self._all_tasks)
        self._service.serve_maintenance(self._maintenance, read_settings)
        self._committer = Committer(self._connection, self._topics, self._service.raised)
        self._committer.names = self._service.names
        self._waiting_for = "starting"
        self._monitor: HealthMonitor | None = None
        self._relay: Relay | None = None
        self._group: Group | None = None
        self._tasks: dict[int | None, dict[Task, asyncio.Task[None]]] = {}
        self._running: set[asyncio.Task[None]] = set()
        self._undelivered: dict[int, Undelivered] = {}
        self._ending = asyncio.Event()
        self._failure: BaseException | None = None

    async def run(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):
                asyncio.get_running_loop().add_signal_handler(number, self._ending.set)
        asyncio.get_running_loop().set_exception_handler(_log_stray_error)
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._service.close)
            await self._service.start()
            self._spawn(self._start(stack))
            await self._ending.wait()
            log.info("stopping")
            await self._committer.hold()
            await _cancel(self._running)
            if self._group:
                await self._group.leave()
        if isinstance(self._failure, AccessRefused):
            raise ServiceError(str(self._failure)) from None
        if self._failure:
            raise self._failure

    async def _start(self, stack: AsyncExitStack) -> None:
        context = self._context = await self._connect(stack)
        self._outputs = Outputs(context, self._service)
        self._relay = Relay(context)
        self._maintenance.connect(context, self._outputs, self._relay)
        names = [NamesTask(context, self._service.names)] if self._service.followers else []
        self._tasks[None] = {task: self._spawn(task.run()) for task in (self._outputs, self._relay, *names)}
        self._monitor = HealthMonitor(context, self._all_tasks)
        for work in (context.watermarks.run(), self._monitor.run(), self._trim_queues()):
            self._spawn(work)
        await self._stay_in_group()

    async def _stay_in_group(self) -> None:
        timeout, hold = self._settings.group_timeout / SECOND, self._committer.hold
        while True:
            self._group = Group(self._connection, self._topics, timeout, self._inboxes, hold, self._on_assigned)
            try:
                await self._group.serve()
            except RETRIABLE_ERRORS as error:
                raise_if_permanent(error)
                log.warning("could not stay in the group %s (%s); joining again", self._topics.group, describe(error))
            await hold()
            await self._group.leave()
            await asyncio.sleep(_RETRY_SECONDS)

    async def _connect(self, stack: AsyncExitStack) -> WorkerContext:
        if self._connection.mechanism == "PLAIN" and not self._connection.tls:
            log.warning("the Kafka password is sent in the clear: set broker_tls")
        started_at, complained_at = time.monotonic(), -math.inf
        while True:
            try:
                async with AsyncExitStack() as attempt, asyncio.timeout(_SETUP_SECONDS):
                    await self._connection.probe()
                    cluster = await attempt.enter_async_context(Cluster.open(self._connection))
                    partitions = await prepare(cluster, self._topics, self._settings)
                    watermarks = WatermarkTracker(
                        cluster, self._topics, partitions, self._settings.stall_timeout / SECOND
                    )
                    await watermarks.survey()
                    if warning := await replication_warning(cluster, self._topics, self._settings):
                        log.warning("%s", warning)
                    stack.push_async_exit(attempt.pop_all())
                return WorkerContext(
                    self._settings, self._topics, partitions, self._connection, cluster, watermarks, self._committer
                )
            except RETRIABLE_ERRORS as error:
                raise_if_permanent(error)
                self._waiting_for, now = describe(error), time.monotonic()
                # A new broker takes a moment to elect leaders and coordinators, which is no cause for alarm.
                is_worrying = isinstance(error, BrokerAbsent) or now > started_at + _SETTLING_SECONDS
                if is_worrying and now > complained_at + _COMPLAINT_SECONDS:
                    complained_at = now
                    log.warning("%s; trying again until it works", self._waiting_for)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _on_assigned(self, numbers: set[int]) -> None:
        """Partitions that stay keep their state in memory."""
        lost = [self._tasks.pop(number) for number in self._tasks.keys() - numbers - {None}]
        await _cancel({running for tasks in lost for running in tasks.values()})
        if self._ending.is_set():
            return
        for number in self._undelivered.keys() - numbers:
            self._undelivered.pop(number).hand_over()
        for number in numbers - self._tasks.keys():
            self._tasks[number] = {task: self._spawn(task.run()) for task in self._tasks_of(number)}
        self._committer.allow()
        log.info("this worker has partitions %s of %d", sorted(numbers), self._context.partitions)

    def _tasks_of(self, number: int) -> list[Task]:
        context, inboxes = self._context, self._inboxes
        undelivered = self._undelivered[number] = Undelivered(self._service)
        # Readers count from the other end, away from the fleet's scope, which falls to partition 0 of 2, 4 or 8.
        reader = context.partitions - 1 - number
        return [
            *([Reader(context, reader)] if reader < context.settings.readers else []),
            *(SourceTask(context, follower) for follower in self._service.followers if reader == 0),
            PartitionProcessor(
                context,
                context.topics.assembly,
                number,
                inboxes,
                lambda _: AssemblyOperator(context, number, undelivered, self._outputs),
            ),
            PartitionProcessor(
                context,
                context.topics.mining,
                number,
                inboxes,
                lambda wake: MiningOperator(context, number, self._service, wake),
            ),
        ]

    def _all_tasks(self) -> list[Task]:
        return [task for tasks in self._tasks.values() for task in tasks]

    async def _trim_queues(self) -> None:
        while True:
            await asyncio.sleep(_TRIMMING_SECONDS)
            try:
                await self._context.watermarks.trim(p for task in self._all_tasks() if task.ready for p in task.inputs)
            except RETRIABLE_ERRORS as error:
                if not self._context.watermarks.outage:
                    log.warning("could not delete what has been applied from the queues: %s", describe(error))

    def _health(self) -> Health:
        return self._monitor.health() if self._monitor else Health(not_ready=self._waiting_for)

    async def _take(self, posted: Posted) -> Receipt:
        if not self._relay:
            raise RequestRefused("unavailable", f"not ready ({self._waiting_for}): send this again")
        return await self._relay.take(posted)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(self._on_done)
        return task

    def _on_done(self, task: asyncio.Task[None]) -> None:
        """An error that no task expects ends the worker: what it has not committed is left to its successor."""
        self._running.discard(task)
        if not task.cancelled() and (error := task.exception()) and not self._ending.is_set():
            self._failure = error
            self._ending.set()


def _log_stray_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """aiokafka leaves copies of a failure in futures that nobody awaits. The task concerned has reported it."""
    if not isinstance(context.get("exception"), RETRIABLE_ERRORS):
        loop.default_exception_handler(context)


async def _cancel(tasks: set[asyncio.Task[None]]) -> None:
    # A library that takes a cancellation for its own timeout would keep a task alive, so it is asked again.
    while pending := {task for task in tasks if not task.done()}:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=_SECONDS_TO_CLOSE)
