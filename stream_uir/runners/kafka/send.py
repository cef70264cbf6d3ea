"""Publishes events to an app's input topic."""

import asyncio
import logging
from collections.abc import Iterable
from itertools import islice

from stream_uir.errors import ServiceError
from stream_uir.runners.kafka.access import connection_for
from stream_uir.runners.kafka.state.topic_watch import obstacle_to_writing
from stream_uir.runners.kafka.state.topics import USUAL_PARTITIONS, Topics
from stream_uir.settings import Settings
from uir_connectors.clients.kafka import (
    RETRIABLE_ERRORS,
    AccessRefused,
    Cluster,
    ProducerRecord,
    TopicPlan,
    describe,
    running,
    send_all,
)
from uir_connectors.encoding import encode_event
from uir_connectors.events import Event

_SETUP_SECONDS = 30
_EVENTS_AT_ONCE = 10_000
_FAILURES: tuple[type[Exception], ...] = (AccessRefused, *RETRIABLE_ERRORS)


def send_events(settings: Settings, events: Iterable[Event]) -> int:
    """One record for each, keyed by entity, to the first input topic. Returns their number once all are confirmed."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL + 1)
    return asyncio.run(_send(settings, events))


async def _send(settings: Settings, events: Iterable[Event]) -> int:
    connection, topic = connection_for(settings), Topics(settings).inputs[0]
    records = (ProducerRecord(topic, event.entity.encode(), encode_event(event)) for event in events)
    confirmed = 0
    try:
        async with asyncio.timeout(_SETUP_SECONDS):
            await connection.probe()
            async with Cluster.open(connection) as cluster:
                if topic not in await cluster.describe([topic]):
                    plan = TopicPlan(topic, settings.partitions or USUAL_PARTITIONS)
                    await cluster.create([plan], settings.replicas)
                elif obstacle := await obstacle_to_writing(cluster, topic):
                    raise ServiceError(f"could not send to {topic}: {obstacle}")
        async with running(connection.producer()) as producer:
            while batch := list(islice(records, _EVENTS_AT_ONCE)):
                await send_all(producer, batch)
                confirmed += len(batch)
    except _FAILURES as error:
        so_far = f". The first {confirmed:,} events were stored; sending them again does no harm" if confirmed else ""
        raise ServiceError(f"could not send to {topic}: {describe(error)}{so_far}") from None
    return confirmed
