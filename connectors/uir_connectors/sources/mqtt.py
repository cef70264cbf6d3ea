"""MQTT payloads: a plain value is a sample of its topic, and each field of a JSON object is a signal of its own."""

import re
from collections.abc import Iterator
from typing import Any

from uir_connectors.batch import Batch, Refusal, Rejection
from uir_connectors.events import SECOND, Event, Interval
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder
from uir_connectors.sources.json_text import flatten, parse_json
from uir_connectors.sources.line_protocol import is_line_protocol
from uir_connectors.sources.source import Record, place_within
from uir_connectors.sources.unpacking import unpack
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.reader import ValueReader
from uir_connectors.values.times import TimeReader

# Commands, and what Zigbee2MQTT, Tasmota and Home Assistant's discovery say about themselves.
_NOT_TELEMETRY = re.compile(
    r"zigbee2mqtt[^/]*/(bridge/.*|.*/(set|get)(/.*)?)|cmnd/.*|tasmota/discovery/.*|homeassistant/.*/config"
)
_TIME_FIELDS = ("time", "timestamp", "ts", "last_seen")
_HAS_ZONE = re.compile(r"(Z|[+-]\d\d:?\d\d)$")
_HOUR = 3600 * SECOND
_CLOCK_ERROR = 30 * SECOND
# A device counts from 1970 until it has been told the time.
_YEAR_2001 = 10**9 * SECOND
# Zigbee2MQTT's word for a press of a button. It is a moment, and two presses in a row have the same value.
_ACTION = "action"


class MqttMessages:
    """Never raises. Our own events, and records of the known sources, are read as they are on any other way in."""

    def __init__(self, mapping: FieldMapping, default_entity: str) -> None:
        conventions = Conventions(mapping)
        self._mapping = mapping
        self._entity = mapping.entity or default_entity
        self._decoder = Decoder(mapping)
        self._times, self._values = TimeReader(mapping, conventions), ValueReader(mapping, conventions)

    def read(self, topic: str, payload: bytes, arrival: int, into: Batch) -> None:
        if _NOT_TELEMETRY.fullmatch(topic):
            into.ignored["excluded"] += 1
            return
        rejected, into.arrival = len(into.rejected), arrival
        try:
            self._read(topic, payload, arrival, into)
        except Refusal as refusal:
            into.rejected.append(Rejection(refusal.reason, refusal.detail, "", payload))
        place_within(f"topic {topic}", into, rejected)

    def _read(self, topic: str, payload: bytes, arrival: int, into: Batch) -> None:
        data = unpack(payload, self._mapping.max_record_bytes)
        try:
            text = data.decode("utf-8-sig").strip()
        except UnicodeDecodeError:
            raise Refusal("malformed", "the payload is not text; leave its topic out of --mqtt-topics") from None
        if not text or text.startswith("[") or is_line_protocol(text.partition("\n")[0]):
            self._decoder.decode(text.encode(), into, self._entity)
        elif not text.startswith("{"):
            into.events += self._signal(topic, arrival, parse_json(data) if text[0] == text[-1] == '"' else text)
        elif (record := _object_in(data)) is None or self._decoder.recognises(record):
            self._decoder.decode(data, into, self._entity)
        elif events := list(self._fields(topic, record, arrival, into)):
            into.events += events
        else:
            into.ignored["empty_record"] += 1

    def _fields(self, topic: str, record: Record, arrival: int, into: Batch) -> Iterator[Event]:
        fields = flatten(record)
        wanted = (self._mapping.time_field.lower(),) if self._mapping.time_field else _TIME_FIELDS
        times = [fields.pop(name) for name in list(fields) if name.lower() in wanted]
        time = self._time_of(times[0], arrival, into) if times else arrival
        for name, value in fields.items():
            yield from self._signal(f"{topic}.{name}", time, value)

    def _signal(self, label: str, time: int, value: Any) -> list[Event]:
        if not label.endswith((f".{_ACTION}", f"/{_ACTION}")):
            return [self._values.sample(self._entity, self._values.name(label, "label"), time, value)]
        return [Interval(self._entity, self._values.name(f"{label}={value}", "label"), time, time, 1)] if value else []

    def _time_of(self, written: Any, arrival: int, into: Batch) -> int:
        """A device's clock is often unset, or runs in a zone that it does not name."""
        try:
            time = self._times.read(written)
        except Refusal:
            return arrival
        behind = arrival - time
        hours = round(behind / _HOUR)
        has_no_zone = isinstance(written, str) and not _HAS_ZONE.search(written)
        if has_no_zone and 0 < abs(hours) < 24 and abs(behind - hours * _HOUR) < _CLOCK_ERROR:
            into.note(
                f"a device's time is {abs(hours)} h {'behind' if hours > 0 else 'ahead of'} the clock: set its zone, "
                "or give its zone in --timezone"
            )
        return time if time > _YEAR_2001 and behind > -_CLOCK_ERROR else arrival


def _object_in(data: bytes) -> Record | None:
    """None for several lines of JSON, or a broken one, which the decoder knows what to do with."""
    try:
        record: Record = parse_json(data)
    except Refusal:
        return None
    return record
