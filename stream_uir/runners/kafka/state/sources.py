"""The records of the live sources' compacted topic: each source's checkpoint, and its names for labels."""

import zlib
from collections.abc import Iterator
from typing import Any

import orjson

from stream_uir.errors import ServiceError
from stream_uir.model.names import LabelNames
from stream_uir.model.state_codec import FORMAT
from uir_connectors.clients.kafka import ConsumerRecord, ProducerRecord
from uir_connectors.clients.live import Fetched

_NAMES = b"names:"


def checkpoint_key(source: str) -> bytes:
    return b"checkpoint:" + source.encode()


def source_records(topic: str, source: str, fetched: Fetched) -> Iterator[ProducerRecord]:
    yield ProducerRecord(topic, checkpoint_key(source), _encode(fetched.checkpoint), 0)
    if fetched.names is not None:
        yield ProducerRecord(topic, _NAMES + source.encode(), _encode(fetched.names), 0)


def follow_names(record: ConsumerRecord, names: LabelNames) -> None:
    if record.key and record.key.startswith(_NAMES):
        names.set(record.key.removeprefix(_NAMES).decode(), decode_source_state(record.value) if record.value else {})


def decode_source_state(value: bytes) -> Any:
    if value[0] > FORMAT:
        raise ServiceError(f"a live source's state has format {value[0]}, from a newer stream-uir: upgrade this one")
    return orjson.loads(zlib.decompress(value[1:]))


def _encode(fields: object) -> bytes:
    """Compressed, since a checkpoint can name thousands of series and must fit in one record."""
    return bytes([FORMAT]) + zlib.compress(orjson.dumps(fields), 1)
