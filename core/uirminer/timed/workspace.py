"""The memory that the kernels work in, and the tables of rules that they fill."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.kernels.timed.measures import MOST_SHAPES
from uirminer.kernels.timed.records import (
    EXTRA_SLOTS,
    KINDS,
    MOST_DRAWS,
    SHOWN,
    SPREAD_BINS,
    Candidate,
    Plan,
    Scan,
    Table,
    Tally,
    Timeline,
)
from uirminer.kernels.timed.triggers import FEW_TRIGGERS


def words_for(triggers: int) -> int:
    return (triggers + 63) // 64


def scan_bytes(timeline: Timeline, triggers: int, intervals: int) -> int:
    """About what `new_scan` takes."""
    return 8 * (timeline.label_count + EXTRA_SLOTS) * KINDS * words_for(triggers) + 80 * triggers + 4 * intervals


def new_scan(timeline: Timeline, plan: Plan, triggers: int, intervals: int) -> Scan:
    """Room for one thread to work on a kind with this many triggers."""
    words, terms = words_for(triggers), (timeline.label_count + EXTRA_SLOTS) * KINDS
    draws = max(2 * triggers, MOST_DRAWS * min(triggers, FEW_TRIGGERS))
    wide = {
        **dict.fromkeys(("wait", "like", "delays", "durations"), triggers),
        **dict.fromkeys(("matched", "uncovered", "spare"), words),
        "like_time": draws,
        "hints": MOST_DRAWS,
        "term_sets": terms * words if plan.max_terms else 0,
        "screens": 4 * plan.horizon_count * words,
        "shapes": 2 * MOST_SHAPES,
    }
    narrow = {
        **dict.fromkeys(("before", "next"), triggers),
        "like_after": draws,
        "usable": terms,
        "terms": plan.max_terms,
        "occurrence": plan.max_terms + 2,
    }
    return Scan(
        timeline=timeline,
        plan=plan,
        trigger=-1,
        richest=np.empty(triggers),
        tally=Tally(),
        best=Tally(),
        counted=np.zeros(intervals, np.int32),
        **{name: np.empty(size, np.int64) for name, size in wide.items()},
        **{name: np.empty(size, np.int32) for name, size in narrow.items()},
    )


@dataclass(frozen=True, eq=False)
class Rows:
    """A `Table` as arrays, with a row for each rule in all but `bits`."""

    rules: NDArray[Any]
    terms: NDArray[np.int32]
    spread: NDArray[np.int32]
    shown: NDArray[np.int32]
    bits: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.rules)

    @staticmethod
    def empty(count: int, max_terms: int, words: int) -> "Rows":
        return Rows(
            np.zeros(count, Candidate.dtype),
            np.full((count, max_terms), -1, np.int32),
            np.empty((count, SPREAD_BINS), np.int32),
            np.empty((count, SHOWN, max_terms + 2), np.int32),
            np.empty(words, np.int64),
        )

    @staticmethod
    def join(parts: list["Rows"], max_terms: int) -> "Rows":
        parts = parts or [Rows.empty(0, max_terms, 0)]
        joined = Rows(*(np.concatenate([getattr(part, name) for part in parts]) for name in Rows.__annotations__))
        first_words = np.cumsum([0, *(len(part.bits) for part in parts[:-1])])
        joined.rules["bits"] += np.repeat(first_words, list(map(len, parts)))
        return joined

    def table(self, *, filled: bool) -> Table:
        return Table(count=len(self) if filled else 0, **vars(self))

    def take(self, rows: NDArray[Any], words: int | None = None) -> "Rows":
        """A copy of some rows. They share the sets of triggers, unless only the first `words` of those are wanted."""
        bits = self.bits if words is None else self.bits[:words].copy()
        return Rows(self.rules[rows], self.terms[rows], self.spread[rows], self.shown[rows], bits)
