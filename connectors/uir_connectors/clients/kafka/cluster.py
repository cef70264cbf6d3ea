"""Creates topics, and asks where partitions and consumer groups stand."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, Self

from aiokafka import TopicPartition
from aiokafka.admin import NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    InvalidReplicationFactorError,
    KafkaError,
    NoError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    UnknownTopicOrPartitionError,
    for_code,
)

from uir_connectors.clients.kafka.aiokafka_internals import TopicMetadataRequest, network_client
from uir_connectors.clients.kafka.connection import Connection, running
from uir_connectors.clients.kafka.errors import RETRIABLE_ERRORS, AccessRefused, BrokerAbsent, describe
from uir_connectors.clients.kafka.records import Offsets, Partition

USUAL_REPLICAS = 3
_SECONDS_FOR_ONE_BROKER = 5


class TopicPlan(NamedTuple):
    name: str
    partitions: int
    config: Mapping[str, str] = {}


class PartitionInfo(NamedTuple):
    """The numbers are those of brokers."""

    leader: int | None
    replicas: list[int]
    in_sync: list[int]


class TopicInfo(NamedTuple):
    """`id` differs from that of any earlier topic of this name. Brokers before Kafka 2.8 give none."""

    name: str
    id: str | None
    partitions: dict[Partition, PartitionInfo]


class GroupOffset(NamedTuple):
    offset: int
    metadata: str


class Cluster:
    def __init__(self, admin: Any, committed_view: Any, full_view: Any) -> None:
        self._admin = admin
        self._committed_view = committed_view
        self._full_view = full_view
        self._last_to_answer: int | None = None

    @classmethod
    @asynccontextmanager
    async def open(cls, connection: Connection) -> AsyncIterator[Self]:
        async with (
            running(connection.admin()) as admin,
            running(connection.consumer()) as committed_view,
            running(connection.consumer(isolation_level="read_uncommitted")) as full_view,
        ):
            yield cls(admin, committed_view, full_view)

    async def describe(self, topics: Collection[str]) -> dict[str, TopicInfo]:
        """Leaves out those that do not exist."""
        found = {}
        for topic in (await self._metadata(topics))["topics"]:
            name, error = topic["topic"], for_code(topic["error_code"])
            if error is NoError:
                found[name] = TopicInfo(name, topic.get("topic_id"), _partitions_of(topic))
            elif error is not UnknownTopicOrPartitionError:
                raise error(name)
        return found

    async def partition_counts(self, topics: Collection[str]) -> dict[str, int]:
        return {name: len(topic.partitions) for name, topic in (await self.describe(topics)).items()}

    async def partitions(self, topics: Collection[str]) -> list[Partition]:
        return sorted(partition for topic in (await self.describe(topics)).values() for partition in topic.partitions)

    async def live_brokers(self) -> set[int]:
        return {broker["node_id"] for broker in (await self._metadata([]))["brokers"]}

    async def create(self, plans: Collection[TopicPlan], replicas: int | None = None) -> None:
        """Returns once the topics exist, whoever made them. By default they get three replicas, brokers allowing.

        The brokers that are up are no guide to that: Kafka also places replicas on those that are down for now.
        """
        refused = list(plans)
        for count in [replicas] if replicas else range(USUAL_REPLICAS, 0, -1):
            if refused:
                refused = await self._create(refused, count, is_last_try=count in (replicas, 1))
        while len(await self.describe([plan.name for plan in plans])) < len(plans):
            await asyncio.sleep(0.1)

    async def _create(self, plans: list[TopicPlan], replicas: int, is_last_try: bool) -> list[TopicPlan]:
        """Returns the plans for which the cluster has too few brokers."""
        wanted = [NewTopic(plan.name, plan.partitions, replicas, topic_configs=dict(plan.config)) for plan in plans]
        too_wide = set()
        for name, code, message in (await self._admin.create_topics(wanted)).topic_errors:
            error, advice = for_code(code), ""
            if error.retriable:
                raise error(message)
            if error is InvalidReplicationFactorError:
                too_wide.add(name)
                if not is_last_try:
                    continue
                advice = " Lower `replicas`, or add brokers"
            elif error is TopicAuthorizationFailedError:
                advice = " Grant Create on it in Kafka's ACLs, or create it yourself"
            if error not in (NoError, TopicAlreadyExistsError):
                cause = (message or error.__name__).rstrip(".")
                raise AccessRefused(f"the broker would not create the topic {name}: {cause}.{advice}")
        return [plan for plan in plans if plan.name in too_wide]

    async def _metadata(self, topics: Collection[str]) -> Any:
        """Stays with one broker while it answers, since another may be a moment behind it."""
        client = network_client(self._admin)
        brokers = [broker.nodeId for broker in client.cluster.brokers()]
        failure: Exception = BrokerAbsent("no broker is known")
        for broker in sorted(brokers, key=lambda broker: broker != self._last_to_answer):
            try:
                async with asyncio.timeout(_SECONDS_FOR_ONE_BROKER if len(brokers) > 1 else None):
                    answer = await client.send(broker, TopicMetadataRequest(list(topics)))
            except RETRIABLE_ERRORS as error:
                failure = BrokerAbsent(f"no broker answers, such as broker {broker}: {describe(error)}")
            else:
                self._last_to_answer = broker
                return answer.to_object()
        raise failure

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
        return {partition: entry.offset for partition, entry in (await self.group_offsets(group, partitions)).items()}

    async def group_offsets(self, group: str, partitions: Iterable[Partition]) -> dict[Partition, GroupOffset]:
        """Leaves out the partitions for which the group has no offset."""
        asked = _theirs(partitions)
        found = await self._admin.list_consumer_group_offsets(group, partitions=asked)
        if not found.keys() >= set(asked):
            # aiokafka hides the error of a coordinator that is loading or has moved. That must not pass for no offsets.
            raise KafkaError(f"the offsets of the group {group} are not available")
        return {Partition(*p): GroupOffset(at, metadata or "") for p, (at, metadata) in found.items() if at >= 0}

    async def delete_before(self, offsets: Offsets) -> None:
        await self._admin.delete_records({TopicPartition(*p): RecordsToDelete(at) for p, at in offsets.items()})


def _partitions_of(topic: Any) -> dict[Partition, PartitionInfo]:
    return {
        Partition(topic["topic"], each["partition"]): PartitionInfo(
            each["leader"] if each["leader"] >= 0 else None, each["replicas"], each["isr"]
        )
        for each in sorted(topic["partitions"], key=lambda each: each["partition"])
    }


def _theirs(partitions: Iterable[Partition]) -> list[TopicPartition]:
    return [TopicPartition(*partition) for partition in partitions]


def _offsets(found: Mapping[TopicPartition, int]) -> Offsets:
    return {Partition(*partition): offset for partition, offset in found.items()}
