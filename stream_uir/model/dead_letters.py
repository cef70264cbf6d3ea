"""Makes dead letters at a bounded cost, and reads back what they hold."""

import base64
import re
import zlib
from collections.abc import Iterator, Sequence

import orjson

from stream_uir.model.messages import MOST_ORIGINAL_BYTES, Json, Message, dead_letter

# A letter is many times the size of a small event. Past this many at once, refused items share letters.
MOST_SINGLE_LETTERS = 1000
_BYTES_IN_A_BUNDLE = 2_000_000
_GZIP, _GZIP_MAGIC = 31, b"\x1f\x8b"
# What is looked at of an original that its sender compressed.
_MOST_UNPACKED = 16 * 1024**2
# A JSON string, or the value of a tag in line protocol.
_NAME = re.compile(rb'"(?:[^"\\\n]|\\.)*+"|=(?:[^ ,\\\n"=]|\\.)++')


def bundled_letters(reason: str, detail: str, items: Sequence[bytes], source: Json, time: str) -> Iterator[Message]:
    """Few letters for many items. Each holds its items one to a line and compressed, as a body that can be posted."""
    if not items:
        return
    plain = b"\n".join(item.replace(b"\n", b" ") for item in items)
    packed = zlib.compress(plain, 1, _GZIP) if len(plain) <= _BYTES_IN_A_BUNDLE or len(items) == 1 else None
    if len(items) > 1 and (packed is None or len(packed) > MOST_ORIGINAL_BYTES):
        for half in (items[: len(items) // 2], items[len(items) // 2 :]):
            yield from bundled_letters(reason, detail, half, source, time)
        return
    detail = f"{len(items):,} items, of which the first: {detail}"
    message = dead_letter(reason, detail, packed or plain, source | {"items": len(items)}, time)
    yield message._replace(value=(message.value or {}) | {"preview": plain[:500].decode(errors="replace")})


def items_in(letter: Json) -> int:
    return int(letter["source"].get("items", 1))


def original_of(letter: Json) -> bytes:
    return base64.b64decode(letter["original_base64"])


def unpacked(original: bytes) -> bytes:
    if not original.startswith(_GZIP_MAGIC):
        return original
    try:
        return zlib.decompressobj(_GZIP).decompress(original, _MOST_UNPACKED)
    except zlib.error:
        return original


def names_in(letter: Json) -> set[str]:
    """Whatever in a letter could be an entity's name. The record may be unreadable, so this goes by its text."""
    text = unpacked(original_of(letter)) if "original_base64" in letter else letter["preview"].encode()
    names = {letter["source"].get("entity", "")}
    for word in set(_NAME.findall(text)):
        if word.startswith(b"="):
            names.add(re.sub(rb"\\(.)", rb"\1", word[1:]).decode(errors="replace"))
            continue
        try:
            names.add(orjson.loads(word))
        except orjson.JSONDecodeError:
            continue
    return names
