"""Keeps one live source connected, has what it fetches stored, and knows what state it is in."""

import asyncio
import logging
import time
from contextlib import aclosing
from typing import Literal, Protocol, get_args

from stream_uir.model.messages import Json
from stream_uir.model.names import LabelNames
from stream_uir.service.contract import RequestRefused
from uir_connectors.clients.live import Checkpoint, Fetched, LiveSource, SourceError, SourceRefusal

State = Literal["standby", "connecting", "catching_up", "following", "disconnected"]
STATES: tuple[State, ...] = get_args(State)

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 15.0
# Home Assistant can ban an address for failed logins, and each one shows as a notification.
_PAUSE_AFTER_REFUSAL = 60.0
_COMPLAINT_SECONDS = 300
# Silence in the time of a break means nothing, but a source that stays away must not stop the clock for the others.
_LONGEST_AWAITED = 300

log = logging.getLogger(__name__)


class SourceStore(Protocol):
    """Where a runner keeps one source's events and checkpoint, both or neither."""

    async def checkpoint(self) -> Checkpoint: ...

    async def save(self, fetched: Fetched) -> None:
        """Returns once it is safely stored. After a `RequestRefused`, the source starts over from `checkpoint`."""


class Follower:
    """It is on `standby` while it does not run: on Kafka, that is in every worker but one."""

    def __init__(self, source: LiveSource, names: LabelNames) -> None:
        self.source, self._names = source, names
        self.state: State = "standby"
        self.problem: str | None = None
        self.events = self.failures = 0
        self._pause = _FIRST_PAUSE
        self._fetched_at = self._complained_at = time.monotonic()

    @property
    def not_ready(self) -> str | None:
        return self.summary if self.state in ("connecting", "disconnected") else None

    @property
    def is_awaited(self) -> bool:
        """Whether events that have already happened may be about to arrive."""
        return self.state not in ("standby", "following") and time.monotonic() < self._fetched_at + _LONGEST_AWAITED

    @property
    def summary(self) -> str:
        return f"{self.source.name}: {self.problem or self.state.replace('_', ' ')}"

    def status(self) -> Json:
        return {
            "name": self.source.name,
            "address": self.source.address,
            "state": self.state,
            "problem": self.problem,
            "events": self.events,
        }

    async def run(self, store: SourceStore) -> None:
        """Ends only with an error of the store's."""
        self.state = "connecting"
        try:
            while True:
                try:
                    await self._follow(store)
                except (SourceError, RequestRefused) as error:
                    self._note_failure(str(error))
                    await asyncio.sleep(_PAUSE_AFTER_REFUSAL if isinstance(error, SourceRefusal) else self._pause)
                    self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        finally:
            self.state, self.problem = "standby", None

    async def _follow(self, store: SourceStore) -> None:
        connected_at, notes = time.monotonic(), set()
        async with aclosing(self.source.follow(await store.checkpoint())) as batches:
            while True:
                try:
                    fetched = await anext(batches)
                except (LookupError, TypeError, ValueError) as error:
                    # One source's odd answer must not stop the service for the others.
                    log.debug("%s gave an unexpected answer", self.source.name, exc_info=True)
                    raise SourceError(f"cannot use the answer of {self.source.address}: {error!r}") from None
                await store.save(fetched)
                for note in fetched.batch.notes:
                    if note not in notes:
                        notes.add(note)
                        log.info("%s: %s", self.source.name, note)
                self._note_progress(fetched)
                # A connection that breaks as soon as it is made is tried less and less often, like any other.
                if self._fetched_at > connected_at + _LONGEST_PAUSE:
                    self._pause = _FIRST_PAUSE

    def _note_progress(self, fetched: Fetched) -> None:
        if fetched.names is not None:
            self._names.set(self.source.name, fetched.names)
        self.events += len(fetched.batch.events)
        self._fetched_at = time.monotonic()
        state: State = "following" if fetched.caught_up else "catching_up"
        if state != self.state:
            doing = "following" if fetched.caught_up else "loading history from"
            log.info("%s: %s %s", self.source.name, doing, self.source.address)
        self.state, self.problem = state, None

    def _note_failure(self, problem: str) -> None:
        now = time.monotonic()
        if self.state == "following":
            self._fetched_at = now
        if problem != self.problem or now > self._complained_at + _COMPLAINT_SECONDS:
            self._complained_at = now
            log.warning("%s: %s; trying again until it works", self.source.name, problem)
        self.state, self.problem = "disconnected", problem
        self.failures += 1
