"""Tables of intervals or samples, long or wide."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from uir_connectors.batch import Batch, InputError, IntervalTable, Refusal, Rejection, quoted
from uir_connectors.events import Event, Reading, State
from uir_connectors.files.cells import Codes, Positions
from uir_connectors.files.columns import ColumnReader
from uir_connectors.files.conventions import FileConventions
from uir_connectors.files.layout import TIME_ROLES, Layout, find_layout
from uir_connectors.files.rows import Rows, split_rows
from uir_connectors.files.splitters import is_decoration
from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.numbers import evident_mark
from uir_connectors.values.reader import UNKNOWN, ValueReader, in_entity, join_name, new_event
from uir_connectors.values.times import EARLIEST, TimeReader

_SAMPLE_KINDS = np.array([Reading, State], object)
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
        self._latest = EARLIEST
        times = [at for role in TIME_ROLES for at in roles.of(role)]
        numbers = [at for role in ("utility", "duration", "value", "state") for at in roles.of(role)]
        may_hold_commas = layout.splitter.kind != "," or ('"' in file.sample and not layout.may_overflow)
        conventions = FileConventions(
            mapping,
            dates=lambda: self._cells([*times, *roles.dates.values()], b"/.-"),
            numbers=lambda: self._cells([*numbers, *roles.signals, *times], b".,") if may_hold_commas else (),
            delimiter=layout.splitter.kind,
        )
        self._times = TimeReader(mapping, conventions)
        self._values = ValueReader(mapping, conventions)
        self._refuse_dates_as_numbers("start" if roles.of("start") else "time")

    def batches(self) -> Iterator[Batch]:
        batch = Batch()
        if titles := self._layout.first_line - 1 - self._layout.has_header:
            batch.ignored["layout_row"] = titles
        if self._layout.has_header and not self._layout.may_overflow and (guess := self._roles.describe()):
            batch.note(guess)
        if self._has_bare_durations():
            batch.note("durations that are bare numbers are read as seconds; for another unit, set --time-unit")
        for rows in self._rows():
            columns = ColumnReader(rows, self._roles, self._times, self._values)
            batch.has_entity = bool(self._roles.of("entity"))
            if self._roles.of("start"):
                batch.table = self._intervals(columns)
                if self._roles.of("utility") and np.isnan(batch.table.utility).any():
                    batch.note("some rows have no utility, so each of those is worth its duration in seconds")
            else:
                batch.events = self._samples(columns, batch)
            if columns.has_repeated_hour:
                batch.note(
                    "some times lie in the hour that repeats when the clocks go back; "
                    "they are taken as its first pass, unless their order shows the second"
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

    def _entities(self, columns: ColumnReader) -> tuple[Codes, list[str]]:
        default = self._mapping.entity or (None if self._roles.of("entity") else "default")
        return columns.names("entity", default)

    def _intervals(self, columns: ColumnReader) -> IntervalTable:
        starts = columns.times("start")
        ends = columns.ends(starts)
        label, labels = columns.names("label")
        entity, entities = self._entities(columns)
        group, groups = columns.names("group", "")
        utilities = columns.utilities()
        if self._mapping.overrides_entity:
            entity, entities = np.zeros_like(entity), [self._mapping.entity or ""]
        if columns.refusals:
            good = _good_rows(len(starts), columns)
            starts, ends, utilities = starts[good], ends[good], utilities[good]
            entity, entities = _still_used(entity[good], entities)
            label, labels = _still_used(label[good], labels)
            group, groups = _still_used(group[good], groups)
        return IntervalTable(entity, label, group, starts, ends, utilities, entities, labels, groups)

    def _samples(self, columns: ColumnReader, batch: Batch) -> list[Event]:
        roles = self._roles
        times = columns.times("time", self._latest)
        label, labels = columns.names("label")
        coded = self._entities(columns), columns.names("series", ""), columns.names("group", "")
        signals = [(self._signal_labels(labels, at), *columns.levels([at])) for at in roles.signals]
        signals = signals or [(labels, *columns.levels(roles.of("state") + roles.of("value")))]
        good = _good_rows(len(times), columns)
        entities, series, groups = (_spelled(codes[good], names) for codes, names in coded)
        moments = times[good].tolist()
        self._latest = moments[-1] if moments else self._latest
        by_signal = []
        for names, levels, is_state in signals:
            if roles.signals and UNKNOWN in levels[good][is_state[good]].tolist():
                batch.note("an empty cell is read as a gap in its signal")
            kinds = _SAMPLE_KINDS[is_state[good].view(np.uint8)].tolist()
            fields = zip(
                entities, _spelled(label[good], names), moments, levels[good].tolist(), series, groups, strict=True
            )
            by_signal.append(map(new_event, kinds, fields))
        events: list[Event] = list(chain.from_iterable(zip(*by_signal, strict=True)) if roles.signals else by_signal[0])
        if self._mapping.overrides_entity and roles.of("entity"):
            return [in_entity(event, self._mapping.entity or "") for event in events]
        return events

    def _signal_labels(self, labels: list[str], at: int) -> list[str]:
        try:
            return [self._values.name(join_name((label, self._roles.names[at])), "label") for label in labels]
        except Refusal as refusal:
            raise InputError(f"{self._file.place(self._layout.first_line - 1)}: {refusal.detail}") from None

    def _account(self, rows: Rows, refusals: dict[int, Refusal], batch: Batch) -> None:
        failed = [(rows.line_numbers[row], rows.lines[row], refusal) for row, refusal in refusals.items()]
        for line, text, refusal in sorted(failed + rows.misfits, key=lambda failure: failure[0]):
            if is_decoration(text) or self._is_header(text) or self._is_units(line, text):
                batch.ignored["layout_row"] += 1
            else:
                place = self._file.place(line)
                batch.rejected.append(Rejection(refusal.reason, refusal.detail, place, self._file.original(text)))

    def _is_units(self, line: int, text: str) -> bool:
        """Loggers put the columns' units in a row under the header."""
        if line != self._layout.first_line or not self._layout.has_header or any(map(str.isdigit, text)):
            return False
        cells = self._layout.splitter.cells(text)
        names = [cells[at].strip() for at in self._roles.of("entity") + self._roles.of("label") if at < len(cells)]
        return bool(cells) and all(name[:1] in "([-" for name in names)

    def _is_header(self, line: str) -> bool:
        """Files that were joined repeat it."""
        return [" ".join(cell.split()) for cell in self._layout.splitter.cells(line)] == self._roles.names


def _good_rows(count: int, columns: ColumnReader) -> Positions | slice:
    return np.delete(np.arange(count), list(columns.refusals)) if columns.refusals else slice(None)


def _spelled(codes: Codes, names: list[str]) -> list[str]:
    return names * len(codes) if len(names) == 1 else np.array(names, object)[codes].tolist()


def _still_used(codes: Codes, names: list[str]) -> tuple[Codes, list[str]]:
    used, renumbered = np.unique(codes, return_inverse=True)
    return renumbered.astype(np.int32), [names[code] for code in used.tolist()]
