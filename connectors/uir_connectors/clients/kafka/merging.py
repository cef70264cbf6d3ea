"""Reads several partitions in step, by the records' timestamps."""

import math
import time
from bisect import bisect_right
from operator import attrgetter
from typing import Any

from aiokafka.errors import OffsetOutOfRangeError

from uir_connectors.clients.kafka.aiokafka_internals import assignment, position_in
from uir_connectors.clients.kafka.records import ConsumerRecord, Offsets, Partition

_MOST_AT_ONCE = 20_000
_TOP_UP_SECONDS = 0.015
# A partition that gives nothing for this long, as when it has no leader, no longer holds the others back.
_PATIENCE_SECONDS = 10
_timestamp = attrgetter("timestamp")


class MergedReader:
    """Keeps one partition from running ahead of another in a backlog.

    A source that sends no keys spreads each signal over all partitions. Read as they come, a megabyte at a time, its
    samples would be hours out of order.

    Give it a consumer with `auto_offset_reset="none"`. When a partition no longer holds the next offset, `read` returns
    all that has been fetched and sets `out_of_range`, and the caller has to find out why.
    """

    def __init__(self, consumer: Any) -> None:
        self.out_of_range = False
        self._consumer = consumer
        self._held: dict[Any, list[ConsumerRecord]] = {partition: [] for partition in sorted(consumer.assignment())}
        self._empty_since: dict[Any, float] = {}

    async def read(self, wait_seconds: float) -> list[list[ConsumerRecord]]:
        """Runs of records, one for each partition that has some."""
        blocked = self._empty_since or not any(self._held.values())
        if 0 < await self._fetch(wait_seconds if blocked else 0) < _MOST_AT_ONCE // 10:
            # That was fetched ahead, right after the last call. What has come since should not wait for the next.
            await self._fetch(_TOP_UP_SECONDS)
        horizon = math.inf if self.out_of_range else min(map(self._known_until, self._held))
        runs = []
        for held in self._held.values():
            if held and (count := len(held) if held[-1].timestamp <= horizon else _count_until(held, horizon)):
                runs.append(held[:count])
                del held[:count]
        return runs

    def positions(self) -> Offsets:
        """For each partition, the offset that follows what `read` has returned."""
        offsets = {p: held[0].offset if held else self._position(p) for p, held in self._held.items()}
        return {Partition(*partition): offset for partition, offset in offsets.items() if offset is not None}

    def ends(self) -> Offsets:
        """Each partition's end, as the last fetch told it."""
        return {Partition(*partition): self._consumer.highwater(partition) or 0 for partition in self._held}

    async def _fetch(self, wait_seconds: float) -> int:
        share = max(1, _MOST_AT_ONCE // len(self._held))
        hungry = [partition for partition, held in self._held.items() if len(held) < share]
        if not hungry:
            return 0
        try:
            timeout_ms = int(wait_seconds * 1000)
            fetched = await self._consumer.getmany(*hungry, timeout_ms=timeout_ms, max_records=_MOST_AT_ONCE)
        except OffsetOutOfRangeError:
            self.out_of_range = True
            return 0
        for partition, records in fetched.items():
            self._held[partition] += records
        return sum(map(len, fetched.values()))

    def _known_until(self, partition: Any) -> float:
        """The time up to which we have all of the partition's records."""
        held = self._held[partition]
        position, end = self._position(partition), self._consumer.last_stable_offset(partition)
        complete = position is not None and end is not None and position >= end
        if complete or held:
            self._empty_since.pop(partition, None)
            return math.inf if complete else held[-1].timestamp
        waited = time.monotonic() - self._empty_since.setdefault(partition, time.monotonic())
        return math.inf if waited > _PATIENCE_SECONDS else -math.inf

    def _position(self, partition: Any) -> int | None:
        return position_in(assignment(self._consumer), partition)


def _count_until(records: list[ConsumerRecord], horizon: float) -> int:
    """Timestamps need not be in order; then this is a fair guess, which is all that is needed."""
    return bisect_right(records, horizon, key=_timestamp)
