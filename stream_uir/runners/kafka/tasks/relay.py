"""Passes what is posted to a worker on to the input topic, with the request's format and entity in headers."""

import asyncio
import gzip
from typing import Any, get_args

from stream_uir.runners.kafka.state.topic_watch import missing_input, obstacle_to_writing
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.service import Posted, Receipt, RequestRefused
from stream_uir.settings import Settings
from uir_connectors.clients.kafka import (
    MAX_VALUE_BYTES,
    RETRIABLE_ERRORS,
    AccessRefused,
    ProducerRecord,
    describe,
    running,
    send_all,
)
from uir_connectors.clients.kafka.records import Headers

_FORMAT_HEADER = "stream-uir-format"
_ENTITY_HEADER = "stream-uir-entity"
# Marks a record that deletes the entity named by its key. No body can do that, whatever it holds.
DELETION_HEADER = "stream-uir-delete"
_FORMATS = get_args(Settings.model_fields["input_format"].annotation)
# One key for all keeps a webhook's firing ahead of its resolution.
_KEY = b"posted"
_CONFIRM_SECONDS = 10
# Write on the input is needed only to relay, so its lack fails the request and not the worker.
_FAILURES: tuple[type[Exception], ...] = (AccessRefused, *RETRIABLE_ERRORS)


class Relay(Task):
    def __init__(self, context: WorkerContext) -> None:
        super().__init__("relay")
        self._context = context
        self._producer: Any = None
        self._failed = asyncio.Event()

    async def take(self, posted: Posted) -> Receipt:
        body = (
            posted.body
            if len(posted.body) <= MAX_VALUE_BYTES
            else await asyncio.to_thread(gzip.compress, posted.body, 6)
        )
        if len(body) > MAX_VALUE_BYTES:
            raise RequestRefused(
                "too_large", f"even compressed, the body is over Kafka's {MAX_VALUE_BYTES:,} bytes: split it"
            )
        hints = {_FORMAT_HEADER: posted.input_format, _ENTITY_HEADER: posted.entity}
        headers = [(name, hint.encode()) for name, hint in hints.items() if hint]
        await self.send([ProducerRecord(self._context.topics.inputs[0], _KEY, body, headers=headers)])
        return Receipt()

    async def delete_entity(self, entity: str) -> None:
        """By way of the input, so that it comes after the entity's events that still wait there."""
        key, headers = entity.encode(errors="replace"), [(DELETION_HEADER, b"entity")]
        await self.send([ProducerRecord(self._context.topics.inputs[0], key, b"{}", headers=headers)])

    async def send(self, records: list[ProducerRecord]) -> None:
        topic, watermarks = records[0].topic, self._context.watermarks
        if topic in watermarks.topic_watch.missing_inputs:
            raise RequestRefused("unavailable", f"{missing_input(topic)}. Then send this again")
        if not self.ready or watermarks.outage:
            raise RequestRefused("unavailable", f"{watermarks.outage or 'Kafka cannot be reached'}: send this again")
        try:
            async with asyncio.timeout(_CONFIRM_SECONDS):
                await send_all(self._producer, records)
        except _FAILURES as error:
            self._failed.set()
            cause = await obstacle_to_writing(self._context.cluster, topic) or describe(error)
            raise RequestRefused("unavailable", f"Kafka did not confirm it ({cause}): send this again") from None

    async def _attempt(self) -> None:
        # After a failed send, a producer's sequence numbers have a gap, and the broker refuses all that follows.
        async with running(self._context.connection.producer()) as self._producer:
            self._failed.clear()
            self.ready = True
            self.moved()
            await self._failed.wait()
            self.ready = False


def hint_headers(headers: Headers) -> dict[str, bytes]:
    return {
        name: value for name, value in headers if name in (_FORMAT_HEADER, _ENTITY_HEADER, DELETION_HEADER) and value
    }


def hints_in(headers: Headers, settings: Settings) -> tuple[str | None, str | None]:
    """The format and the default entity. Any producer can set these headers, so a hint that is unfit is passed over."""
    hints = {name: value.decode(errors="replace") for name, value in hint_headers(headers).items()}
    input_format, entity = hints.get(_FORMAT_HEADER), hints.get(_ENTITY_HEADER, "")
    fit = entity.isprintable() and 0 < len(entity) <= settings.field_mapping().max_label_length
    return input_format if input_format in _FORMATS else None, entity if fit else None
