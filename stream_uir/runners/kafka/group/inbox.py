"""Where Faust's agents leave a queue's records for the stage that owns the partition.

Faust drops what it has fetched whenever the group rebalances, and does not always go back for it. So the inboxes keep
the only positions that count: each fetch starts where they say, and they accept only what follows on without a gap.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from uir_connectors.clients.kafka import Offsets, Partition

_FULL_BYTES = 1 << 20
_SECONDS_TO_ARRIVE = 1


class OffsetRange(NamedTuple):
    """The offsets from `start` up to `end`. They hold one committed record, `value`, or only transaction markers."""

    start: int
    end: int
    value: bytes | None


class Inbox:
    def __init__(self, offset: int, arrived: asyncio.Event) -> None:
        self.next_offset = offset
        self.nbytes = 0
        # Set when the queue no longer holds `next_offset`.
        self.is_cut_off = False
        self._arrived = arrived
        self._ranges: list[OffsetRange] = []

    def put(self, offset_range: OffsetRange) -> None:
        if offset_range.start == self.next_offset:
            self.next_offset = offset_range.end
            self.nbytes += len(offset_range.value or b"")
            self._ranges.append(offset_range)
            self._arrived.set()

    def take(self) -> list[OffsetRange]:
        ranges, self._ranges, self.nbytes = self._ranges, [], 0
        return ranges


class Inboxes:
    def __init__(self) -> None:
        self._open: dict[Partition, Inbox] = {}
        self._on_the_way = 0
        self._all_arrived = asyncio.Event()

    @contextmanager
    def opened(self, partition: Partition, offset: int, arrived: asyncio.Event) -> Iterator[Inbox]:
        inbox = self._open[partition] = Inbox(offset, arrived)
        try:
            yield inbox
        finally:
            if self._open.get(partition) is inbox:
                del self._open[partition]

    async def wanted(self) -> Offsets:
        """Where the next fetch should start, for the inboxes with room, once the last one has arrived or is lost."""
        if self._on_the_way > 0:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._all_arrived.wait(), _SECONDS_TO_ARRIVE)
        return {
            partition: inbox.next_offset
            for partition, inbox in self._open.items()
            if inbox.nbytes < _FULL_BYTES and not inbox.is_cut_off
        }

    def expect(self, ranges: int) -> None:
        self._on_the_way = ranges
        self._all_arrived.clear()

    def report_gone(self, partition: Partition, offset: int) -> None:
        if (inbox := self._open.get(partition)) and inbox.next_offset == offset:
            inbox.is_cut_off = True

    def deliver(self, partition: Partition, offset_range: OffsetRange) -> None:
        if inbox := self._open.get(partition):
            inbox.put(offset_range)
        self._on_the_way -= 1
        if self._on_the_way == 0:
            self._all_arrived.set()
