"""The bookkeeping that keeps records from being skipped, and a backlog from passing for silence."""

import asyncio

from stream_uir.runners.kafka.group.inbox import Inboxes, OffsetRange
from stream_uir.runners.kafka.state.watermarks import Watermark
from uir_connectors.clients.kafka import Partition

QUEUE, OTHER = Partition("queue", 0), Partition("queue", 1)


async def test_what_faust_drops_is_asked_for_again_and_what_it_repeats_is_ignored():
    first, dropped, third = OffsetRange(5, 7, b"a"), OffsetRange(7, 8, b"b"), OffsetRange(8, 10, b"c")
    inboxes = Inboxes()
    with inboxes.opened(QUEUE, 5, asyncio.Event()) as inbox:
        inboxes.expect(3)
        for offset_range in (first, third):
            inboxes.deliver(QUEUE, offset_range)
        assert await inboxes.wanted() == {QUEUE: 7}
        for offset_range in (first, dropped, third):
            inboxes.deliver(QUEUE, offset_range)
        assert inbox.take() == [first, dropped, third]
    assert await inboxes.wanted() == {}


async def test_a_full_inbox_asks_for_no_more():
    inboxes = Inboxes()
    with inboxes.opened(QUEUE, 0, asyncio.Event()) as inbox:
        inboxes.deliver(QUEUE, OffsetRange(0, 1, bytes(2 << 20)))
        assert await inboxes.wanted() == {}
        inbox.take()
        assert await inboxes.wanted() == {QUEUE: 1}


def test_a_watermark_waits_for_every_partition_and_moves_under_steady_lag():
    watermark = Watermark()
    watermark.advance(100, ends={QUEUE: 10, OTHER: 3}, committed={QUEUE: 10})
    assert watermark.time is None
    watermark.advance(200, ends={QUEUE: 20, OTHER: 3}, committed={QUEUE: 15, OTHER: 3})
    assert watermark.time == 100
    watermark.advance(300, ends={QUEUE: 30, OTHER: 3}, committed={QUEUE: 25, OTHER: 3})
    assert watermark.time == 200


def test_a_watermark_does_not_pass_the_one_upstream():
    watermark = Watermark()
    watermark.advance(None, ends={QUEUE: 0}, committed={})
    assert watermark.time is None
