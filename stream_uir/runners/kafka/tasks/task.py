"""What the parts of a worker share, and how each goes on when the broker fails it."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass

from stream_uir.runners.kafka.state.topics import Topics
from stream_uir.runners.kafka.state.watermarks import WatermarkTracker
from stream_uir.runners.kafka.tasks.committing import Committer
from stream_uir.settings import Settings
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, Cluster, Connection, Partition, describe, raise_if_permanent

# Longer than two heartbeats: a worker that was shut out hears of the rebalance before it would claim anything back.
_FIRST_PAUSE = 2.5
_LONGEST_PAUSE = 20
_SECONDS_TO_FORGIVE = 300

log = logging.getLogger(__name__)


@dataclass
class WorkerContext:
    """Only `settings` ever changes, on a reload. A task that was built on the old ones then starts over."""

    settings: Settings
    topics: Topics
    partitions: int
    connection: Connection
    cluster: Cluster
    watermarks: WatermarkTracker
    committer: Committer


class Task(ABC):
    """Work that starts over from what is committed, whenever the broker fails it. Any other error ends the worker."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.inputs: list[Partition] = []
        self.ready = False
        self.last_error: str | None = None
        self.moved_at = time.monotonic()
        self.failures = 0

    async def run(self) -> None:
        while True:
            began = time.monotonic()
            try:
                await self._attempt()
                continue
            except RETRIABLE_ERRORS as error:
                raise_if_permanent(error)
                self.last_error = describe(error)
            finally:
                self.ready = False
            if time.monotonic() > began + _SECONDS_TO_FORGIVE:
                self.failures = 0
            pause = min(_FIRST_PAUSE * (1 + self.failures), _LONGEST_PAUSE)
            self.failures += 1
            log.warning("%s: %s; starting over from the last commit in %g s", self.name, self.last_error, pause)
            await asyncio.sleep(pause)

    def moved(self) -> None:
        """Notes that some input has been dealt with for good."""
        self.moved_at, self.last_error, self.failures = time.monotonic(), None, 0

    @abstractmethod
    async def _attempt(self) -> None:
        """Returns only in order to be started again."""
