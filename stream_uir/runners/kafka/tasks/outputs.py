"""Follows the output topics, so that every worker alerts by all the rules and shows what all the workers publish."""

import asyncio
import logging
import time
from collections import deque

import orjson

from stream_uir.alerts.rulebook import RuleBook
from stream_uir.model.control import DELETED, digest_of, split_control_key
from stream_uir.model.messages import SCHEMA, Message
from stream_uir.runners.kafka.state.deletions import Deletions
from stream_uir.runners.kafka.tasks.task import Task, WorkerContext
from stream_uir.service import Service
from stream_uir.service.read_model import RECENT_ALERTS
from uir_connectors.clients.kafka import ConsumerRecord, Offsets, consumer_at

# How far back to start in each topic, in offsets, about half of which are transaction markers.
_TAILS = {"alerts": 2 * RECENT_ALERTS, "metrics": 2000, "dead-letter": 1000}
_RECORDS_WITHOUT_A_PAUSE = 500

log = logging.getLogger(__name__)


class Outputs(Task):
    def __init__(self, context: WorkerContext, service: Service) -> None:
        super().__init__("outputs")
        self.rules = RuleBook(context.settings)
        self.rules_known = asyncio.Event()
        self.deletions = Deletions(scopes_are_entities=context.settings.scope == "entity")
        self._context, self._service = context, service
        self._output_of = {topic: output for output, topic in context.topics.outputs.items()}
        self._positions: Offsets = {}
        self._complained_of: set[str] = set()
        self._unread_alerts: deque[ConsumerRecord] = deque(maxlen=RECENT_ALERTS)
        service.read_model.fetch_alerts = self._read_alerts

    def show(self, message: Message) -> None:
        if message.topic == "rules":
            self.rules.follow(message.key or "", message.value)
        elif message.topic == "control":
            self.rules.follow_control(message)
        self._service.read_model.show([message])

    async def _attempt(self) -> None:
        context = self._context
        partitions = await context.cluster.partitions(self._output_of)
        ends = await context.cluster.readable_ends(partitions)
        for partition, first in (await context.cluster.beginnings(partitions)).items():
            if tail := _TAILS.get(self._output_of[partition.topic]):
                siblings = sum(other.topic == partition.topic for other in partitions)
                first = max(first, ends[partition] - tail // siblings)
            self._positions.setdefault(partition, first)
        async with consumer_at(context.connection, partitions, self._positions) as consumer:
            while True:
                fetched = await consumer.getmany(timeout_ms=200, max_records=_RECORDS_WITHOUT_A_PAUSE)
                for partition, records in fetched.items():
                    if self._output_of[partition.topic] == "alerts":
                        self._unread_alerts += records
                        continue
                    for record in records:
                        self._follow(record)
                self.rules.end_mutes(time.time_ns())
                for partition in consumer.assignment():
                    self._positions[partition] = await consumer.position(partition)
                if not self.ready and all(self._positions[partition] >= end for partition, end in ends.items()):
                    self.ready = True
                    self.rules_known.set()
                if fetched or self.ready:
                    self.moved()
                await asyncio.sleep(0)

    def _read_alerts(self) -> None:
        while self._unread_alerts:
            self._follow(self._unread_alerts.popleft())

    def _follow(self, record: ConsumerRecord) -> None:
        output = self._output_of[record.topic]
        try:
            key = (record.key or b"").decode()
            value = None if record.value is None else orjson.loads(record.value)
            if value is not None and value["schema"] > SCHEMA:
                raise ValueError(f"schema {value['schema']} is from a newer stream-uir")
            kind, digest = split_control_key(key)
            if output == "control" and kind == DELETED and value:
                self.deletions.add(digest, record.timestamp)
                self._service.forget(lambda name: digest_of(name) == digest)
            elif not (value and self.deletions.hide(output, value, record.timestamp)):
                self.show(Message(output, key, value))
        except (KeyError, TypeError, ValueError) as error:
            if record.topic not in self._complained_of:
                self._complained_of.add(record.topic)
                log.warning(
                    "passing over what cannot be read in %s, first at %d: %r", record.topic, record.offset, error
                )
