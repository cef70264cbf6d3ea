"""Corrects a rule's probability by how earlier predictions fared, for every kind of alert.

A hit rate on the data that chose a rule runs high, and says nothing of one entity or of this week. So the rule's log
odds are moved by offsets that are learnt from outcomes: for the rule, for its cause, for that cause in this entity, and
so on. Each offset is a mean and a variance, updated as in a Kalman filter, so the least known takes most of a surprise.
Last, each tenth of probability is corrected by how often its earlier predictions came true.
"""

from math import exp, log
from typing import Any, NamedTuple

# The variance of an offset that knows nothing, and the share by which it fades back to that at each outcome.
_CAUSE, _OWN_CAUSE, _OWN_LABEL, _OVERALL = (0.04, 0.01), (0.25, 0.02), (0.08, 0.02), (0.1, 0.002)
_RULE_FADING = 0.02
# A tenth's correction counts for half after this many outcomes, and reaches back over about 500.
_TENTH_WEIGHT, _TENTH_MEMORY = 30, 0.998
_MOST_OFFSETS = 128
_MOST_LABELS = 10_000
SUREST = 0.995
_UNKNOWN = [0.0]

# By rule id or cause. The offset under the empty key is for all of them.
Offsets = dict[str, list[float]]
# Nothing for the whole assembler's record, a scope and a label, or those and an entity.
RecordKey = tuple[str, ...]


class Prior(NamedTuple):
    """What a rule claims before any outcome."""

    label: str
    """What it predicts."""
    rule: str
    cause: str
    """What it has in common with the rules that may replace it, such as its trigger."""
    odds: float
    doubt: float
    """The variance of `odds`."""

    @staticmethod
    def of(label: str, rule: str, cause: str, probability: float, doubt: float) -> "Prior":
        probability = min(max(probability, 1e-6), SUREST)
        return Prior(label, rule, cause, log(probability / (1 - probability)), doubt)


class Estimate(NamedTuple):
    """What a prediction must keep, so that its outcome can be learnt from."""

    prior: Prior
    before_tenths: float
    probability: float

    @staticmethod
    def load(stored: list[Any]) -> "Estimate":
        return Estimate(Prior(*stored[0]), *stored[1:])


class Correction:
    """What one assembler has learnt. `changed` collects the keys of the records that `dump` gives anew."""

    def __init__(self, *, shares_scopes: bool = True, durable: bool = False) -> None:
        self.shares_scopes, self.durable = shares_scopes, durable
        self.shared: dict[tuple[str, str], Offsets] = {}
        self.own: dict[tuple[str, str], dict[str, Offsets]] = {}
        self.overall = [0.0, _OVERALL[0]]
        # For each tenth, the weight of its predictions, and how far their outcomes were above them in all.
        self.tenths = [[0.0, 0.0] for _ in range(10)]
        self.changed: set[RecordKey] = set()

    def of(self, scope: str, entity: str) -> "EntityCorrection":
        return EntityCorrection(self, scope, entity)

    def forget(self, scope: str, entity: str) -> None:
        for label in self.own.pop((scope, entity), ()):
            if self.durable:
                self.changed.add((scope, label, entity))

    def dump(self, key: RecordKey) -> Any:
        """None for a record that has gone."""
        if not key:
            return [self.overall, self.tenths]
        scope, label, *entity = key
        return self.own.get((scope, entity[0]), {}).get(label) if entity else self.shared.get((scope, label))

    def load(self, key: RecordKey, stored: Any) -> None:
        if not key:
            self.overall, self.tenths = stored
        elif len(key) == 2:
            self.shared[key[0], key[1]] = stored
        else:
            self.own.setdefault((key[0], key[2]), {})[key[1]] = stored


class EntityCorrection:
    """The correction as one entity's matcher uses it."""

    __slots__ = ("_all", "_key")

    def __init__(self, correction: Correction, scope: str, entity: str) -> None:
        self._all, self._key = correction, (scope, entity)

    def estimate(self, prior: Prior) -> Estimate:
        label, rule, cause, odds, _ = prior
        correction = self._all
        odds += correction.overall[0]
        if shared := correction.shared.get((self._key[0], label)):
            odds += shared.get(rule, _UNKNOWN)[0] + shared.get(cause, _UNKNOWN)[0]
        if (by_label := correction.own.get(self._key)) and (own := by_label.get(label)):
            odds += own.get(cause, _UNKNOWN)[0] + own.get("", _UNKNOWN)[0]
            odds += 0.0 if correction.shares_scopes else own.get(rule, _UNKNOWN)[0]
        before = SUREST / (1 + exp(-odds))
        # Between the middles of two tenths the correction passes from one's to the other's, so that it has no steps.
        place = 0.0 if before < 0.05 else 8.999 if before > 0.9499 else before * 10 - 0.5
        tenth = int(place)
        (low_weight, low), (high_weight, high) = correction.tenths[tenth], correction.tenths[tenth + 1]
        low /= low_weight + _TENTH_WEIGHT
        after = before + low + (place - tenth) * (high / (high_weight + _TENTH_WEIGHT) - low)
        after = before / 4 if after < before / 4 else SUREST if after > SUREST else after
        return tuple.__new__(Estimate, (prior, before, int(after * 10_000 + 0.5) / 10_000))

    def learn(self, estimate: Estimate, came_true: bool) -> None:
        (label, rule, cause, _, doubt), before, _ = estimate
        correction, (scope, entity) = self._all, self._key
        own = correction.own.setdefault(self._key, {}).setdefault(label, {})
        shared = self._shared(label) if correction.shares_scopes else own
        offsets = [
            (_recall(own, cause, _OWN_CAUSE[0]), _OWN_CAUSE),
            (_recall(own, "", _OWN_LABEL[0]), _OWN_LABEL),
            (_recall(shared, rule, doubt), (doubt, _RULE_FADING)),
            (correction.overall, _OVERALL),
        ]
        if shared is not own:
            offsets.append((_recall(shared, cause, _CAUSE[0]), _CAUSE))
        error, spread = came_true - before, before * (1 - before)
        damping = 1.0
        for offset, _ in offsets:
            damping += spread * offset[1]
        for offset, (unknown, fading) in offsets:
            mean, variance = offset
            gain = variance / damping
            offset[0] = (mean + gain * error) * (1 - fading / 2)
            offset[1] = variance * (1 - gain * spread) * (1 - fading) + fading * unknown
        tenth = correction.tenths[int(before * 10)]
        tenth[0], tenth[1] = tenth[0] * _TENTH_MEMORY + 1, tenth[1] * _TENTH_MEMORY + error
        if correction.durable:
            correction.changed.update([(), (scope, label, entity), *([(scope, label)] if shared is not own else ())])

    def _shared(self, label: str) -> Offsets:
        correction, key = self._all, (self._key[0], label)
        if key not in correction.shared and len(correction.shared) >= _MOST_LABELS:
            del correction.shared[oldest := next(iter(correction.shared))]
            if correction.durable:
                correction.changed.add(oldest)
        return correction.shared.setdefault(key, {})


def _recall(table: Offsets, key: str, variance: float) -> list[float]:
    """The offset, moved to the table's end so that the longest unused is the first to go."""
    offset = table[key] = table.pop(key, []) or [0.0, variance]
    if len(table) > _MOST_OFFSETS:
        del table[next(iter(table))]
    return offset
