"""Gathers the rules of one pass, and raises its threshold as soon as there are enough."""

import threading
from collections.abc import Callable

import numpy as np

from uirminer.rules.table import RuleTable
from uirminer.search.examine import Examiner
from uirminer.search.problem import Problem

BYTES_PER_RULE = 100
"""A rule, its share of the nodes, and what ranking it takes."""
_MOST_TIES = 1_000_000


class RuleCollector:
    """Holds every rule given to it that passes the filters and is worth `threshold` or more."""

    def __init__(self, problem: Problem, threshold: float) -> None:
        settings = problem.settings
        self.problem, self.plan = problem, problem.plan(threshold)
        self.overflowed = False
        self._tables: list[RuleTable] = []
        self._count = self._count_when_trimmed = 0
        self._lock = threading.Lock()
        wanted = settings.max_rules
        if settings.top_k is not None and settings.top_k <= wanted:
            wanted = max(wanted, _MOST_TIES)  # The ranking must see all that tie for the last place.
        self._capacity = min(wanted, max(settings.max_memory // 2 // BYTES_PER_RULE, 1))
        self.limited_by = "max_rules" if self._capacity == wanted else "max_memory"

    @property
    def threshold(self) -> float:
        return self.plan.threshold

    @property
    def has_top_k(self) -> bool:
        top_k = self.problem.settings.top_k
        return top_k is not None and self._count >= top_k

    def add(self, table: RuleTable, examiner: Callable[[], Examiner], should_stop: Callable[[], bool]) -> None:
        settings = self.problem.settings
        if settings.keep == "informative" or settings.min_lift is not None:
            table = self._filter(table, examiner(), should_stop)
        with self._lock:
            self._tables.append(table)
            self._count += len(table)
            if self._count > self._capacity * 1.25 or (self.has_top_k and self._count > self._count_when_trimmed * 1.1):
                self.trim()

    def trim(self) -> None:
        if not self._count:
            return
        utilities = np.concatenate([table.found["utility"] for table in self._tables])
        utilities = utilities[utilities >= self.threshold]
        top_k = self.problem.settings.top_k
        if top_k is not None and len(utilities) >= top_k:
            self.plan.threshold = np.partition(utilities, -top_k)[-top_k]
            utilities = utilities[utilities >= self.threshold]
        if len(utilities) > self._capacity:
            self.plan.threshold = self.problem.just_above(
                np.partition(utilities, -self._capacity - 1)[-self._capacity - 1]
            )
            self.overflowed = True
        if len(utilities) < self._count or len(utilities) > self._capacity:
            for index, table in enumerate(self._tables):
                self._tables[index] = table.select(table.found["utility"] >= self.threshold)
        self._tables = [table for table in self._tables if len(table)]
        self._count = self._count_when_trimmed = sum(map(len, self._tables))

    def table(self) -> RuleTable:
        self._tables = [RuleTable.join(self._tables)]
        return self._tables[0]

    def _filter(self, table: RuleTable, examiner: Examiner, should_stop: Callable[[], bool]) -> RuleTable:
        """Works in batches of a bounded cost, so that a stop is noticed."""
        settings, passes = self.problem.settings, table.found["utility"] >= self.threshold
        batch_size = max(2_000_000 // len(self.problem.view.label), 8)
        waiting = np.flatnonzero(passes)
        for first in range(0, len(waiting), batch_size):
            if should_stop():
                passes[waiting[first:]] = False
                break
            rows = waiting[first : first + batch_size]
            if settings.min_lift is not None:
                passes[rows] = examiner.lifts(table.found[rows], table.nodes) >= settings.min_lift
                rows = rows[passes[rows]]
            if settings.keep == "informative":
                passes[rows] = examiner.informative(table.found[rows], table.nodes)
        return table.select(passes)
