"""Reads request bodies within limits on their size, their slowness, and the memory that they hold together."""

import asyncio
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

import cramjam
from aiohttp import web

from stream_uir.service.contract import RequestRefused

_BODIES_IN_MEMORY = 4
_SECONDS_TO_ARRIVE = 60
_MOST_STREAMS = 10_000
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
# Whether zlib inflates each as it arrives.
_ENCODINGS = {"identity": False, "gzip": True, "x-gzip": True, "deflate": True, "snappy": False}


class BodyReader:
    def __init__(self, max_body: int) -> None:
        self._max_body = max_body
        self._held = 0

    @asynccontextmanager
    async def read(self, request: web.Request) -> AsyncIterator[bytes]:
        """The body counts against the shared memory until the block ends, so a slow runner turns callers away."""
        encoding = _encoding_of(request)
        inflate = _Inflater() if _ENCODINGS[encoding] else None
        self._check_size(request.content_length or 0)
        body = bytearray()
        held = received = 0
        try:
            try:
                async with asyncio.timeout(_SECONDS_TO_ARRIVE):
                    async for chunk in request.content.iter_any():
                        received += len(chunk)
                        body += inflate.feed(chunk, self._max_body + 1 - held) if inflate else chunk
                        self._held, held = self._held + len(body) - held, len(body)
                        self._check_room(max(received, held))
            except TimeoutError:
                raise RequestRefused("too_slow", f"the body did not arrive within {_SECONDS_TO_ARRIVE} s") from None
            except (ConnectionError, web.RequestPayloadError):
                raise RequestRefused("bad_request", "the body broke off") from None
            if inflate and not inflate.finished:
                raise RequestRefused("bad_request", "the compressed body is cut short")
            if encoding == "snappy":
                size = _snappy(cramjam.snappy.decompress_raw_len, body)
                self._held, held = self._held + size - held, size
                self._check_room(size)
                body = _snappy(cramjam.snappy.decompress_raw, body)
            whole, body = bytes(body), bytearray()
            yield whole
        finally:
            self._held -= held

    def _check_room(self, size: int) -> None:
        self._check_size(size)
        if self._held > _BODIES_IN_MEMORY * self._max_body:
            raise RequestRefused("busy", "events are arriving faster than they are stored: send these again")

    def _check_size(self, size: int) -> None:
        if size > self._max_body:
            limit = f"{self._max_body:,} bytes, before or after decompression"
            raise RequestRefused("too_large", f"a body may hold at most {limit}: split it, or raise `max_record_bytes`")


def _encoding_of(request: web.Request) -> str:
    encoding = request.headers.get("Content-Encoding", "").strip().lower() or "identity"
    if encoding not in _ENCODINGS:
        raise RequestRefused(
            "bad_encoding", f"Content-Encoding {encoding!r} is not read: use gzip, deflate, snappy or none"
        )
    return encoding


def _snappy(function: Callable[[bytearray], Any], body: bytearray) -> Any:
    """Snappy's block format, which `remote_write` uses, cannot be read in pieces. It states its size first."""
    try:
        return function(body)
    except cramjam.DecompressionError as error:
        raise RequestRefused("bad_request", f"the body is not what its Content-Encoding says: {error}") from None


class _Inflater:
    """Never makes more than it is asked for, however well the body is compressed."""

    def __init__(self) -> None:
        self._stream = zlib.decompressobj(_GZIP_OR_ZLIB)
        self._streams = 1

    @property
    def finished(self) -> bool:
        return self._stream.eof

    def feed(self, compressed: bytes, room: int) -> bytearray:
        plain = bytearray()
        while compressed and len(plain) < room:
            if self._stream.eof:  # Gzip files can be joined end to end.
                self._streams += 1
                if self._streams > _MOST_STREAMS:
                    raise RequestRefused(
                        "too_large", f"the body joins over {_MOST_STREAMS:,} gzip streams: compress it as one"
                    )
                self._stream = zlib.decompressobj(_GZIP_OR_ZLIB)
            try:
                plain += self._stream.decompress(compressed, room - len(plain))
            except zlib.error as error:
                raise RequestRefused(
                    "bad_request", f"the body is not what its Content-Encoding says: {error}"
                ) from None
            compressed = self._stream.unused_data
        return plain
