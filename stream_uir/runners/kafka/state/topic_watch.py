"""Watches the app's topics while it runs, so that a failure can be put down to its real cause."""

import asyncio
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from stream_uir.errors import ServiceError
from stream_uir.runners.kafka.state.topics import Topics, least_in_sync
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, Cluster, Partition, TopicInfo

# Brokers hear of a new topic one after another, so for a moment one of them may deny that it exists.
_SECONDS_TO_BE_SURE = 3
_CONFIG_SECONDS = 10
_SECONDS_TO_ASK = 5


class TopicWatch:
    def __init__(self, cluster: Cluster, topics: Topics) -> None:
        self.inputs: list[Partition] = []
        self.missing_inputs: list[str] = []
        # Why the app cannot work, if the state of its topics shows it.
        self.obstacle: str | None = None
        self._cluster, self._topics = cluster, topics
        self._ids: dict[str, str | None] = {}
        self._missing_since: dict[str, float] = {}
        self._least_in_sync: dict[str, tuple[float, int]] = {}

    async def look(self) -> None:
        self.obstacle = None
        topics = self._topics
        found = await self._cluster.describe([*topics.inputs, *topics.own])
        self.missing_inputs = [name for name in topics.inputs if name not in found]
        self.inputs = [p for name in sorted(topics.inputs) if name in found for p in found[name].partitions]
        for name in topics.own:
            self._check_identity(name, found.get(name))
        obstacles = [text for topic in found.values() for text in _leaderless(topic)]
        for name in topics.own:
            if name in found and not obstacles:
                obstacles += await self._out_of_sync(found[name])
        self.obstacle = next(iter(obstacles), None)

    def _check_identity(self, name: str, topic: TopicInfo | None) -> None:
        """Restoring is what repairs a topic, or finds that it cannot be repaired, so the worker has to start anew."""
        now = time.monotonic()
        if topic and self._ids.setdefault(name, topic.id) == topic.id:
            self._missing_since.pop(name, None)
        elif topic or now > self._missing_since.setdefault(name, now) + _SECONDS_TO_BE_SURE:
            raise ServiceError(
                f"the topic {name} was deleted while this worker ran. Start the worker again: "
                "it repairs what it can, and says what it cannot"
            )

    async def _out_of_sync(self, topic: TopicInfo) -> list[str]:
        if all(len(state.in_sync) == len(state.replicas) for state in topic.partitions.values()):
            return []
        asked_at, least = self._least_in_sync.get(topic.name, (-math.inf, 1))
        if time.monotonic() > asked_at + _CONFIG_SECONDS:
            least = least_in_sync(await self._cluster.config(topic.name))
            self._least_in_sync[topic.name] = time.monotonic(), least
        return list(_too_few_in_sync(topic, least))


async def obstacle_to_writing(cluster: Cluster, name: str) -> str | None:
    """aiokafka retries such a write until it times out, and then does not say why. None if the cluster cannot tell."""
    with suppress(*RETRIABLE_ERRORS):
        async with asyncio.timeout(_SECONDS_TO_ASK):
            if not (topic := (await cluster.describe([name])).get(name)):
                return f"the topic {name} does not exist"
            least = least_in_sync(await cluster.config(name))
            return next(chain(_leaderless(topic), _too_few_in_sync(topic, least)), None)
    return None


def missing_input(name: str) -> str:
    return f"the input topic {name} has been deleted. Create it again, or restart a worker, which creates it"


def _leaderless(topic: TopicInfo) -> Iterator[str]:
    for partition, state in topic.partitions.items():
        if state.leader is None:
            yield (
                f"{topic.name} partition {partition.partition} has no leader. "
                f"Bring back broker {_listing(set(state.replicas))}"
            )


def _too_few_in_sync(topic: TopicInfo, least: int) -> Iterator[str]:
    for partition, state in topic.partitions.items():
        if len(state.in_sync) < min(least, len(state.replicas)):
            yield (
                f"{topic.name} partition {partition.partition} has {len(state.in_sync)} of {len(state.replicas)} "
                f"replicas in sync, and takes no writes under min.insync.replicas={least}. "
                f"Bring back broker {_listing(set(state.replicas) - set(state.in_sync))}, or lower that setting"
            )


def _listing(brokers: set[int]) -> str:
    return " or ".join(map(str, sorted(brokers)))
