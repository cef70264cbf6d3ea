"""A prediction of a window rule, with the intervals of its window that may yet complete the rule."""

from dataclasses import dataclass
from typing import Any

from stream_uir.alerts.correction import SUREST, Estimate
from stream_uir.alerts.prediction import ObservedInterval, Prediction
from stream_uir.alerts.window.rules import LiveRule
from stream_uir.alerts.window.seen import Seen, by_label


@dataclass(slots=True, eq=False, kw_only=True)
class WindowPrediction(Prediction):
    rule: LiveRule
    estimate: Estimate
    seen: Seen

    def wording(self, status: str) -> str:
        rule = self.rule
        if status == "predicted":
            return f"expect {rule.expected} after {rule.cause} ({self.probability:.0%})"
        if status == "confirmed":
            return f"{rule.expected} came as predicted"
        return f"{rule.expected} did not follow {rule.cause} ({self.probability:.0%} expected)"

    def dump(self) -> list[Any]:
        seen = [tuple(interval) for intervals in self.seen.values() for interval in intervals]
        moments = [self.made_at, self.window_start, self.window_end, self.deadline]
        fields = [self.published, self.probability, moments, self.antecedent, seen, self.status, self.id]
        return [*fields, self.estimate.before_tenths]

    @classmethod
    def load(cls, stored: list[Any]) -> "WindowPrediction":
        """Format 1 lacks the last field."""
        published, probability, (made_at, start, end, deadline), antecedent, seen, status, identity, *last = stored
        rule = LiveRule(published, probability)
        return cls(
            rule=rule,
            estimate=Estimate(rule.prior, last[0] if last else min(probability, SUREST), probability),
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
