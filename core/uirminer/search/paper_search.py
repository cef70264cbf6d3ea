"""One pass of the paper's algorithm, fitted to the settings and limits that both engines share."""

import contextlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from uirminer.kernels.records import FOR_ANTECEDENT, FOR_CONSEQUENT, Found, Node
from uirminer.rules.table import RuleTable
from uirminer.search.collector import RuleCollector
from uirminer.search.examine import Examiner
from uirminer.search.limits import SearchPass
from uirminer.search.problem import Problem

_WORK_PER_TICK = 10_000
"""About what the fast engine does in the time of one step here, so that work limits mean the same to both."""


class _Stopped(Exception):
    pass


class PaperSearch:
    def __init__(self, problem: Problem, collector: RuleCollector, search_pass: SearchPass) -> None:
        if problem.view.has_repeats:
            raise ValueError("engine 'paper' takes one interval per label and sequence: set repeats to 'strongest'")
        self._problem, self._collector, self._pass = problem, collector, search_pass
        self._found: list[tuple[float, int, int, int, int]] = []
        self._nodes: list[tuple[int, int, int]] = []

    def run(self) -> None:
        from uirminer.paper import find_rules

        problem = self._problem
        with contextlib.suppress(_Stopped):
            find_rules(
                problem.view.as_lists(),
                min_utility=self._collector.threshold,
                min_confidence=problem.settings.min_confidence,
                min_support=problem.settings.min_support,
                max_antecedent=problem.max_antecedent,
                max_consequent=problem.max_consequent,
                max_gap=problem.settings.max_gap,
                emit=self._emit,
                tick=self._tick,
            )
        self._hand_in()

    @cached_property
    def _examiner(self) -> Examiner:
        return Examiner(self._problem)

    def _tick(self) -> None:
        self._pass.candidates += 1
        self._pass.work += _WORK_PER_TICK
        if self._pass.should_stop():
            raise _Stopped

    def _emit(
        self,
        labels: Sequence[int],
        codes: Sequence[int],
        cut: int,
        utility: float,
        support: int,
        antecedent_support: int,
    ) -> None:
        targets = self._problem.targets
        if any(targets[label] & FOR_ANTECEDENT for label in labels[:cut]) and any(
            targets[label] & FOR_CONSEQUENT for label in labels[cut:]
        ):
            node = -1
            for label, code in zip(labels, (0, *codes), strict=True):
                self._nodes.append((code, node, label))
                node = len(self._nodes) - 1
            self._found.append((utility, node, support, antecedent_support, cut))
            if len(self._found) >= 4096:
                self._hand_in()

    def _hand_in(self) -> None:
        table = RuleTable(np.array(self._found, Found.dtype), np.array(self._nodes, Node.dtype))
        self._found, self._nodes = [], []
        self._collector.add(table, lambda: self._examiner, self._pass.should_stop)
