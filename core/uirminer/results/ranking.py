"""The ranked list of a result's rules, which makes a `Rule` only when one is asked for."""

import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from uirminer.results.batch import RuleBatch, figures_of
from uirminer.rules.rule import Rule, plain_number
from uirminer.rules.table import RuleTable
from uirminer.search.examine import Examiner
from uirminer.search.problem import Problem

_LONG_SORT = 200_000
_RULES_PER_BATCH = 8192
_Value = TypeVar("_Value")


class RankedRules(Sequence[Rule]):
    def __init__(self, problem: Problem, table: RuleTable) -> None:
        self._problem, self.table = problem, table
        self._length = min(len(table), problem.settings.top_k or len(table))
        self._batch_size = min(max(4_000_000 // max(len(problem.view.label), 1), 1), 256)
        self._measured: dict[tuple[str, int], NDArray[Any]] = {}

    @cached_property
    def examiner(self) -> Examiner:
        return Examiner(self._problem)

    @cached_property
    def _rows_and_ids(self) -> tuple[NDArray[np.intp], NDArray[np.uint64]]:
        rank = partial(self.table.ranked, self._problem.database.labels, self._length)
        # Ctrl-C cannot stop a NumPy sort, but it can stop a wait for one.
        return rank() if len(self.table) < _LONG_SORT else _in_background(rank)()

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> Rule: ...
    @overload
    def __getitem__(self, index: slice) -> list[Rule]: ...
    def __getitem__(self, index: int | slice) -> Rule | list[Rule]:
        ranks = range(self._length)[index]
        return [self._rule(rank) for rank in ranks] if isinstance(ranks, range) else self._rule(ranks)

    def __iter__(self) -> Iterator[Rule]:
        return map(self._rule, range(self._length))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(mine == theirs for mine, theirs in zip(self, other, strict=True))

    def __repr__(self) -> str:
        return f"<{self._length:,} ranked rules>"

    def batches(self, *, large: bool = False) -> Iterator[RuleBatch]:
        """All the rules in order, to be described in bulk. stream-uir's output uses this; it is not public.

        Large batches share more work and take more memory. They suit a caller that keeps everything anyway.
        """
        size = _RULES_PER_BATCH * (8 if large else 1)
        firsts, batch_at = range(0, self._length, size), partial(self._batch, size)
        if len(firsts) < 2 or self._problem.settings.threads == 1:
            yield from map(batch_at, firsts)
            return
        # Each batch is measured on another thread while the caller writes the one before it.
        coming = _in_background(partial(batch_at, 0))
        for first in firsts[1:]:
            batch, coming = coming(), _in_background(partial(batch_at, first))
            yield batch
        yield coming()

    def _batch(self, size: int, first: int) -> RuleBatch:
        rows, ids = self._rows_and_ids
        rows = rows[first : first + size]
        table = self.table.take(rows)
        figures = figures_of(table, self.examiner, all_informative=self._problem.settings.keep == "informative")
        return RuleBatch(table, ids[rows], self._problem.database.labels, figures)

    def _rule(self, rank: int) -> Rule:
        rows, ids = self._rows_and_ids
        row = int(rows[rank])
        utility, _, support, antecedent_support, cut = self.table.found.item(row)
        numbers, codes = self.table.arrangement(row)
        labels = tuple(map(self._problem.database.labels.__getitem__, numbers))
        measure = partial(self._measure, rank)
        return Rule(
            f"{ids.item(row):016x}",
            labels[:cut],
            labels[cut:],
            tuple(codes),
            plain_number(utility),
            support,
            antecedent_support,
            measure,
        )

    def _measure(self, rank: int, name: str) -> Any:
        if name == "informative" and self._problem.settings.keep == "informative":
            return True
        batch, place = divmod(rank, self._batch_size)
        if (name, batch) not in self._measured:
            rows = self._rows_and_ids[0][rank - place : rank - place + self._batch_size]
            self._measured[name, batch] = getattr(self.examiner, name)(self.table.found[rows], self.table.nodes)
        return self._measured[name, batch][place]


def _in_background(work: Callable[[], _Value]) -> Callable[[], _Value]:
    """Starts the work, and returns a function that waits for its value."""
    from concurrent.futures import Future

    outcome: Future[_Value] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="uirminer", daemon=True).start()
    return outcome.result
