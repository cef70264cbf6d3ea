"""One rule of a result."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, count
from operator import attrgetter
from typing import Any

from uirminer.relations import RELATION_NAMES, column
from uirminer.rules.wording import sentence

FIELDS = (
    "id",
    "text",
    "antecedent",
    "consequent",
    "relations",
    "relation_codes",
    "utility",
    "support",
    "antecedent_support",
    "confidence",
    "lift",
    "informative",
    "delay",
    "consequent_duration",
)
_read_fields = attrgetter(*FIELDS)


def plain_number(number: float) -> float:
    """A whole number as an int, so that it is written without a decimal point."""
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else number


@lru_cache(maxsize=1 << 14)
def relation_names(code: int, length: int) -> tuple[str, ...]:
    return tuple(RELATION_NAMES[relation] for relation in column(code, length))


@dataclass(frozen=True, slots=True)
class Rule:
    """Lift, informativeness and timing are counted when first read, together with those of neighbouring rules."""

    id: str
    antecedent: tuple[str, ...]
    consequent: tuple[str, ...]
    relation_codes: tuple[int, ...]
    utility: float
    support: int
    antecedent_support: int
    _measure: Callable[[str], Any] = field(repr=False, compare=False)

    @property
    def text(self) -> str:
        return sentence(self.antecedent + self.consequent, self.relation_codes, len(self.antecedent))

    @property
    def relations(self) -> tuple[str, ...]:
        """The relation of every pair of intervals, in the order (1,2), (1,3), (2,3), (1,4)..."""
        return tuple(chain.from_iterable(map(relation_names, self.relation_codes, count(1))))

    @property
    def confidence(self) -> float:
        return self.support / self.antecedent_support

    @property
    def lift(self) -> float:
        return float(self._measure("lifts"))

    @property
    def informative(self) -> bool:
        """Whether the rule predicts better than every simpler rule, by more than chance explains."""
        return bool(self._measure("informative"))

    @property
    def delay(self) -> int:
        """The median time from the antecedent's last start to the consequent's first, in earliest occurrences."""
        return int(self._measure("timings")[0])

    @property
    def consequent_duration(self) -> int:
        """The 90th percentile of the time from the consequent's first start to its latest end."""
        return int(self._measure("timings")[1])

    def to_dict(self) -> dict[str, Any]:
        """Every field, ready for JSON."""
        values = dict(zip(FIELDS, _read_fields(self), strict=True))
        for name in ("antecedent", "consequent", "relations", "relation_codes"):
            values[name] = list(values[name])
        return values

    def __str__(self) -> str:
        return self.text
