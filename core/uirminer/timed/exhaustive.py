"""Lists every arrangement that meets the thresholds, depth first, pruning by a bound on utility."""

import math
import threading

import numpy as np

from uirminer.kernels.records import FOR_CONSEQUENT
from uirminer.kernels.timed import listing
from uirminer.kernels.timed.records import KINDS, Scan
from uirminer.timed.informative import meets_targets
from uirminer.timed.pool import Pool
from uirminer.timed.problem import TimedProblem
from uirminer.timed.workspace import Rows, words_for

# What a rule takes in a table, with room for its copies.
_BYTES_PER_RULE = 1000


class Listing:
    """`run` gives every rule worth a threshold, which rises if there are too many or the search is stopped."""

    def __init__(self, problem: TimedProblem, pool: Pool) -> None:
        self._problem, self._pool, self._plan = problem, pool, problem.plan()
        settings = problem.settings
        limits = {"max_rules": settings.max_rules, "max_memory": max(settings.max_memory // _BYTES_PER_RULE, 1)}
        self._limit = min(limits, key=limits.__getitem__)
        self._most = min(limits[self._limit], settings.top_k or math.inf)
        self._is_top_k = self._most == settings.top_k
        self._lock = threading.Lock()
        self._parts: list[Rows] = []
        self._held, self._trim_at = 0, 2 * self._most
        # For each trigger kind that is not yet done, the most that one of its rules can be worth.
        self._unfinished: dict[int, float] = {}
        self.candidates = 0
        self.stopped_by: str | None = None

    def run(self) -> tuple[Rows, float]:
        problem, kinds = self._problem, self._problem.trigger_kinds()
        self._unfinished = dict.fromkeys(kinds, problem.view.total_utility * (1 + 1e-9))
        self._pool.run(problem.timeline, self._plan, self._bound_kind, kinds)
        self._pool.run(
            problem.timeline, self._plan, self._list_kind, sorted(kinds, key=lambda kind: -self._unfinished[kind])
        )
        if self._unfinished and self._pool.stopped_by:
            self._plan.threshold = max(self._plan.threshold, math.nextafter(max(self._unfinished.values()), math.inf))
            self.stopped_by = self._pool.stopped_by
        self._trim()
        return self._parts[0], self._plan.threshold

    def _consequents(self, kind: int) -> list[int]:
        return [
            label for label in np.flatnonzero(self._problem.targets & FOR_CONSEQUENT).tolist() if label != kind // 2
        ]

    def _children(self, scan: Scan, kind: int, consequent: int, terms: list[int], size: int) -> Rows:
        problem = self._problem
        room = Rows.empty(KINDS // 2 * len(problem.targets), problem.max_terms, words_for(problem.trigger_counts[kind]))
        table = room.table(filled=False)
        vars(scan)["terms"][: len(terms)] = terms
        listing.list_children(scan, table, kind, consequent, size)
        return room.take(np.arange(table.count), words=0)

    def _bound_kind(self, scan: Scan, kind: int) -> None:
        bounds = [
            self._children(scan, kind, label, [], 0).rules["bound"].max(initial=0) for label in self._consequents(kind)
        ]
        self._unfinished[kind] = max(bounds, default=0.0)

    def _list_kind(self, scan: Scan, kind: int) -> None:
        for consequent in self._consequents(kind):
            stack: list[tuple[float, list[int], int]] = [(math.inf, [], 0)]
            while stack:
                if self._pool.should_stop():
                    return
                bound, terms, size = stack.pop()
                if bound >= self._plan.threshold:
                    children = self._children(scan, kind, consequent, terms, size)
                    self._collect(children)
                    if size < self._problem.max_terms:
                        grown = zip(children.rules["bound"].tolist(), children.terms[:, :size].tolist(), strict=True)
                        stack += sorted((bound, terms, size + 1) for bound, terms in grown)
        del self._unfinished[kind]

    def _collect(self, children: Rows) -> None:
        rules = children.rules
        wanted = (
            (rules["hits"] > 0) & (rules["utility"] >= self._plan.threshold) & meets_targets(self._problem, children)
        )
        with self._lock:
            self.candidates += len(children)
            if wanted.any():
                self._parts.append(children.take(np.flatnonzero(wanted)))
                self._held += len(self._parts[-1])
                if self._held > self._trim_at:
                    self._trim()

    def _trim(self) -> None:
        """Rules that tie for the last place of `top_k` all stay, to be ranked. Those at a limit all go."""
        rows = Rows.join(self._parts, self._problem.max_terms)
        utilities = np.sort(rows.rules["utility"][rows.rules["utility"] >= self._plan.threshold])[::-1]
        if len(utilities) > self._most:
            if self._is_top_k:
                self._plan.threshold = utilities[int(self._most) - 1]
            else:
                self._plan.threshold = math.nextafter(utilities[int(self._most)], math.inf)
                self.stopped_by = self.stopped_by or self._limit
        self._parts = [rows.take(np.flatnonzero(rows.rules["utility"] >= self._plan.threshold))]
        self._held = len(self._parts[0])
        self._trim_at = 2 * max(self._most, self._held)
