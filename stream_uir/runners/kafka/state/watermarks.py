"""How far the whole app has come, as the broker tells it: for closing windows, for backpressure and for health."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Iterable

from stream_uir.runners.kafka.state.topic_watch import TopicWatch
from stream_uir.runners.kafka.state.topics import Topics
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, Cluster, Offsets, Partition, describe, raise_if_permanent

# In offsets of a queue's partition. A batch takes one, and so does the marker at the end of each transaction.
MOST_QUEUED = 200
_SURVEY_SECONDS = 0.3
_ANSWER_SECONDS = 10
# Requests fail for a moment whenever a cluster moves its leaders, and that is no outage.
_ELECTION_SECONDS = 3
_LISTING_SECONDS = 1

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
        while self._marks and _has_reached(self._marks[0][1], ends, committed):
            self.time, _ = self._marks.popleft()


def _has_reached(mark: Offsets, ends: Offsets, committed: Offsets) -> bool:
    """A partition that has been deleted since, or created again, will never get as far as the mark."""
    return all(committed.get(partition, 0) >= min(end, ends.get(partition, 0)) for partition, end in mark.items())


class WatermarkTracker:
    """`patience` is how many seconds the watermarks wait for input that exists but cannot be read."""

    def __init__(self, cluster: Cluster, topics: Topics, partitions: int, patience: float) -> None:
        self.read, self.assembled, self.stored = Watermark(), Watermark(), Watermark()
        self.topic_watch = TopicWatch(cluster, topics)
        self.congested = False
        self.outage: str | None = None
        # Input partitions in which another producer's transaction has been open for longer than `patience`.
        self.given_up_on: list[Partition] = []
        # The metadata of the group's offsets, by the number of the queues' partition.
        self.notes: dict[int, str] = {}
        self._cluster, self._topics, self._patience = cluster, topics, patience
        self._by_entity = [Partition(topics.assembly.queue, number) for number in range(partitions)]
        self._by_scope = [Partition(topics.mining.queue, number) for number in range(partitions)]
        self._queues = self._by_entity + self._by_scope
        self._lags: Offsets = {}
        self._readable_lags: Offsets = {}
        self._committed: Offsets = {}
        self._blocked_since: dict[tuple[Partition, int], float] = {}
        self._listed_at = -float(_LISTING_SECONDS)
        self._all_inputs_seen_at = time.monotonic()

    @property
    def inputs(self) -> list[Partition]:
        return self.topic_watch.inputs

    def lag(self, partitions: Iterable[Partition]) -> int:
        return sum(self._lags.get(partition, 0) for partition in partitions)

    def readable_lag(self, partitions: Iterable[Partition]) -> int:
        """Without the input that waits behind another producer's open transaction."""
        return sum(self._readable_lags.get(partition, 0) for partition in partitions)

    async def run(self) -> None:
        worked_at = time.monotonic()
        while True:
            await asyncio.sleep(_SURVEY_SECONDS)
            if not (cause := await self._try_survey()):
                if self.outage:
                    log.info("Kafka works again")
                self.outage, worked_at = None, time.monotonic()
            elif time.monotonic() >= worked_at + _ELECTION_SECONDS:
                # How a request fails varies from one try to the next, so only a cause that is news is logged.
                if not self.outage or (cause != self.outage and self.topic_watch.obstacle):
                    log.warning("%s; trying again until it works", cause)
                self.outage = cause

    async def _try_survey(self) -> str | None:
        """What keeps the app from working, if anything does."""
        try:
            await self.survey()
        except RETRIABLE_ERRORS as error:
            raise_if_permanent(error)
            inputs, self._listed_at = self.inputs, -float(_LISTING_SECONDS)
            try:
                async with asyncio.timeout(_ANSWER_SECONDS):
                    await self.topic_watch.look()
            except RETRIABLE_ERRORS:
                return f"Kafka does not answer ({describe(error)})"
            # Questions about a topic that has just been deleted go unanswered.
            if not self.topic_watch.obstacle and inputs == self.inputs:
                return f"Kafka answers, but cannot tell the app's offsets ({describe(error)})"
        return self.topic_watch.obstacle

    async def survey(self) -> None:
        """The order matters: a queue's end must be read after the commits of the stage that writes to it."""
        async with asyncio.timeout(_ANSWER_SECONDS):
            if time.monotonic() - self._listed_at >= _LISTING_SECONDS:
                await self.topic_watch.look()
                self._listed_at = time.monotonic()
            now, inputs = time.time_ns(), self.inputs
            input_ends, readable = await asyncio.gather(self._cluster.ends(inputs), self._cluster.readable_ends(inputs))
            offsets = await self._cluster.group_offsets(self._topics.group, inputs + self._queues)
            ends = await self._cluster.ends(self._queues)
        committed = self._committed = {partition: entry.offset for partition, entry in offsets.items()}
        self.notes = {p.partition: offsets[p].metadata for p in self._by_entity if p in offsets}
        self._advance_read(now, input_ends, readable)
        self.assembled.advance(self.read.time, {p: ends[p] for p in self._by_entity}, committed)
        self.stored.advance(self.assembled.time, {p: ends[p] for p in self._by_scope}, committed)
        self._lags = {p: max(0, end - committed.get(p, 0)) for p, end in (input_ends | ends).items()}
        self._readable_lags = {p: max(0, end - committed.get(p, 0)) for p, end in (readable | ends).items()}
        self.congested = any(self._lags[partition] > MOST_QUEUED for partition in self._queues)

    def _advance_read(self, time_ns: int, ends: Offsets, readable: Offsets) -> None:
        """Neither records behind an open transaction, nor a deleted topic, may pass for silence until patience ends."""
        now = time.monotonic()
        blocks = [(partition, offset) for partition, offset in readable.items() if offset < ends[partition]]
        self._blocked_since = {block: self._blocked_since.get(block, now) for block in blocks}
        self.given_up_on = sorted(p for (p, _), since in self._blocked_since.items() if now > since + self._patience)
        if not self.topic_watch.missing_inputs:
            self._all_inputs_seen_at = now
        elif now < self._all_inputs_seen_at + self._patience:
            return
        self.read.advance(time_ns, ends | {p: readable[p] for p in self.given_up_on}, self._committed)

    async def trim(self, owned: Iterable[Partition]) -> None:
        """Deletes the records of the queues that have been applied."""
        applied = {p: self._committed[p] for p in owned if p in self._queues and p in self._committed}
        if applied:
            await self._cluster.delete_before(applied)
