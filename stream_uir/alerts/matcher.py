"""What every kind of alert implements: one entity's matcher, and the rules that a scope's matchers share."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from stream_uir.alerts.prediction import Prediction, PredictionChange
from stream_uir.model.messages import Json
from stream_uir.model.open_windows import Window
from stream_uir.model.updates import LATEST, Row
from stream_uir.settings import Settings

Rule = TypeVar("Rule")
Index = TypeVar("Index")


def starts_cooldown(status: str, settings: Settings) -> bool:
    """The cool-down starts with the first alert of a prediction that anyone hears of."""
    statuses = settings.alert_statuses
    return status in statuses and (status == "predicted" or "predicted" not in statuses)


class LiveRules(ABC, Generic[Rule, Index]):
    """The rules of one kind that may raise alerts, by scope. A scope's index is built when it is first needed."""

    def __init__(self) -> None:
        self._rules: dict[str, dict[str, Rule]] = {}
        self._indexes: dict[str, Index] = {}

    @abstractmethod
    def prepare(self, message: Json) -> Rule | None:
        """The rule of a message, ready for matching, or None if it is of another kind."""

    @abstractmethod
    def build_index(self, rules: list[Rule]) -> Index: ...

    def put(self, scope: str, rule_id: str, message: Json | None) -> None:
        self._indexes.pop(scope, None)
        if message is not None and (rule := self.prepare(message)) is not None:
            self._rules.setdefault(scope, {})[rule_id] = rule
        elif scope in self._rules:
            self._rules[scope].pop(rule_id, None)
            if not self._rules[scope]:
                del self._rules[scope]

    def index(self, scope: str) -> Index | None:
        index = self._indexes.get(scope)
        if index is None and scope in self._rules:
            index = self._indexes[scope] = self.build_index(list(self._rules[scope].values()))
        return index


class Matcher(ABC):
    """Is shown each change to an entity's intervals, and makes and settles that entity's predictions.

    `now` is the entity's event time. `heard` is the wall-clock time of its latest event, which tells news from history.
    Every change to a prediction is appended to `changes`, for the owner to publish and store.
    """

    __slots__ = ("changes", "needs_time", "next_deadline")

    def __init__(self) -> None:
        self.changes: list[PredictionChange] = []
        self.next_deadline = LATEST
        """The event time at which `expire` has work to do."""
        self.needs_time = False
        """Whether `advance` must be called when event time next moves."""

    @property
    @abstractmethod
    def is_waiting(self) -> bool:
        """Whether a prediction is open."""

    @abstractmethod
    def finished(self, row: Row, now: int, heard: int, *, others_running: bool) -> None:
        """An interval has ended. `others_running` says that some signal of the entity is on, or pausing."""

    @abstractmethod
    def running(self, label: str, start: int, end: int, now: int, heard: int) -> None:
        """A signal is on. `end` is `RUNNING`, or the start of a pause that may yet be bridged."""

    @abstractmethod
    def withdraw(self, label: str, start: int, end: int) -> None:
        """Forgets a finished interval that a late sample has changed, or a stage of a signal that has passed."""

    @abstractmethod
    def expire(self, now: int, *, at_end: bool = False) -> None:
        """Finds the missed predictions; at the end of the input, that is all that are left."""

    @abstractmethod
    def tidy(self, now: int) -> None:
        """Lets go of what is no longer needed. It is called when the entity's windows close."""

    def retract(self, label: str, start: int, end: int) -> None:
        """Forgets an interval that its sender has taken back. A prediction that it set off should go unannounced."""
        self.withdraw(label, start, end)

    def advance(self, now: int, heard: int) -> None:  # noqa: B027 - optional
        """Event time has moved."""

    def stretch(self, session: Window) -> None:  # noqa: B027 - optional
        """A session has grown."""

    @abstractmethod
    def clear(self) -> None:
        """Drops every prediction, as the entity is being forgotten."""

    @abstractmethod
    def holds(self, prediction: Prediction) -> bool:
        """Whether the prediction can still change, and so must stay stored."""

    @abstractmethod
    def dump(self) -> list[Any]:
        """All but the predictions, which are stored one by one."""

    @abstractmethod
    def load(self, stored: list[Any]) -> None: ...

    @abstractmethod
    def load_predictions(self, stored: list[list[Any]]) -> None: ...
