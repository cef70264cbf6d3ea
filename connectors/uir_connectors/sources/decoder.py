"""Turns one Kafka record or HTTP body into events."""

from functools import partial
from typing import Any

from orjson import JSONDecodeError, loads

from uir_connectors.batch import Batch, Refusal, Rejection, quoted
from uir_connectors.events import RETRACTED, Interval
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources import line_protocol, otlp
from uir_connectors.sources.alertmanager import Alertmanager
from uir_connectors.sources.any_json import AnyJson
from uir_connectors.sources.home_assistant import HomeAssistant, completed_history
from uir_connectors.sources.item_limits import ItemLimits
from uir_connectors.sources.json_text import ArrayItems, parse_json
from uir_connectors.sources.metrics import Telegraf
from uir_connectors.sources.plain_events import plain_event_reader
from uir_connectors.sources.prometheus import Prometheus
from uir_connectors.sources.roles import Roles
from uir_connectors.sources.source import Record, Source, each_part
from uir_connectors.sources.unpacking import unpack
from uir_connectors.sources.zipkin import Zipkin
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.reader import in_entity
from uir_connectors.values.times import TimeReader

_SOURCES: dict[str, type[Source]] = {
    "home-assistant": HomeAssistant,
    "telegraf": Telegraf,
    "alertmanager": Alertmanager,
    "otlp": otlp.Otlp,
    "prometheus": Prometheus,
}
_BY_SHAPE: tuple[type[Source], ...] = (*_SOURCES.values(), Zipkin)
# A record of a known source has one of these keys, unless it holds nothing but arrays.
_TELLING_KEYS = frozenset(
    {"entity_id", "type", "event_type", "fields", "metrics", "alerts", "startsAt", "labels", "metric", "resultType"}
    | {"data", "errorType", "resourceSpans", "resourceMetrics", "resourceLogs", "traceId", "traceID"}
)
_WRAPPER_KEYS = ("events", "data", "items", "records", "rows", "results", "intervals")
_MAX_WRAPPINGS = 3


class Decoder:
    """Never raises, and keeps the good items of a record beside its bad ones.

    No result depends on an earlier call, but for this: it remembers which of Home Assistant's devices have had the
    attribute that the user follows.
    """

    def __init__(self, mapping: FieldMapping, conventions: Conventions | None = None) -> None:
        times = TimeReader(mapping, conventions or Conventions(mapping))
        self._max_bytes = mapping.max_record_bytes
        self._limits = ItemLimits(mapping.max_record_bytes)
        self._harmless_bytes = self._limits.harmless_bytes
        self._only_entity = mapping.entity if mapping.overrides_entity else None
        self._any_json = AnyJson(mapping, times)
        self._stated = _SOURCES[mapping.input_format](mapping, times) if mapping.input_format in _SOURCES else None
        # Whoever names the fields that hold the times has other JSON in mind, even if it looks like a source's.
        by_shape = mapping.input_format == "auto" and not mapping.fields().keys() & {"time", "start", "end", "duration"}
        self._by_shape = [source(mapping, times) for source in _BY_SHAPE] if by_shape else []
        self._plain_event = plain_event_reader(times, self._any_json.values)
        if mapping.fields() or self._only_entity:
            self._plain_event = lambda item: None

    def decode(self, payload: bytes | None, into: Batch, default_entity: str = "default") -> None:
        """Appends to `into`. `default_entity` is for events that name none, when the mapping has no constant."""
        if not payload:
            into.ignored["empty_record"] += 1
            return
        try:
            document = loads(payload) if len(payload) <= self._harmless_bytes else None
        except JSONDecodeError:
            document = None
        if event := self._plain_event(document):
            into.events.append(event)
            return
        try:
            if document is None:
                self._decode_text(unpack(payload, self._max_bytes), into, default_entity)
            else:
                self.read_document(document, payload, into, default_entity)
        except Refusal as refusal:
            into.rejected.append(Rejection(refusal.reason, refusal.detail, "", payload))

    def recognises(self, record: Record) -> bool:
        """Whether it is one of our events, or a known source's record, or JSON whose label the user has named."""
        return (
            ("entity" in record and "label" in record)
            or "label" in self._any_json.named
            or self._source_of(record) is not self._any_json
        )

    def fields_never_found(self) -> list[str]:
        """A sentence for each field setting that has matched no record so far."""
        return self._any_json.fields_never_found([*self._by_shape, *([self._stated] if self._stated else [])])

    def explain(self, document: Any) -> tuple[str, Roles | None, Record]:
        """The name of a document's format. For other JSON, also the roles and the values of its fields."""
        while isinstance(document, list) and document:
            document = document[0]
        if not isinstance(document, dict):
            return "JSON", None, {}
        source = self._source_of(document)
        if source is not self._any_json:
            return source.title, None, {}
        if (wrapped := _wrapped_items(document)) is not None:
            return self.explain(wrapped)
        return "JSON", *self._any_json.explain(document)

    def decode_line(self, line: bytes, into: Batch, default_entity: str) -> None:
        """One line of JSON or of Influx line protocol."""
        try:
            try:
                document = loads(line)
            except JSONDecodeError:
                text = line.decode("utf-8-sig", "surrogateescape").strip()
                if not text or text.startswith(("#", "//", "```")):
                    return
                document = line_protocol.parse_line(text) or parse_json(line)
            if event := self._plain_event(document):
                into.events.append(event)
            else:
                self.read_document(document, line, into, default_entity)
        except Refusal as refusal:
            into.rejected.append(Rejection(refusal.reason, refusal.detail, "", line))

    def read_document(self, document: Any, raw: bytes, into: Batch, default_entity: str) -> None:
        """For JSON that was parsed from `raw`. Raises `Refusal` when all of it is of no use."""
        if document and isinstance(document, list):
            each_part(
                completed_history(document),
                "item",
                into,
                partial(self._read_item, into, default_entity, 1),
                ArrayItems(raw),
            )
        else:
            self._read_item(into, default_entity, 0, document)

    def _decode_text(self, text: bytes, into: Batch, default_entity: str) -> None:
        self._limits.check_json(text)
        try:
            document = parse_json(text) if text.strip() else None
        except Refusal:
            if otlp.is_protobuf(text):
                self._read_item(into, default_entity, 0, self._protobuf_as_json(text))
                return
            if not _is_line_by_line(text):
                raise
            self._limits.check(text.count(b"\n"), "lines")
            lines = line_protocol.split_lines(text)
            each_part(lines, "line", into, lambda line: self.decode_line(line, into, default_entity) if line else None)
        else:
            self.read_document(document, text, into, default_entity)

    def _protobuf_as_json(self, payload: bytes) -> Any:
        """Protobuf does not say what it holds, so it is taken for OTLP unless the format is stated."""
        from uir_connectors.sources import otlp_protobuf, remote_write

        if isinstance(self._stated, Prometheus):
            return remote_write.samples_as_json(remote_write.parse_write_request(payload))
        return otlp_protobuf.traces_as_json(otlp_protobuf.parse_traces(payload), bool(self._any_json.named))

    def _read_item(self, into: Batch, default_entity: str, depth: int, item: Any) -> None:
        if type(item) is dict and "label" in item and (event := self._plain_event(item)):
            into.events.append(event)
            return
        if isinstance(item, dict) and item:
            source = self._source_of(item)
            wrapped = _wrapped_items(item) if source is self._any_json else None
            if wrapped is None:
                self._read_record(source, item, into, default_entity)
                return
            item = wrapped
        if item is None or item in ([], {}):
            into.ignored["empty_record"] += 1
        elif not isinstance(item, list):
            raise Refusal("malformed", f"an event must be a JSON object, not {quoted(item)}")
        elif depth == _MAX_WRAPPINGS:
            raise Refusal("too_deep", f"events may lie within {_MAX_WRAPPINGS} arrays at most")
        else:
            each_part(completed_history(item), "item", into, partial(self._read_item, into, default_entity, depth + 1))

    def _read_record(self, source: Source, record: Record, into: Batch, default_entity: str) -> None:
        events, rejected = len(into.events), len(into.rejected)
        ignored = into.ignored.total() if into.ignored else 0
        if "retract" in record and source is self._any_json:
            self._read_retraction(record, into, default_entity)
        else:
            source.read(record, into, default_entity)
        if len(into.events) == events and len(into.rejected) == rejected and into.ignored.total() == ignored:
            into.ignored["empty_record"] += 1
        if self._only_entity:
            into.events[events:] = [in_entity(event, self._only_entity) for event in into.events[events:]]

    def _read_retraction(self, record: Record, into: Batch, default_entity: str) -> None:
        retract, first = record["retract"], len(into.events)
        if retract is not None and not isinstance(retract, bool):
            raise Refusal("bad_value", f"retract must be true or false, not {quoted(retract)}")
        # What made the interval wrong may well be its utility, which plays no part in finding it.
        left_out = ("retract", "utility") if retract else ("retract",)
        self._any_json.read({key: value for key, value in record.items() if key not in left_out}, into, default_entity)
        if retract:
            read, into.events[first:] = into.events[first:], []
            intervals = [event._replace(utility=RETRACTED) for event in read if isinstance(event, Interval)]
            if len(intervals) < len(read):
                raise Refusal(
                    "bad_value", "only an interval can be retracted: `stream-uir export` shows those that samples made"
                )
            into.events += intervals

    def _source_of(self, record: Record) -> Source:
        if "entity" in record and "label" in record:
            return self._any_json
        if not _TELLING_KEYS.isdisjoint(record) or type(next(iter(record.values()), None)) is list:
            for source in self._by_shape:
                if source.recognises(record):
                    return source
        return self._stated or self._any_json


def _wrapped_items(record: Record) -> list[Any] | None:
    """The events of an export such as `{"count": 2, "events": [...]}`."""
    if record.keys().isdisjoint(("label", "time", "timestamp", "start")):
        for key, value in record.items():
            if isinstance(value, list) and (key in _WRAPPER_KEYS or len(record) == 1):
                return value
    return None


def _is_line_by_line(text: bytes) -> bool:
    """Tells lines that each stand alone from one broken document, which is better rejected whole."""
    lines = line_protocol.split_lines(text.removeprefix(b"\xef\xbb\xbf").strip()[:1_000_000])[:100]
    if lines[0].strip() in (b"[", b"{"):
        return False
    return any(
        (len(lines) > 1 and line.lstrip()[:1] + line.rstrip()[-1:] in (b"{}", b"[]"))
        or line_protocol.is_line_protocol(line.decode(errors="replace").strip())
        for line in lines
    )
