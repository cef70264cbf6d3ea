"""Tagged metrics: Telegraf's JSON and the samples of prometheus-kafka-adapter."""

from uir_connectors.batch import Batch, Refusal
from uir_connectors.sources.json_text import MAX_FIELDS
from uir_connectors.sources.source import Record, Source, an_object, array_at, each_part, first_key, object_at
from uir_connectors.values.reader import as_text

# Each field's label repeats the name, which could make a small record a hundred times as large.
_MAX_NAME_COPIES = 200_000


class _TaggedMetrics(Source):
    entity_tags: tuple[str, ...]

    def add(self, record: Record, tags: Record, levels: Record, into: Batch, default_entity: str) -> None:
        """`levels` holds each value under what it adds to the metric's name."""
        time = self.times.read(record.get("timestamp"))
        name = self.chosen("label", record, tags) or self.values.name(
            record.get("name") or tags.get("__name__"), "label"
        )
        if len(name) * len(levels) > _MAX_NAME_COPIES:
            raise Refusal("too_large", f"a metric's name, times its fields, may have {_MAX_NAME_COPIES:,} characters")
        used = {"__name__"} | self.tags_used("label")
        found = self.chosen("entity", record, tags)
        if found:
            used |= self.tags_used("entity")
        elif not (self.mapping.entity_field and self.mapping.entity):
            used.add(key := first_key(tags, self.entity_tags))
            found = as_text(tags.get(key), "entity")
        series = self.series(tags, used)
        # Two metrics that the user gave one label are still two signals.
        if "label" in self.named and "name" not in self.named["label"]:
            series = self.series({**tags, "__metric__": record.get("name")}, used)
        group = self.chosen("group", record, tags)
        entity = self.entity(found, into, default_entity)
        into.events += [
            self.values.sample(entity, self.values.name(name + ending, "label"), time, level, series, group)
            for ending, level in levels.items()
        ]


class Telegraf(_TaggedMetrics):
    entity_tags = ("host", "hostname", "source", "agent_host", "instance")

    def recognises(self, record: Record) -> bool:
        metrics = record.get("metrics")
        if isinstance(metrics, list) and "name" not in record:
            return not metrics or any(isinstance(metric, dict) and "fields" in metric for metric in metrics)
        return "fields" in record and "name" in record and "timestamp" in record

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if "metrics" in record and "fields" not in record:
            metrics = array_at(record, "metrics")
            each_part(metrics, "metric", into, lambda metric: self._read_metric(metric, into, default_entity))
        else:
            self._read_metric(record, into, default_entity)

    def _read_metric(self, metric: Record, into: Batch, default_entity: str) -> None:
        if "fields" not in an_object(metric, "metric"):
            raise Refusal("missing_field", "a Telegraf metric needs 'fields'; check --input-format")
        if len(object_at(metric, "fields")) > MAX_FIELDS:
            raise Refusal("too_large", f"a metric may have {MAX_FIELDS:,} fields at most")
        levels = {f".{field}": level for field, level in object_at(metric, "fields").items()}
        self.add(metric, object_at(metric, "tags"), levels, into, default_entity)


class Prometheus(_TaggedMetrics):
    entity_tags = ("instance", "host", "node", "pod", "job")

    def recognises(self, record: Record) -> bool:
        return "value" in record and "timestamp" in record and isinstance(record.get("labels"), dict)

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if "value" not in record:
            raise Refusal("missing_field", "a Prometheus sample needs a 'value'; check --input-format")
        self.add(record, object_at(record, "labels"), {"": record["value"]}, into, default_entity)
