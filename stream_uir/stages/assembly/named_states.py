"""States that are text, yet name no condition that recurs: timestamps, clocks, titles, serial numbers."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from stream_uir.stages.assembly.runs import Span

_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.{0,20}", re.ASCII)
_CLOCK = re.compile(
    r"(up )?(\d+ days?,? +)?\d+:\d\d(:\d\d(\.\d+)?)?( [ap]m)?|\d{4}-\d\d-\d\d(, \d\d:\d\d)?"
    r"|(up )?(\d+(\.\d+)? ?(w|d|h|m|s|weeks?|days?|hours?|minutes?|mins?|seconds?),? ?){2,6}",
    re.ASCII | re.IGNORECASE,
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A signal is ever new once it has shown this many states, unless that many of them have come back.
_STATES_ON_TRIAL = 30
_RECURRING_TO_PASS = 4


class Stamp(NamedTuple):
    time: int | None
    """None for a timestamp with no zone."""


class NamedStates(NamedTuple):
    """The labels that a signal's named states have had, while it is in doubt whether they recur."""

    seen_once: tuple[str, ...] = ()
    recurring: tuple[str, ...] = ()
    first_visits: tuple[Span, ...] = ()
    """The intervals of `seen_once`, to be taken back if the signal is set aside."""
    is_ever_new: bool = False

    @property
    def has_passed(self) -> bool:
        return len(self.recurring) >= _RECURRING_TO_PASS

    def entering(self, label: str) -> "NamedStates":
        if self.is_ever_new or self.has_passed or label in self.recurring:
            return self
        if label not in self.seen_once:
            seen_once = (*self.seen_once, label)
            return self._replace(seen_once=seen_once, is_ever_new=len(seen_once) >= _STATES_ON_TRIAL)
        recurring = (*self.recurring, label)
        if len(recurring) >= _RECURRING_TO_PASS:
            return NamedStates(recurring=recurring)
        others = tuple(each for each in self.seen_once if each != label)
        return NamedStates(others, recurring, tuple(span for span in self.first_visits if span.label != label))

    def finishing(self, spans: list[Span]) -> "NamedStates":
        own = [span for span in spans if span.label in self.seen_once]
        return self._replace(first_visits=(*self.first_visits, *own)) if own else self


@lru_cache(maxsize=1024)
def stamp_of(state: str) -> Stamp | None:
    if not _TIMESTAMP.fullmatch(state):
        return None
    try:
        moment = datetime.fromisoformat(state)
    except ValueError:
        return None
    return Stamp(None if moment.tzinfo is None else (moment - _EPOCH) // timedelta(microseconds=1) * 1000)


@lru_cache(maxsize=1024)
def is_clock(state: str) -> bool:
    """A time of day, a date or an uptime, which is ever new by its nature."""
    return len(state) < 60 and _CLOCK.fullmatch(state) is not None
