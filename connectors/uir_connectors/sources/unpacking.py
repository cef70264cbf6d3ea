"""From the bytes of a record to its UTF-8 text, within a limit on size."""

import zlib

from uir_connectors.batch import Refusal

_GZIP_MAGIC = b"\x1f\x8b"
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_MAX_GZIP_MEMBERS = 100


def unpack(payload: bytes, limit: int) -> bytes:
    if len(payload) > limit:
        raise _too_large(limit, "")
    if payload.startswith(_GZIP_MAGIC):
        payload = _gunzip(payload, limit)
    if payload.startswith(_UTF16_MARKS):
        try:
            return payload.decode("utf-16").encode()
        except UnicodeError:
            raise Refusal("malformed", "the record starts as UTF-16 but is not; send UTF-8") from None
    return payload


def _gunzip(payload: bytes, limit: int) -> bytes:
    unpacked = b""
    for _ in range(_MAX_GZIP_MEMBERS):
        member = zlib.decompressobj(wbits=31)
        try:
            unpacked += member.decompress(payload, limit + 1 - len(unpacked))
        except zlib.error as error:
            raise Refusal("malformed", f"the gzip data is damaged ({error})") from None
        if len(unpacked) > limit:
            raise _too_large(limit, " once decompressed")
        if not member.eof:
            raise Refusal("malformed", "the gzip data is cut short")
        if not (payload := member.unused_data.lstrip(b"\0")):
            return unpacked
    raise Refusal("too_large", f"the record joins more than {_MAX_GZIP_MEMBERS} gzip streams; compress it as one")


def _too_large(limit: int, when: str) -> Refusal:
    return Refusal("too_large", f"the record is over {limit:,} bytes{when}; split it, or raise --max-record-bytes")
