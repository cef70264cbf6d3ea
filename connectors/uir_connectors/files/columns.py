"""Turns the columns of a stretch of rows into values, and remembers why a row failed."""

import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from uir_connectors.batch import Refusal
from uir_connectors.events import SECOND
from uir_connectors.files.cells import Cells, Codes, Positions
from uir_connectors.files.number_columns import read_plain_numbers
from uir_connectors.files.rows import Rows
from uir_connectors.files.time_columns import Times, read_regular_times
from uir_connectors.sources.roles import Roles
from uir_connectors.values.dates import is_clock_alone
from uir_connectors.values.reader import UNKNOWN, ValueReader, join_name, not_a_number
from uir_connectors.values.times import EARLIEST, LATEST, TimeReader

_Value = TypeVar("_Value")


class ColumnReader:
    """A failed row holds a stand-in value in each result; `refusals` has the first reason for each such row."""

    def __init__(self, rows: Rows, roles: Roles, times: TimeReader, values: ValueReader) -> None:
        self.refusals: dict[int, Refusal] = {}
        self.has_repeated_hour = False
        self._columns = rows.columns
        self._all_rows = np.arange(len(rows.line_numbers))
        self._roles = roles
        self._times = times
        self._values = values

    def names(self, role: str, default: str | None = None) -> tuple[Codes, list[str]]:
        """Codes, and the names that they stand for. With no default, a row must give a name."""
        if not self._roles.of(role):
            return np.zeros(len(self._all_rows), np.int32), [default or ""]
        first, *others = (self._columns[at] for at in self._roles.of(role))
        codes, spellings = first.distinct()
        if not others and self._values.are_plain_names(spellings):
            return codes, spellings
        for cells in others:
            codes, spellings = _combined(codes, spellings, cells, lambda *parts: join_name(map(str.strip, parts)))
        names: dict[str, int] = {}

        def renumber(spelling: str) -> int:
            text = unicodedata.normalize("NFC", spelling.strip()) or default or ""
            name = self._values.name(text, role) if default is None else self._values.optional_name(text, role)
            return names.setdefault(name, len(names))

        return np.array(self._read_each(codes, spellings, self._all_rows, renumber, 0), np.int32)[codes], list(names)

    def times(self, role: str, previous: int = EARLIEST) -> Times:
        """`previous` is the time of the row before these."""
        cells, unit = self._time_cells(role), self._roles.unit(role)
        times, done = read_regular_times(cells, self._times, unit)
        rest = np.flatnonzero(~done)
        for row, cell in zip(rest.tolist(), cells.take(rest).texts(), strict=True):
            try:
                time = self._times.read(cell, unit)
                if self._times.zone is not UTC and (later := self._times.read(cell, unit, fold=1)) > time:
                    self.has_repeated_hour = True
                    # In a log, a step back within the repeated hour is the clock being set back.
                    if role == "time" and time < (times[row - 1] if row else previous) <= later:
                        time = later
                times[row] = time
            except Refusal as refusal:
                self.refusals.setdefault(row, refusal)
        return times

    def ends(self, starts: Times) -> Times:
        read: Callable[[str, int, int | None], int]
        if self._roles.of("end"):
            cells, unit, read = self._time_cells("end"), self._roles.unit("end"), self._times.read_end
            ends, done = read_regular_times(cells, self._times, unit)
            done &= ends >= starts
        else:
            cells, read = self._columns[self._roles.one("duration")], self._times.end_after
            unit = self._roles.unit("duration") or self._times.unit or SECOND
            lengths, done = read_regular_times(cells, self._times, unit, numbers_only=True)
            done &= lengths < LATEST - starts
            ends = starts + lengths
        rest = np.flatnonzero(~done)
        for row, cell, start in zip(rest.tolist(), cells.take(rest).texts(), starts[rest].tolist(), strict=True):
            try:
                ends[row] = read(cell, start, unit)
            except Refusal as refusal:
                self.refusals.setdefault(row, refusal)
        return ends

    def utilities(self) -> NDArray[np.float64]:
        if not self._roles.of("utility"):
            return np.full(len(self._all_rows), np.nan)
        cells = self._columns[self._roles.one("utility")]
        numbers = read_plain_numbers(cells, self._times.conventions)
        rest = np.flatnonzero(~(numbers >= 0))
        codes, spellings = cells.take(rest).distinct()
        numbers[rest] = np.array(self._read_each(codes, spellings, rest, self._values.utility, None), np.float64)[codes]
        return numbers

    def levels(self, positions: Sequence[int]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """Each row's reading or state, from the first of these columns that it fills, and which ones are states."""
        cells = self._columns[positions[0]]
        for at in positions[1:]:
            pairs = zip(cells.texts(), self._columns[at].texts(), strict=True)
            cells = Cells.of([cell if cell.strip() else other for cell, other in pairs])
        numbers = read_plain_numbers(cells, self._times.conventions)
        is_state = np.isnan(numbers)
        if not is_state.any():
            return numbers, is_state
        rest = np.flatnonzero(is_state)
        codes, spellings = cells.take(rest).distinct()
        expect_number = positions[0] not in self._roles.of("state")
        found: list[float | str] = self._read_each(
            codes, spellings, rest, lambda cell: self._values.level(cell.strip(), expect_number), UNKNOWN
        )
        levels = numbers.astype(object) if len(rest) < len(numbers) else np.empty(len(rest), object)
        levels[rest] = np.array(found, object)[codes]
        is_state[rest] = np.array([isinstance(level, str) for level in found])[codes]
        if positions[0] in self._roles.signals:
            # A column of one signal holds readings or states, not both.
            is_stray = [isinstance(level, str) and level.lower() not in (UNKNOWN, "unavailable") for level in found]
            stray = rest[np.array(is_stray)[codes]]
            if len(stray) < np.count_nonzero(~is_state):
                for row in stray.tolist():
                    self.refusals.setdefault(row, not_a_number(levels[row]))
        return levels, is_state

    def _time_cells(self, role: str) -> Cells:
        at = self._roles.one(role)
        if at not in self._roles.dates:
            return self._columns[at]
        codes, moments = _combined(*self._columns[self._roles.dates[at]].distinct(), self._columns[at], _on_date)
        return Cells.of(moments).take(codes.astype(np.intp))

    def _read_each(
        self, codes: Codes, spellings: list[str], rows: Positions, read: Callable[[str], _Value], stand_in: _Value
    ) -> list[_Value]:
        """Reads each spelling once. `codes` says which one each of the rows has."""
        results, failed = [], {}
        for code, spelling in enumerate(spellings):
            try:
                results.append(read(spelling))
            except Refusal as refusal:
                results.append(stand_in)
                failed[code] = refusal
        if failed:
            blamed = np.isin(codes, list(failed))
            for row, code in zip(rows[blamed].tolist(), codes[blamed].tolist(), strict=True):
                self.refusals.setdefault(row, failed[code])
        return results


def _combined(
    codes: Codes, spellings: list[str], cells: Cells, combine: Callable[[str, str], str]
) -> tuple[Codes, list[str]]:
    more_codes, more = cells.distinct()
    pairs, codes_of_pairs = np.unique(codes.astype(np.int64) * len(more) + more_codes, return_inverse=True)
    combined = [combine(spellings[pair // len(more)], more[pair % len(more)]) for pair in pairs.tolist()]
    return codes_of_pairs.astype(np.int32), combined


def _on_date(date: str, time: str) -> str:
    return f"{date.strip()} {time.strip()}" if is_clock_alone(time) else time
