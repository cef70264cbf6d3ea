"""Tagged metrics, and Telegraf's form of them."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from uir_connectors.batch import Batch, Refusal
from uir_connectors.sources.json_text import MAX_FIELDS
from uir_connectors.sources.source import Record, Source, an_object, array_at, each_part, first_key, object_at
from uir_connectors.values.reader import POLLED, as_text

HOST_TAGS = ("host", "hostname", "source", "agent_host", "instance")
# Each field's label repeats the name, which could make a small record a hundred times as large.
_MAX_NAME_COPIES = 200_000

_STATUS_TAGS = frozenset(
    {"result", "outcome", "status", "status_code", "status_desc", "state", "health", "health_status", "rcode"}
    | {"verification", "ocsp_status", "active", "sub", "load", "container_status", "monitoring_status"}
    | {"phase", "readiness"}
)
# Telegraf's plugins that tag an outcome without also giving it as a code.
_STATUS_IN_TAGS = ("docker_container_", "consul_health_checks", "kubernetes_pod_container", "ipmi_sensor", "procstat")
_VERDICT = re.compile(
    r"ok|up|down|good|bad|green|yellow|red|success.*|pass.*|warn.*|crit.*|(?:un)?healthy|degraded|unknown|o(?:n|ff)line"
    r"|running|stopped|exited|.*(?:fail|error|timeout|refused|mismatch|unreachable).*",
    re.IGNORECASE,
)
_TALLY = re.compile(r"(?:.*_)?(?:count|counter|gauge|total|sum|bucket|num|n)(?:_.*)?")


def status_tags(name: str, tags: Record, fields: Collection[str]) -> list[str]:
    """The tags that tell how a check went. They change while the series stays the same.

    In a tally by status, such as of requests, each status has a series of its own.
    """
    found = [tag for tag in tags if tag in _STATUS_TAGS]
    if not found or name.startswith(_STATUS_IN_TAGS):
        return found
    if any(f"{tag}_{ending}" in fields for tag in found for ending in ("code", "value")):
        return found
    if name.startswith("prometheus") or any(map(_is_tally, (name, *fields))):
        return []
    return [tag for tag in found if _VERDICT.fullmatch(str(tags[tag])[:100])]


@lru_cache(maxsize=1024)
def _is_tally(name: str) -> bool:
    return _TALLY.fullmatch(name[:100]) is not None


class TaggedMetrics(Source):
    entity_tags: tuple[str, ...]

    def identify(
        self, name: object, record: Record, tags: Record, into: Batch, default_entity: str, spent: Iterable[str] = ()
    ) -> tuple[str, str, str, str]:
        """The entity, label, series and group. `spent` are tags that do not tell series apart."""
        used = {"__name__", *spent}
        label = found = group = ""
        if self.named:
            label, found, group = (self.chosen(role, record, tags) for role in ("label", "entity", "group"))
            used |= self.tags_used("label") | (self.tags_used("entity") if found else set())
        label = label or self.values.name(name, "label")
        if not found and not (self.mapping.entity_field and self.mapping.entity):
            used.add(key := first_key(tags, self.entity_tags))
            found = as_text(tags.get(key), "entity")
        # Two metrics that the user gave one label are still two signals.
        if "label" in self.named and "name" not in self.named["label"]:
            tags = {**tags, "__metric__": name}
        return self.entity(found, into, default_entity), label, self.series(tags, used), group


class Telegraf(TaggedMetrics):
    entity_tags = HOST_TAGS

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
        fields, tags, name = object_at(metric, "fields"), object_at(metric, "tags"), metric.get("name")
        if len(fields) > MAX_FIELDS:
            raise Refusal("too_large", f"a metric may have {MAX_FIELDS:,} fields at most")
        stamp = metric.get("timestamp")
        time = self.times.read_sample(into.arrival if stamp is None else stamp, 1 if stamp is None else None)
        spent = () if _STATUS_TAGS.isdisjoint(tags) else status_tags(str(name), tags, fields)
        for tag in spent:
            if tag not in self.tags_used("label"):
                into.note(
                    f"the tag {tag!r} tells how a check went, so it starts no new series; "
                    f"to keep its values apart, set --label-field name,tags.{tag}"
                )
        entity, label, series, group = self.identify(
            name or tags.get("__name__"), metric, tags, into, default_entity, spent
        )
        if len(label) * len(fields) > _MAX_NAME_COPIES:
            raise Refusal("too_large", f"a metric's name, times its fields, may have {_MAX_NAME_COPIES:,} characters")
        # Telegraf's consumers, and Home Assistant, pass on what they are sent, whenever it comes.
        traits = None if "topic" in tags or "entity_id" in tags or str(name).endswith("_consumer") else POLLED
        values = self.values
        into.events += [
            values.sample(
                entity,
                values.name(f"{label}.{field}", "label"),
                time,
                values.as_programs_write(level),
                series,
                group,
                traits,
            )
            for field, level in fields.items()
        ]
