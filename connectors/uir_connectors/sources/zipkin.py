"""Spans as Zipkin and Jaeger export them. A trace is an entity; service and span name make the label."""

from functools import partial

from uir_connectors.batch import Batch
from uir_connectors.events import Interval
from uir_connectors.sources.source import Record, Source, an_object, array_at, each_part, object_at
from uir_connectors.values.reader import as_text, join_name

_MICROSECOND = 1000
_ANNOTATIONS = ("annotations", "binaryAnnotations")
# In microseconds, any time since 1973 is larger.
_SMALLEST_TIME = 10**14


class Zipkin(Source):
    def recognises(self, record: Record) -> bool:
        if "traceID" in record:
            return "spans" in record and "processes" in record
        time = record.get("timestamp")
        return "id" in record and (
            not record.keys().isdisjoint(("localEndpoint", *_ANNOTATIONS))
            or (type(time) is int and _SMALLEST_TIME < time < 1000 * _SMALLEST_TIME and "duration" in record)
        )

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if "traceID" in record:
            read = partial(self._read_jaeger_span, into, default_entity, object_at(record, "processes"))
            each_part(array_at(record, "spans"), "span", into, read)
            return
        # Version 1 names the service in each annotation.
        notes = [an_object(note, "annotation") for key in _ANNOTATIONS for note in array_at(record, key)]
        endpoints = [object_at(record, "localEndpoint"), *(object_at(note, "endpoint") for note in notes)]
        service = next(filter(None, (endpoint.get("serviceName") for endpoint in endpoints)), "")
        parts = record.get("traceId"), service, record.get("name"), record.get("timestamp")
        self._add(record, object_at(record, "tags"), parts, into, default_entity)

    def _read_jaeger_span(self, into: Batch, default_entity: str, processes: Record, span: Record) -> None:
        process = as_text(an_object(span, "span").get("processID"), "process")
        tags = {str(an_object(tag, "tag").get("key")): tag.get("value") for tag in array_at(span, "tags")}
        service = object_at(processes, process).get("serviceName")
        parts = span.get("traceID"), service, span.get("operationName"), span.get("startTime")
        self._add(span, tags, parts, into, default_entity)

    def _add(self, span: Record, tags: Record, parts: tuple[object, ...], into: Batch, default_entity: str) -> None:
        trace, service, name, began = parts
        # Tracers report a span that is under way, or add to one later, with no times.
        if began is None or span.get("duration") is None:
            into.ignored["unfinished"] += 1
            return
        label = self.chosen("label", span, tags) or join_name((as_text(service, "label"), as_text(name, "label")))
        start = self.times.read(began, _MICROSECOND)
        end = self.times.end_after(span["duration"], start, _MICROSECOND)
        utility = self.values.utility(self.chosen("utility", span, tags))
        label, group = self.values.name(label or "span", "label"), self.chosen("group", span, tags)
        found = self.chosen("entity", span, tags) or as_text(trace, "entity").lower()
        into.events.append(Interval(self.entity(found, into, default_entity), label, start, end, utility, group))
