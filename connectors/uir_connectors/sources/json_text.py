"""JSON as it is really sent: with bare NaN, and sometimes broken."""

import json
import re
from collections.abc import Iterator
from typing import Any

import orjson

from uir_connectors.batch import Refusal

MAX_DEPTH = 64
MAX_FIELDS = 2000
_MAX_PATH = 1000
TOO_DEEP = f"the record is nested more than {MAX_DEPTH} levels deep"
_BETWEEN_ITEMS = re.compile(r"[\s,]*")
scan_value = json.JSONDecoder().raw_decode


def parse_json(text: bytes) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        pass
    # Python's own parser is slower, but takes NaN, Infinity and a byte-order mark.
    try:
        return json.loads(text.decode("utf-8-sig"))
    except RecursionError:
        raise Refusal("too_deep", TOO_DEEP) from None
    except UnicodeDecodeError as error:
        raise Refusal("malformed", f"byte {error.start + 1} is not valid UTF-8, which JSON must be") from None
    except json.JSONDecodeError as error:
        raise broken_json(error, f"character {error.pos + 1}") from None
    except ValueError:
        raise Refusal("malformed", "a number in the JSON has too many digits") from None


def broken_json(error: json.JSONDecodeError, where: str) -> Refusal:
    return Refusal("malformed", f"the JSON is broken at {where}: {error.msg.removesuffix(' at').lower()}")


class ArrayItems:
    """Finds the bytes of the items of a valid array, when asked for them in rising order."""

    def __init__(self, array: bytes) -> None:
        self._items = enumerate(self._split(array))

    def __call__(self, index: int) -> bytes:
        return next((item for at, item in self._items if at == index), b"")

    @staticmethod
    def _split(array: bytes) -> Iterator[bytes]:
        text = array.decode("utf-8", "surrogateescape")
        end = text.index("[") + 1
        while (gap := _BETWEEN_ITEMS.match(text, end)) and text[gap.end()] != "]":
            try:
                end = scan_value(text, gap.end())[1]
            except (RecursionError, ValueError):
                end = text.rindex("]")
            yield text[gap.end() : end].encode("utf-8", "surrogateescape")


def to_bytes(item: object) -> bytes:
    """A parsed item as JSON again, for a part of a record whose own bytes are not known."""
    try:
        return json.dumps(item, separators=(",", ":")).encode()
    except RecursionError:
        return b""


def flatten(record: dict[str, Any], prefix: str = "", depth: int = 1) -> dict[str, Any]:
    """Every plain value under its dotted path. Items of arrays count from 0."""
    if depth > MAX_DEPTH:
        raise Refusal("too_deep", TOO_DEEP)
    # Many values under one long key would otherwise take memory by the product of the two.
    if len(prefix) > _MAX_PATH:
        raise Refusal("too_large", f"the path of a field may have {_MAX_PATH:,} characters at most")
    flat = {}
    for key, value in record.items():
        if type(value) is dict:
            flat.update(flatten(value, f"{prefix}{key}.", depth + 1))
        elif type(value) is list:
            flat.update(
                flatten(
                    {str(at): item for at, item in enumerate(value[: MAX_FIELDS + 1])}, f"{prefix}{key}.", depth + 1
                )
            )
        else:
            flat[prefix + key] = value
        if len(flat) > MAX_FIELDS:
            raise Refusal("too_large", f"an event may have {MAX_FIELDS:,} fields at most")
    return flat
