"""The Prometheus metrics. Figures that the stages keep anyway are read at scrape time, off the hot path."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, disable_created_metrics
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from stream_uir import __version__
from stream_uir.model.counts import KNOWN_COUNTS
from stream_uir.model.messages import Json, Message
from stream_uir.service.contract import STATUS_OF, Health
from stream_uir.service.delivery import OUTCOMES, RECEIVERS, DeliveryQueue
from stream_uir.service.read_model import ReadModel

_PREFIX = "stream_uir_"
_MINING_BUCKETS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 60, 120, 300)
_LONGEST_RULE_TEXT = 200
_STAGE_COUNTS = (
    ("in", "events", "kind", "Events taken in."),
    ("ignored", "ignored", "reason", "Records and events ignored by a stated rule."),
    ("late", "late", "reason", "Events that came late."),
    ("dead_letter", "dead_letters", "reason", "Records and events dead-lettered."),
)
_RULE_FIGURES = {
    "utility": "Utility of each of the best rules.",
    "confidence": "Confidence of each of the best rules.",
    "support": "Sequences that hold each of the best rules.",
    "lift": "Lift of each of the best rules.",
}


class Metrics:
    def __init__(
        self,
        mode: str,
        health: Callable[[], Health],
        read_model: ReadModel,
        deliveries: Sequence[DeliveryQueue],
        top_rules: int,
    ) -> None:
        self._health, self._read_model, self._deliveries, self._top_rules = health, read_model, deliveries, top_rules
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.registry.register(self)
        self._gauge("build_info", "The version and the runner.", "version", "mode").labels(__version__, mode).set(1)
        self.last_event = self._gauge("last_event_timestamp_seconds", "When an event last came in; 0 before the first.")
        self.reload_successful = self._gauge("last_reload_successful", "0 if the last reload of the settings failed.")
        self.refusals = self._counter("http_refusals", "Requests turned down.", reason=STATUS_OF)
        self._alerts = self._counter("alerts", "Alerts raised.", status=("predicted", "confirmed", "missed"))
        self._rule_changes = self._counter("rule_changes", "Rule changes.", change=("new", "updated", "retired"))
        self._candidates = self._counter("mining_candidates", "Candidates that the miner examined.")
        self._incomplete = self._counter("mining_incomplete_runs", "Mining runs that a limit stopped.")
        self._duration = Histogram(
            f"{_PREFIX}mining_duration_seconds",
            "Length of mining runs.",
            buckets=_MINING_BUCKETS,
            registry=self.registry,
        )

    def count(self, messages: Iterable[Message]) -> None:
        alerts: dict[str, int] = {}
        for topic, _, value in messages:
            if value is None:
                continue
            if topic == "alerts":
                alerts[value["status"]] = alerts.get(value["status"], 0) + 1
            elif topic == "rules":
                self._rule_changes.labels(value["change"]).inc()
            elif topic == "metrics":
                self._duration.observe(value["seconds"])
                self._candidates.inc(value["candidates"])
                self._incomplete.inc(not value["complete"])
        for status, count in alerts.items():
            self._alerts.labels(status).inc(count)

    def collect(self) -> Iterator[Metric]:
        yield from _runner_metrics(self._health())
        yield from _delivery_metrics(self._deliveries)
        yield from _rule_metrics(self._read_model.rules(), self._top_rules)
        latest = max((datetime.fromisoformat(run["time"]).timestamp() for run in self._read_model.mining()), default=0)
        yield GaugeMetricFamily(
            f"{_PREFIX}last_mining_timestamp_seconds", "Time of the latest mining run; 0 before the first.", latest
        )

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(_PREFIX + name, meaning, labels, registry=self.registry)

    def _counter(self, name: str, meaning: str, **label: Iterable[str]) -> Counter:
        counter = Counter(_PREFIX + name, meaning, list(label), registry=self.registry)
        for values in label.values():
            for value in values:
                counter.labels(value)
        return counter


def _runner_metrics(health: Health) -> Iterator[Metric]:
    yield CounterMetricFamily(f"{_PREFIX}records", "Records and request bodies read.", health.counts["record", ""])
    yield CounterMetricFamily(
        f"{_PREFIX}lost_records", "Records that Kafka deleted before they were read.", health.counts["lost", ""]
    )
    for outcome, name, label, meaning in _STAGE_COUNTS:
        family = CounterMetricFamily(_PREFIX + name, meaning, labels=[label])
        known = {reason: 0 for counted, reason in KNOWN_COUNTS if counted == outcome}
        for reason, count in sorted((known | health.by_reason(outcome)).items()):
            family.add_metric([reason], count)
        yield family
    for name, meaning, value in (
        ("ready", "1 while the service is taking events.", not health.not_ready),
        ("healthy", "0 while the service is stuck.", not health.unhealthy),
        ("consumer_lag_records", "Records, or request bodies, that wait to be read.", health.lag or 0),
        ("entities", "Entities with state.", health.entities),
        ("open_windows", "Windows that have not closed.", health.open_windows),
        ("database_intervals", "Intervals in the window databases.", health.intervals),
        ("database_bytes", "Memory that the window databases hold.", health.nbytes),
    ):
        yield GaugeMetricFamily(_PREFIX + name, meaning, value)


def _delivery_metrics(deliveries: Sequence[DeliveryQueue]) -> Iterator[Metric]:
    outcomes = CounterMetricFamily(
        f"{_PREFIX}deliveries", "Attempts to deliver an alert.", labels=["receiver", "outcome"]
    )
    pending = GaugeMetricFamily(f"{_PREFIX}pending_deliveries", "Alerts that wait for a receiver.", labels=["receiver"])
    for name in RECEIVERS:
        named = [delivery for delivery in deliveries if delivery.name == name]
        pending.add_metric([name], sum(delivery.pending for delivery in named))
        for outcome in OUTCOMES:
            outcomes.add_metric([name, outcome], sum(delivery.outcomes[outcome] for delivery in named))
    yield outcomes
    yield pending


def _rule_metrics(rules: Sequence[Json], most: int) -> Iterator[Metric]:
    yield GaugeMetricFamily(f"{_PREFIX}rules", "Published rules, in all scopes.", len(rules))
    for figure, meaning in _RULE_FIGURES.items():
        family = GaugeMetricFamily(f"{_PREFIX}top_rule_{figure}", meaning, labels=["scope", "rule_id", "rule"])
        for rule in rules[:most]:
            if rule[figure] is not None:
                family.add_metric([rule["scope"], rule["id"], _name_of(rule)], rule[figure])
        yield family


def _name_of(rule: Json) -> str:
    """Not the rule's text, which can change with its figures and would then start a new series."""
    return f"{', '.join(rule['antecedent'])} → {', '.join(rule['consequent'])}"[:_LONGEST_RULE_TEXT]
