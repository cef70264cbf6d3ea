"""A prediction of a window rule, with the intervals of its window that may yet complete the rule."""

from dataclasses import dataclass
from typing import Any

from stream_uir.alerts.prediction import ObservedInterval, Prediction
from stream_uir.alerts.window.rules import LiveRule


@dataclass(slots=True, eq=False, kw_only=True)
class WindowPrediction(Prediction):
    rule: LiveRule
    seen: dict[str, list[ObservedInterval]]

    def wording(self, status: str) -> str:
        return self.rule.wording[status]

    def dump(self) -> list[Any]:
        seen = [interval for intervals in self.seen.values() for interval in intervals]
        moments = [self.made_at, self.window_start, self.window_end, self.deadline]
        return [self.published, self.probability, moments, self.antecedent, seen, self.status, self.id]

    @classmethod
    def load(cls, stored: list[Any]) -> "WindowPrediction":
        published, probability, (made_at, start, end, deadline), antecedent, seen, status, identity = stored
        return cls(
            rule=LiveRule(published, probability),
            published=published,
            probability=probability,
            made_at=made_at,
            window_start=start,
            window_end=end,
            deadline=deadline,
            antecedent=tuple(ObservedInterval(*interval) for interval in antecedent),
            seen=by_label(seen),
            status=status,
            id=identity,
            is_stored=True,
        )


def by_label(stored: list[list[Any]]) -> dict[str, list[ObservedInterval]]:
    seen: dict[str, list[ObservedInterval]] = {}
    for fields in stored:
        interval = ObservedInterval(*fields)
        seen.setdefault(interval.label, []).append(interval)
    return seen
