"""Prometheus's `remote_write`, version 1. Samples are put into the JSON form that the Prometheus reader takes."""

from functools import cache, lru_cache
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from uir_connectors.batch import Refusal
from uir_connectors.sources.item_limits import check_messages
from uir_connectors.sources.source import Record
from uir_connectors.values.times import format_time

# The fields that are read, with their numbers. Metadata, exemplars and native histograms are passed over.
_MESSAGES: dict[str, dict[str, tuple[int, Any]]] = {
    "Label": {"name": (1, Field.TYPE_STRING), "value": (2, Field.TYPE_STRING)},
    "Sample": {"value": (1, Field.TYPE_DOUBLE), "timestamp": (2, Field.TYPE_INT64)},
    "TimeSeries": {"labels": (1, "Label"), "samples": (2, "Sample")},
    "WriteRequest": {"timeseries": (1, "TimeSeries")},
}
_MILLISECOND = 1_000_000
_WRITABLE_MILLISECONDS = range(2**42)


def parse_write_request(payload: bytes) -> Any:
    """The payload is already decompressed."""
    try:
        request = _request_class().FromString(payload)
    except DecodeError:
        raise Refusal("malformed", "this is not a remote_write request of version 1") from None
    check_messages(request.timeseries, "samples")
    return request


def samples_as_json(request: Any) -> list[Record]:
    """A staleness marker is one kind of NaN, and every NaN is a gap."""
    records = []
    for series in request.timeseries:
        labels = {label.name: label.value for label in series.labels}
        records += [
            {"labels": labels, "timestamp": _written(sample.timestamp), "value": repr(sample.value)}
            for sample in series.samples
        ]
    return records


@lru_cache(maxsize=4096)
def _written(milliseconds: int) -> str:
    """A time far out of range goes on as it is, so that the reader refuses its sample and no other."""
    return format_time(milliseconds * _MILLISECOND) if milliseconds in _WRITABLE_MILLISECONDS else f"{milliseconds} ms"


@cache
def _request_class() -> Any:
    """Described here, because generated code would tie the project to one version of protobuf."""
    file = FileDescriptorProto(name="remote_write.proto", package="prometheus", syntax="proto3")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for field, (number, kind) in fields.items():
            if isinstance(kind, str):
                message.field.add(name=field, number=number, label=Field.LABEL_REPEATED, type_name=kind)
            else:
                message.field.add(name=field, number=number, label=Field.LABEL_OPTIONAL, type=kind)
    pool = DescriptorPool()
    pool.Add(file)
    return GetMessageClass(pool.FindMessageTypeByName("prometheus.WriteRequest"))
