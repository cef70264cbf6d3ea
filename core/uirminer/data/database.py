"""A set of sequences, checked, sorted and ready to mine."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uirminer.data.rows import FIELDS, to_columns
from uirminer.data.view import View

Interval = tuple[str, int, int, float]
MAX_TOTAL_UTILITY = 1e300


class Database:
    """Build one with `from_rows` or `from_columns`. It never changes, and can be mined many times."""

    def __init__(self, intervals: View, labels: Sequence[str], numbers: NDArray[np.int64]) -> None:
        self.labels = tuple(labels)
        """The labels in use, in code-point order."""
        self.numbers = numbers
        """The sequences' numbers, ascending."""
        self.names: Sequence[Any] | None = None
        """For rows and DataFrames, the `sequence` value that each number stands for."""
        self.dated = False
        """Whether the times were dates, and so are now nanoseconds since 1970."""
        self._intervals = intervals

    @classmethod
    def from_rows(cls, rows: Any) -> Self:
        """Reads `(sequence, label, start, end, utility)` rows or a DataFrame. Sequences are numbered as they appear."""
        columns = to_columns(rows)
        database = cls.from_columns(*columns[:6])
        database.names, database.dated = columns.sequence_names, columns.dated
        return database

    @classmethod
    def from_columns(
        cls,
        sequence: ArrayLike,
        label: ArrayLike,
        start: ArrayLike,
        end: ArrayLike,
        utility: ArrayLike,
        labels: Sequence[str],
    ) -> Self:
        """Reads columns of numbers, in any order and with duplicates. `label` holds indexes into `labels`."""
        sequence, label, start, end, utility = _checked((sequence, label, start, end, utility), len(labels))
        used = np.flatnonzero(np.bincount(label, minlength=len(labels))).tolist()
        names = sorted({labels[index] for index in used})
        rank_of_name = {name: rank for rank, name in enumerate(names)}
        ranks = np.zeros(len(labels), np.int32)
        ranks[used] = [rank_of_name[labels[index]] for index in used]

        order = np.argsort(sequence, kind="stable")
        grouped = sequence[order]
        firsts = np.flatnonzero(_differs_from_previous(grouped))
        rows = View(ranks[label], start, end, utility, np.append(firsts, len(order)), len(names))
        rows = rows.take(rows.sorted_order(order), rows.offsets)
        is_first_copy = _differs_from_previous(grouped, rows.label, rows.start, rows.end)
        if not is_first_copy.all():
            kept = np.flatnonzero(is_first_copy)
            rows = rows.take(kept, np.searchsorted(kept, rows.offsets))
        return cls(replace(rows, origin=None), names, grouped[firsts])

    def __len__(self) -> int:
        return len(self.numbers)

    def sequence(self, number: int) -> list[Interval]:
        """One sequence's intervals in order, with duplicates merged. An unknown number raises KeyError."""
        index = int(np.searchsorted(self.numbers, number))
        if index == len(self) or self.numbers[index] != number:
            raise KeyError(f"there is no sequence {number}")
        return self.intervals_at(range(self._intervals.offsets[index], self._intervals.offsets[index + 1]))

    def intervals_at(self, positions: Iterable[int]) -> list[Interval]:
        rows = self._intervals
        return [
            (self.labels[rows.label[p]], int(rows.start[p]), int(rows.end[p]), float(rows.utility[p]))
            for p in positions
        ]

    def view(self, repeats: str, resolution: int | None) -> View:
        view = self._intervals.strongest() if repeats == "strongest" else self._intervals
        return view if resolution is None else view.rounded(resolution)


def _differs_from_previous(*columns: NDArray[Any]) -> NDArray[np.bool_]:
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def _checked(given: tuple[ArrayLike, ...], label_count: int) -> list[NDArray[Any]]:
    columns: list[NDArray[Any]] = []
    for field, values in zip(FIELDS, map(np.asarray, given), strict=True):
        dtype, holds = (np.float64, "numbers") if field == "utility" else (np.int64, "signed 64-bit integers")
        if values.ndim != 1 or (values.size and not np.can_cast(values.dtype, dtype)):
            raise ValueError(f"{field} must be one column of {holds}, not {values.dtype} of shape {values.shape}")
        if columns and len(values) != len(columns[0]):
            raise ValueError(f"{field} has {len(values)} rows, but sequence has {len(columns[0])}")
        columns.append(np.ascontiguousarray(values, dtype))
    _, label, start, end, utility = columns
    if len(label) >= 2**31 // 8:
        raise ValueError(f"{len(label):,} rows are more than a database can hold")
    for is_bad, problem in (
        ((label < 0) | (label >= label_count), "label {0} is not an index into labels"),
        (start > end, "it ends at {2}, before it starts at {1}"),
        (~((utility >= 0) & (utility < np.inf)), "utility must be finite and not negative, not {3}"),
    ):
        if is_bad.any():
            row = int(is_bad.argmax())
            raise ValueError(f"row {row}: " + problem.format(label[row], start[row], end[row], utility[row]))
    if len(utility) and utility.max() > MAX_TOTAL_UTILITY / len(utility):
        raise ValueError(f"row {utility.argmax()}: utility {utility.max()} is too large to add up; scale it down")
    return columns
