"""OTLP's binary protobuf. Spans are put into the form of OTLP's JSON, so that one reader serves both."""

from typing import Any

from google.protobuf.message import DecodeError
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from uir_connectors.batch import Refusal
from uir_connectors.sources.item_limits import check_messages
from uir_connectors.sources.json_text import MAX_FIELDS
from uir_connectors.sources.source import Record

_TRACE_ID_BYTES = 16
_NOT_SPANS = (
    "this is binary protobuf, but not OTLP spans. Of OTLP only spans are read: use this exporter in the `traces` "
    "pipeline alone. With `encoding: otlp_json`, the dead letter shows what it sends"
)
_SCALARS = {
    "string_value": "stringValue",
    "bool_value": "boolValue",
    "int_value": "intValue",
    "double_value": "doubleValue",
}


def parse_traces(payload: bytes) -> ExportTraceServiceRequest:
    request = ExportTraceServiceRequest()
    try:
        request.ParseFromString(payload)
    except DecodeError:
        raise Refusal("unsupported_format", _NOT_SPANS) from None
    check_messages(request.resource_spans, "scope_spans", "spans")
    # Protobuf does not say what it holds, and metrics or logs can parse as spans. They have no trace id there.
    ids = (span.trace_id for each in request.resource_spans for scope in each.scope_spans for span in scope.spans)
    first = next(ids, None)
    if first is not None and len(first) != _TRACE_ID_BYTES and all(len(other) != _TRACE_ID_BYTES for other in ids):
        raise Refusal("unsupported_format", _NOT_SPANS)
    return request


def traces_as_json(request: ExportTraceServiceRequest, with_attributes: bool) -> Record:
    """Only what the reader uses. A span's own attributes are most of the work, and matter only to field settings."""
    return {
        "resourceSpans": [
            {
                "resource": {"attributes": _attributes(each.resource)},
                "scopeSpans": [
                    {"spans": [_span(span, with_attributes) for span in scope.spans]} for scope in each.scope_spans
                ],
            }
            for each in request.resource_spans
        ]
    }


def _span(span: Any, with_attributes: bool) -> Record:
    record = {
        "traceId": span.trace_id.hex(),
        "name": span.name,
        "startTimeUnixNano": span.start_time_unix_nano,
        "endTimeUnixNano": span.end_time_unix_nano,
    }
    if with_attributes:
        record["spanId"], record["parentSpanId"] = span.span_id.hex(), span.parent_span_id.hex()
        record["kind"], record["status"] = span.kind, {"code": span.status.code, "message": span.status.message}
        record["attributes"] = _attributes(span)
    return record


def _attributes(owner: Any) -> list[Record]:
    return [
        {"key": attribute.key, "value": {_SCALARS[kind]: getattr(attribute.value, kind)}}
        for attribute in owner.attributes[:MAX_FIELDS]
        if (kind := attribute.value.WhichOneof("value")) in _SCALARS
    ]
