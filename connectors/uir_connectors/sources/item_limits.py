"""Bounds the items in one record. A few kilobytes of gzip can hold millions, and refusing each takes time."""

from typing import Any

from uir_connectors.batch import Refusal
from uir_connectors.mapping import FieldMapping

# Real records, even the tersest, spend more bytes than this on each object, array or line, and on each value.
_BYTES_PER_ITEM, _BYTES_PER_VALUE = 16, 6
# Senders' batches hold some thousands by default.
_MOST_MESSAGES = 250_000


class ItemLimits:
    """The checks count bytes, which is far quicker than parsing them."""

    def __init__(self, max_record_bytes: int) -> None:
        room = max(max_record_bytes, FieldMapping.max_record_bytes)
        self.most_items, self._most_values = room // _BYTES_PER_ITEM, room // _BYTES_PER_VALUE
        self.harmless_bytes = min(max_record_bytes, self.most_items)
        """A record of this size cannot pass any of the limits."""

    def check_json(self, text: bytes) -> None:
        if len(text) > self.most_items:
            self.check(text.count(b"{") + text.count(b"["), "objects and arrays")
            if text.count(b",") > self._most_values:
                raise _too_many(self._most_values, "values")

    def check(self, count: int, what: str) -> None:
        if count > self.most_items:
            raise _too_many(self.most_items, what)


def check_messages(messages: Any, *inner_fields: str) -> None:
    """In protobuf an empty message takes two bytes. Counts these messages and those within them, level by level."""
    level, count = [messages], 0
    for field in (*inner_fields, None):
        if (count := count + sum(map(len, level))) > _MOST_MESSAGES:
            raise Refusal("too_large", f"the record holds over {_MOST_MESSAGES:,} messages; send smaller batches")
        level = [getattr(message, field) for repeated in level for message in repeated] if field else []


def _too_many(limit: int, what: str) -> Refusal:
    return Refusal("too_large", f"the record holds over {limit:,} {what}; split it, or raise --max-record-bytes")
