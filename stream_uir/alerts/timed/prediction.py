"""A prediction of a timed rule."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from stream_uir.alerts.correction import Estimate
from stream_uir.alerts.prediction import ObservedInterval, Prediction
from uir_connectors.events import SECOND
from uirminer.timed.scale import Scale

_spell = lru_cache(maxsize=64)(Scale(SECOND, is_dated=True).spell)


@dataclass(slots=True, eq=False, kw_only=True)
class TimedPrediction(Prediction):
    estimate: Estimate
    label: str

    def wording(self, status: str) -> str:
        timing, label = self.published["timing"], self.label
        if status == "confirmed":
            return f"{label} came as predicted"
        horizon = f"within {_spell(self.window_end - self.window_start)} of {timing['trigger']} {timing['edge']}ing"
        if status == "predicted":
            return f"expect {label} {horizon} ({self.probability:.0%})"
        return f"{label} did not start {horizon} ({self.probability:.0%} expected)"

    def dump(self) -> list[Any]:
        moments = [self.made_at, self.window_start, self.window_end, self.deadline]
        return [self.published, self.estimate, moments, self.antecedent, self.status, self.id]

    @classmethod
    def load(cls, stored: list[Any]) -> "TimedPrediction":
        published, fields, (made_at, start, end, deadline), antecedent, status, identity = stored
        estimate = Estimate.load(fields)
        return cls(
            published=published,
            estimate=estimate,
            label=estimate.prior.label,
            probability=estimate.probability,
            made_at=made_at,
            window_start=start,
            window_end=end,
            deadline=deadline,
            antecedent=tuple(ObservedInterval(*interval) for interval in antecedent),
            status=status,
            id=identity,
            is_stored=True,
        )
