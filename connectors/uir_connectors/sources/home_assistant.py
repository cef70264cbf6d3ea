"""Home Assistant's state objects, as its `apache_kafka` integration sends them."""

from uir_connectors.batch import Batch, Refusal
from uir_connectors.sources.source import Record, Source, object_at


class HomeAssistant(Source):
    def recognises(self, record: Record) -> bool:
        return "entity_id" in record and "state" in record and ("last_changed" in record or "last_updated" in record)

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if "state" not in record:
            raise Refusal("missing_field", "a Home Assistant record needs a 'state'; check --input-format")
        attributes = object_at(record, "attributes")
        device = self.values.name(record.get("entity_id"), "label")
        label = self.chosen("label", record, attributes) or device
        time = self.times.read(record.get("last_changed") or record.get("last_updated"))
        level = record["state"]
        # An attribute changes without the state, so its time is that of the update.
        if attribute := self.chosen("value", record, attributes) or self.chosen("state", record, attributes):
            level = attribute
            time = self.times.read(record.get("last_updated") or record.get("last_changed"))
        entity = self.entity(self.chosen("entity", record, attributes), into, default_entity)
        series = "" if label == device else device
        group = self.chosen("group", record, attributes)
        into.events.append(self.values.sample(entity, label, time, level, series, group))
