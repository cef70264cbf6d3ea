"""Tables of intervals or samples, long or wide."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from uir_connectors.batch import Batch, InputError, IntervalTable, Refusal, Rejection, quoted
from uir_connectors.files.cells import Codes
from uir_connectors.files.columns import UNFINISHED, ColumnReader
from uir_connectors.files.conventions import FileConventions
from uir_connectors.files.layout import find_layout
from uir_connectors.files.rows import Rows, split_rows
from uir_connectors.files.samples import SampleTable
from uir_connectors.files.shape import TIME_ROLES, Layout
from uir_connectors.files.splitters import is_decoration
from uir_connectors.files.text import TextFile
from uir_connectors.files.time_columns import Times
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.role_names import letters
from uir_connectors.values.numbers import evident_mark
from uir_connectors.values.reader import ValueReader
from uir_connectors.values.times import TimeReader, unclear_duration

_TOTAL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|totale|totaal|suma|average|mean)(?: ?[:(].*)?", re.IGNORECASE
)
_FULL_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d[/.]\d\d?[/.]\d{4}")
_SUMMARY = Refusal("malformed", "the row sums up the others")
_COMPACT_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")
_EXCEL_DAYS = re.compile(r"(?:3[6-9]|4\d|5[0-4])\d{3}(?:[.,]\d+)?")


def read_table(file: TextFile, mapping: FieldMapping) -> Iterator[Batch]:
    layout = find_layout(file, mapping)
    if layout is None:
        yield Batch()
    else:
        yield from _Table(file, layout, mapping).batches()


class _Table:
    def __init__(self, file: TextFile, layout: Layout, mapping: FieldMapping) -> None:
        self._file = file
        self._layout = layout
        self._roles = roles = layout.roles
        self._mapping = mapping
        self._header_letters = letters("".join(roles.names)) if layout.has_header else ""
        times = [at for role in TIME_ROLES for at in roles.of(role)]
        numbers = [at for role in ("utility", "duration", "value", "state") for at in roles.of(role)]
        may_hold_commas = layout.splitter.kind != "," or ('"' in file.sample and not layout.may_overflow)
        conventions = FileConventions(
            file,
            mapping,
            dates=lambda: self._cells([*times, *roles.dates.values()], b"/.-"),
            numbers=lambda: self._cells([*numbers, *roles.signals, *times], b".,") if may_hold_commas else (),
            delimiter=layout.splitter.kind,
        )
        self._times = TimeReader(mapping, conventions)
        self._values = ValueReader(mapping, conventions)
        self._samples = SampleTable(file, layout, mapping, self._values, self._rows)
        self._refuse_dates_as_numbers("start" if roles.of("start") else "time")

    def batches(self) -> Iterator[Batch]:
        batch = Batch(preview=self._layout.preview(self._file.name))
        if titles := self._layout.first_line - 1 - self._layout.has_header:
            batch.ignored["layout_row"] = titles
        if self._layout.is_guessed and (guess := self._roles.describe()):
            batch.note(guess)
        batch.notes += self._roles.idle_settings(self._mapping.fields())
        if self._has_bare_durations():
            self._refuse_fine_times()
            batch.note("durations that are bare numbers are read as seconds; for another unit, set --time-unit")
        for rows in self._rows():
            columns = ColumnReader(rows, self._roles, self._times, self._values)
            batch.has_entity = bool(self._roles.of("entity"))
            if self._roles.of("start"):
                batch.table = self._intervals(columns)
                if self._roles.of("utility") and np.isnan(batch.table.utility).any():
                    batch.note("some rows have no utility, so each of those is worth its duration in seconds")
            else:
                batch.events = self._samples.events(columns, batch)
            if columns.meets_clock_change:
                batch.note(
                    "some intervals start in an hour that a change of the clocks repeats or skips; "
                    "they are read by the clock as it was before the change"
                )
            hashes = np.flatnonzero(rows.lines.source.array[rows.lines.starts] == ord("#"))
            if not columns.refusals.keys() >= set(hashes.tolist()):
                batch.note("rows that start with # are read as events when they fit the table; remove any that are not")
            self._account(rows, columns.refusals, batch)
            yield batch
            batch = Batch()

    def _rows(self) -> Iterator[Rows]:
        layout = self._layout
        for line, chunk in self._file.chunks(keep_quotes_whole=layout.splitter.is_delimited):
            if line < layout.first_line:
                skipped = chunk.split("\n", layout.first_line - line)
                line, chunk = layout.first_line, skipped[-1]
            yield split_rows(chunk, line, layout.splitter, len(layout.roles.names), layout.may_overflow)

    def _cells(self, positions: Sequence[int], marks: bytes) -> Iterator[str]:
        """Every cell of these columns that could show a convention."""
        for rows in self._rows():
            for cells in (rows.columns[at] for at in positions):
                matrix = cells.matrix()
                if cells.source.has_zeros or any((matrix == mark).any() for mark in marks):
                    # The first few cells mostly settle it. The distinct ones come in no particular order.
                    yield from cells.take(np.arange(min(len(cells), 100))).texts()
                    yield from cells.distinct()[1]

    def _refuse_dates_as_numbers(self, role: str) -> None:
        """Small numbers are seconds, but two spellings of a date look just like them."""
        if self._mapping.time_unit or not self._layout.has_header or self._roles.unit(role):
            return
        at = self._roles.one(role)
        cells = [row[at].strip() for row in self._layout.sample if len(row) > at and row[at].strip()[:1].isdigit()]
        if cells and all(map(_COMPACT_DATE.fullmatch, cells)) and self._mapping.date_order != "ymd":
            setting = "--date-order ymd"
        elif all(map(_EXCEL_DAYS.fullmatch, cells)) and any(len(cell) > 9 for cell in cells):
            setting = "--time-unit excel"
        else:
            return
        raise InputError(
            f"{self._file.place(self._layout.first_line)}: {quoted(cells[0])} may be a date or a count of seconds; "
            f"set {setting} or --time-unit s"
        )

    def _has_bare_durations(self) -> bool:
        if not self._roles.of("duration") or self._roles.unit("duration") or self._mapping.time_unit:
            return False
        at = self._roles.one("duration")
        return any(evident_mark(row[at]) or row[at].strip().isdigit() for row in self._layout.sample if len(row) > at)

    def _refuse_fine_times(self) -> None:
        at, duration = self._roles.one("start"), self._roles.one("duration")
        for row in self._layout.sample[:1]:
            if (
                len(row) > max(at, duration)
                and row[duration].strip().isdigit()
                and (refusal := unclear_duration(row[at].strip()))
            ):
                raise InputError(f"{self._file.place(self._layout.first_line)}: {refusal.detail}")

    def _intervals(self, columns: ColumnReader) -> IntervalTable:
        starts = columns.times("start")
        ends = columns.ends(starts)
        label, labels = columns.names("label")
        entity, entities = columns.entities(self._mapping.entity)
        group, groups = columns.names("group", "")
        utilities = columns.utilities()
        if self._mapping.overrides_entity:
            entity, entities = np.zeros_like(entity), [self._mapping.entity or ""]
        for codes, names in (label, labels), (entity, entities):
            columns.refusals |= dict.fromkeys(_rows_of_totals(codes, names, starts, ends, columns), _SUMMARY)
        if columns.refusals:
            good = columns.good_rows()
            starts, ends, utilities = starts[good], ends[good], utilities[good]
            entity, entities = _still_used(entity[good], entities)
            label, labels = _still_used(label[good], labels)
            group, groups = _still_used(group[good], groups)
        return IntervalTable(entity, label, group, starts, ends, utilities, entities, labels, groups)

    def _account(self, rows: Rows, refusals: dict[int, Refusal], batch: Batch) -> None:
        failed = [(rows.line_numbers[row], rows.lines[row], refusal) for row, refusal in refusals.items()]
        for line, text, refusal in sorted(failed + rows.misfits, key=lambda failure: failure[0]):
            if refusal is UNFINISHED:
                batch.ignored["unfinished"] += 1
            elif refusal is _SUMMARY or self._is_layout(line, text):
                batch.ignored["layout_row"] += 1
            else:
                place = self._file.place(line)
                batch.rejected.append(Rejection(refusal.reason, refusal.detail, place, self._file.original(text)))

    def _is_layout(self, line: int, text: str) -> bool:
        return is_decoration(text) or self._is_header(text) or self._is_units(line, text) or self._is_total(text)

    def _is_total(self, text: str) -> bool:
        """A row that names a total, and has no date, since an event may be called so too."""
        cells = [cell.strip() for cell in self._layout.splitter.cells(text) if cell.strip()]
        return any(map(_TOTAL.fullmatch, cells[:2])) and not any(_FULL_DATE.search(cell) for cell in cells)

    def _is_units(self, line: int, text: str) -> bool:
        """Loggers put the columns' units in a row under the header."""
        if line != self._layout.first_line or not self._layout.has_header or any(map(str.isdigit, text)):
            return False
        cells = self._layout.splitter.cells(text)
        names = [cells[at].strip() for at in self._roles.of("entity") + self._roles.of("label") if at < len(cells)]
        return bool(cells) and all(name[:1] in "([-" for name in names)

    def _is_header(self, line: str) -> bool:
        """Files that were joined repeat it, and some exports do so with another delimiter."""
        return letters(line) == self._header_letters and bool(self._header_letters)


def _rows_of_totals(codes: Codes, names: list[str], starts: Times, ends: Times, columns: ColumnReader) -> list[int]:
    """A last row that is called a total, and that spans the others."""
    if (
        len(codes) < 3
        or not names
        or not _TOTAL.fullmatch(names[codes[-1]])
        or np.count_nonzero(codes == codes[-1]) > 1
    ):
        return []
    good = columns.good_rows()
    return [len(codes) - 1] if (starts[good] >= starts[-1]).all() and (ends[good] <= ends[-1]).all() else []


def _still_used(codes: Codes, names: list[str]) -> tuple[Codes, list[str]]:
    used, renumbered = np.unique(codes, return_inverse=True)
    return renumbered.astype(np.int32), [names[code] for code in used.tolist()]
