"""One prediction, from the moment it is made to its outcome, and the alerts that tell of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

from stream_uir.model.messages import SCHEMA, Json, Message
from stream_uir.model.updates import LATEST
from uir_connectors.values import times

RUNNING = LATEST
# The alerts of one window, and those of one prediction, name the same few times again and again.
format_time = lru_cache(maxsize=8192)(times.format_time)


class ObservedInterval(NamedTuple):
    """An interval as far as it is known. `start` and `end` are rounded to `resolution`; the exact ones are not.

    With no utility it is unsettled, and `end` is only a lower bound: `RUNNING`, or the start of a pause that may
    yet be bridged.
    """

    start: int
    end: int
    label: str
    utility: float | None
    exact_start: int
    exact_end: int

    @classmethod
    def of(cls, label: str, start: int, end: int, utility: float | None, resolution: int | None) -> "ObservedInterval":
        if not resolution:
            return tuple.__new__(cls, (start, end, label, utility, start, end))
        rounded_end = end if end == RUNNING else end - end % resolution
        return cls(start - start % resolution, rounded_end, label, utility, start, end)


Occurrence = tuple[ObservedInterval, ...]


@dataclass(slots=True, eq=False, kw_only=True)
class Prediction(ABC):
    """Holds its own copy of the published rule, so that it is settled even if the rule is retired meanwhile."""

    published: Json
    probability: float
    made_at: int
    window_start: int
    window_end: int
    deadline: int
    antecedent: Occurrence
    status: str = "predicted"
    id: str = ""
    is_stored: bool = False

    def identify(self, scope: str, entity: str) -> None:
        """Sets the id once, because a session's start can move."""
        if not self.id:
            identity = repr((scope, entity, self.published["id"], self.window_start))
            self.id = blake2b(identity.encode(), digest_size=12).hexdigest()

    @abstractmethod
    def wording(self, status: str) -> str: ...

    @abstractmethod
    def dump(self) -> list[Any]: ...


class PredictionChange(NamedTuple):
    """A change in a prediction. With no status it is only a change to what must be stored."""

    prediction: Prediction
    status: str | None = None
    time: int = 0
    intervals: Occurrence = ()
    was_missed: bool = False


def alert_message(change: PredictionChange, scope: str, entity: str) -> Message:
    prediction = change.prediction
    alert = {
        "schema": SCHEMA,
        "type": "alert",
        "id": prediction.id,
        "status": change.status,
        "entity": entity,
        "scope": scope,
        "time": format_time(change.time),
        "predicted_at": format_time(prediction.made_at),
        "window": {"start": format_time(prediction.window_start), "end": format_time(prediction.window_end)},
        "deadline": format_time(prediction.deadline),
        "probability": prediction.probability,
        "text": f"{entity}: {prediction.wording(str(change.status))}",
        "rule": prediction.published,
        "intervals": [
            {
                "label": label,
                "start": format_time(start),
                "end": None if utility is None else format_time(end),
                "utility": utility,
            }
            for _, _, label, utility, start, end in change.intervals
        ],
    }
    return Message("alerts", entity, alert)
