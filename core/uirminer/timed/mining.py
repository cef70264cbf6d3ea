"""Checks what `mine` was given for timed rules, and runs their search."""

import threading
import time
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from uirminer.data.database import Database
from uirminer.search.limits import Progress
from uirminer.settings import DEFAULT_TIMED_TOP_K, Duration, checked_duration, resolve
from uirminer.timed.pool import Pool
from uirminer.timed.problem import TimedProblem
from uirminer.timed.result import TimedResult
from uirminer.timed.scale import Scale
from uirminer.timed.search import search_timed

_ONLY_FOR_WINDOWS = {"window": None, "overlap": 1, "repeats": "all", "engine": "fast"}


def mine_timed(
    database: Database,
    given: dict[str, Any],
    within: Duration,
    timezone: str,
    bar: Progress,
    cancel: threading.Event | None,
) -> TimedResult:
    started = time.monotonic()
    for name, default in _ONLY_FOR_WINDOWS.items():
        if given[name] != default:
            raise ValueError(f"{name}={given[name]!r} is for window rules, and within asks for timed ones")
    try:
        ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        raise ValueError(f"timezone must be a zone name such as 'Europe/Berlin', not {timezone!r}") from None
    dated = database.dated or not len(database)
    settings = resolve(given, dated=dated, default_top_k=DEFAULT_TIMED_TOP_K)
    problem = TimedProblem(database, settings, _in_data_units(within, database, dated), timezone)
    outcome = search_timed(problem, Pool(problem, started + settings.time_budget, cancel, bar))
    bar.show(1.0)
    return TimedResult(outcome, time.monotonic() - started)


def _in_data_units(within: Duration, database: Database, dated: bool) -> int:
    """Whole numbers that can only be Unix times have a known unit, so "1h" can be read for them too."""
    if not dated and not isinstance(within, int | float) and (scale := Scale.of(database)).is_dated:
        return max((checked_duration("within", within, 1, True) or 0) // (10**9 // scale.second), 1)
    return checked_duration("within", within, 1, dated) or 0
