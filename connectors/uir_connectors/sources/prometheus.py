"""Prometheus: the answers of its query API, and the samples of prometheus-kafka-adapter."""

import math
from collections.abc import Sequence
from itertools import pairwise

from uir_connectors.batch import Batch, Refusal, quoted
from uir_connectors.events import State, Traits
from uir_connectors.sources.metrics import TaggedMetrics
from uir_connectors.sources.source import Record, an_object, array_at, each_part, object_at
from uir_connectors.values.reader import POLLED, UNKNOWN

# A time, and a number or its text. None is a gap.
Sample = tuple[int, float | str | None]

_ALERTS = "ALERTS"
_COUNTER = Traits(polled=True, counter=True)
_MILLISECOND = 1_000_000


class Prometheus(TaggedMetrics):
    entity_tags = ("instance", "host", "node", "pod", "job")

    def recognises(self, record: Record) -> bool:
        if "value" in record and "timestamp" in record:
            return isinstance(record.get("labels"), dict)
        data = record.get("data")
        return (
            _is_series(record)
            or "resultType" in (data if isinstance(data, dict) else record)
            or (record.get("status") == "error" and "errorType" in record)
        )

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if "value" in record and "metric" not in record:
            labels = object_at(record, "labels")
            sample = self.times.read_sample(record.get("timestamp")), record["value"]
            self.add_series(labels, [sample], into, default_entity, record)
        else:
            self._read_answer(record, into, default_entity)

    def add_series(
        self, labels: Record, samples: Sequence[Sample], into: Batch, default_entity: str, record: Record | None = None
    ) -> None:
        """An alert is on while it has samples. Any other series gives readings."""
        record = record or {"metric": labels}
        name = record.get("name") or labels.get("__name__")
        is_alert = "alertname" in labels and name in (_ALERTS, None, "")
        if labels.get("alertstate") == "pending" or name == "ALERTS_FOR_STATE":
            into.ignored["other_event"] += len(samples)
        elif is_alert:
            signal = self.identify(
                labels["alertname"], record, labels, into, default_entity, ("alertname", "alertstate")
            )
            entity, label, series, group = signal
            levels = [(time, self.values.level(value)) for time, value in samples]
            into.events += [
                State(entity, label, time, "off" if level in (UNKNOWN, 0) else "on", series, group, POLLED)
                for time, level in levels
            ]
        else:
            # The result of a function such as `rate` has no name.
            signal = self.identify(
                name or ("value" if "metric" in record else None), record, labels, into, default_entity
            )
            entity, label, series, group = signal
            traits = _COUNTER if str(name).endswith(("_total", "_count", "_sum", "_bucket")) else POLLED
            sample, exactly = self.values.sample, self.values.as_programs_write
            into.events += [
                sample(entity, label, time, exactly(value), series, group, traits) for time, value in samples
            ]

    def _read_answer(self, record: Record, into: Batch, default_entity: str) -> None:
        if record.get("status") == "error":
            raise Refusal("unsupported_format", f"Prometheus answered with the error {quoted(record.get('error'))}")
        data = object_at(record, "data") or record
        if not _is_series(record) and data.get("resultType") not in ("matrix", "vector"):
            if "resultType" in data:
                raise Refusal("unsupported_format", "the query's result is a single value; ask for series over a range")
            raise Refusal("missing_field", "a Prometheus sample needs a 'value'; check --input-format")
        found: list[tuple[Record, list[Sample]]] = []
        all_series = [record] if _is_series(record) else array_at(data, "result")
        each_part(all_series, "series", into, lambda series: found.append(self._samples_of(series)))
        step = _common_step([samples for _, samples in found if samples])
        is_range = data.get("resultType") == "matrix" or "values" in record
        until = max((samples[-1][0] for _, samples in found if samples), default=0)

        def add(series: tuple[Record, list[Sample]]) -> None:
            labels, samples = series
            if "alertname" in labels and is_range and samples:
                # An answer does not say where its range ends, and an alert that never ended would not be mined.
                if samples[-1][0] == until and labels.get("alertstate") != "pending":
                    into.note("an alert that still fires in the last step of an answer is taken to end with it")
                own_step = step or _usual_distance(samples) or _MILLISECOND
                samples = close_gaps(samples, own_step, until + own_step)
            elif step:
                samples = close_gaps(samples, step, until)
            self.add_series(labels, samples, into, default_entity)

        each_part(found, "series", into, add)

    def _samples_of(self, series: Record) -> tuple[Record, list[Sample]]:
        labels = object_at(an_object(series, "series"), "metric")
        pairs = array_at(series, "values") if "values" in series else [array_at(series, "value")]
        if "timestamps" in series:  # As VictoriaMetrics exports them.
            times = array_at(series, "timestamps")
            pairs = list(map(list, zip(times, pairs, strict=True))) if len(times) == len(pairs) else [None]
        if not all(type(pair) is list and len(pair) == 2 for pair in pairs):
            raise Refusal("malformed", "each sample of a series must be a time and a value")
        return labels, [(self.times.read(time), value) for time, value in pairs]


def close_gaps(samples: Sequence[Sample], step: int, until: int) -> list[Sample]:
    """Adds a gap wherever a series misses a step, up to the time `until`. A range query leaves such steps out."""
    closed: list[Sample] = []
    for sample, following in pairwise([*samples, (until + step, None)]):
        closed.append(sample)
        if 2 * (following[0] - sample[0]) > 3 * step:
            closed.append((sample[0] + step, None))
    return closed


def _common_step(all_samples: list[list[Sample]]) -> int | None:
    """The query's step. Samples as they were scraped lie on no common grid, and have none."""
    distances = {later[0] - sample[0] for samples in all_samples for sample, later in pairwise(samples)}
    step = min(distances, default=0)
    starts = [samples[0][0] - all_samples[0][0][0] for samples in all_samples]
    return step if step > 0 and math.gcd(*distances, *starts) == step else None


def _usual_distance(samples: list[Sample]) -> int | None:
    distances = sorted(later[0] - sample[0] for sample, later in pairwise(samples))
    return max(distances[len(distances) // 2], 1) if distances else None


def _is_series(record: Record) -> bool:
    return isinstance(record.get("metric"), dict) and isinstance(record.get("values", record.get("value")), list)
