"""Home Assistant: its state objects, its `state_changed` events, and the short forms of its history."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import Any

from uir_connectors.batch import Batch, Refusal
from uir_connectors.events import Traits
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.source import Record, Source, an_object, each_part, object_at
from uir_connectors.values.reader import ON_CHANGE, UNKNOWN, with_unit
from uir_connectors.values.times import TimeReader

_ENTITY_ID = re.compile(r"[a-z0-9_]{1,64}\.[a-z0-9_]{1,255}")
_MINIMAL_KEYS = {"state", "last_changed", "last_updated"}
_TELLING_ATTRIBUTES = frozenset({"unit_of_measurement", "state_class", "entity_id"})
_OTHER_MESSAGES = ("auth_required", "auth_ok", "pong")
_MOST_DEVICES_REMEMBERED = 100_000


class HomeAssistant(Source):
    def __init__(self, mapping: FieldMapping, times: TimeReader) -> None:
        super().__init__(mapping, times)
        self._level_role = next((role for role in ("value", "state") if role in self.named), None)
        self._has_attribute: set[str] = set()

    def recognises(self, record: Record) -> bool:
        if "entity_id" in record:
            if "state" in record:
                return "last_changed" in record or "last_updated" in record
            return "new_state" in record and not isinstance(record["new_state"], str | int | float)
        return _is_message(record) or _is_event(record) or is_short_history(record)

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if "state" in record:
            self._read_state(into, default_entity, record)
        elif "new_state" in record:
            self._read_change(record, None, into, default_entity)
        elif _is_message(record):
            self._read_message(record, into, default_entity)
        elif _is_event(record):
            self._read_event(record, into, default_entity)
        elif is_short_history(record):
            self._read_short_history(record, into, default_entity)
        else:
            raise Refusal("missing_field", "a Home Assistant record needs a 'state'; check --input-format")

    def _read_message(self, message: Record, into: Batch, default_entity: str) -> None:
        """What the WebSocket API sends: an event, or the answer to a command."""
        if message.get("success") is False:
            raise Refusal("unsupported_format", "Home Assistant answered with an error, in place of states")
        content = message.get("event") or message.get("result")
        if isinstance(content, list) and all(isinstance(item, dict) and "state" in item for item in content):
            each_part(content, "state", into, partial(self._read_state, into, default_entity))
        elif isinstance(content, dict) and _is_event(content):
            self._read_event(content, into, default_entity)
        elif isinstance(content, dict) and is_short_history(history := content.get("states", content)):
            self._read_short_history(history, into, default_entity)
        else:
            into.ignored["other_event"] += 1

    def _read_event(self, event: Record, into: Batch, default_entity: str) -> None:
        if event["event_type"] == "state_changed":
            change = object_at(event, "data") or object_at(event, "event_data")
            self._read_change(change, event.get("time_fired"), into, default_entity)
        else:
            into.ignored["other_event"] += 1

    def _read_change(self, change: Record, fired: object, into: Batch, default_entity: str) -> None:
        state = object_at(change, "new_state")
        if not state and fired is None:
            into.ignored["other_event"] += 1
            return
        # A device that was removed has no new state. The old one's attributes may still be needed for its label.
        state = state or object_at(change, "old_state") | {"state": None, "last_changed": fired, "last_updated": fired}
        self._read_state(into, default_entity, {"entity_id": change.get("entity_id"), **state})

    def _read_short_history(self, history: Record, into: Batch, default_entity: str) -> None:
        for device, rows in history.items():
            states = list(_long_states(device, rows))
            each_part(states, "state", into, partial(self._read_state, into, default_entity))

    def _read_state(self, into: Batch, default_entity: str, record: Record) -> None:
        if "state" not in an_object(record, "state"):
            raise Refusal("missing_field", "a Home Assistant record needs a 'state'; check --input-format")
        attributes = object_at(record, "attributes")
        label = device = self.values.name(record.get("entity_id"), "label")
        level, time = record["state"], record.get("last_changed") or record.get("last_updated")
        entity = group = ""
        traits = ON_CHANGE if _TELLING_ATTRIBUTES.isdisjoint(attributes) else _traits(attributes)
        if self.named:
            label = self.chosen("label", record, attributes) or device
            entity, group = self.chosen("entity", record, attributes), self.chosen("group", record, attributes)
            if (attribute := self._attribute(device, record, attributes)) is not None:
                # An attribute changes without the state, so its time is that of the update.
                level, time, traits = attribute, record.get("last_updated") or time, ON_CHANGE
        series = "" if label == device else device
        moment, level = self.times.read_sample(time), self.values.as_programs_write(level)
        into.events.append(
            self.values.sample(self.entity(entity, into, default_entity), label, moment, level, series, group, traits)
        )

    def _attribute(self, device: str, record: Record, attributes: Record) -> str | None:
        """What the user follows. A device that never had it keeps its state, and one that lost it has a gap."""
        if self._level_role is None:
            return None
        if record["state"] is not None and (attribute := self.chosen(self._level_role, record, attributes)):
            if len(self._has_attribute) < _MOST_DEVICES_REMEMBERED:
                self._has_attribute.add(device)
            return attribute
        return UNKNOWN if device in self._has_attribute else None


def _traits(attributes: Record) -> Traits | None:
    is_counter = attributes.get("state_class") in ("total", "total_increasing")
    traits = Traits(polled=False, counter=is_counter, is_group=isinstance(attributes.get("entity_id"), list))
    unit = attributes.get("unit_of_measurement")
    return with_unit(traits, unit[:100] if isinstance(unit, str) else "")


def completed(item: Any, earlier: Any) -> Any:
    """In the REST API's minimal history, only a device's first state has the `entity_id` and the attributes."""
    if (
        type(item) is dict
        and "state" in item
        and item.keys() <= _MINIMAL_KEYS
        and type(earlier) is dict
        and "entity_id" in earlier
    ):
        return {"entity_id": earlier["entity_id"], "attributes": earlier.get("attributes"), **item}
    return item


def completed_history(items: list[Any]) -> list[Any]:
    if len(items) > 1 and type(items[0]) is dict and "entity_id" in items[0]:
        return list(accumulate(items, lambda earlier, item: completed(item, earlier)))
    return items


def is_short_history(record: object) -> bool:
    """As in `{"light.den": [{"s": "on", "lu": 1772607600.5}]}`."""
    if not isinstance(record, dict):
        return False
    for device, rows in record.items():
        if type(rows) is not list or not _ENTITY_ID.fullmatch(device):
            return False
    return any(rows and isinstance(rows[0], dict) and "s" in rows[0] for rows in record.values())


def _long_states(device: str, rows: list[Any]) -> Iterator[Any]:
    attributes = None
    for row in rows:
        if isinstance(row, dict) and "s" in row:
            attributes = row.get("a", attributes)
            times = {"last_changed": row.get("lc"), "last_updated": row.get("lu")}
            yield {"entity_id": device, "state": row["s"], "attributes": attributes, **times}
        else:
            yield row


def _is_message(record: Record) -> bool:
    kind = record.get("type")
    if kind == "event":
        return isinstance(event := record.get("event"), dict) and ("event_type" in event or "states" in event)
    return (kind == "result" and "success" in record) or (kind in _OTHER_MESSAGES and len(record) <= 2)


def _is_event(record: Record) -> bool:
    return "event_type" in record and (("time_fired" in record and "data" in record) or "event_data" in record)
