"""OpenTelemetry spans in OTLP's JSON. A trace is an entity; service and span name make the label."""

from collections import ChainMap
from functools import partial

from uir_connectors.batch import Batch, Refusal
from uir_connectors.events import Interval
from uir_connectors.sources.source import Record, Source, an_object, array_at, each_part, object_at
from uir_connectors.values.reader import as_text, join_name


def is_protobuf(payload: bytes) -> bool:
    """An OTLP export, like a `remote_write` request, starts with field 1, a length, and then field 1 or 2."""
    if payload[:1] != b"\n":
        return False
    length = 0
    for position, byte in enumerate(payload[1:6]):
        length |= (byte & 0x7F) << (7 * position)
        if byte < 0x80:
            rest = len(payload) - position - 2
            return 0 < length <= rest and payload[position + 2] in b"\x0a\x12"
    return False


class Otlp(Source):
    def recognises(self, record: Record) -> bool:
        return "resourceSpans" in record or "resourceMetrics" in record or "resourceLogs" in record

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if "resourceSpans" not in record:
            raise Refusal(
                "unsupported_format", "of OTLP only spans are read; use this exporter in the `traces` pipeline alone"
            )
        resources = array_at(record, "resourceSpans")
        each_part(resources, "resource", into, partial(self._read_resource, into, default_entity))

    def _read_resource(self, into: Batch, default_entity: str, resource: Record) -> None:
        shared = _attributes(object_at(an_object(resource, "resource"), "resource"))
        scopes = array_at(resource, "scopeSpans") + array_at(resource, "instrumentationLibrarySpans")
        spans = [span for scope in scopes for span in array_at(an_object(scope, "scope"), "spans")]
        each_part(spans, "span", into, partial(self._read_span, into, default_entity, shared))

    def _read_span(self, into: Batch, default_entity: str, shared: Record, span: Record) -> None:
        an_object(span, "span")
        tags = ChainMap(_attributes(span), shared) if self.named else shared
        service = as_text(shared.get("service.name"), "label")
        label = self.chosen("label", span, tags) or join_name((service, as_text(span.get("name"), "label")))
        label = self.values.name(label, "label")
        start = self.times.read(_time(span, "startTimeUnixNano"), unit=1)
        end = self.times.read_end(_time(span, "endTimeUnixNano"), start, unit=1)
        utility = self.values.utility(self.chosen("utility", span, tags))
        group = self.chosen("group", span, tags)
        found = self.chosen("entity", span, tags) or as_text(span.get("traceId"), "entity").lower()
        into.events.append(Interval(self.entity(found, into, default_entity), label, start, end, utility, group))


def _time(span: Record, key: str) -> object:
    """Zero is how protobuf says that a field is not set."""
    return None if span.get(key) in (0, "0") else span.get(key)


def _attributes(owner: Record) -> Record:
    found = {}
    for attribute in array_at(owner, "attributes"):
        key = an_object(attribute, "attribute").get("key")
        if isinstance(key, str):
            found[key] = next(iter(object_at(attribute, "value").values()), None)
    return found
