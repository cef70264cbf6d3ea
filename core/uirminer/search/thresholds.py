"""Chooses the threshold of each pass, so that an exact answer is at hand whenever the search must stop.

A pass that finishes has every rule from its threshold up. One that is stopped has an arbitrary part of them, which
cannot be used. So the first pass tries the threshold that was asked for, with a share of the budget. If it does not
finish, later passes start from a high threshold and lower it in steps.
"""

import math
import threading
import time
from dataclasses import dataclass

from uirminer.rules.table import RuleTable
from uirminer.search.collector import RuleCollector
from uirminer.search.fast_search import FastSearch
from uirminer.search.hints import Hints
from uirminer.search.limits import Progress, SearchPass
from uirminer.search.paper_search import PaperSearch
from uirminer.search.problem import Problem

_FIRST_SHARE_OF_BUDGET = 0.75
_QUICK_WORK, _QUICK_WORK_PER_INTERVAL = 4_000_000, 30
_SAMPLE_FROM, _SAMPLE_RATIO, _SAMPLE_MARGIN = 2000, 8, 0.85
_LITTLE_GROWTH, _MOST_GROWTH = 3, 30
_HINT_MARGINS, _HINTED_GROWTH = (0.8, 0.3), 8


@dataclass(frozen=True)
class Outcome:
    table: RuleTable
    min_utility: float
    stopped_by: str | None
    candidates: int


class ThresholdSchedule:
    def __init__(
        self,
        problem: Problem,
        deadline: float,
        cancel: threading.Event | None = None,
        progress: Progress | None = None,
        hints: Hints | None = None,
    ) -> None:
        self._problem, self._deadline, self._cancel, self._progress = problem, deadline, cancel, progress or Progress()
        self._hints = hints or Hints()
        self._candidates = self._last_work = 0
        self._quick_work = _QUICK_WORK + _QUICK_WORK_PER_INTERVAL * len(problem.view.label)

    def run(self) -> Outcome:
        if self._problem.settings.top_k is None:
            return self._run_from(self._problem.min_utility)
        outcome = self._run_as_hinted() or self._run_from(self._guess_from_a_sample())
        self._hints.threshold, self._hints.work = outcome.min_utility, 0 if outcome.stopped_by else self._last_work
        return outcome

    def _run_as_hinted(self) -> Outcome | None:
        """Starts a little under the last search's threshold, and gives up once the data proves to be different."""
        floor, hints = self._problem.min_utility, self._hints
        for margin in _HINT_MARGINS if hints.work else ():
            work_limit = self._quick_work + _HINTED_GROWTH * hints.work
            search_pass = SearchPass(self._deadline, self._cancel, self._progress.part(0.5), work_limit)
            search_pass.halfway = self._after_share(0.5)
            collector = self._search(threshold := max(hints.threshold * margin, floor), search_pass)
            if search_pass.stopped_by is not None:
                break
            if threshold == floor or collector.has_top_k:
                return self._outcome(collector, None)
        return None

    def _run_from(self, guess: float | None) -> Outcome:
        problem = self._problem
        if guess is None:  # A low threshold can waste long on poor rules before it rises.
            first = SearchPass(self._deadline, self._cancel, self._progress.part(0.1), self._quick_work)
        elif guess <= problem.min_utility:
            first = SearchPass(self._after_share(_FIRST_SHARE_OF_BUDGET), self._cancel, self._progress.part(1))
        else:
            return self._step_down(problem.min_utility, guess)
        collector = self._search(problem.min_utility, first)
        if first.stopped_by is None:
            return self._outcome(collector, None)
        floor = collector.threshold if collector.has_top_k else problem.min_utility
        del collector
        return self._step_down(floor, None)

    def _after_share(self, share: float) -> float:
        now = time.monotonic()
        return now + (self._deadline - now) * share

    def _guess_from_a_sample(self) -> float | None:
        """A threshold a little under the k-th utility of a large database. A wrong guess costs only time."""
        if self._problem.view.sequence_count < _SAMPLE_FROM:
            return None
        sample = self._problem.sample(_SAMPLE_RATIO)
        schedule = ThresholdSchedule(sample, self._after_share(1 / _SAMPLE_RATIO), self._cancel)
        rough_guess = schedule._guess_from_a_sample()
        if rough_guess == 0:  # Too few rules pass for any threshold to help, and a larger sample would likely agree.
            return 0.0
        outcome = schedule._run_from(rough_guess)
        self._candidates += outcome.candidates
        return None if outcome.stopped_by else outcome.min_utility * _SAMPLE_RATIO * _SAMPLE_MARGIN

    def _step_down(self, floor: float, guess: float | None) -> Outcome:
        """Steps lengthen while the work grows little. A pass whose work explodes is dropped for a shorter step."""
        problem, utilities = self._problem, self._problem.view.utility
        exact = RuleCollector(problem, max(problem.just_above(problem.view.total_utility), floor))
        smallest = utilities[utilities > 0].min(initial=math.inf)
        ratio = math.e if guess is None else max(exact.threshold / guess, 1.1)
        work, work_limit = 0, self._quick_work * (4 if guess is None else _MOST_GROWTH)
        while True:
            threshold = exact.threshold / ratio
            is_last = threshold <= max(floor, smallest) * 1.001
            search_pass = SearchPass(
                self._deadline, self._cancel, self._progress.part(1 if is_last else 0.3), work_limit
            )
            search_pass.halfway = self._after_share(0.5)
            collector = self._search(floor if is_last else threshold, search_pass)
            if search_pass.stopped_by == "work":
                floor = max(floor, collector.threshold) if collector.has_top_k else floor
                # Where every utility is zero there is no shorter step, and the same pass gets more work.
                room = max(exact.threshold / max(floor, smallest), 1.0)
                ratio, work_limit = math.sqrt(min(ratio, 10.0, room)), work_limit * 2
            elif search_pass.stopped_by is not None:
                return self._outcome(exact, search_pass.stopped_by)
            elif is_last or collector.has_top_k or collector.overflowed:
                return self._outcome(collector, None)
            else:
                ratio = _next_ratio(ratio, work, search_pass.work, len(collector.table())) if guess is None else 1.5
                exact, work, guess = collector, search_pass.work, None
                work_limit = max(work_limit, work * _MOST_GROWTH)

    def _search(self, threshold: float, search_pass: SearchPass) -> RuleCollector:
        collector = RuleCollector(self._problem, threshold)
        engine = FastSearch if self._problem.settings.engine == "fast" else PaperSearch
        engine(self._problem, collector, search_pass).run()
        if search_pass.stopped_by is None or collector.has_top_k:
            collector.trim()
        self._candidates += search_pass.candidates
        self._last_work = search_pass.work
        return collector

    def _outcome(self, collector: RuleCollector, stopped_by: str | None) -> Outcome:
        if collector.overflowed and not collector.has_top_k:
            stopped_by = collector.limited_by
        return Outcome(collector.table(), collector.threshold, stopped_by, self._candidates)


def _next_ratio(ratio: float, previous_work: int, work: int, rules: int) -> float:
    if rules and _QUICK_WORK < work < previous_work * 2:
        return math.inf  # The threshold has all but stopped pruning, so there is little to lose by dropping it.
    if work < previous_work * _LITTLE_GROWTH and previous_work > _QUICK_WORK:
        return min(max(ratio, 1.01) ** 2, 10.0)
    return min(max(ratio, 1.01) ** (1.5 if work <= previous_work * _LITTLE_GROWTH else 1), math.e)
