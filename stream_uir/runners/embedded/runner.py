"""Drives the processor from the event loop: gathers input into steps, and shows and answers once they are on disk."""

import asyncio
import logging
import signal
import time
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from typing import Any, Self, TypeVar

from stream_uir.model.messages import Json, Message
from stream_uir.runners.embedded.folder import folder_of
from stream_uir.runners.embedded.large_bodies import LargeBodies, is_large
from stream_uir.runners.embedded.maintenance import EmbeddedMaintenance
from stream_uir.runners.embedded.processor import Input, Processor
from stream_uir.runners.embedded.sources import EmbeddedSourceStore
from stream_uir.runners.embedded.store import StorageError
from stream_uir.service import Health, Posted, Receipt, RequestRefused, Service
from stream_uir.service.access import NEEDS_A_TOKEN
from stream_uir.service.compiling import compile_before_serving
from stream_uir.settings import Settings, SettingsError
from stream_uir.stages.mining.job import MiningJob, MiningOutcome
from uir_connectors.events import Event

_TICK_SECONDS = 0.25
_STUCK_SECONDS = 300
_SECONDS_TO_COME_BACK = 5

_Result = TypeVar("_Result")
log = logging.getLogger(__name__)


def run_embedded(
    settings: Settings,
    feeder: Callable[["EmbeddedService"], Awaitable[None]] | None = None,
    clock: Callable[[], int] = time.time_ns,
    read_settings: Callable[[], Settings] | None = None,
) -> None:
    """Serves until SIGTERM or Ctrl-C. A feeder runs beside the service, which stays up when the feeder is done."""
    compile_before_serving(settings)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    async def serve() -> None:
        embedded = EmbeddedService(settings, clock, read_settings)
        loop = asyncio.get_running_loop()
        for number in handlers:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(embedded.stop))
        async with embedded:
            if feeder:
                embedded.spawn(feeder(embedded))
            await embedded.stopped()
        log.info("stopped")

    try:
        asyncio.run(serve())
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


class EmbeddedService:
    """Runs inside `async with`. Requests that arrive during one step share the next step, and its one disk flush."""

    def __init__(
        self,
        settings: Settings,
        clock: Callable[[], int] = time.time_ns,
        read_settings: Callable[[], Settings] | None = None,
    ) -> None:
        self.service = Service(settings, "embedded", self._health, self._take_body, self._read_dead_letters)
        if not self.service.access.accepts_events:
            raise SettingsError(f"`listen` is {settings.listen}, and {NEEDS_A_TOKEN}")
        self._settings, self._clock, self._read_settings = settings, clock, read_settings
        self._large_bodies = LargeBodies(self._take, clock)
        self._in_step = asyncio.Lock()
        self._thread = ThreadPoolExecutor(1, "pipeline")
        self._waiting: list[tuple[Input, asyncio.Future[Receipt]]] = []
        self._mined: list[tuple[MiningJob, MiningOutcome]] = []
        self._mining = 0
        self._tasks: set[asyncio.Future[None]] = set()
        self._wake = asyncio.Event()
        self._stopping = asyncio.Event()
        self._failure: BaseException | None = None
        self._storage_problem: str | None = None
        self._stepped_at = time.monotonic()
        self._latest = Health()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as undo:
            undo.callback(self._thread.shutdown)
            self._processor = await self._call(Processor, self._settings, self._clock)
            undo.push_async_callback(self._call, self._processor.store.close)
            await self._resume()
            maintenance = EmbeddedMaintenance(self._processor, self._take, self._between_steps)
            self.service.serve_maintenance(maintenance, self._read_settings)
            undo.push_async_callback(self._store_deliveries)
            undo.push_async_callback(self.service.close)
            await self.service.start()
            self._undo = undo.pop_all()
        self._stepping = asyncio.create_task(self._keep_stepping())
        for follower in self.service.followers:
            self.spawn(follower.run(EmbeddedSourceStore(follower.source.name, self._processor.sources, self._take)))
        return self

    async def __aexit__(self, *_: object) -> None:
        self.stop()
        async with self._undo:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(self._stepping, *self._tasks, return_exceptions=True)
        if self._failure:
            raise self._failure

    async def feed(self, events: Sequence[Event]) -> None:
        """Like a request, with no decoding: returns once the events are on disk."""
        await self._take(events)

    def spawn(self, work: Awaitable[None]) -> None:
        """Runs work until the service stops. If it fails, so does the service."""
        task = asyncio.ensure_future(work)
        self._tasks.add(task)
        task.add_done_callback(self._task_done)

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()

    async def stopped(self) -> None:
        await self._stopping.wait()

    async def _resume(self) -> None:
        store, service = self._processor.store, self.service
        for source, names in self._processor.sources.stored_names.items():
            service.names.set(source, names)
        service.read_model.show(await self._call(list, self._processor.pipeline.scopes.published()))
        service.read_model.show(await self._call(store.recent))
        service.read_model.show(self._processor.controls)
        service.read_model.show(await self._call(self._processor.usage_messages))
        service.read_model.dead_letter_counts = await self._call(store.dead_letter_counts)
        service.last_alert_number = await self._call(store.last_alert_number)
        for delivery in service.deliveries:
            delivery.done_through = await self._call(store.delivered, delivery.name)
            delivery.offer(await self._call(store.alerts_after, delivery.done_through))
        self._latest = await self._call(self._processor.health)
        rules = len(service.read_model.rules())
        log.info("state in %s: %d intervals, %d rules", folder_of(self._settings), self._latest.intervals, rules)

    async def _take_body(self, posted: Posted) -> Receipt:
        if is_large(posted.body):
            return await self._large_bodies.take(posted, self.service.settings)
        return await self._take(posted)

    async def _between_steps(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        async with self._in_step:
            if self._stopping.is_set():
                raise RequestRefused("unavailable", "the service is stopping")
            await self._commit()
            return await self._call(function, *arguments)

    async def _take(self, given: Input) -> Receipt:
        if self._stopping.is_set():
            raise RequestRefused("unavailable", "the service is stopping: send these events again")
        answer: asyncio.Future[Receipt] = asyncio.get_running_loop().create_future()
        self._waiting.append((given, answer))
        self._wake.set()
        return await answer

    async def _keep_stepping(self) -> None:
        while self._waiting or not self._stopping.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), _TICK_SECONDS)
            self._wake.clear()
            taken, self._waiting = self._waiting, []
            try:
                async with self._in_step:
                    receipts = await self._step([given for given, _ in taken])
            except StorageError as error:
                if not self._storage_problem:
                    log.error("%s; no events are accepted until it works again", error)
                self._storage_problem = str(error)
                _refuse(taken, RequestRefused("storage", f"{error}, then send these events again"))
            except Exception as error:
                # Memory can no longer be trusted, so nothing more is stored. A restart resumes from the last commit.
                self._fail(error)
                _refuse(
                    taken + self._waiting, RequestRefused("unavailable", "the service failed: send these events again")
                )
                return
            else:
                for (_, answer), receipt in zip(taken, receipts, strict=True):
                    if not answer.done():
                        answer.set_result(receipt)
            self._stepped_at = time.monotonic()

    async def _step(self, inputs: list[Input]) -> list[Receipt]:
        if self._storage_problem:
            # Memory is one step ahead of the disk, and must get no further.
            await self._commit()
            self._storage_problem = None
            log.info("the state can be written again")
        mined, self._mined = self._mined, []
        # A step takes all that has arrived, so input can only be waiting with callers who were told to come back, or
        # in a live source.
        caught_up = time.monotonic() - self.service.turned_away_at > _SECONDS_TO_COME_BACK
        caught_up = caught_up and not any(follower.is_awaited for follower in self.service.followers)
        receipts, jobs = await self._call(self._processor.apply, inputs, mined, caught_up)
        for job in jobs if not self._stopping.is_set() else ():
            self.spawn(self._mine(job))
        await self._commit()
        return receipts

    async def _commit(self) -> None:
        messages, deleted = await self._call(self._processor.commit, self._delivered())
        self._latest = await self._call(self._processor.health)
        self._announce(messages)
        if deleted:
            self.service.forget(deleted.__contains__)
            self.service.read_model.dead_letter_counts = await self._call(self._processor.store.dead_letter_counts)

    def _announce(self, messages: list[Message]) -> None:
        self.service.read_model.show(messages)
        self.service.raised(messages)

    async def _mine(self, job: MiningJob) -> None:
        self._mining += 1
        outcome = await self.service.mine(job)
        self._mining -= 1
        self._mined.append((job, outcome))
        # A step looks at every scope, so while many are being mined their outcomes wait for the next tick.
        if not self._mining:
            self._wake.set()

    async def _store_deliveries(self) -> None:
        """Spares the receivers a repeat after a clean stop."""
        if not self._failure:
            with suppress(StorageError):
                await self._call(self._processor.commit, self._delivered())

    def _delivered(self) -> dict[str, int]:
        return {delivery.name: delivery.done_through for delivery in self.service.deliveries}

    async def _read_dead_letters(self, after: int, most: int) -> list[tuple[int, Json]]:
        return await self._call(self._processor.store.dead_letters_after, after, most)

    def _health(self) -> Health:
        stuck = time.monotonic() - self._stepped_at > _STUCK_SECONDS
        return replace(
            self._latest,
            not_ready="stopping"
            if self._stopping.is_set()
            else self._storage_problem and "the state cannot be written",
            unhealthy=f"the pipeline has not moved for {_STUCK_SECONDS} s" if stuck else None,
            lag=len(self._waiting),
        )

    def _task_done(self, task: asyncio.Future[None]) -> None:
        self._tasks.discard(task)
        error = None if task.cancelled() else task.exception()
        if error and not (self._stopping.is_set() and isinstance(error, RequestRefused)):
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        self._failure = self._failure or error
        self.stop()

    async def _call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        return await asyncio.wrap_future(self._thread.submit(function, *arguments))


def _refuse(requests: list[tuple[Input, asyncio.Future[Receipt]]], refusal: RequestRefused) -> None:
    for _, answer in requests:
        if not answer.done():
            answer.set_exception(refusal)
