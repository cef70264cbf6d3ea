"""Brings the rules topic in line with the state, which is the truth, after either has been deleted or tampered with."""

from collections.abc import Iterable, Iterator, Mapping

import orjson

from stream_uir.model.messages import Json, Message, split_rule_key
from uir_connectors.clients.kafka import partition_of


def belongs_to(key: bytes, number: int, partitions: int) -> bool:
    """Whether the scope of the rule with this key is mined in that partition."""
    return partition_of(split_rule_key(key.decode(errors="replace"))[0], partitions) == number


def corrections(in_state: Iterable[Message], in_topic: Mapping[bytes, bytes], time: str) -> Iterator[Message]:
    """Publishes again what the topic lacks or has wrong, and retires the rules that the state does not know."""
    orphans = {key.decode(errors="replace"): value for key, value in in_topic.items()}
    for message in in_state:
        if _without_wording(_rule_message(orphans.pop(message.key or "", b""))) != _without_wording(message.value):
            yield message
    for key, value in orphans.items():
        if last := _rule_message(value):
            version = last["version"] + 1
            retired = {"id": f"{key}/{version}", "version": version, "time": time, "change": "retired", "examples": []}
            yield Message("rules", key, last | retired)
            yield Message("rules", key, None)


def _without_wording(message: Json | None) -> Json | None:
    """A live source's names for labels are put in on the way out, so the state does not have them."""
    return message and {
        name: _without_wording(value) if name == "rule" and isinstance(value, dict) else value
        for name, value in message.items()
        if name not in ("text", "names")
    }


def _rule_message(value: bytes) -> Json | None:
    """None for whatever else has strayed into the topic, which is left alone."""
    try:
        message = orjson.loads(value)
    except ValueError:
        return None
    is_rule = isinstance(message, dict) and message.get("type") == "rule" and isinstance(message.get("version"), int)
    return message if is_rule else None
