"""Watches one entity for timed rules: at each trigger, finds the rules that hold and lets the best one predict."""

from typing import Any

from stream_uir.alerts.correction import EntityCorrection, Estimate
from stream_uir.alerts.prediction import ObservedInterval
from stream_uir.alerts.timed.history import History
from stream_uir.alerts.timed.ledger import PredictionLedger, Unraised
from stream_uir.alerts.timed.prediction import TimedPrediction
from stream_uir.alerts.timed.rules import LiveTimedRule, TimedRules
from stream_uir.model.updates import Row
from stream_uir.settings import Settings


class TimedMatcher(PredictionLedger):
    __slots__ = ("_held_back", "_history", "_least", "_resolution", "_resumed", "_rules", "_scope", "_signals")

    def __init__(self, settings: Settings, rules: TimedRules, scope: str, correction: EntityCorrection) -> None:
        super().__init__(settings, correction)
        self._rules, self._scope, self._resolution = rules, scope, settings.resolution
        self._least = max(settings.min_confidence, settings.alert_min_probability)
        self._history = History()
        # For each label, the latest trigger that its open prediction held back, and whether that was an end.
        self._held_back: dict[str, tuple[ObservedInterval, bool]] = {}
        # The start of each label's interval that was last withdrawn. If it is shown again, that start is no news.
        self._resumed: dict[str, int] = {}
        # The labels that are seen while they run, each with how late its start is shown, as by `min_duration`.
        self._signals: dict[str, int] = {}

    def finished(self, row: Row, now: int, heard: int, *, others_running: bool) -> None:
        _, label, start, end, utility = row
        interval = ObservedInterval.of(label, start, end, utility, self._resolution)
        if self._history.add(interval):
            if self._resumed.pop(label, None) != start:
                self._started(interval, now, heard)
            self._trigger(interval, True, now, heard)

    def running(self, label: str, start: int, end: int, now: int, heard: int) -> None:
        interval = ObservedInterval.of(label, start, end, None, self._resolution)
        if self._history.add(interval) and self._resumed.pop(label, None) != start:
            if self._signals.get(label) != 0:
                self._signals[label] = min(now - start, self._signals.get(label, now - start))
            self._started(interval, now, heard)

    def withdraw(self, label: str, start: int, end: int) -> None:
        self._history.remove(label, start, end)
        self._resumed[label] = start

    def retract(self, label: str, start: int, end: int) -> None:
        self._history.remove(label, start, end)
        self._held_back.clear()
        self._drop_those_set_off_by(label, start)

    def tidy(self, now: int) -> None:
        super().tidy(now)
        # A trigger predicts for up to `within` after its time, and looks back as far again.
        self._history.forget_until(now - 2 * (self._settings.within or 0) - self._settings.grace)
        self._held_back.clear()
        self._resumed.clear()
        if len(self._signals) > self._settings.max_labels:
            self._signals.clear()

    def dump(self) -> list[Any]:
        return [[super().dump(), self._history.dump(), self._signals, self._held_back, self._resumed]]

    def load(self, stored: list[Any]) -> None:
        ((ledger, history, self._signals, held_back, self._resumed),) = stored
        super().load(ledger)
        self._held_back = {label: (ObservedInterval(*own), is_end) for label, (own, is_end) in held_back.items()}
        for fields in history:
            self._history.add(ObservedInterval(*fields))

    def _started(self, interval: ObservedInterval, now: int, heard: int) -> None:
        # A trigger at the very moment of this start may have come just before it, and found the prediction still open.
        if self._settle(interval, now) and (held := self._held_back.pop(interval.label, None)):
            own, is_end = held
            if (own.end if is_end else own.start) >= interval.start:
                self._trigger(own, is_end, now, heard, only=interval.label)
        self._trigger(interval, False, now, heard)

    def _trigger(self, own: ObservedInterval, is_end: bool, now: int, heard: int, only: str | None = None) -> None:
        index = self._rules.index(self._scope)
        triggered = index and index.get((own[2], is_end))
        if not triggered or heard - now > self._settings.alert_max_age:
            return
        time, history = own[1] if is_end else own[0], self._history
        latest: dict[str | None, ObservedInterval | None] = {None: None}
        spoken = set()
        for label, pending in self._pending.items():
            if now < pending[-1].window_end and label in triggered.predicts and only in (None, label):
                self._held_back[label] = own, is_end
                spoken.add(label)
        if len(spoken) == len(triggered.predicts):
            return
        places = triggered.ungated
        for label in triggered.gated.keys() & history.keys() if triggered.gated else ():
            latest[label] = other = history.latest(label, own, time)
            for gate, behind in triggered.gated[label] if other else ():
                if gate.holds(other, own, time):
                    places = sorted(places + behind)
        best: dict[str, tuple[float, LiveTimedRule, Estimate]] = {}
        for place in places:
            rule = triggered.rules[place]
            if (label := rule.label) in spoken or (only is not None and label != only) or now >= time + rule.horizon:
                continue
            for term in rule.terms:
                if term.label not in latest:
                    latest[term.label] = history.latest(term.label or "", own, time)
                if not term.holds(latest[term.label], own, time):
                    break
            else:
                estimate = self._correction.estimate(rule.prior)
                # Of the rules that are likely enough, the one furthest above its chance speaks.
                worth = estimate[2] + (2 - rule.chance if estimate[2] >= self._least else 0)
                if label not in best or worth > best[label][0]:
                    best[label] = worth, rule, estimate
        for label, (_, rule, estimate) in best.items():
            if now >= self._cooling.get(label, now) and not (now > time and history.has_started(label, after=time)):
                self._predict(rule, estimate, own, time, latest, now)

    def _predict(
        self,
        rule: LiveTimedRule,
        estimate: Estimate,
        own: ObservedInterval,
        time: int,
        latest: dict[str | None, ObservedInterval | None],
        now: int,
    ) -> None:
        end = time + rule.horizon
        deadline = end + self._settings.grace + self._signals.get(rule.label, rule.usual_duration)
        if estimate.probability < self._least:
            if rule.prior.cause not in self._unraised.get(rule.label, ()):
                self._keep_unraised(Unraised(time, end, deadline, estimate))
            return
        antecedent = (own, *filter(None, map(latest.get, rule.context)))
        prediction = TimedPrediction(
            published=rule.published,
            label=rule.label,
            estimate=estimate,
            probability=estimate.probability,
            made_at=now,
            window_start=time,
            window_end=end,
            deadline=deadline,
            antecedent=tuple(sorted(antecedent, key=lambda each: each[:3])) if rule.context else antecedent,
        )
        self._keep(prediction)
        self._announce(prediction, now, prediction.antecedent)
