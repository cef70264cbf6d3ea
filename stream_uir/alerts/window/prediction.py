"""One prediction, from the moment it is made to its outcome, and the alerts that tell of it."""

from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

from stream_uir.alerts.rulebook import LiveRule
from stream_uir.alerts.window.occurrences import ObservedInterval, Occurrence
from stream_uir.model.messages import SCHEMA, Message
from uir_connectors.values import times

# The alerts of one window, and those of one prediction, name the same few times again and again.
format_time = lru_cache(maxsize=8192)(times.format_time)


@dataclass(slots=True, eq=False)
class Prediction:
    """Holds its own copy of the rule and of the window's intervals, so that it outlives both."""

    rule: LiveRule
    made_at: int
    window_start: int
    window_end: int
    deadline: int
    antecedent: Occurrence
    seen: dict[str, list[ObservedInterval]]
    status: str = "predicted"
    id: str = ""
    is_stored: bool = False

    def identify(self, scope: str, entity: str) -> None:
        """Sets the id once, because a session's start can move."""
        if not self.id:
            identity = repr((scope, entity, self.rule.id, self.window_start))
            self.id = blake2b(identity.encode(), digest_size=12).hexdigest()

    def dump(self) -> list[Any]:
        seen = [interval for intervals in self.seen.values() for interval in intervals]
        moments = [self.made_at, self.window_start, self.window_end, self.deadline]
        return [self.rule.published, self.rule.probability, moments, self.antecedent, seen, self.status, self.id]

    @classmethod
    def load(cls, stored: list[Any]) -> "Prediction":
        rule, probability, (made_at, start, end, deadline), antecedent, seen, status, identity = stored
        occurrence = tuple(ObservedInterval(*interval) for interval in antecedent)
        return cls(
            LiveRule(rule, probability),
            made_at,
            start,
            end,
            deadline,
            occurrence,
            by_label(seen),
            status,
            identity,
            is_stored=True,
        )


class PredictionChange(NamedTuple):
    """A change in a prediction. With no status it is only a change to what must be stored."""

    prediction: Prediction
    status: str | None = None
    time: int = 0
    intervals: Occurrence = ()
    was_missed: bool = False


def by_label(stored: list[list[Any]]) -> dict[str, list[ObservedInterval]]:
    seen: dict[str, list[ObservedInterval]] = {}
    for fields in stored:
        interval = ObservedInterval(*fields)
        seen.setdefault(interval.label, []).append(interval)
    return seen


def alert_message(turn: PredictionChange, scope: str, entity: str) -> Message:
    prediction = turn.prediction
    rule = prediction.rule
    alert = {
        "schema": SCHEMA,
        "type": "alert",
        "id": prediction.id,
        "status": turn.status,
        "entity": entity,
        "scope": scope,
        "time": format_time(turn.time),
        "predicted_at": format_time(prediction.made_at),
        "window": {"start": format_time(prediction.window_start), "end": format_time(prediction.window_end)},
        "deadline": format_time(prediction.deadline),
        "probability": rule.probability,
        "text": f"{entity}: {rule.wording[str(turn.status)]}",
        "rule": rule.published,
        "intervals": [
            {
                "label": label,
                "start": format_time(start),
                "end": None if utility is None else format_time(end),
                "utility": utility,
            }
            for _, _, label, utility, start, end in turn.intervals
        ],
    }
    return Message("alerts", entity, alert)
