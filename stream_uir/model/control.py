"""What operators have decided, and what they are shown: keyed records, of which only the latest counts.

The embedded runner keeps them with its state, and Kafka workers share them on the compacted topic `<app>.control`.
"""

from hashlib import blake2b
from typing import Any

from stream_uir.model.messages import Message, envelope

# A key is one of these kinds, a slash, and a name.
MUTE = "mute"
DELETED = "deleted"
RETRIED = "retried"
USAGE = "usage"


def control_record(kind: str, name: str, **fields: Any) -> Message:
    return Message("control", f"{kind}/{name}", envelope(kind, **fields))


def control_tombstone(kind: str, name: str) -> Message:
    return Message("control", f"{kind}/{name}", None)


def split_control_key(key: str) -> tuple[str, str]:
    kind, _, name = key.partition("/")
    return kind, name


def digest_of(entity: str) -> str:
    """Stands for a deleted entity, whose name must not stay behind in the record of its deletion."""
    return blake2b(entity.encode(errors="surrogatepass"), digest_size=12).hexdigest()
