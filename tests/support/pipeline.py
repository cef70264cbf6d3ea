"""Drives the stages with a clock in the test's hands, and restarts them from what they stored."""

from datetime import datetime

import orjson

from stream_uir.model.sequences import cut_sequences
from stream_uir.runners.batch import Collector, by_scope
from stream_uir.settings import Settings
from stream_uir.stages.mining.search import describe, mine_sequences
from stream_uir.stages.pipeline import Pipeline
from uir_connectors.batch import Batch
from uir_connectors.events import SECOND, Interval, Reading, State, known_at

MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR


def at(text):
    return int(datetime.fromisoformat(text).timestamp()) * SECOND


# Events are written in minutes from this moment.
T0 = at("2026-03-04T00:00:00Z")


def minute(number):
    return T0 + round(number * MINUTE)


def interval(label, start, end, utility=1, entity="home", group=""):
    return Interval(entity, label, minute(start), minute(end), utility, group)


def state(label, time, value, entity="home", series=""):
    return State(entity, label, minute(time), value, series)


def reading(label, time, value, entity="home"):
    return Reading(entity, label, minute(time), float(value))


class Stream:
    def __init__(self, now=T0 + 400 * DAY, **settings):
        self.now, self.given = now, settings
        self.store, self.messages = {}, []
        self.pipeline = Pipeline(self.settings)

    @property
    def settings(self):
        return Settings(**self.given).for_stream()

    def send(self, *events):
        self.pipeline.apply(events, self.now)
        self._checkpoint()

    def live(self, *events):
        """Sends each event at the moment it is known."""
        for event in events:
            self.wait_until(known_at(event))
            self.send(event)

    def post(self, *payloads):
        self.send(*self.pipeline.intake.take(payloads, lambda offset: {"offset": offset}, self.now))

    def wait(self, duration, caught_up=True):
        self.wait_until(self.now + duration, caught_up)

    def wait_until(self, time, caught_up=True):
        self.now = max(self.now, time)
        self.pipeline.tick(self.now, caught_up)
        self._checkpoint(caught_up)

    def settle(self):
        self.wait(self.settings.idle)
        self.wait(SECOND)

    def restart(self, **changed):
        self.given |= changed
        self.pipeline = Pipeline(self.settings)
        self.pipeline.restore(reversed(self.store.items()), self.now)

    def of(self, topic):
        return [message.value for message in self.messages if message.topic == topic and message.value]

    def rules(self):
        """What a reader of the compacted rules topic is left with."""
        latest = {message.key: message.value for message in self.messages if message.topic == "rules"}
        return {(value["scope"], value["rule"]["id"]): value["rule"] for value in latest.values() if value}

    def intervals(self, scope="fleet"):
        scopes = self.pipeline.scopes._scopes
        return sorted(set(scopes[scope].database.snapshot().columns().rows())) if scope in scopes else []

    def _checkpoint(self, caught_up=False):
        for job in self.pipeline.due(self.now, caught_up):
            self.pipeline.publish(job, job.run(), self.now)
        for message in self.pipeline.drain():
            self.messages.append(message._replace(value=orjson.loads(orjson.dumps(message.value))))
        for key, value in self.pipeline.changes():
            if value is None:
                self.store.pop(key, None)
            else:
                self.store[key] = value


def collected(events, **settings):
    collector = Collector(Settings(**settings).for_batch())
    collector.add(Batch(list(events)))
    return collector, by_scope(collector.finish(), Settings(**settings))


def batch_intervals(events, **settings):
    return sorted(set(collected(events, **settings)[1]["fleet"].rows()))


def batch_rules(events, **given):
    settings = Settings(**given).for_batch()
    return {
        (scope, rule.id): orjson.loads(orjson.dumps(describe(rule)))
        for scope, columns in collected(events, **given)[1].items()
        for rule in mine_sequences(cut_sequences(columns, settings), settings).rules
    }
