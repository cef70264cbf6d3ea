"""The shapes of what is sent to Kafka and read from it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

from aiokafka.partitioner import murmur2

# Brokers take a little over 1 MiB by default; this leaves room for a key and headers.
MAX_VALUE_BYTES = 1_000_000

Headers = Sequence[tuple[str, bytes]]


class Partition(NamedTuple):
    """Equal, as a key, to the partitions of aiokafka and of Faust."""

    topic: str
    partition: int


Offsets = dict[Partition, int]


class ProducerRecord(NamedTuple):
    """A record to send. With no partition, the key chooses one."""

    topic: str
    key: bytes | None
    value: bytes | None
    partition: int | None = None
    headers: Headers = ()


class ConsumerRecord(Protocol):
    """A record that was read. `timestamp` is in milliseconds."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Headers


@lru_cache(maxsize=1 << 16)
def partition_of(key: str | bytes, partitions: int) -> int:
    """Where Kafka's Java client, and aiokafka, put a record with this key."""
    return int(murmur2(key.encode() if isinstance(key, str) else key) & 0x7FFFFFFF) % partitions
