"""What the pipeline publishes. docs/messages.md describes each field."""

import base64
from typing import Any, Literal, NamedTuple

SCHEMA = 1
# A dead letter must itself fit in a Kafka record, at four bytes for three.
MOST_ORIGINAL_BYTES = 600_000

Json = dict[str, Any]
Topic = Literal["rules", "alerts", "metrics", "dead-letter", "control"]


class Message(NamedTuple):
    """A record for the topic `<app>.<topic>`. A value of None is a tombstone."""

    topic: Topic
    key: str | None
    value: Json | None


def rule_key(scope: str, rule_id: str) -> str:
    return f"{scope}/{rule_id}"


def split_rule_key(key: str) -> tuple[str, str]:
    scope, _, rule_id = key.rpartition("/")
    return scope, rule_id


def envelope(message_type: str, **fields: Any) -> Json:
    return {"schema": SCHEMA, "type": message_type, **fields}


def dead_letter(reason: str, detail: str, original: bytes, source: Json, time: str) -> Message:
    from hashlib import blake2b

    kept = original[:MOST_ORIGINAL_BYTES]
    identity = blake2b(repr((reason, sorted(source.items()))).encode() + original, digest_size=12).hexdigest()
    letter = envelope(
        "dead_letter",
        id=identity,
        time=time,
        reason=reason,
        detail=detail,
        source=source,
        preview=kept[:500].decode(errors="replace"),
        original_base64=base64.b64encode(kept).decode(),
        truncated=len(kept) < len(original),
    )
    return Message("dead-letter", identity, letter)
