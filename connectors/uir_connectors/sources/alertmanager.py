"""Alertmanager's webhook. An alert is a signal that is on while it fires."""

from uir_connectors.batch import Batch, Refusal, quoted
from uir_connectors.events import State, Traits
from uir_connectors.sources.source import Record, Source, an_object, array_at, each_part, first_key, object_at
from uir_connectors.values.reader import ON_CHANGE

_EPISODE = Traits(polled=False, episode=True)
_ENTITY_LABELS = ("instance", "host", "hostname", "node", "pod", "service", "job")


class Alertmanager(Source):
    def recognises(self, record: Record) -> bool:
        if "startsAt" in record:
            return "labels" in record and isinstance(record.get("status"), str)
        return isinstance(record.get("alerts"), list) and ("status" in record or "version" in record)

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if "alerts" not in record:
            self._read_alert(record, into, default_entity)
            return
        alerts = array_at(record, "alerts")
        each_part(alerts, "alert", into, lambda alert: self._read_alert(alert, into, default_entity))
        truncated = record.get("truncatedAlerts")
        if type(truncated) is int and 0 < truncated < 2**32:
            into.ignored["truncated_alert"] += truncated
            into.note("Alertmanager left alerts out of a webhook, which can hide their ends; set its max_alerts to 0")

    def _read_alert(self, alert: Record, into: Batch, default_entity: str) -> None:
        status = an_object(alert, "alert").get("status")
        if status not in ("firing", "resolved"):
            raise Refusal("bad_value", f"an alert's status must be 'firing' or 'resolved', not {quoted(status)}")
        labels = object_at(alert, "labels")
        label = self.chosen("label", alert, labels) or self.values.name(labels.get("alertname"), "label")
        series = self.values.optional_name(alert.get("fingerprint"), "series") or self.series(labels, ())
        group = self.chosen("group", alert, labels)
        start = self.times.read(alert.get("startsAt"))
        changes = [(start, "on", _EPISODE)]
        if status == "resolved":
            end = self.times.read_end(alert.get("endsAt"), start)
            # Some senders resolve an alert with a start that is its end. That begins no new episode.
            changes = [(start, "on", _EPISODE if start < end else ON_CHANGE), (end, "off", ON_CHANGE)]
        found = self.chosen("entity", alert, labels)
        if not found and not (self.mapping.entity_field and self.mapping.entity):
            found = labels.get(first_key(labels, _ENTITY_LABELS), "")
        entity = self.entity(found, into, default_entity)
        into.events += [State(entity, label, time, state, series, group, traits) for time, state, traits in changes]
