"""The probability that an alert states: how often the rule's prediction would have come true in the past.

Confidence is not that number. It also counts sequences in which the antecedent became known too late to predict
anything, or too near the window's end. So past sequences are played through the `WindowMatcher` that raises alerts.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from threading import Event
from typing import NamedTuple

import numpy as np

import uirminer
from stream_uir.alerts.prediction import RUNNING, ObservedInterval
from stream_uir.alerts.window.matcher import WindowMatcher
from stream_uir.alerts.window.rules import LiveRule, RuleIndex, WindowRules
from stream_uir.model.grid import Grid
from stream_uir.model.messages import Json
from stream_uir.model.open_windows import open_windows
from stream_uir.model.sequences import Sequences
from stream_uir.settings import Settings

# The latest sequences that hold the antecedent. Four hundred put a hit rate within five points.
_MOST_SAMPLES, _FEWEST_SAMPLES, _SAMPLES_PER_RUN = 400, 50, 40_000
# An estimate is made again once the rule's support has moved by this share, or its confidence by this much.
_SUPPORT_DRIFT, _CONFIDENCE_DRIFT = 0.15, 0.03
# How many predictions' worth of weight a rule's hit rate on its own has, against its hit rate among its rivals.
_PRIOR_WEIGHT = 2


class Forecast(NamedTuple):
    probability: float | None
    """None for a rule that would never have predicted anything."""
    support: int
    confidence: float
    alone: float | None
    rivals: frozenset[str]

    def still_fits(self, rule: Json) -> bool:
        return bool(
            abs(rule["support"] - self.support) <= _SUPPORT_DRIFT * self.support
            and abs(rule["confidence"] - self.confidence) <= _CONFIDENCE_DRIFT
        )


class Forecaster:
    def __init__(
        self,
        settings: Settings,
        sequences: Sequences,
        result: uirminer.Result,
        signals: Mapping[str, int],
        cancel: Event,
    ) -> None:
        self._settings = settings.model_copy(update={"alert_cooldown": 0})
        self._grid = Grid.of(settings)
        self._sequences, self._result, self._signals, self._cancel = sequences, result, signals, cancel
        self._rows: dict[int, list[tuple[str, int, int, float]]] = {}
        self._samples = _MOST_SAMPLES

    def forecast(self, rules: list[tuple[uirminer.Rule, Json]], earlier: Mapping[str, Forecast]) -> dict[str, Forecast]:
        stale = {rule.id for rule, shown in rules if rule.id not in earlier or not earlier[rule.id].still_fits(shown)}
        self._samples = max(_FEWEST_SAMPLES, min(_MOST_SAMPLES, _SAMPLES_PER_RUN // (len(stale) or 1)))
        forecasts: dict[str, Forecast] = {}
        rivals_for: dict[str, list[tuple[uirminer.Rule, LiveRule]]] = {}
        for rule, shown in rules:
            live = LiveRule(shown, 0.0)
            if rule.id in stale:
                made, hits = self._play([(rule, live)])
                alone = hits[rule.id] / made[rule.id] if made else None
                forecasts[rule.id] = Forecast(alone, rule.support, rule.confidence, alone, frozenset([rule.id]))
            else:
                forecasts[rule.id] = earlier[rule.id]
            alone = forecasts[rule.id].alone
            if alone is not None and alone >= self._settings.alert_min_probability:
                rivals_for.setdefault(live.predicts, []).append((rule, live))

        # Of the rules that predict the same labels only one speaks, so a weaker one gets just the harder cases.
        for rivals in rivals_for.values():
            ids = frozenset(rule.id for rule, _ in rivals)
            if all(forecasts[rule_id].rivals == ids for rule_id in ids):
                continue
            made, hits = self._play(rivals)
            for rule_id in ids:
                forecast = forecasts[rule_id]
                prior = _PRIOR_WEIGHT * (forecast.alone or 0.0)
                probability = (hits[rule_id] + prior) / (made[rule_id] + _PRIOR_WEIGHT)
                forecasts[rule_id] = forecast._replace(probability=probability, rivals=ids)
        return forecasts

    def _play(self, rules: list[tuple[uirminer.Rule, LiveRule]]) -> tuple[Counter[str], Counter[str]]:
        """How many predictions each rule would have made, and how many of them came true."""
        made: Counter[str] = Counter()
        hits: Counter[str] = Counter()
        if self._cancel.is_set():
            return made, hits
        index = RuleIndex(live for _, live in rules)
        labels = {label for _, live in rules for label in live.arrangement.labels}
        holders = np.unique(np.concatenate([self._result.antecedent_sequences(rule) for rule, _ in rules]))
        latest = holders[np.argsort(self._sequences.window_start[holders], kind="stable")[-self._samples :]]
        for number in latest.tolist():
            matcher = self._play_sequence(number, labels, index)
            for prediction, status, *_ in matcher.changes:
                # With `hop` the prediction may belong to a later window, whose own sequence will count it.
                if status == "predicted" and prediction.window_start == self._sequences.window_start[number]:
                    made[prediction.published["id"]] += 1
                    hits[prediction.published["id"]] += prediction.status == "confirmed"
        return made, hits

    def _play_sequence(self, number: int, labels: set[str], index: RuleIndex) -> WindowMatcher:
        settings = self._settings
        if number not in self._rows:
            self._rows[number] = self._sequences.database.sequence(number)
        # Any interval keeps a session going.
        rows = [row for row in self._rows[number] if settings.session_gap or row[0] in labels]
        windows = open_windows(self._grid, settings.session_gap)
        matcher = WindowMatcher(settings, windows, WindowRules(), "")
        for now, _, label, start, end, utility, replaces in sorted(self._sightings(rows), key=lambda step: step[:2]):
            window = windows.place(start, min(end, now))
            if settings.session_gap:
                matcher.stretch(window)
            if label in labels:
                if replaces is not None:
                    matcher.withdraw(label, start, replaces)
                matcher.observe(ObservedInterval.of(label, start, end, utility, settings.resolution), now, index)
        return matcher

    def _sightings(
        self, rows: list[tuple[str, int, int, float]]
    ) -> Iterable[tuple[int, int, str, int, int, float | None, int | None]]:
        """When each interval would have been seen, in which order, how, and which earlier stage that replaces."""
        any_signal = any(row[0] in self._signals for row in rows)
        for label, start, end, utility in rows:
            merge_gap = self._signals.get(label)
            if merge_gap is not None:
                yield start, 1 if start < end else -1, label, start, RUNNING, None, None
            if merge_gap:
                yield end, 0, label, start, end, None, RUNNING
                yield end + merge_gap, 0, label, start, end, utility, end
            else:
                yield end, 0, label, start, end, utility, None if merge_gap is None else RUNNING
                if any_signal:
                    yield end + (self._settings.resolution or 1), 2, label, start, end, utility, None
