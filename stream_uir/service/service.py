"""The part of a running service that does not depend on where its events and state are."""

import asyncio
import logging
import math
import os
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Literal

from aiohttp import web

from stream_uir import __version__
from stream_uir.errors import ServiceError
from stream_uir.model.messages import Json, Message
from stream_uir.model.names import LabelNames
from stream_uir.service.access import Access
from stream_uir.service.admin.backend import Backend
from stream_uir.service.admin.reload import Reloader
from stream_uir.service.admin.routes import admin_routes
from stream_uir.service.contract import Health, Posted, Receipt
from stream_uir.service.delivery import deliveries_for
from stream_uir.service.idle_watch import watch_idle_settings
from stream_uir.service.journal import Journal
from stream_uir.service.metrics import Metrics
from stream_uir.service.mining_thread import MiningThread
from stream_uir.service.read_model import ReadModel
from stream_uir.service.routes import make_application
from stream_uir.service.sources.follower import Follower
from stream_uir.service.sources.metrics import SourceMetrics
from stream_uir.service.sources.setup import live_sources
from stream_uir.settings import Settings
from stream_uir.settings.service import split_address
from stream_uir.stages.mining.job import MiningJob, MiningOutcome
from uir_connectors.events import SECOND

_RATE_SECONDS = 10
_SECONDS_TO_FINISH = 3

log = logging.getLogger(__name__)


class Service:
    """A runner gives it `health` and `take`, and feeds it messages. Use it from the event loop's thread only.

    `take` returns once a posted body is safely stored, or raises a `RequestRefused`.
    """

    backend: Backend

    def __init__(
        self,
        settings: Settings,
        mode: Literal["embedded", "kafka"],
        health: Callable[[], Health],
        take: Callable[[Posted], Awaitable[Receipt]],
        read_dead_letters: Callable[[int, int], Awaitable[list[tuple[int, Json]]]] | None = None,
    ) -> None:
        self.settings = settings
        self.take = take
        self.read_dead_letters = read_dead_letters
        self.access = Access(settings)
        self.read_model = ReadModel()
        self.deliveries = deliveries_for(settings)
        self.names = LabelNames()
        for delivery in self.deliveries:
            delivery.names, delivery.recent_alerts = self.names, self.read_model.alerts
        self.followers = [Follower(source, self.names) for source in live_sources(settings)]
        self.metrics = Metrics(mode, self.health, self.read_model, self.deliveries, settings.metrics_top_rules)
        self.metrics.registry.register(SourceMetrics(self.followers))
        self.reloader = Reloader(self)
        self.metrics.reload_successful.set_function(lambda: self.reloader.problem is None)
        self.admin_routes: list[web.RouteDef] = []
        self.last_alert_number = 0
        self.turned_away_at = -math.inf
        self.url = ""
        self._mode = mode
        self._runner_health = health
        self._journal = Journal()
        self._mining = MiningThread()
        self._tasks: list[asyncio.Task[None]] = []
        self._event_totals = deque([(time.monotonic(), 0)], maxlen=_RATE_SECONDS)
        self._events_seen = 0
        self._last_event_time: str | None = None
        self._server: web.AppRunner | None = None

    def serve_maintenance(self, backend: Backend, read_settings: Callable[[], Settings] | None) -> None:
        """Adds the maintenance routes, and reloading on SIGHUP. Call it before `start`."""
        self.backend, self.reloader.read_settings = backend, read_settings
        self.admin_routes = admin_routes(self, self.reloader)

    async def start(self) -> None:
        host, port = split_address(self.settings.listen)
        self._server = web.AppRunner(
            make_application(self), access_log=None, auto_decompress=False, shutdown_timeout=_SECONDS_TO_FINISH
        )
        await self._server.setup()
        try:
            await web.TCPSite(self._server, host, port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise ServiceError(f"cannot listen on {self.settings.listen}: {cause}; choose another `listen`") from None
        self.url = f"http://{self.settings.listen.rpartition(':')[0]}:{self._server.addresses[0][1]}"
        self._tasks = [
            asyncio.create_task(work) for work in (self._watch_events(), *(c.run() for c in self.deliveries))
        ]
        self._tasks.append(asyncio.create_task(watch_idle_settings(lambda: self.settings, self.read_model.control)))
        if self.reloader.read_settings:
            self._tasks.append(asyncio.create_task(self.reloader.follow_hangups()))
        log.info("stream-uir %s (%s) is listening on %s", __version__, self._mode, self.url)

    async def close(self) -> None:
        """Gives requests under way, and then alerts not yet delivered, a few seconds each."""
        if self._server:
            await self._server.cleanup()
        if self._tasks:
            with suppress(TimeoutError):
                await asyncio.wait_for(asyncio.gather(*(c.emptied() for c in self.deliveries)), _SECONDS_TO_FINISH)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._mining.close()

    def raised(self, messages: Iterable[Message]) -> None:
        """Counts, logs and delivers what this process has made and stored. It never waits."""
        messages = list(messages)
        self.metrics.count(messages)
        self._journal.note(messages)
        alerts = [value for topic, _, value in messages if topic == "alerts" and value]
        for delivery in self.deliveries if alerts else ():
            delivery.offer(enumerate(alerts, self.last_alert_number + 1))
        self.last_alert_number += len(alerts)

    def forget(self, is_deleted: Callable[[str], bool]) -> None:
        """Drops the messages of deleted entities that are shown, or wait for a receiver."""
        self.read_model.forget(is_deleted, scopes_are_entities=self.settings.scope == "entity")
        for delivery in self.deliveries:
            delivery.forget(is_deleted)

    async def mine(self, job: MiningJob) -> MiningOutcome:
        """The job's outcome, found off the event loop. Cancelling the wait cancels the job."""
        return await self._mining.run(job)

    def health(self) -> Health:
        health = self._runner_health()
        if self.reloader.problem:
            health = replace(health, warnings=[*health.warnings, self.reloader.problem])
        if not health.not_ready and (absent := [each.not_ready for each in self.followers if each.not_ready]):
            health = replace(health, not_ready="; ".join(absent))
        if health.events > self._events_seen:
            now = datetime.now(UTC)
            self._events_seen = health.events
            self._last_event_time = now.isoformat(timespec="seconds").replace("+00:00", "Z")
            self.metrics.last_event.set(now.timestamp())
        for task in self._tasks:
            if task.done() and not task.cancelled():
                return replace(health, unhealthy=f"a background task failed with {type(task.exception()).__name__}")
        return health

    def status(self) -> Json:
        health = self.health()
        since, events_then = self._event_totals[0]
        dead_letters = self.read_model.dead_letter_counts
        return {
            "mode": self._mode,
            "app": self.settings.app,
            "version": __version__,
            "ready": not health.not_ready,
            "events": health.events,
            "event_rate": (health.events - events_then) / max(time.monotonic() - since, 1),
            "lag": health.lag,
            "lost_records": health.counts["lost", ""],
            "warnings": list(health.warnings),
            "open_windows": health.open_windows,
            "entities": health.entities,
            "last_event_time": self._last_event_time,
            "window_seconds": self.settings.window / SECOND if self.settings.window else None,
            "within_seconds": self.settings.within / SECOND if self.settings.within else None,
            "ignored": {reason: count for reason, count in health.by_reason("ignored").items() if count},
            "sources": [follower.status() for follower in self.followers],
            "mining": self.read_model.mining(),
            "dead_letters": {
                "total": dead_letters.total(),
                "by_reason": dict(dead_letters),
                "recent": self.read_model.dead_letters(),
            },
        }

    async def _watch_events(self) -> None:
        while True:
            await asyncio.sleep(1)
            self._event_totals.append((time.monotonic(), self.health().events))
