"""How far the whole app has come, as the broker tells it: for closing windows, for backpressure and for health."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Iterable

from stream_uir.runners.kafka.state.topics import Topics
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, Cluster, Offsets, Partition, describe

# In offsets of a queue's partition. A batch takes one, and so does the marker at the end of each transaction.
MOST_QUEUED = 200
_SURVEY_SECONDS = 0.3
_ANSWER_SECONDS = 10
# Requests fail for a moment whenever a cluster moves its leaders, and that is no outage.
_ELECTION_SECONDS = 3
_LISTING_SECONDS = 5

log = logging.getLogger(__name__)


class Watermark:
    """The wall-clock time up to which all input has passed through a stage.

    A busy stage is never without lag, so 'caught up' has to mean 'up to a moment not long ago'.
    """

    def __init__(self) -> None:
        self.time: int | None = None
        self._marks: deque[tuple[int, Offsets]] = deque()

    def advance(self, upstream_time: int | None, ends: Offsets, committed: Offsets) -> None:
        """All input from before `upstream_time` must lie before `ends`."""
        if upstream_time is not None:
            if len(self._marks) > 100:
                self._marks.pop()
            self._marks.append((upstream_time, ends))
        while self._marks and all(committed.get(p, 0) >= end for p, end in self._marks[0][1].items()):
            self.time, _ = self._marks.popleft()


class WatermarkTracker:
    def __init__(self, cluster: Cluster, topics: Topics, partitions: int) -> None:
        self.inputs: list[Partition] = []
        self.read, self.assembled, self.stored = Watermark(), Watermark(), Watermark()
        self.congested = False
        self.outage: str | None = None
        self._cluster, self._topics = cluster, topics
        self._by_entity = [Partition(topics.assembly.queue, number) for number in range(partitions)]
        self._by_scope = [Partition(topics.mining.queue, number) for number in range(partitions)]
        self._queues = self._by_entity + self._by_scope
        self._lags: Offsets = {}
        self._committed: Offsets = {}
        self._listed_at = -float(_LISTING_SECONDS)

    def lag(self, partitions: Iterable[Partition]) -> int:
        return sum(self._lags.get(partition, 0) for partition in partitions)

    async def run(self) -> None:
        answered_at = time.monotonic()
        while True:
            await asyncio.sleep(_SURVEY_SECONDS)
            try:
                async with asyncio.timeout(_ANSWER_SECONDS):
                    await self.survey()
            except RETRIABLE_ERRORS as error:
                if time.monotonic() < answered_at + _ELECTION_SECONDS:
                    continue
                if not self.outage:
                    log.warning("Kafka does not answer (%s); trying again until it does", describe(error))
                self.outage = f"Kafka does not answer: {describe(error)}"
            else:
                if self.outage:
                    log.info("Kafka answers again")
                self.outage, answered_at = None, time.monotonic()

    async def survey(self) -> None:
        """The order matters: a queue's end must be read after the commits of the stage that writes to it."""
        if time.monotonic() - self._listed_at >= _LISTING_SECONDS:
            self.inputs = await self._cluster.partitions(self._topics.inputs)
            self._listed_at = time.monotonic()
        now = time.time_ns()
        input_ends = await self._cluster.readable_ends(self.inputs)
        committed = self._committed = await self._cluster.committed(self._topics.group, self.inputs + self._queues)
        ends = await self._cluster.ends(self._queues)
        self.read.advance(now, input_ends, committed)
        self.assembled.advance(self.read.time, {p: ends[p] for p in self._by_entity}, committed)
        self.stored.advance(self.assembled.time, {p: ends[p] for p in self._by_scope}, committed)
        self._lags = {p: max(0, end - committed.get(p, 0)) for p, end in (input_ends | ends).items()}
        self.congested = any(self._lags[partition] > MOST_QUEUED for partition in self._queues)

    async def trim(self, owned: Iterable[Partition]) -> None:
        """Deletes the records of the queues that have been applied."""
        applied = {p: self._committed[p] for p in owned if p in self._queues and p in self._committed}
        if applied:
            await self._cluster.delete_before(applied)
