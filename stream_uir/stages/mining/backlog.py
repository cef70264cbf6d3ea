"""Holds mining runs back while history pours in.

A backlog passes many periods of `every` in a second. Mining each of them would publish rules that are out of date at
once, and with many scopes would take far longer than the backlog itself.
"""

from stream_uir.model.updates import EARLIEST, Row
from stream_uir.settings import Settings
from stream_uir.settings.values import MINUTE
from uir_connectors.events import SECOND

_SMALL_GROWTH = 1000
_PAUSE = SECOND
_LONGEST_HOLD = 5 * MINUTE


def has_outgrown(size: int, size_when_mined: int) -> bool:
    """Runs that wait for this add up to no more than twice the last one."""
    return size > 2 * size_when_mined + _SMALL_GROWTH


class Backlog:
    """A scope that is behind is mined when it has doubled, when the backlog pauses, and now and then regardless."""

    def __init__(self, settings: Settings, every: int) -> None:
        self._usual_lag = settings.grace + settings.idle
        self._longest_hold = min(every // 2, _LONGEST_HOLD)
        self._arrived_at = EARLIEST
        self._behind: set[str] = set()
        # For each scope, when it was last mined or else first seen, and its size at the last run.
        self._last_runs: dict[str, tuple[int, int]] = {}

    def note_rows(self, scope: str, rows: list[Row], now: int) -> None:
        self._last_runs.setdefault(scope, (now, 0))
        if now - rows[-1][3] > self._usual_lag:
            self._behind.add(scope)
            self._arrived_at = now
        else:
            self._behind.discard(scope)

    def note_run(self, scope: str, size: int, now: int) -> None:
        self._last_runs[scope] = now, size

    def forget(self, scope: str) -> None:
        self._behind.discard(scope)
        self._last_runs.pop(scope, None)

    def holds_back(self, scope: str, size: int, now: int, caught_up: bool) -> bool:
        # The pause is that of all scopes together, since one scope's share of a backlog has gaps of its own.
        if scope not in self._behind or (caught_up and now - self._arrived_at >= _PAUSE):
            return False
        mined_at, size_when_mined = self._last_runs[scope]
        return now - mined_at < self._longest_hold and not has_outgrown(size, size_when_mined)
