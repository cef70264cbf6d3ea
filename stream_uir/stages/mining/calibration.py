"""The probability that an alert states: how often the rule's prediction would have come true in the past.

Confidence is not that number. It also counts sequences in which the antecedent became known too late to predict
anything, or too near the window's end. So past sequences are played again, as the stream would have shown them.
"""

from collections.abc import Mapping
from threading import Event
from typing import NamedTuple

import numpy as np

import uirminer
from stream_uir.alerts.window.occurrences import Arrangement
from stream_uir.alerts.window.rules import LiveRule
from stream_uir.model.grid import Integers
from stream_uir.model.messages import Json
from stream_uir.model.sequences import Sequences
from stream_uir.settings import Settings
from stream_uir.stages.mining.hindsight import Hindsight

# The latest sequences that hold the antecedent. Four hundred put a hit rate within five points.
_MOST_SAMPLES, _FEWEST_SAMPLES, _SAMPLES_PER_RUN = 400, 50, 40_000
# An estimate is made again once the rule's support has moved by this share, or its confidence by this much.
_SUPPORT_DRIFT, _CONFIDENCE_DRIFT = 0.15, 0.03
# How many predictions' worth of weight a rule's hit rate on its own has, against its hit rate among its rivals.
_PRIOR_WEIGHT = 2

_Rivals = list[tuple[uirminer.Rule, LiveRule]]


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
        self._settings, self._sequences, self._result = settings, sequences, result
        self._signals, self._cancel = signals, cancel
        self._holders: dict[Arrangement, Integers] = {}
        self._samples = _MOST_SAMPLES

    def forecast(self, rules: list[tuple[uirminer.Rule, Json]], earlier: Mapping[str, Forecast]) -> dict[str, Forecast]:
        pairs = [(rule, LiveRule(shown, 0.0)) for rule, shown in rules]
        forecasts = {
            rule.id: earlier[rule.id]
            for rule, shown in rules
            if rule.id in earlier and earlier[rule.id].still_fits(shown)
        }
        stale = [pair for pair in pairs if pair[0].id not in forecasts]
        self._samples = max(_FEWEST_SAMPLES, min(_MOST_SAMPLES, _SAMPLES_PER_RUN // (len(stale) or 1)))
        counts = self._play([[pair] for pair in stale])
        for rule, _ in stale:
            made, hits = counts.get(rule.id, (0, 0))
            alone = hits / made if made else None
            forecasts[rule.id] = Forecast(alone, rule.support, rule.confidence, alone, frozenset([rule.id]))

        # Of the rules that predict the same labels only one speaks, so a weaker one gets just the harder cases.
        rivals_for: dict[str, _Rivals] = {}
        for rule, live in pairs:
            alone = forecasts[rule.id].alone
            if alone is not None and alone >= self._settings.alert_min_probability:
                rivals_for.setdefault(live.predicts, []).append((rule, live))
        changed = {}
        for rivals in rivals_for.values():
            ids = frozenset(rule.id for rule, _ in rivals)
            if any(forecasts[rule_id].rivals != ids for rule_id in ids):
                changed[ids] = rivals
        counts = self._play(list(changed.values()))
        for ids in changed:
            for rule_id in ids:
                forecast, (made, hits) = forecasts[rule_id], counts.get(rule_id, (0, 0))
                probability = (hits + _PRIOR_WEIGHT * (forecast.alone or 0.0)) / (made + _PRIOR_WEIGHT)
                forecasts[rule_id] = forecast._replace(probability=probability, rivals=ids)
        return forecasts

    def _play(self, groups: list[_Rivals]) -> dict[str, tuple[int, int]]:
        """How many predictions each rule would have made within its group, and how many of them came true."""
        samples = [self._sample(rivals) for rivals in groups if not self._cancel.is_set()]
        counts: dict[str, tuple[int, int]] = {}
        if samples:
            hindsight = Hindsight(self._settings, self._sequences, self._signals, _union(samples))
            for rivals, sample in zip(groups, samples, strict=False):
                if not self._cancel.is_set():
                    counts.update(hindsight.play([live for _, live in rivals], sample))
        return counts

    def _sample(self, rivals: _Rivals) -> Integers:
        """The latest sequences that hold one of the antecedents."""
        for rule, live in rivals:
            if live.antecedent not in self._holders:
                self._holders[live.antecedent] = self._latest(self._result.antecedent_sequences(rule), _MOST_SAMPLES)
        return self._latest(_union([self._holders[live.antecedent] for _, live in rivals]), self._samples)

    def _latest(self, numbers: Integers, count: int) -> Integers:
        if len(numbers) <= count:
            return numbers
        return np.sort(numbers[np.argsort(self._sequences.window_start[numbers], kind="stable")[-count:]])


def _union(parts: list[Integers]) -> Integers:
    return parts[0] if len(parts) == 1 else np.flatnonzero(np.bincount(np.concatenate(parts)))
