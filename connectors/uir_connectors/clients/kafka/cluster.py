"""Creates topics, and asks where partitions and consumer groups stand."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, Self

from aiokafka import TopicPartition
from aiokafka.admin import NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError, NoError, TopicAlreadyExistsError, for_code

from uir_connectors.clients.kafka.connection import AccessRefused, Connection, running
from uir_connectors.clients.kafka.records import Offsets, Partition

_USUAL_REPLICAS = 3


class TopicPlan(NamedTuple):
    name: str
    partitions: int
    config: Mapping[str, str] = {}


class Cluster:
    def __init__(self, admin: Any, committed_view: Any, full_view: Any) -> None:
        self._admin = admin
        self._committed_view = committed_view
        self._full_view = full_view

    @classmethod
    @asynccontextmanager
    async def open(cls, connection: Connection) -> AsyncIterator[Self]:
        async with (
            running(connection.admin()) as admin,
            running(connection.consumer()) as committed_view,
            running(connection.consumer(isolation_level="read_uncommitted")) as full_view,
        ):
            yield cls(admin, committed_view, full_view)

    async def partition_counts(self, topics: Collection[str] | None = None) -> dict[str, int]:
        """Of all topics, if none are named. Name only those that exist: a broker may create what it is asked about."""
        described = await self._admin.describe_topics(topics and list(topics))
        return {topic["topic"]: len(topic["partitions"]) for topic in described if topic["partitions"]}

    async def partitions(self, topics: Collection[str]) -> list[Partition]:
        counts = await self.partition_counts(topics)
        return [Partition(topic, number) for topic, count in sorted(counts.items()) for number in range(count)]

    async def create(self, plans: Collection[TopicPlan], replicas: int | None = None) -> None:
        """Returns once the topics exist, whoever made them. By default they get three replicas, brokers allowing."""
        if not plans:
            return
        replicas = replicas or min(_USUAL_REPLICAS, len((await self._admin.describe_cluster())["brokers"]))
        wanted = [NewTopic(plan.name, plan.partitions, replicas, topic_configs=dict(plan.config)) for plan in plans]
        for name, code, message in (await self._admin.create_topics(wanted)).topic_errors:
            error = for_code(code)
            if error.retriable:
                raise error(message)
            if error not in (NoError, TopicAlreadyExistsError):
                raise AccessRefused(f"the broker would not create the topic {name}: {message or error.__name__}")
        while not {plan.name for plan in plans} <= (await self.partition_counts()).keys():
            await asyncio.sleep(0.1)

    async def config(self, topic: str) -> dict[str, str]:
        """Empty if we are not allowed to see it."""
        (response,) = await self._admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
        return {entry[0]: entry[1] for *_, entries in response.resources for entry in entries}

    async def beginnings(self, partitions: Iterable[Partition]) -> Offsets:
        return _offsets(await self._full_view.beginning_offsets(_theirs(partitions)))

    async def ends(self, partitions: Iterable[Partition]) -> Offsets:
        """Past everything written, by open transactions too."""
        return _offsets(await self._full_view.end_offsets(_theirs(partitions)))

    async def readable_ends(self, partitions: Iterable[Partition]) -> Offsets:
        """As far as a reader of committed records can get now."""
        return _offsets(await self._committed_view.end_offsets(_theirs(partitions)))

    async def committed(self, group: str, partitions: Iterable[Partition]) -> Offsets:
        """Leaves out the partitions for which the group has no offset."""
        asked = _theirs(partitions)
        found = await self._admin.list_consumer_group_offsets(group, partitions=asked)
        if not found.keys() >= set(asked):
            # aiokafka hides the error of a coordinator that is loading or has moved. That must not pass for no offsets.
            raise KafkaError(f"the offsets of the group {group} are not available")
        return {Partition(*partition): entry.offset for partition, entry in found.items() if entry.offset >= 0}

    async def delete_before(self, offsets: Offsets) -> None:
        await self._admin.delete_records({TopicPartition(*p): RecordsToDelete(at) for p, at in offsets.items()})


def _theirs(partitions: Iterable[Partition]) -> list[TopicPartition]:
    return [TopicPartition(*partition) for partition in partitions]


def _offsets(found: Mapping[TopicPartition, int]) -> Offsets:
    return {Partition(*partition): offset for partition, offset in found.items()}
