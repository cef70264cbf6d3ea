"""How far a pass has got, and what ends it before it has searched everything."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

_PATIENCE = 12
"""A pass goes on past its work limit if, at its pace so far, it will finish within this many times the limit."""
_PROMISING_FRACTION = 0.5


@dataclass
class SearchPass:
    """One pass's limits, and what became of it. Work is counted in candidates read."""

    deadline: float
    cancel: threading.Event | None
    report: Callable[[float], None]
    work_limit: float = math.inf
    halfway: float = math.inf  # When to give way to an easier pass, unless this one looks like finishing.
    work: int = 0
    fraction: float = 0.0
    candidates: int = 0
    stopped_by: str | None = None

    def should_stop(self) -> bool:
        """Whether the pass must end. Once true it stays true, and the rules found so far may have gaps."""
        if self.stopped_by is None:
            now = time.monotonic()
            if self.cancel is not None and self.cancel.is_set():
                self.stopped_by = "cancel"
            elif now >= self.deadline:
                self.stopped_by = "time_budget"
            elif self.work > self.work_limit * max(self.fraction * _PATIENCE, 1) or (
                now >= self.halfway and self.fraction < _PROMISING_FRACTION
            ):
                self.stopped_by = "work"
        return self.stopped_by is not None


class Progress:
    """A fraction for the caller's progress bar, which never falls."""

    def __init__(self, callback: Callable[[float], None] | None = None) -> None:
        self._callback, self._shown = callback, 0.0

    def show(self, fraction: float) -> None:
        if self._callback is not None:
            self._shown = min(max(self._shown, fraction), 1.0)
            self._callback(self._shown)

    def part(self, share: float) -> Callable[[float], None]:
        """How many passes remain is unknown, so each reports within a share of what is left of the bar."""
        begun = self._shown
        return lambda fraction: self.show(begun + (1 - begun) * share * fraction)
