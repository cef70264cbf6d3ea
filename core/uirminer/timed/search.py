"""Runs the search that `keep` asks for, and cuts its ranking at `top_k` or at a limit."""

import math
from dataclasses import dataclass

from uirminer.timed.exhaustive import Listing
from uirminer.timed.informative import find_informative
from uirminer.timed.pool import Pool
from uirminer.timed.problem import TimedProblem
from uirminer.timed.ranking import RankedTimedRules
from uirminer.timed.workspace import Rows


@dataclass(frozen=True)
class TimedOutcome:
    problem: TimedProblem
    rules: RankedTimedRules
    min_utility: float
    stopped_by: str | None
    candidates: int
    hidden: int


def search_timed(problem: TimedProblem, pool: Pool) -> TimedOutcome:
    settings = problem.settings
    rows, candidates = find_informative(problem, pool)
    informative, hidden = len(rows), candidates - len(rows)
    min_utility, stopped_by = problem.min_utility, pool.stopped_by
    if stopped_by:
        min_utility = math.nextafter(problem.view.total_utility, math.inf)
    elif settings.keep == "all":
        listing = Listing(problem, pool)
        listed, min_utility = listing.run()
        rows, stopped_by, hidden = Rows.join([rows, listed], problem.max_terms), listing.stopped_by, 0
        candidates += listing.candidates
    ranked = RankedTimedRules(problem, rows, informative, min_utility)
    if settings.top_k is not None and settings.top_k <= min(len(ranked), settings.max_rules):
        del ranked.order[settings.top_k :]
    elif len(ranked) > settings.max_rules:
        left_out = rows.rules["utility"][ranked.order[settings.max_rules :]]
        min_utility, stopped_by = math.nextafter(left_out.max(), math.inf), stopped_by or "max_rules"
        del ranked.order[settings.max_rules :]
    return TimedOutcome(problem, ranked, min_utility, stopped_by, candidates, hidden)
