"""Runs the evidence kernels over rules of one table."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.kernels import evidence
from uirminer.kernels.matching import Pattern, Place
from uirminer.kernels.records import MAX_SIZE
from uirminer.search.problem import Problem


class Examiner:
    """Remembers the supports that it counts. Calls from several threads take turns."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._lock = problem, threading.Lock()
        self.batch_size = max(16_000_000 // max(len(problem.view.label), 1), 1)
        """With at most this many rules in a call, Ctrl-C is noticed soon."""
        slots = 1 << min(max(len(problem.view.label).bit_length() + 2, 10), 18)
        self._state = evidence.Inquiry(
            index=problem.index,
            plan=problem.plan(0.0),
            rule=_pattern(),
            part=_pattern(),
            memory=np.zeros(slots, evidence.Remembered.dtype),
            memory_mask=slots - 1,
        )
        if problem.settings.max_gap is not None:
            self._state.bind(tick=problem.view.tick, window=problem.settings.window or 0)

    def informative(self, found: NDArray[Any], nodes: NDArray[Any]) -> NDArray[np.bool_]:
        verdicts = np.empty(len(found), np.int32)
        self._run(evidence.judge_rules, nodes, found, len(found), verdicts)
        return verdicts.astype(bool)

    def lifts(self, found: NDArray[Any], nodes: NDArray[Any]) -> NDArray[np.float64]:
        supports = np.empty(len(found), np.int32)
        self._run(evidence.count_consequents, nodes, found, len(found), supports)
        # One division of whole numbers, so that a lift of exactly 1.2 passes a threshold of 1.2.
        numerators = found["support"] * np.int64(self._problem.view.sequence_count)
        return np.asarray(numerators / (found["antecedent_support"] * supports.astype(np.int64)))

    def timings(self, found: NDArray[Any], nodes: NDArray[Any]) -> NDArray[np.int64]:
        """A row of delay and consequent duration for each rule."""
        most, problem = int(found["support"].max(initial=0)), self._problem
        positions = np.empty((most, problem.max_antecedent + problem.max_consequent), np.int32)
        delays, durations = np.empty((2, most), np.int64)
        timings = np.empty((len(found), 2), np.int64)
        self._run(evidence.time_rules, nodes, found, len(found), positions, delays, durations, timings)
        return timings

    def occurrences(self, rule: NDArray[Any], nodes: NDArray[Any], size: int, *, best: bool) -> NDArray[np.int32]:
        """A row of positions for each sequence that holds the first `size` intervals of a one-row table's rule."""
        positions = np.empty((self._problem.view.sequence_count, size), np.int32)
        return positions[: self._run(evidence.list_occurrences, nodes, rule, size, best, positions)]

    def _run(self, kernel: Callable[..., int], nodes: NDArray[Any], *arguments: Any) -> int:
        with self._lock:
            self._state.bind(nodes=nodes)
            return kernel(self._state, *arguments)


def _pattern() -> Pattern:
    return Pattern(places=np.zeros(MAX_SIZE, Place.dtype), relations=np.zeros(MAX_SIZE * MAX_SIZE, np.int64))
