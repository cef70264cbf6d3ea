"""Scores the alerts of a replay: how often they came true, against what they stated and what chance would give."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean, median

from stream_uir.model.messages import Json, Message
from stream_uir.settings.values import DAY
from uir_connectors.events import Event, known_at


@dataclass(slots=True)
class _Scored:
    scope: str
    rule: Json
    probability: float
    predicted_at: str
    status: str = "predicted"
    was_missed: bool = False
    lead_seconds: float = 0.0


class Scorecard:
    """A prediction counts once, by its last status."""

    def __init__(self) -> None:
        self._predictions: dict[str, _Scored] = {}
        self._mining_runs = 0

    def take(self, message: Message) -> None:
        self._mining_runs += message.topic == "metrics"
        alert = message.value
        if message.topic != "alerts" or alert is None:
            return
        if alert["status"] == "predicted":
            self._predictions[alert["id"]] = _Scored(alert["scope"], alert["rule"], alert["probability"], alert["time"])
            return
        scored = self._predictions[alert["id"]]
        scored.was_missed, scored.status = scored.status == "missed", alert["status"]
        if scored.status == "confirmed":
            began = alert["intervals"][len(scored.rule["antecedent"])]["start"]
            scored.lead_seconds = (
                datetime.fromisoformat(began) - datetime.fromisoformat(scored.predicted_at)
            ).total_seconds()

    def report(self, entity_days: float) -> Json:
        by_rule: dict[tuple[str, str], list[_Scored]] = {}
        for scored in self._predictions.values():
            by_rule.setdefault((scored.scope, scored.rule["id"]), []).append(scored)
        rules = [
            {"id": rule_id, "scope": scope, "text": own[-1].rule["text"], **_figures(own, entity_days)}
            for (scope, rule_id), own in by_rule.items()
        ]
        return {
            **_figures(list(self._predictions.values()), entity_days),
            "entity_days": round(entity_days, 2),
            "mining_runs": self._mining_runs,
            "rules": sorted(rules, key=lambda rule: (-rule["predicted"], rule["id"])),
        }


def entity_days(events: Iterable[Event]) -> float:
    """Days from each entity's first event to its last, added up."""
    times: defaultdict[str, list[int]] = defaultdict(list)
    for event in events:
        times[event.entity].append(known_at(event))
    return sum(max(own) - min(own) for own in times.values()) / DAY


def _figures(predictions: list[_Scored], days: float) -> Json:
    confirmed = [scored for scored in predictions if scored.status == "confirmed"]

    def mean(values: Iterable[float]) -> float | None:
        return round(fmean(values), 4) if predictions else None

    return {
        "predicted": len(predictions),
        "confirmed": len(confirmed),
        "missed": sum(scored.status == "missed" for scored in predictions),
        "confirmed_after_missed": sum(scored.was_missed for scored in confirmed),
        "precision": mean(scored.status == "confirmed" for scored in predictions),
        "stated_confidence": mean(scored.probability for scored in predictions),
        "rule_confidence": mean(scored.rule["confidence"] for scored in predictions),
        # Lift is confidence over the share of sequences that hold the consequent.
        "base_rate": mean(scored.rule["confidence"] / scored.rule["lift"] for scored in predictions),
        "lead_time_seconds": round(median(scored.lead_seconds for scored in confirmed), 3) if confirmed else None,
        "alerts_per_entity_day": round(len(predictions) / days, 3) if days else None,
    }
