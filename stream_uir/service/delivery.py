"""Carries alerts to the receivers, in order and with retries, without ever holding up the stream."""

import asyncio
import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from itertools import islice

import aiohttp

from stream_uir.model.messages import Json
from stream_uir.model.names import LabelNames
from stream_uir.service.sources.setup import receivers_at_sources
from stream_uir.settings import Settings
from stream_uir.settings.service import checked_url
from uir_connectors.clients.receivers import Alertmanager, Receiver, Rejected, Unreachable, Webhook

RECEIVERS = (Alertmanager.name, Webhook.name, "home-assistant", "mqtt")
OUTCOMES = ("delivered", "retried", "rejected", "dropped")
MOST_PENDING = 100_000
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30.0

log = logging.getLogger(__name__)


class DeliveryQueue:
    """One receiver's queue. Alerts are numbered, so that a runner can store how far delivery has come."""

    def __init__(self, receiver: Receiver, most_pending: int = MOST_PENDING) -> None:
        self.name = receiver.name
        self.outcomes: Counter[str] = Counter()
        self.done_through = 0
        self.names = LabelNames()
        self.recent_alerts: Callable[[], list[Json]] = list
        self._receiver = receiver
        self._most_pending = most_pending
        self._queue: deque[tuple[int, Json]] = deque()
        self._filled = asyncio.Event()
        self._emptied = asyncio.Event()
        self._repeated_at = time.monotonic()

    @property
    def pending(self) -> int:
        return len(self._queue)

    def offer(self, numbered_alerts: Iterable[tuple[int, Json]]) -> None:
        self._queue.extend(numbered_alerts)
        if (excess := len(self._queue) - self._most_pending) > 0:
            if not self.outcomes["dropped"]:
                log.error("%s is %d alerts behind: the oldest are dropped from now on", self.name, self._most_pending)
            self._settle(self._queue[excess - 1][0], "dropped")
        self._filled.set()

    def withdraw(self, numbers: Container[int]) -> None:
        """Takes back alerts that are now someone else's to deliver."""
        self._queue = deque(entry for entry in self._queue if entry[0] not in numbers)

    def forget(self, is_deleted: Callable[[str], bool]) -> None:
        """Drops the waiting alerts of deleted entities."""
        last = self._queue[-1][0] if self._queue else self.done_through
        self._queue = deque(entry for entry in self._queue if not is_deleted(entry[1]["entity"]))
        if not self._queue:
            self.done_through = last

    async def emptied(self) -> None:
        while self._queue:
            self._emptied.clear()
            await self._emptied.wait()

    async def run(self) -> None:
        period = self._receiver.repeat_seconds
        if period:
            self._receiver.take_over(self._named_recent_alerts())
        async with aiohttp.ClientSession() as session:
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._repeated_at + period - time.monotonic() if period else None):
                        await self._filled.wait()
                await self._empty_queue(session)
                self._filled.clear()
                self._emptied.set()
                await self._repeat_if_due(session)

    async def _repeat_if_due(self, session: aiohttp.ClientSession) -> None:
        period = self._receiver.repeat_seconds
        if period and time.monotonic() >= self._repeated_at + period:
            self._repeated_at = time.monotonic()
            try:
                await self._receiver.repeat(session, self._named_recent_alerts())
            except (Unreachable, Rejected) as error:
                log.warning("%s: %s; the open alerts are sent again in %g s", self.name, error, period)

    def _named_recent_alerts(self) -> list[Json]:
        return list(map(self.names.applied, self.recent_alerts()))

    async def _empty_queue(self, session: aiohttp.ClientSession) -> None:
        pause = _FIRST_PAUSE
        while batch := list(islice(self._queue, self._receiver.batch_size)):
            try:
                await self._receiver.send(session, [self.names.applied(alert) for _, alert in batch])
            except Unreachable as error:
                self.outcomes["retried"] += len(batch)
                log.warning("%s: %s; %d alerts wait, next try in %g s", self.name, error, self.pending, pause)
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
                continue
            except Rejected as error:
                log.error("%s: %s; giving up on alert %s", self.name, error, ", ".join(a["id"] for _, a in batch))
                self._settle(batch[-1][0], "rejected")
            else:
                self._settle(batch[-1][0], "delivered")
            pause = _FIRST_PAUSE
            await self._repeat_if_due(session)

    def _settle(self, last_number: int, outcome: str) -> None:
        while self._queue and self._queue[0][0] <= last_number:
            self.done_through = self._queue.popleft()[0]
            self.outcomes[outcome] += 1


def deliveries_for(settings: Settings) -> list[DeliveryQueue]:
    receivers: list[Receiver] = []
    if settings.alertmanager_url:
        urls = [checked_url(url, "`alertmanager_url`") for url in settings.alertmanager_url]
        sends_predicted = "predicted" in settings.alert_statuses
        receivers.append(Alertmanager(urls, settings.app, settings.token_for("alertmanager"), sends_predicted))
    if settings.webhook_url:
        receivers.append(Webhook(checked_url(settings.webhook_url, "`webhook_url`"), settings.token_for("webhook")))
    return [DeliveryQueue(receiver) for receiver in receivers + receivers_at_sources(settings)]
