"""Kafka clients: connecting, looking after topics, reading, and writing in transactions."""

from uir_connectors.clients.kafka.cluster import USUAL_REPLICAS, Cluster, TopicInfo, TopicPlan
from uir_connectors.clients.kafka.connection import Connection, running, stop
from uir_connectors.clients.kafka.errors import (
    RETRIABLE_ERRORS,
    AccessRefused,
    BrokerAbsent,
    describe,
    raise_if_permanent,
)
from uir_connectors.clients.kafka.fetching import consumer_at, read_latest, read_partition
from uir_connectors.clients.kafka.merging import MergedReader
from uir_connectors.clients.kafka.records import (
    MAX_VALUE_BYTES,
    ConsumerRecord,
    Offsets,
    Partition,
    ProducerRecord,
    partition_of,
)
from uir_connectors.clients.kafka.writing import TRANSACTION_SECONDS, SendRejected, Transactions, send_all

__all__ = [
    "MAX_VALUE_BYTES",
    "RETRIABLE_ERRORS",
    "TRANSACTION_SECONDS",
    "USUAL_REPLICAS",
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
    "TopicInfo",
    "TopicPlan",
    "Transactions",
    "consumer_at",
    "describe",
    "partition_of",
    "raise_if_permanent",
    "read_latest",
    "read_partition",
    "running",
    "send_all",
    "stop",
]
