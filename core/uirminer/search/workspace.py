"""The memory in which one thread of the fast engine works."""

import ctypes
import threading
from functools import cached_property
from typing import Any

import numpy as np

from uirminer.data.bitset_index import aligned, word_count
from uirminer.kernels.records import (
    MAX_SIZE,
    Candidate,
    Embedding,
    Found,
    Frame,
    Kind,
    Node,
    Tally,
    Worker,
)
from uirminer.native.instructions import LANES
from uirminer.rules.table import RuleTable, copy_records
from uirminer.search.examine import Examiner
from uirminer.search.problem import Problem

_MOST_OUTPUT = 1 << 15
_Arrays = dict[str, dict[str, np.dtype[Any]]]
_LIST_ARRAYS: _Arrays = {
    "embedding_capacity": {"embeddings": Embedding.dtype},
    "candidate_capacity": {"candidates": Candidate.dtype, "extensions": Embedding.dtype},
    "kind_capacity": {"kinds": Kind.dtype, "children": np.dtype(np.int32)},
}
_BITSET_ARRAYS: _Arrays = _LIST_ARRAYS | {
    "embedding_capacity": {"words": np.dtype(np.int64), "utilities": np.dtype((np.int32, LANES))},
    "candidate_capacity": {"members": np.dtype(np.int64), "unions": np.dtype(np.int64)},
}


class OutOfRoom(Exception):
    """The search needs more than `max_memory` allows."""


class MemoryBudget:
    """The bytes that the threads of a search may still take between them."""

    def __init__(self, size: int) -> None:
        self._left, self._lock = size, threading.Lock()

    def take(self, size: int) -> None:
        with self._lock:
            if size > self._left:
                raise OutOfRoom
            self._left -= size


class Workspace:
    def __init__(self, problem: Problem, budget: MemoryBudget) -> None:
        self._problem, self._budget = problem, budget
        depths, labels = problem.max_antecedent + problem.max_consequent + 1, problem.view.label_count
        self._frame_block = (Frame * depths)()
        self.frames: list[Frame] = list(self._frame_block)
        self._found, self._nodes = np.empty(_MOST_OUTPUT, Found.dtype), np.empty(_MOST_OUTPUT, Node.dtype)
        self.worker = Worker(
            intervals=problem.searched.record(problem.settings.max_gap),
            frames=self._frame_block,
            lock=(ctypes.c_int64 * 16)(),
            route_labels=(ctypes.c_int64 * MAX_SIZE)(),
            route_codes=(ctypes.c_int64 * MAX_SIZE)(),
            best_gains=(ctypes.c_double * (2 * MAX_SIZE))(),
            label_gains=np.zeros(labels),
            label_marks=np.zeros(labels, np.int64),
            found=self._found,
            nodes=self._nodes,
            output_capacity=_MOST_OUTPUT if problem.settings.top_k is None else 128,
            depth=-1,
            pending=-1,
        )
        if problem.pairs is not None:
            words = problem.pairs.word_count
            self.worker.bind(
                uses_bitsets=True, pairs=problem.pairs, ceilings=aligned(words * LANES, np.dtype(np.int32))
            )
            self.worker.bind(sources=np.empty(words, np.int64), shared=np.empty((labels + 2) * words, np.int64))

    @cached_property
    def examiner(self) -> Examiner:
        return Examiner(self._problem)

    def make_room_for_root(self) -> None:
        view = self._problem.searched
        embeddings, candidates = view.sequence_count, len(view.label)
        if self.worker.uses_bitsets:
            embeddings, candidates = word_count(view), word_count(view) * view.label_count
        self._grow_frame(self.frames[0], (embeddings, candidates, view.label_count), 1)
        self._grow_tallies(view.label_count)

    def make_room_for_child(self) -> None:
        worker = self.worker
        wanted = (worker.wanted_embeddings, worker.wanted_candidates, worker.wanted_kinds)
        self._grow_frame(self.frames[worker.depth + 1], wanted, 2)
        self._grow_tallies(self.frames[worker.depth].kind_count * 7)

    def take_output(self, *, enlarge: bool) -> RuleTable:
        """Empties the worker's output into a table.

        With `top_k` the output starts small, so that rules are handed in soon and the threshold rises early.
        """
        worker = self.worker
        found, nodes = self._found[: worker.found_count], self._nodes[: worker.node_count]
        worker.found_count = worker.node_count = 0
        for frame in self.frames:
            frame.node = -1
        if enlarge:
            worker.output_capacity = min(worker.output_capacity * 2, _MOST_OUTPUT)
        return RuleTable(copy_records(np.empty_like(found), found), copy_records(np.empty_like(nodes), nodes))

    def _grow_frame(self, frame: Frame, wanted: tuple[int, int, int], headroom: int) -> None:
        for (capacity, arrays), count in zip(
            (_BITSET_ARRAYS if self.worker.uses_bitsets else _LIST_ARRAYS).items(), wanted, strict=True
        ):
            if count >= getattr(frame, capacity):
                size = count * headroom + 256
                if size >= 2**31:
                    raise OutOfRoom
                self._budget.take((size - getattr(frame, capacity)) * sum(item.itemsize for item in arrays.values()))
                frame.bind(**{capacity: size}, **{name: aligned(size, item) for name, item in arrays.items()})

    def _grow_tallies(self, count: int) -> None:
        if count >= self.worker.tally_capacity:
            size = count * 2 + 256
            self._budget.take((size - self.worker.tally_capacity) * (Tally.dtype.itemsize + 4))
            self.worker.bind(tallies=np.zeros(size, Tally.dtype), touched=np.empty(size, np.int32), tally_capacity=size)
