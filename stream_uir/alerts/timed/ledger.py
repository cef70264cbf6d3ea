"""One entity's timed predictions, from the moment they are made to their outcomes."""

from typing import Any, NamedTuple

from stream_uir.alerts.correction import EntityCorrection, Estimate
from stream_uir.alerts.matcher import Matcher, starts_cooldown
from stream_uir.alerts.prediction import ObservedInterval, Occurrence, Prediction, PredictionChange
from stream_uir.alerts.timed.prediction import TimedPrediction
from stream_uir.model.updates import EARLIEST, LATEST
from stream_uir.settings import Settings

# An entity's latest missed predictions can still be confirmed by a late interval.
_MOST_MISSED = 200


class Unraised(NamedTuple):
    """A prediction that was too unlikely to raise. Its outcome is learnt from all the same."""

    start: int
    end: int
    deadline: int
    estimate: Estimate


class PredictionLedger(Matcher):
    """The half of the timed matcher that settles predictions. Each is filed under the label that it predicts.

    A prediction stays pending after its horizon, until its deadline, so a label can have a later one beside it.
    """

    __slots__ = ("_cooling", "_correction", "_missed", "_missed_until", "_pending", "_settings", "_unraised")

    def __init__(self, settings: Settings, correction: EntityCorrection) -> None:
        super().__init__()
        self._settings, self._correction = settings, correction
        self._pending: dict[str, list[TimedPrediction]] = {}
        # Then by cause, of which each has one at a time.
        self._unraised: dict[str, dict[str, Unraised]] = {}
        self._missed: list[TimedPrediction] = []
        self._missed_until = EARLIEST
        self._cooling: dict[str, int] = {}

    @property
    def is_waiting(self) -> bool:
        return bool(self._pending)

    def holds(self, prediction: Prediction) -> bool:
        if prediction.status == "missed":
            return prediction in self._missed
        return prediction in self._pending.get(prediction.published["consequent"][0], ())

    def expire(self, now: int, *, at_end: bool = False) -> None:
        soonest, due = LATEST, []
        for pending in self._pending.values():
            for prediction in pending:
                if at_end or prediction.deadline <= now:
                    due.append(prediction)
                elif prediction.deadline < soonest:
                    soonest = prediction.deadline
        lapsed = []
        for by_cause in self._unraised.values():
            for unraised in by_cause.values():
                if unraised.deadline <= now:
                    lapsed.append(unraised)
                elif unraised.deadline < soonest:
                    soonest = unraised.deadline
        self.next_deadline = soonest
        # In a fixed order, as what is learnt depends on it, and a restart must change nothing.
        for prediction in sorted(due, key=_by_deadline):
            self._close(prediction, "missed")
            self._remember_missed(prediction)
            self._announce(prediction, max(now, prediction.deadline), prediction.antecedent)
        for unraised in sorted(lapsed):
            self._close_unraised(unraised, came_true=False)

    def tidy(self, now: int) -> None:
        if self._cooling:
            self._cooling = {label: time for label, time in self._cooling.items() if time > now}
        while self._missed and self._missed[0].window_end + (self._settings.history or LATEST) <= now:
            self.changes.append(PredictionChange(self._missed.pop(0)))

    def clear(self) -> None:
        self.changes += map(PredictionChange, self._all_predictions())
        self._pending, self._missed = {}, []

    def dump(self) -> list[Any]:
        return [[each for by_cause in self._unraised.values() for each in by_cause.values()], self._cooling]

    def load(self, stored: list[Any]) -> None:
        unraised, self._cooling = stored
        for start, end, deadline, estimate in unraised:
            self._keep_unraised(Unraised(start, end, deadline, Estimate.load(estimate)))

    def load_predictions(self, stored: list[list[Any]]) -> None:
        for prediction in sorted(map(TimedPrediction.load, stored), key=_by_deadline):
            if prediction.status == "missed":
                self._remember_missed(prediction)
            else:
                self._keep(prediction)
        for pending in self._pending.values():
            pending.sort(key=lambda prediction: prediction.made_at)

    def _settle(self, interval: ObservedInterval, now: int) -> bool:
        """Takes a new start. Returns whether it confirmed a pending prediction."""
        start, _, label, _, _, _ = interval
        if start <= self._missed_until:
            for prediction in [each for each in self._missed if each.label == label]:
                if prediction.window_start < start <= prediction.window_end:
                    self._missed.remove(prediction)
                    prediction.status = "confirmed"
                    self._announce(prediction, now, (*prediction.antecedent, interval), was_missed=True)
        if label in self._unraised:
            for unraised in sorted(self._unraised[label].values()):
                if unraised.start < start <= unraised.end:
                    self._close_unraised(unraised, came_true=True)
        confirmed = False
        for prediction in tuple(self._pending.get(label, ())):
            if prediction.window_start < start <= prediction.window_end:
                self._close(prediction, "confirmed")
                self._announce(prediction, now, (*prediction.antecedent, interval))
                confirmed = True
        return confirmed

    def _drop_those_set_off_by(self, label: str, start: int) -> None:
        for prediction in self._all_predictions():
            if any(each.label == label and each.exact_start == start for each in prediction.antecedent):
                if prediction.status == "missed":
                    self._missed.remove(prediction)
                else:
                    self._take_out(prediction)
                self.changes.append(PredictionChange(prediction))

    def _all_predictions(self) -> list[TimedPrediction]:
        return [*(prediction for pending in self._pending.values() for prediction in pending), *self._missed]

    def _keep(self, prediction: TimedPrediction) -> None:
        self._pending.setdefault(prediction.label, []).append(prediction)
        if prediction.deadline < self.next_deadline:
            self.next_deadline = prediction.deadline

    def _take_out(self, prediction: TimedPrediction) -> None:
        pending = self._pending[prediction.label]
        pending.remove(prediction)
        if not pending:
            del self._pending[prediction.label]

    def _close(self, prediction: TimedPrediction, status: str) -> None:
        self._take_out(prediction)
        prediction.status = status
        self._correction.learn(prediction.estimate, status == "confirmed")

    def _keep_unraised(self, unraised: Unraised) -> None:
        prior = unraised.estimate.prior
        self._unraised.setdefault(prior.label, {})[prior.cause] = unraised
        if unraised.deadline < self.next_deadline:
            self.next_deadline = unraised.deadline

    def _close_unraised(self, unraised: Unraised, *, came_true: bool) -> None:
        prior = unraised.estimate.prior
        by_cause = self._unraised[prior.label]
        del by_cause[prior.cause]
        if not by_cause:
            del self._unraised[prior.label]
        self._correction.learn(unraised.estimate, came_true)

    def _remember_missed(self, prediction: TimedPrediction) -> None:
        self._missed.append(prediction)
        self._missed_until = max(self._missed_until, prediction.window_end)
        if len(self._missed) > _MOST_MISSED:
            self.changes.append(PredictionChange(self._missed.pop(0)))

    def _announce(
        self, prediction: TimedPrediction, time: int, intervals: Occurrence, was_missed: bool = False
    ) -> None:
        self.changes.append(PredictionChange(prediction, prediction.status, time, intervals, was_missed))
        if self._settings.alert_cooldown and starts_cooldown(prediction.status, self._settings):
            self._cooling[prediction.label] = time + self._settings.alert_cooldown


def _by_deadline(prediction: TimedPrediction) -> tuple[int, str]:
    return prediction.deadline, prediction.label
