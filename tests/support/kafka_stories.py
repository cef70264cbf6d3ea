"""Short ways to tell and check the little stories that the Kafka tests are made of."""

import json
import signal
from contextlib import contextmanager

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.protocol.admin import DeleteGroupsRequest

from tests.support.routines import routine
from uir_connectors.clients.kafka import ProducerRecord, running
from uir_connectors.clients.kafka.aiokafka_internals import network_client

_GROUP_NOT_FOUND = 69


def send(app, events, topic=None, partition=None, **options):
    """Events are dicts, keyed by their entity, or raw values with no key."""

    def record(event):
        if isinstance(event, dict):
            return ProducerRecord(topic or app.input, event["entity"].encode(), json.dumps(event).encode(), partition)
        return ProducerRecord(topic or app.input, None if event else b"", event, partition)

    app.produce(map(record, events), **options)


def mined(app, intervals):
    """Waits until the latest mining runs of all scopes have seen this many intervals, and returns the rules."""

    def seen():
        return sum({run["scope"]: run["intervals"] for run in app.messages("metrics")}.values())

    app.wait_until(lambda: seen() == intervals)
    return [message["rule"] for message in app.rules()]


def teach(app):
    """The routine's one rule, once every running worker knows it."""
    send(app, routine())
    [rule] = mined(app, len(routine()))
    for worker in app.workers:
        if worker.process.poll() is None:
            worker.wait_until(lambda worker=worker: [shown["id"] for shown in worker.rules()] == [rule["id"]])
    return rule


def statuses(app, entity):
    return [alert["status"] for alert in app.messages("alerts") if alert["entity"] == entity]


def configure(app, topic, **config):
    """Replaces all of a topic's configuration."""
    config = {key.replace("_", "."): str(value) for key, value in config.items()}

    async def alter():
        async with running(app.connection.admin()) as admin:
            await admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, topic, config)])

    app.call(alter())
    app.wait_until(lambda: config.items() <= app.call(app.cluster.config(topic)).items(), served=False)


def delete_topics(app, *topics):
    async def delete():
        async with running(app.connection.admin()) as admin:
            await admin.delete_topics(list(topics))

    app.call(delete())
    app.wait_until(lambda: not app.partitions(*topics), served=False)


def expire_offsets(app):
    """Deletes the group once its workers are out, as Kafka does after offsets.retention.minutes."""

    async def is_deleted():
        async with running(app.connection.admin()) as admin:
            coordinator = await admin.find_coordinator(app.name)
            answer = await network_client(admin).send(coordinator, DeleteGroupsRequest([app.name]))
            return answer.results[0][1] in (0, _GROUP_NOT_FOUND)

    app.wait_until(lambda: app.call(is_deleted()), served=False)
    assert not app.committed(app.input)


@contextmanager
def paused(worker):
    worker.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        worker.process.send_signal(signal.SIGCONT)
