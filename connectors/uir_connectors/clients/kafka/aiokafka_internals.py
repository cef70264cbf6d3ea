"""Every use of aiokafka's private parts, each with its reason.

tests/runners/kafka/test_library_internals.py fails when the library changes one of them.
"""

import asyncio
from io import BytesIO
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v4, MetadataRequest_v5
from aiokafka.protocol.types import (
    AbstractType,
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Schema,
    TaggedFields,
)
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord


def _contains_abort_marker(_: object, batch: Any) -> bool:
    marker = next(batch, None)
    return marker is not None and bool(ControlRecord.parse(marker.key) == ABORT_MARKER)


# Compaction can leave a transaction marker's batch empty. aiokafka raises on one, and can never read past it.
PartitionRecords._contains_abort_marker = _contains_abort_marker


def network_client(client: Any) -> Any:
    """What holds a client's connections.

    A `stop` that is cut short leaves them open, and the admin client has no public way to send a request of our own.
    """
    return client.client if isinstance(client, AIOKafkaProducer) else client._client


def sender_task(producer: Any) -> "asyncio.Task[None] | None":
    """The task that sends in the background. It alone holds the cause of a producer's failure, and `stop` awaits it."""
    task: asyncio.Task[None] | None = producer._sender.sender_task
    return task


def is_in_transaction(producer: Any) -> bool:
    """`abort_transaction` fails an assertion when there is none."""
    return bool(producer._txn_manager.is_in_transaction())


def assignment(consumer: Any) -> Any:
    """Its `active` turns false when a rebalance replaces it, which no public call tells."""
    return consumer._subscription.subscription.assignment


def position_in(assigned: Any, partition: Any) -> int | None:
    """The consumer's own `position` would wait for a partition that has no leader."""
    state = assigned.state_value(partition)
    return int(state.position) if state.has_valid_position else None


def raise_group_errors(consumer: Any) -> None:
    """They are otherwise raised only by a fetch, and a member without partitions fetches nothing."""
    consumer._coordinator.check_errors()


class _TopicId(AbstractType[str | None]):  # type: ignore[misc]
    @classmethod
    def encode(cls, value: str | None) -> bytes:
        return bytes.fromhex(value) if value else bytes(16)

    @classmethod
    def decode(cls, data: BytesIO) -> str | None:
        raw = data.read(16)
        return raw.hex() if any(raw) else None


_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_BROKERS = CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)
_PARTITIONS = CompactArray(
    ("error_code", Int16),
    ("partition", Int32),
    ("leader", Int32),
    ("leader_epoch", Int32),
    ("replicas", _NODES),
    ("isr", _NODES),
    ("offline_replicas", _NODES),
    _TAGS,
)
_TOPICS = CompactArray(
    ("error_code", Int16),
    ("topic", _TEXT),
    ("topic_id", _TopicId),
    ("is_internal", Boolean),
    ("partitions", _PARTITIONS),
    ("authorized_operations", Int32),
    _TAGS,
)


class _MetadataResponseV10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", _BROKERS),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", _TOPICS),
        ("authorized_operations", Int32),
        _TAGS,
    )


class _MetadataRequestV10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 3, 10, True
    RESPONSE_TYPE = _MetadataResponseV10
    SCHEMA = Schema(
        ("topics", CompactArray(("topic_id", _TopicId), ("topic", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class TopicMetadataRequest(Request[MetadataRequest_v4 | MetadataRequest_v5 | _MetadataRequestV10]):  # type: ignore[misc]
    """Asks about topics without creating them.

    A topic's id is all that tells it from an earlier one of the same name. Ids came with version 10 of this request,
    in Kafka 2.8, and aiokafka stops at version 5.
    """

    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self._topics = topics

    def build(self, version: Any) -> Any:
        if version is _MetadataRequestV10:
            return version([(None, topic, {}) for topic in self._topics], False, False, False, {})
        return version(self._topics, False)
