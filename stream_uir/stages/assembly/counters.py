"""Running totals, such as an energy meter's: how to tell one, and how much it has grown."""

import re
from typing import NamedTuple

# A smaller fall is a meter's jitter or rounding, and no reset.
_RESET_BELOW = 0.9
_COUNTER_NAME = re.compile(r"total|energy|count|meter|bytes|packets|uptime|[^a-z][kmg]?wh\b", re.IGNORECASE)
_RISES_WITH_NAME = 3
_RISES = 20
DECIDED = -1


class Total(NamedTuple):
    time: int
    level: float
    peak: float | None = None
    """The level before a fall, until a rise shows whether the fall was a reset or a glitch."""


def grow(total: Total, time: int, level: float) -> tuple[Total, float]:
    """The total after a reading, and how much was added since the one before."""
    if level < total.level:
        if level >= _RESET_BELOW * total.level:
            return total._replace(time=time), 0.0
        return Total(time, level, total.level if total.peak is None else total.peak), 0.0
    if level == total.level:
        return total._replace(time=time), 0.0
    # A meter that reads 0 for a moment and then its old level has not used all that again.
    before = total.peak if total.peak is not None and level >= total.peak else total.level
    return Total(time, level), level - before


def count_rise(rises: int, before: float, level: float) -> int:
    """How often a reading has risen, or `DECIDED` once it has fallen as no counter does."""
    if level >= before:
        return rises + (level > before > 0)
    return DECIDED


def rises_of_a_counter(label: str, unit: str) -> int:
    """How many rises with no fall make a reading look like a counter."""
    return _RISES_WITH_NAME if _COUNTER_NAME.search(f"{label} {unit}") else _RISES
