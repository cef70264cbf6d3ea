"""Decodes a large body beside the pipeline and feeds it in parts, so that other callers get their turns in between."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from stream_uir.model.counts import Counts
from stream_uir.model.messages import Json, Message
from stream_uir.service import Posted, Receipt
from stream_uir.settings import Settings
from stream_uir.stages.intake import Intake
from uir_connectors.events import Event

_EVENTS_AT_ONCE = 10_000
_SMALL_BYTES = 1024**2
_FEW_SEPARATORS = 60_000


class Decoded(NamedTuple):
    events: list[Event]
    dead_letters: list[Message]
    counts: Counts


def is_large(body: bytes) -> bool:
    """In bytes or in items. What a body holds that is still compressed cannot be told from outside."""
    return (
        len(body) > _SMALL_BYTES
        or body.startswith(b"\x1f\x8b")
        or body.count(b",") + body.count(b"\n") > _FEW_SEPARATORS
    )


def decode(intake: Intake, posted: Posted, now: int) -> list[Event]:
    """The source names the request's format and entity, which a retry of its dead letters needs."""
    hints = {"format": posted.input_format, "entity": posted.entity}
    source = {"route": "/v1/events", "received_ns": str(now)} | {name: hint for name, hint in hints.items() if hint}
    return intake.take([posted.body], lambda _: source, now, posted.entity or "default", posted.input_format)


class LargeBodies:
    def __init__(self, feed: Callable[[Decoded], Awaitable[Receipt]], clock: Callable[[], int]) -> None:
        self._feed, self._clock = feed, clock
        # More threads would only take the interpreter from the pipeline and the event loop.
        self._one_at_a_time = asyncio.Lock()

    async def take(self, posted: Posted, settings: Settings) -> Receipt:
        intake = Intake(settings)
        async with self._one_at_a_time:
            events = await asyncio.to_thread(decode, intake, posted, self._clock())
        letters: list[Json] = []
        for first in range(0, len(events) or 1, _EVENTS_AT_ONCE):
            receipt = await self._feed(
                Decoded(events[first : first + _EVENTS_AT_ONCE], intake.drain(), intake.counts.copy())
            )
            intake.counts.clear()
            letters += receipt.dead_letters
        return Receipt(len(events), letters)
