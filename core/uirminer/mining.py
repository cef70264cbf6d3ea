"""`mine`, the library's entry point."""

import threading
import time
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from uirminer.data.database import Database
from uirminer.native.loader import warm_up
from uirminer.results.result import Result
from uirminer.search.hints import Hints
from uirminer.search.limits import Progress
from uirminer.search.problem import Problem
from uirminer.search.restatements import search_without_restatements
from uirminer.search.thresholds import Outcome, ThresholdSchedule
from uirminer.settings import Duration, Globs, Settings, resolve


def mine(
    data: Any,
    *,
    min_utility: float | str | None = None,
    min_confidence: float = 0.6,
    min_support: int | None = None,
    top_k: int | None = None,
    keep: str | None = None,
    min_lift: float | None = None,
    max_antecedent: int = 3,
    max_consequent: int = 2,
    repeats: str = "all",
    max_gap: Duration | None = None,
    resolution: Duration | None = None,
    antecedent: Globs | None = None,
    consequent: Globs | None = None,
    time_budget: Duration | None = None,
    max_rules: int = 1_000_000,
    max_memory: int = 4 * 2**30,
    threads: int | None = None,
    engine: str = "fast",
    window: Duration | None = None,
    overlap: float = 1.0,
    within: Duration | None = None,
    timezone: str = "UTC",
    progress: Callable[[float], None] | None = None,
    cancel: threading.Event | None = None,
    hints: Hints | None = None,
) -> Result:
    """Finds every rule that meets the settings, and no other. docs/library.md describes each setting.

    `data` is an iterable of `(sequence, label, start, end, utility)`, a DataFrame with those columns, or a `Database`.
    `min_utility` is a number, or a share of the total utility such as "0.29%". With it, all rules that pass are
    returned. Without it, the defaults are the 100 best informative rules that occur in 5 sequences, within a minute.

    With `within`, the rules are timed: each `sequence` is an entity, a rule is counted at each of its triggers, and
    the default is the 500 best. `timezone` is for conditions on the time of day.

    A search that a limit or `cancel` stops returns the top of the ranking, with `complete` false. `progress` is called
    on the calling thread with a fraction that rises to 1. Bad rows and arguments raise ValueError.
    """
    arguments = locals()
    given = {field.name: arguments[field.name] for field in fields(Settings)}
    warm_up("window" if within is None else "timed")
    started = time.monotonic()
    database = data if isinstance(data, Database) else Database.from_rows(data)
    bar = Progress(progress)
    if within is not None:
        from uirminer.timed.mining import mine_timed

        return mine_timed(database, given, within, timezone, bar, cancel)
    settings = resolve(given, dated=database.dated or not len(database))
    problem, hints = Problem(database, settings), hints or Hints()

    def search(problem: Problem) -> Outcome:
        return ThresholdSchedule(problem, started + settings.time_budget, cancel, bar, hints).run()

    outcome = search_without_restatements(problem, search, hints) if settings.keep == "informative" else search(problem)
    bar.show(1.0)
    return Result(problem, outcome, time.monotonic() - started)
