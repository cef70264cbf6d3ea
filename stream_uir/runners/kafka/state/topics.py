"""An app's topics: their names, how they are made, and what is checked of those that exist."""

import logging
from collections.abc import Iterable, Mapping
from typing import NamedTuple, get_args

from stream_uir.errors import ServiceError
from stream_uir.model.messages import Topic as Output
from stream_uir.settings import Settings, SettingsError
from uir_connectors.clients.kafka import USUAL_REPLICAS, Cluster, TopicInfo, TopicPlan

USUAL_PARTITIONS = 4
OUTPUTS: tuple[Output, ...] = get_args(Output)

# Kafka's own default, stated because a cluster may have a lower one.
_RECORD_LIMIT = {"max.message.bytes": "1048588"}
# Kafka neither compacts nor deletes the segment that it is writing, so segments are kept short.
_SHORT_SEGMENTS = {"segment.bytes": str(32 << 20), "segment.ms": "3600000"}
_COMPACTED = {"cleanup.policy": "compact", **_SHORT_SEGMENTS, **_RECORD_LIMIT}
# For topics whose few keys are rewritten all the time, and which are read whole at a start.
_OFTEN_REWRITTEN = {**_COMPACTED, "segment.bytes": str(2 << 20)}
# Nothing in a queue may expire before it is read. Workers delete what has been applied.
_QUEUE = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1", **_SHORT_SEGMENTS, **_RECORD_LIMIT}

log = logging.getLogger(__name__)


class StageTopics(NamedTuple):
    """A stage reads partition n of its queue, and keeps its state in partition n of its changelog."""

    queue: str
    changelog: str


class Topics:
    def __init__(self, settings: Settings) -> None:
        app = self.group = settings.app
        self.inputs = settings.topics or (f"{app}.events",)
        self.outputs = {output: f"{app}.{output}" for output in OUTPUTS}
        self.assembly = StageTopics(f"{app}.by-entity", f"{app}.entity-state")
        self.mining = StageTopics(f"{app}.by-scope", f"{app}.scope-state")
        self.internal = (*self.assembly, *self.mining)
        self.positions = f"{app}.reader-state"
        self.own = (*self.internal, self.positions, *self.outputs.values())
        self.source_state = f"{app}.source-state"
        if settings.has_live_source:
            self.own = (*self.own, self.source_state)
        if own := set(self.inputs) & set(self.own):
            raise SettingsError(f"`topics` names {min(own)}, which this app itself writes to")


async def prepare(cluster: Cluster, topics: Topics, settings: Settings) -> int:
    """Makes the topics that are absent, checks the others, and returns the number of partitions of the state."""
    existing = await cluster.partition_counts([*topics.inputs, *topics.own])
    partitions = _agreed_partitions(existing, topics, settings)
    if settings.readers > partitions:
        raise SettingsError(f"`readers` may be at most the number of `partitions`, {partitions}")
    for name in settings.topics:
        if name not in existing:
            log.warning("the input topic %s does not exist, so it is created empty", name)
    plans = [
        *(TopicPlan(name, partitions) for name in topics.inputs),
        *(TopicPlan(stage.queue, partitions, _QUEUE) for stage in (topics.assembly, topics.mining)),
        *(TopicPlan(stage.changelog, partitions, _COMPACTED) for stage in (topics.assembly, topics.mining)),
        TopicPlan(topics.positions, 1, _OFTEN_REWRITTEN),
        *([TopicPlan(topics.source_state, 1, _OFTEN_REWRITTEN)] if settings.has_live_source else []),
        TopicPlan(topics.outputs["rules"], 1, _COMPACTED),
        TopicPlan(topics.outputs["control"], 1, _OFTEN_REWRITTEN),
        TopicPlan(topics.outputs["alerts"], partitions, _RECORD_LIMIT),
        TopicPlan(topics.outputs["metrics"], 1, _RECORD_LIMIT),
        TopicPlan(topics.outputs["dead-letter"], 1, _RECORD_LIMIT),
    ]
    await cluster.create([plan for plan in plans if plan.name not in existing], settings.replicas)
    for plan in plans:
        if plan.name in existing and "cleanup.policy" in plan.config:
            _check_config(plan, await cluster.config(plan.name))
    # Another worker may have been making them at the same moment.
    return _agreed_partitions(await cluster.partition_counts(topics.internal), topics, settings)


async def replication_warning(cluster: Cluster, topics: Topics, settings: Settings) -> str | None:
    """Says so if the app's topics would not outlast one broker, in a cluster where they could."""
    found = (await cluster.describe(topics.own)).values()
    live, least = await cluster.live_brokers(), least_in_sync(await cluster.config(topics.assembly.changelog))
    wanted = settings.replicas or min(USUAL_REPLICAS, max(len(live), least + 1 if least > 1 else 1))
    if thin := _fewer_replicas_than(wanted, found):
        replicas = min(thin.values())
        risk = (
            f"writes stop when fewer than min.insync.replicas={least} are in sync"
            if least > 1
            else "too few to be safe"
        )
        return (
            f"{min(thin)} and {len(thin) - 1} more of the app's topics have only {replicas} replicas: {risk}. "
            f"With all brokers up, give them {wanted} by kafka-reassign-partitions, "
            f"or set `replicas` to {replicas} to accept it"
        )
    if down := {node for topic in found for state in topic.partitions.values() for node in state.replicas} - live:
        return f"the app's topics have replicas on brokers that are down, {sorted(down)}: one more loss may stop it"
    return None


def least_in_sync(config: Mapping[str, str]) -> int:
    return int(config.get("min.insync.replicas") or 1)


def _fewer_replicas_than(wanted: int, topics: Iterable[TopicInfo]) -> dict[str, int]:
    counts = {topic.name: min(len(state.replicas) for state in topic.partitions.values()) for topic in topics}
    return {name: count for name, count in counts.items() if count < wanted}


def _agreed_partitions(existing: Mapping[str, int], topics: Topics, settings: Settings) -> int:
    counts = {name: existing[name] for name in topics.internal if name in existing}
    if len(set(counts.values())) > 1:
        listing = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise ServiceError(f"these topics need equal numbers of partitions, but {listing}. Start with a new `app`")
    partitions = next(iter(counts.values()), settings.partitions or USUAL_PARTITIONS)
    if settings.partitions not in (None, partitions):
        raise SettingsError(
            f"the state of {settings.app} lies in {partitions} partitions and cannot move to {settings.partitions}. "
            "Leave `partitions` out, or start with a new `app`, which reads the input from its earliest record"
        )
    return partitions


def _check_config(plan: TopicPlan, actual: Mapping[str, str]) -> None:
    for key in ("cleanup.policy", "retention.ms", "retention.bytes"):
        if key in plan.config and actual.get(key, plan.config[key]) != plan.config[key]:
            problem = f"the topic {plan.name} has {key}={actual[key]}, under which Kafka can drop what is still needed"
            advice = f"Set {key}={plan.config[key]} on it"
            if key == "cleanup.policy":
                raise ServiceError(f"{problem}. {advice}")
            log.warning("%s. %s", problem, advice)
