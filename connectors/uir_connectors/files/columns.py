"""Turns the columns of a stretch of rows into values, and remembers why a row failed."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from uir_connectors.batch import Refusal, quoted
from uir_connectors.events import SECOND
from uir_connectors.files.cells import Cells, Codes, Positions
from uir_connectors.files.number_columns import read_plain_numbers
from uir_connectors.files.rows import Rows
from uir_connectors.files.time_columns import Times, read_regular_times
from uir_connectors.sources.roles import Roles
from uir_connectors.values.dates import is_clock_alone
from uir_connectors.values.reader import UNKNOWN, Quantity, ValueReader, is_blank, join_name, not_a_number
from uir_connectors.values.times import LATEST_PLAUSIBLE, TimeReader

_Value = TypeVar("_Value")
_COMPACT_DATE = re.compile(r"(\d\d|\d{4})(\d\d)(\d\d)")
_COMPACT_CLOCK = re.compile(r"([0-2]\d)([0-5]\d)([0-5]\d)")
UNFINISHED = Refusal("missing_field", "the end is missing")


class ColumnReader:
    """A failed row holds a stand-in value in each result; `refusals` has the first reason for each such row."""

    def __init__(self, rows: Rows, roles: Roles, times: TimeReader, values: ValueReader) -> None:
        self.refusals: dict[int, Refusal] = {}
        self.meets_clock_change = False
        self.has_quantities = False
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

    def entities(self, constant: str | None) -> tuple[Codes, list[str]]:
        return self.names("entity", constant or (None if self._roles.of("entity") else "default"))

    def distinct(self, at: int) -> tuple[Codes, list[str]]:
        return self._columns[at].distinct()

    def good_rows(self) -> Positions | slice:
        return np.delete(self._all_rows, list(self.refusals)) if self.refusals else slice(None)

    def times(self, role: str) -> Times:
        is_sample = role == "time" or self._roles.are_moments
        cells, unit = self._time_cells(role), self._roles.unit(role)
        times, done = read_regular_times(cells, self._times, unit)
        rest = np.flatnonzero(~done)
        for row, cell in zip(rest.tolist(), cells.take(rest).texts(), strict=True):
            try:
                times[row] = time = self._times.read_sample(cell, unit) if is_sample else self._times.read(cell, unit)
                if not is_sample and self._times.zone is not UTC:
                    self.meets_clock_change |= self._times.read(cell, unit, fold=1) != time
            except Refusal as refusal:
                self.refusals.setdefault(row, refusal)
        return times

    def ends(self, starts: Times) -> Times:
        if self._roles.are_moments:
            return starts
        read: Callable[[str, int, int | None], int]
        if self._roles.of("end"):
            cells, unit, read = self._time_cells("end"), self._roles.unit("end"), self._times.read_end
            ends, done = read_regular_times(cells, self._times, unit)
            done &= ends >= starts
        else:
            cells, read = self._columns[self._roles.one("duration")], self._times.end_after
            unit = self._roles.unit("duration") or self._times.unit or SECOND
            lengths, done = read_regular_times(cells, self._times, unit, numbers_only=True)
            done &= lengths < LATEST_PLAUSIBLE - starts
            ends = starts + lengths
        rest = np.flatnonzero(~done)
        for row, cell, start in zip(rest.tolist(), cells.take(rest).texts(), starts[rest].tolist(), strict=True):
            try:
                if self._roles.may_be_open and is_blank(cell):
                    self.refusals.setdefault(row, UNFINISHED)
                else:
                    ends[row] = read(cell, start, unit)
            except Refusal as refusal:
                self.refusals.setdefault(row, refusal)
        return ends

    def utilities(self) -> NDArray[np.float64]:
        if not self._roles.of("utility"):
            return np.full(len(self._all_rows), 1.0 if self._roles.are_moments else np.nan)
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
        expect_number = positions[0] not in self._roles.of("state") and not self._roles.are_states
        found: list[float | str] = self._read_each(
            codes, spellings, rest, lambda cell: self._values.level(cell.strip(), expect_number), UNKNOWN
        )
        self.has_quantities |= any(isinstance(level, Quantity) for level in found)
        levels = numbers.astype(object) if len(rest) < len(numbers) else np.empty(len(rest), object)
        levels[rest] = np.array(found, object)[codes]
        is_state[rest] = np.array([isinstance(level, str) for level in found])[codes]
        if positions[0] in self._roles.signals and not self._roles.are_states:
            self._refuse_strays(levels, numbers, rest, codes, found)
        return levels, is_state

    def blanks(self, at: int, candidates: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which of these rows have nothing in the column, or a word for nothing such as `null`."""
        if not candidates.any():
            return candidates
        rows, is_empty = np.flatnonzero(candidates), np.zeros_like(candidates)
        codes, spellings = self._columns[at].take(rows).distinct()
        is_empty[rows] = np.array([is_blank(text) and text.strip() != "UNDEF" for text in spellings], np.bool_)[codes]
        return is_empty

    def _refuse_strays(
        self,
        levels: NDArray[Any],
        numbers: NDArray[np.float64],
        rest: Positions,
        codes: Codes,
        found: list[float | str],
    ) -> None:
        """A column of one signal holds readings or states, not both. `found` has the levels of the `rest`, by code."""
        is_text = [isinstance(level, str) and level.lower() not in (UNKNOWN, "unavailable") for level in found]
        stray = rest[np.array(is_text)[codes]]
        readings = len(levels) - np.count_nonzero(np.array([isinstance(level, str) for level in found])[codes])
        if len(stray) < readings:
            for row in stray.tolist():
                self.refusals.setdefault(row, not_a_number(levels[row]))
        with_unit = rest[np.array([isinstance(level, Quantity) for level in found])[codes]].tolist()
        bare = np.count_nonzero(np.nan_to_num(numbers)) if with_unit else 0
        for row in with_unit if len(with_unit) < readings else ():
            if levels[row].unit == "K":  # Beside bare numbers, it stands for thousands.
                levels[row] *= 1000
            elif len(with_unit) < bare:
                detail = f"the reading has the unit {quoted(levels[row].unit)}, and most of its column has none"
                self.refusals.setdefault(row, Refusal("bad_value", detail))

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
    date, time = date.strip(), time.strip()
    # Read as seconds, a time such as 203615 would lose its date.
    if (day := _COMPACT_DATE.fullmatch(date)) and (clock := _COMPACT_CLOCK.fullmatch(time)):
        return f"{'-'.join(day.groups())} {':'.join(clock.groups())}"
    return f"{date} {time}" if is_clock_alone(time) else time
