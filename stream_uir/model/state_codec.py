"""How the stages write their state records, and what they check before they read them back."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import orjson

from stream_uir.errors import ServiceError
from stream_uir.settings import Settings, SettingsError

FORMAT = 2
_SETTINGS_KEY = "settings"
START_AFRESH = "or start afresh, with a new --state-dir (embedded) or a new --app (Kafka)"

Record = tuple[str, bytes | None]


def record_key(*parts: object) -> str:
    return orjson.dumps(parts).decode()


def encode(fields: Any, arrays: bytes = b"") -> bytes:
    """One byte of format version, a CRC-32 of the rest, a line of JSON, then any arrays."""
    body = orjson.dumps(fields, default=list) + b"\n" + arrays
    return bytes([FORMAT]) + zlib.crc32(body).to_bytes(4, "big") + body


def _decode(key: str, value: bytes) -> tuple[Any, bytes]:
    if value and value[0] > FORMAT:
        raise ServiceError(
            f"the state record {key} has format {value[0]}, from a newer stream-uir; this one reads up to {FORMAT}. "
            f"Upgrade stream-uir, {START_AFRESH}"
        )
    body = value[5:]
    if not body or zlib.crc32(body).to_bytes(4, "big") != value[1:5]:
        raise _damaged(key, "its checksum is wrong")
    fields, _, arrays = body.partition(b"\n")
    return orjson.loads(fields), arrays


def checked(records: Iterable[tuple[str, bytes]], settings: Settings) -> list[tuple[str, Any, bytes]]:
    """Each record's key, fields and arrays, but for the settings record, which is held against today's settings.

    Windows and thresholds may change, since sequences are cut afresh for each mining run. Scopes are stored apart.
    """
    decoded = {key: _decode(key, value) for key, value in records}
    before, _ = decoded.pop(_SETTINGS_KEY, (None, None))
    if decoded and before and before["scope"] != settings.scope:
        raise SettingsError(
            f"the stored state was built with --scope {before['scope']} and cannot follow --scope {settings.scope}. "
            f"Go back to it, {START_AFRESH}"
        )
    return [(key, fields, arrays) for key, (fields, arrays) in decoded.items()]


@contextmanager
def reading(key: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise _damaged(key, repr(error)) from error


def settings_record(settings: Settings) -> Record:
    return _SETTINGS_KEY, encode({"scope": settings.scope})


def _damaged(key: str, cause: str) -> ServiceError:
    return ServiceError(f"the state record {key} is damaged: {cause}. Restore it from a backup, {START_AFRESH}")
