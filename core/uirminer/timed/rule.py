"""One timed rule of a result, with its id and its sentence."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from uirminer.rules.rule import Rule
from uirminer.timed.scale import Scale
from uirminer.timed.terms import Term, readable


class Pattern(NamedTuple):
    """All that makes a timed rule the rule it is. Its horizon is not part of that."""

    trigger: str
    edge: str
    terms: tuple[Term, ...]
    consequent: str


@dataclass(frozen=True, slots=True)
class TimedRule(Rule):
    """`antecedent` is in the order, and `relations` are those, that are most common among the hits."""

    timing: dict[str, Any] = field(hash=False)
    """The trigger, its `edge`, the horizon as `within`, `chance`, `conditions` and more: see docs/timed-rules.md."""
    _sentence: str = field(repr=False, compare=False)

    @property
    def text(self) -> str:
        return self._sentence

    def to_dict(self) -> dict[str, Any]:
        terms = {part: list(map(dict, self.timing[part])) for part in ("conditions", "context")}
        return {**Rule.to_dict(self), "timing": {**self.timing, **terms}}


@lru_cache(maxsize=1 << 12)
def identity(pattern: Pattern, scale: Scale) -> str:
    """Ids are stored and published, so this can never change. Durations count in nanoseconds, whatever the unit."""
    unit = 10**9 // scale.second
    terms = sorted(
        repr((test, label, duration and duration * unit, hours)) for test, label, duration, hours in pattern.terms
    )
    whole = ascii(("timed", pattern.trigger, pattern.edge, terms, pattern.consequent))
    return hashlib.blake2b(whole.encode(), digest_size=8).hexdigest()


def sentence(pattern: Pattern, scale: Scale, horizon: int, confidence: float, chance: float) -> str:
    return f"{_claim(pattern, scale, horizon)}: {_percent(confidence)}, against {_percent(chance)} by chance"


@lru_cache(maxsize=1 << 12)
def _claim(pattern: Pattern, scale: Scale, horizon: int) -> str:
    phrases = [term.phrase(scale, pattern.trigger) for term in pattern.terms]
    when = " ".join([readable(pattern.trigger), f"{pattern.edge}s", *([" and ".join(phrases)] if phrases else [])])
    return f"When {when}, {readable(pattern.consequent)} starts within {scale.spell(horizon)}"


def _percent(share: float) -> str:
    if share >= 0.0095:
        return f"{share:.0%}"
    return f"{100 * share:.1g}%" if share >= 1e-5 else "under 0.001%"
