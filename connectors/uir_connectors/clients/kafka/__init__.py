"""Kafka clients: connecting, looking after topics, reading, and writing in transactions."""

from uir_connectors.clients.kafka.cluster import Cluster, TopicPlan
from uir_connectors.clients.kafka.connection import (
    RETRIABLE_ERRORS,
    AccessRefused,
    BrokerAbsent,
    Connection,
    describe,
    running,
    stop,
)
from uir_connectors.clients.kafka.fetching import consumer_at, read_partition
from uir_connectors.clients.kafka.merging import MergedReader
from uir_connectors.clients.kafka.records import (
    MAX_VALUE_BYTES,
    ConsumerRecord,
    Offsets,
    Partition,
    ProducerRecord,
    partition_of,
)
from uir_connectors.clients.kafka.writing import SendRejected, Transactions, send_all

__all__ = [
    "MAX_VALUE_BYTES",
    "RETRIABLE_ERRORS",
    "AccessRefused",
    "BrokerAbsent",
    "Cluster",
    "Connection",
    "ConsumerRecord",
    "MergedReader",
    "Offsets",
    "Partition",
    "ProducerRecord",
    "SendRejected",
    "TopicPlan",
    "Transactions",
    "consumer_at",
    "describe",
    "partition_of",
    "read_partition",
    "running",
    "send_all",
    "stop",
]
