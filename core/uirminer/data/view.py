"""A database's intervals in the form that the kernels read."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.kernels import sorting
from uirminer.kernels.matching import Index
from uirminer.kernels.records import Intervals

_SHARE_WORTH_A_COPY = 0.95


@dataclass(frozen=True, eq=False)
class View:
    """Sequence `s` is positions `offsets[s]` to `offsets[s + 1]`. `origin` gives the positions in the database."""

    label: NDArray[np.int32]
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    utility: NDArray[np.float64]
    offsets: NDArray[np.int64]
    label_count: int
    origin: NDArray[np.int64] | None = None

    @property
    def sequence_count(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def total_utility(self) -> float:
        return float(self.utility.sum())

    @cached_property
    def sums_are_exact(self) -> bool:
        return self.total_utility < 2**48 and bool((self.utility == np.floor(self.utility)).all())

    @cached_property
    def sequence_of(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(self.sequence_count, dtype=np.int32), np.diff(self.offsets))

    @cached_property
    def strongest_positions(self) -> NDArray[np.int64]:
        positions = np.empty(len(self.label) + 1, np.int64)
        return positions[: sorting.find_strongest(self.record(None), np.full(self.label_count, -1), positions)]

    @property
    def has_repeats(self) -> bool:
        return len(self.strongest_positions) < len(self.label)

    @cached_property
    def tick(self) -> int:
        """The step of the grid on which all of a sequence's times lie."""
        origins = self.start[self.offsets[:-1]][self.sequence_of]
        return max(math.gcd(int(np.gcd.reduce(self.start - origins)), int(np.gcd.reduce(self.end - origins))), 1)

    def record(self, max_gap: int | None) -> Intervals:
        return Intervals(
            label=self.label,
            start=self.start,
            end=self.end,
            utility=self.utility,
            offsets=self.offsets,
            sequence_count=self.sequence_count,
            label_count=self.label_count,
            has_max_gap=max_gap is not None,
            max_gap=max_gap or 0,
        )

    def by_label(self) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """The positions grouped by label, and where each label's group begins."""
        # NumPy's stable sort is a radix sort on narrow types.
        positions = np.argsort(self.label.astype(np.min_scalar_type(self.label_count)), kind="stable")
        return positions.astype(np.int32), np.append(0, np.bincount(self.label, minlength=self.label_count).cumsum())

    def index(self, max_gap: int | None) -> Index:
        by_label, offsets = self.by_label()
        return Index(
            intervals=self.record(max_gap), by_label=by_label, label_offsets=offsets, sequence_of=self.sequence_of
        )

    def take(self, positions: NDArray[Any], offsets: NDArray[Any]) -> "View":
        columns = (column[positions] for column in (self.label, self.start, self.end, self.utility))
        origin = positions if self.origin is None else self.origin[positions]
        return View(*columns, offsets=offsets, label_count=self.label_count, origin=origin)  # type: ignore[misc]

    def sorted_order(self, order: NDArray[np.int64]) -> NDArray[np.int64]:
        """Sorts, in place, positions that are already grouped by sequence."""
        sorting.sort_sequences(self.record(None), order, np.empty_like(order))
        return order

    def strongest(self) -> "View":
        return self.take(self.strongest_positions, np.searchsorted(self.strongest_positions, self.offsets))

    @cached_property
    def thinned(self) -> "View | None":
        """With one interval for each burst, which changes no support or utility. None if it saves little."""
        positions = np.empty(len(self.label), np.int64)
        positions = positions[: sorting.thin_bursts(self.record(None), np.empty_like(positions), positions)]
        if len(positions) >= _SHARE_WORTH_A_COPY * len(self.label):
            return None
        return replace(self.take(positions, np.searchsorted(positions, self.offsets)), origin=None)

    def rounded(self, resolution: int) -> "View":
        lowest = -(2**63 // resolution)
        start, end = (np.maximum(times // resolution, lowest) * resolution for times in (self.start, self.end))
        unsorted = replace(self, start=start, end=end)
        return unsorted.take(unsorted.sorted_order(np.arange(len(start))), self.offsets)

    def as_lists(self) -> list[list[tuple[int, int, int, float]]]:
        """Each sequence's `(label, start, end, utility)` in plain Python."""
        columns = (column.tolist() for column in (self.label, self.start, self.end, self.utility))
        rows = list(zip(*columns, strict=True))
        return [rows[first:last] for first, last in zip(self.offsets[:-1], self.offsets[1:], strict=True)]
