"""Watches one entity: makes predictions as antecedents occur, then confirms them or finds them missed."""

from operator import attrgetter
from typing import Any

from stream_uir.alerts.correction import EntityCorrection
from stream_uir.alerts.matcher import Matcher
from stream_uir.alerts.prediction import ObservedInterval, Occurrence, Prediction, PredictionChange
from stream_uir.alerts.window.occurrences import occurrences
from stream_uir.alerts.window.prediction import WindowPrediction
from stream_uir.alerts.window.rules import LiveRule, RuleIndex, WindowRules
from stream_uir.alerts.window.seen import Seen, by_label, forget, remember
from stream_uir.model.open_windows import OpenWindows, Window
from stream_uir.model.updates import EARLIEST, LATEST, Row
from stream_uir.settings import Settings

# These bound the work and the state for one entity, however busy it is.
_MOST_MISSED = 200
_MOST_UNSORTED = 128
_NEVER_RAISED = (EARLIEST, EARLIEST)


class WindowMatcher(Matcher):
    __slots__ = (
        "_correction",
        "_max_gap",
        "_missed",
        "_missed_until",
        "_pending",
        "_raised",
        "_resolution",
        "_rules",
        "_scope",
        "_second_looks",
        "_seen",
        "_settings",
        "_sorted_for",
        "_unsorted",
        "_windows",
    )

    def __init__(
        self, settings: Settings, windows: OpenWindows, rules: WindowRules, scope: str, correction: EntityCorrection
    ) -> None:
        super().__init__()
        self._rules, self._scope, self._correction = rules, scope, correction
        self._settings, self._windows = settings, windows
        self._max_gap, self._resolution = settings.max_gap, settings.resolution
        self._sorted_for: RuleIndex | None = None
        self._seen: Seen = {}
        # Intervals that no rule has needed so far. Most leave with their window without ever being looked at.
        self._unsorted: list[Row] = []
        self._pending: list[WindowPrediction] = []
        self._missed: list[WindowPrediction] = []
        self._missed_until = EARLIEST
        # For each set of predicted labels, the end of the last window to raise it, and its cool-down's start.
        self._raised: dict[str, tuple[int, int]] = {}
        # Intervals that ended while a signal was on. Their relation to it is unknown until time moves on, so they are
        # matched again then.
        self._second_looks: list[ObservedInterval] = []

    @property
    def is_waiting(self) -> bool:
        return bool(self._pending)

    def holds(self, prediction: Prediction) -> bool:
        return prediction in self._pending or prediction in self._missed

    def finished(self, row: Row, now: int, heard: int, *, others_running: bool) -> None:
        _, label, start, end, utility = row
        rules = self._rules.index(self._scope)
        if (rules is None or label not in rules.labels) and self._set_aside(row):
            return
        interval = ObservedInterval.of(label, start, end, utility, self._resolution)
        self.observe(interval, now, rules if heard - now <= self._settings.alert_max_age else None)
        if others_running and end == now:
            self._second_looks.append(interval)
            self.needs_time = True

    def running(self, label: str, start: int, end: int, now: int, heard: int) -> None:
        self.observe(ObservedInterval.of(label, start, end, None, self._resolution), now, self._rules_for(now, heard))

    def advance(self, now: int, heard: int) -> None:
        looks, self._second_looks = self._second_looks, []
        for interval in looks:
            if interval.exact_end >= now:
                self._second_looks.append(interval)
            elif interval.end < self._rounded(now):
                self.observe(interval, now, self._rules_for(now, heard))
        self.needs_time = bool(self._second_looks)

    def _rules_for(self, now: int, heard: int) -> RuleIndex | None:
        is_news = heard - now <= self._settings.alert_max_age
        return self._rules.index(self._scope) if is_news else None

    def _set_aside(self, row: Row) -> bool:
        """Takes an interval that is in no rule, unless a prediction waits for it: then it must be observed."""
        if (self._pending or row[2] < self._missed_until) and self._covering(row[1], row[2]):
            return False
        self._unsorted.append(row)
        if len(self._unsorted) > _MOST_UNSORTED:
            self._sort_in()
        return True

    def observe(self, interval: ObservedInterval, now: int, rules: RuleIndex | None) -> None:
        """Takes an interval, new or better known. It may be shown again once more time has settled its relations."""
        if rules is not self._sorted_for:
            self._sorted_for = rules
            if self._unsorted:
                self._sort_in()
        remember(self._seen, interval)
        if self._pending or interval.exact_start < self._missed_until:
            self._confirm(interval, now)
        if rules is not None and interval.label in rules.triggers:
            self._predict(interval, now, rules)

    def withdraw(self, label: str, start: int, end: int) -> None:
        """Forgets an interval, or one stage of a running signal."""
        if self._unsorted:
            self._sort_in()
        forget(self._seen, label, start, end)
        for prediction in self._covering(label, start):
            forget(prediction.seen, label, start, end)
            self.changes.append(PredictionChange(prediction))
            if prediction.status == "predicted":
                self.next_deadline = min(self.next_deadline, prediction.deadline)

    def retract(self, label: str, start: int, end: int) -> None:
        self.withdraw(label, start, end)
        for prediction in list(self._pending):
            if any((each.label, each.exact_start) == (label, start) for each in prediction.antecedent):
                self._pending.remove(prediction)
                self._raised.pop(prediction.rule.predicts, None)
                self.changes.append(PredictionChange(prediction))

    def stretch(self, session: Window) -> None:
        """A session has grown, and with it the time that its predictions have."""
        for prediction in self._pending + self._missed:
            touches = prediction.window_start < session.end and session.start < prediction.window_end
            if touches and (session.start < prediction.window_start or session.end > prediction.window_end):
                prediction.window_start = min(prediction.window_start, session.start)
                prediction.window_end = max(prediction.window_end, session.end)
                prediction.deadline = self._deadline(prediction.rule, prediction.window_end)
                if prediction.status == "missed":
                    self._missed_until = max(self._missed_until, prediction.window_end)
                self.changes.append(PredictionChange(prediction))
        for predicts, (end, time) in self._raised.items():
            if session.start < end < session.end:
                self._raised[predicts] = session.end, time

    def expire(self, now: int, *, at_end: bool = False) -> None:
        self.next_deadline = LATEST
        for prediction in list(self._pending):
            if at_end or (prediction.deadline <= now and not _may_yet_settle(prediction)):
                self._pending.remove(prediction)
                prediction.status = "missed"
                self._correction.learn(prediction.estimate, came_true=False)
                self._adopt(prediction)
                self._announce(prediction, max(now, prediction.deadline), prediction.antecedent)
            elif prediction.deadline > now:
                self.next_deadline = min(self.next_deadline, prediction.deadline)

    def tidy(self, now: int) -> None:
        """Lets go of what no open window, and no late amendment, can need."""
        since = self._windows.windows[0].start if self._windows.windows else self._windows.closed
        self._sorted_for = None
        if self._unsorted:
            self._unsorted = [row for row in self._unsorted if row[2] >= since] if self._windows.windows else []
        if self._seen:
            seen, self._seen = self._seen.values(), {}
            for same_label in seen if self._windows.windows else ():
                for interval in same_label:
                    if interval.exact_start >= since:
                        self._seen.setdefault(interval.label, []).append(interval)
        if self._raised:
            cooled = now - self._settings.alert_cooldown
            self._raised = {key: last for key, last in self._raised.items() if last[0] > since or last[1] > cooled}
        while self._missed and (
            len(self._missed) > _MOST_MISSED or self._missed[0].window_end + (self._settings.history or LATEST) <= now
        ):
            self.changes.append(PredictionChange(self._missed.pop(0)))

    def clear(self) -> None:
        self.changes += map(PredictionChange, self._pending + self._missed)
        self._pending, self._missed = [], []

    def _adopt(self, prediction: WindowPrediction) -> None:
        if prediction.status == "missed":
            self._missed.append(prediction)
            self._missed_until = max(self._missed_until, prediction.window_end)
        else:
            self._pending.append(prediction)
            self.next_deadline = min(self.next_deadline, prediction.deadline)

    def dump(self) -> list[Any]:
        seen = [tuple(interval) for same_label in self._seen.values() for interval in same_label]
        return [[seen, self._unsorted, self._raised], self._second_looks]

    def load(self, stored: list[Any]) -> None:
        (seen, unsorted, raised), second_looks = stored
        self._unsorted = [tuple(row) for row in unsorted]
        self._seen = by_label(seen)
        self._raised = {key: (end, time) for key, (end, time) in raised.items()}
        self._second_looks = [ObservedInterval(*interval) for interval in second_looks]
        self.needs_time = bool(second_looks)

    def load_predictions(self, stored: list[list[Any]]) -> None:
        for prediction in sorted(map(WindowPrediction.load, stored), key=attrgetter("made_at")):
            self._adopt(prediction)

    def _sort_in(self) -> None:
        for _, label, start, end, utility in self._unsorted:
            remember(self._seen, ObservedInterval.of(label, start, end, utility, self._resolution))
        self._unsorted = []

    def _covering(self, label: str, start: int) -> list[WindowPrediction]:
        predictions = self._pending + self._missed if start < self._missed_until else self._pending
        covering = []
        for prediction in predictions:
            if label in prediction.rule.labels and prediction.window_start <= start < prediction.window_end:
                covering.append(prediction)
        return covering

    def _confirm(self, interval: ObservedInterval, now: int) -> None:
        for prediction in self._covering(interval.label, interval.exact_start):
            remember(prediction.seen, interval)
            arrangement = prediction.rule.arrangement
            found = None
            if len(prediction.seen) == len(arrangement.labels):
                search = occurrences(
                    arrangement, prediction.seen, self._rounded(now), self._max_gap, EARLIEST, interval
                )
                found = next(search, None)
            if found is None:
                self.changes.append(PredictionChange(prediction))
                continue
            was_missed = prediction.status == "missed"
            (self._missed if was_missed else self._pending).remove(prediction)
            prediction.status = "confirmed"
            if not was_missed:
                self._correction.learn(prediction.estimate, came_true=True)
            self._announce(prediction, now, found, was_missed)

    def _predict(self, interval: ObservedInterval, now: int, rules: RuleIndex) -> None:
        rounded_now = self._rounded(now) if self._resolution else now
        raised = self._raised
        spoken = [predicts for predicts in raised if raised[predicts][0] > now] if raised else ()
        options = rules.candidates(interval, self._seen, rounded_now, self._max_gap, spoken)
        if not options or interval.exact_start < (since := self._windows.reach(now)):
            return
        last_end_of_all = self._windows.windows[-1].end
        for rule in options:
            # Most rules that have no room left in the window can be told without a search.
            if interval.exact_start + rule.delay >= last_end_of_all:
                continue
            last_end, last_time = raised.get(rule.predicts, _NEVER_RAISED)
            if last_end > now or now - last_time < self._settings.alert_cooldown:
                continue
            # An occurrence that began in a window which has had its alert raises no second one.
            search = occurrences(
                rule.antecedent, self._seen, rounded_now, self._max_gap, max(since, last_end), interval
            )
            for occurrence in search:
                window = self._windows.last_holding(occurrence[0].exact_start)
                if window is None or max(now, occurrence[-1].exact_start + rule.delay) >= window.end:
                    continue
                if rule.can_follow(occurrence, rounded_now, self._max_gap):
                    self._raise(rule, occurrence, window, now)
                    break

    def _raise(self, rule: LiveRule, antecedent: Occurrence, window: Window, now: int) -> None:
        seen = {}
        for label in rule.labels:
            if inside := [each for each in self._seen.get(label, ()) if window.start <= each.exact_start < window.end]:
                seen[label] = inside
        if len(seen) == len(rule.labels):
            already = occurrences(rule.arrangement, seen, self._rounded(now), self._max_gap, EARLIEST)
            if next(already, None):
                return
        estimate = self._correction.estimate(rule.prior)
        prediction = WindowPrediction(
            rule=rule,
            estimate=estimate,
            published=rule.published,
            probability=estimate.probability,
            made_at=now,
            window_start=window.start,
            window_end=window.end,
            deadline=self._deadline(rule, window.end),
            antecedent=antecedent,
            seen=seen,
        )
        self._raised[rule.predicts] = window.end, self._raised.get(rule.predicts, _NEVER_RAISED)[1]
        self._adopt(prediction)
        self._announce(prediction, now, antecedent)

    def _announce(
        self, prediction: WindowPrediction, time: int, intervals: Occurrence, was_missed: bool = False
    ) -> None:
        """The cool-down starts with the first alert of a prediction that anyone hears of."""
        status, statuses = prediction.status, self._settings.alert_statuses
        self.changes.append(PredictionChange(prediction, status, time, intervals, was_missed))
        is_first_heard = status in statuses and (status == "predicted" or "predicted" not in statuses)
        if is_first_heard and self._settings.alert_cooldown:
            predicts = prediction.rule.predicts
            self._raised[predicts] = self._raised.get(predicts, _NEVER_RAISED)[0], time

    def _deadline(self, rule: LiveRule, window_end: int) -> int:
        return window_end + self._settings.grace + rule.usual_duration

    def _rounded(self, time: int) -> int:
        return time - time % self._resolution if self._resolution else time


def _may_yet_settle(prediction: WindowPrediction) -> bool:
    """Every label of the rule has begun, and a signal among them is still running or within its merge gap."""
    return len(prediction.seen) == len(prediction.rule.labels) and any(
        each.utility is None for seen in prediction.seen.values() for each in seen
    )
