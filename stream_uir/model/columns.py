"""Intervals kept as arrays, at 32 bytes each."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_uir.model.updates import Row

_DTYPES = ("<i4", "<i4", "<i8", "<i8", "<f8")


@dataclass(frozen=True, slots=True)
class Columns:
    """`entity` and `label` index into `entities` and `labels`. Never changed once made, so threads may share it."""

    entities: list[str]
    labels: list[str]
    entity: NDArray[np.int32]
    label: NDArray[np.int32]
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    utility: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.start)

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        return self.entity, self.label, self.start, self.end, self.utility

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> "Columns":
        entity, label, start, end, utility = zip(*rows, strict=True) if rows else ((),) * 5
        entities, entity_codes = _encode(entity)
        labels, label_codes = _encode(label)
        times = np.array(start, dtype=np.int64), np.array(end, dtype=np.int64)
        return cls(entities, labels, entity_codes, label_codes, *times, np.array(utility, dtype=np.float64))

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        """The rows of all parts in order. Names are sorted, so codes do not depend on the order of arrival."""
        parts = parts or [cls.from_rows([])]
        entities, entity = _recode([(part.entities, part.entity) for part in parts])
        labels, label = _recode([(part.labels, part.label) for part in parts])
        start, end, utility = (np.concatenate([part.arrays[column] for part in parts]) for column in (2, 3, 4))
        return cls(entities, labels, entity, label, start, end, utility)

    def take(self, rows: NDArray[Any]) -> "Columns":
        """Some of the rows, without the names that only the others used."""
        entities, entity = _used_only(self.entities, self.entity[rows])
        labels, label = _used_only(self.labels, self.label[rows])
        return Columns(entities, labels, entity, label, self.start[rows], self.end[rows], self.utility[rows])

    def without_withdrawn(self) -> "Columns":
        withdrawals = self.utility < 0
        if not withdrawals.any():
            return self
        keep = np.ones(len(self), dtype=bool)
        withdrawn = set()
        suspects = np.flatnonzero(np.isin(self.start, self.start[withdrawals]))[::-1]
        for row, *key, utility in zip(suspects, *(array[suspects].tolist() for array in self.arrays), strict=True):
            if utility < 0:
                withdrawn.add(tuple(key))
            keep[row] = tuple(key) not in withdrawn
        return self.take(keep)

    def rows(self) -> list[Row]:
        entity, label, *numbers = (array.tolist() for array in self.arrays)
        return list(
            zip(map(self.entities.__getitem__, entity), map(self.labels.__getitem__, label), *numbers, strict=True)
        )

    def array_bytes(self) -> bytes:
        return b"".join(
            array.astype(dtype, copy=False).tobytes() for array, dtype in zip(self.arrays, _DTYPES, strict=True)
        )

    @classmethod
    def from_bytes(cls, entities: list[str], labels: list[str], size: int, content: bytes) -> "Columns":
        arrays: list[Any] = []
        for dtype in _DTYPES:
            arrays.append(np.frombuffer(content, dtype, size, sum(array.nbytes for array in arrays)))
        return cls(list(map(sys.intern, entities)), list(map(sys.intern, labels)), *arrays)


def _encode(names: Sequence[str]) -> tuple[list[str], NDArray[np.int32]]:
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    return list(map(sys.intern, codes)), np.fromiter(map(codes.__getitem__, names), np.int32, len(names))


def _recode(parts: list[tuple[list[str], NDArray[np.int32]]]) -> tuple[list[str], NDArray[np.int32]]:
    names = sorted(set().union(*(own_names for own_names, _ in parts)))
    codes = {name: code for code, name in enumerate(names)}
    return names, np.concatenate([np.array([codes[name] for name in own], np.int32)[column] for own, column in parts])


def _used_only(names: list[str], column: NDArray[np.int32]) -> tuple[list[str], NDArray[np.int32]]:
    used = np.bincount(column, minlength=len(names)) > 0
    return [names[code] for code in np.flatnonzero(used).tolist()], (np.cumsum(used, dtype=np.int32) - 1)[column]
