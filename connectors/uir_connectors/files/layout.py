"""Finds a table's delimiter and header in its first lines, and what its columns mean."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from uir_connectors.batch import InputError, Refusal
from uir_connectors.files.splitters import SPLITTERS, Splitter, is_decoration
from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.roles import Roles, find_roles

TIME_ROLES = ("start", "end", "time")
_ROWS_SAMPLED = 80
_PAPER_COLUMNS = ("entity", "label", "start", "end", "utility")
_HOME_ASSISTANT_HEADER = ["entity_id", "state", "last_changed"]
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d[-/.]\d\d?[-/.]\d\d|\d:\d\d|\d{8}T\d|\d[ -][A-Za-z]{3,9}[ -]\d\d")
_NUMBER = re.compile(r"\s*[+-]?\.?\d[\d.,]*(?:[eE][+-]?\d+)?\s*")
_FRACTION = re.compile(r"\s*-?\d+[.,]\d+\s*")


class _Row(NamedTuple):
    line: int
    last_line: int
    cells: list[str]


@dataclass
class Layout:
    splitter: Splitter
    roles: Roles
    first_line: int
    has_header: bool
    sample: list[list[str]]
    # Home Assistant's climate rows carry cells that its header does not always name.
    may_overflow: bool = False

    def fit(self) -> int:
        """How many of the sampled rows look like events."""
        width = len(self.roles.names)
        times = [at for role in TIME_ROLES for at in self.roles.of(role)]
        needed = [*times, *self.roles.of("label")[:1]]
        return sum(
            (len(cells) >= width or (self.splitter.is_delimited and len(cells) > max(needed)))
            and (self.may_overflow or not any(map(str.strip, cells[width:])))
            and all(cells[at].strip() for at in needed)
            and all(_is_time(cells[at]) for at in times)
            for cells in self.sample
        )


def find_layout(file: TextFile, mapping: FieldMapping) -> Layout | None:
    """None for a file with nothing in it. Every way to cut the lines is tried, and the one that fits best wins."""
    lines = _first_lines(file)
    if all(map(is_decoration, lines)):
        return None
    best, best_fit = None, -1
    complaints: list[tuple[tuple[bool, int, int], int, Refusal]] = []
    for splitter in SPLITTERS:
        if splitter.is_delimited and not any(splitter.kind in line for line in lines):
            continue
        rows = [
            _Row(at + 1, at + 1 + text.count("\n"), cells)
            for at, text, cells in splitter.records(lines)
            if any(map(str.isalnum, text)) and not (text.lstrip().startswith(("#", "//")) and at and _is_data(cells))
        ]
        for layout in _candidates(rows, splitter, mapping, lines, complaints):
            fit = layout.fit()
            if fit > best_fit and (fit or layout.has_header):
                best, best_fit = layout, fit
            if fit and fit == len(layout.sample) and layout.first_line <= 2:
                return layout
    if best is not None and (best_fit or best.splitter.is_delimited or not complaints or not best.sample):
        return best
    if complaints:
        _, line, refusal = max(complaints, key=lambda complaint: complaint[0])
        raise InputError(f"{file.place(line)}: {refusal.detail}")
    raise InputError(
        f"{file.name}: no header was found, and the rows are not `sequence label start end utility`; "
        "give columns by number, as in --label-field 1 --start-field 2 --end-field 3"
    )


def _first_lines(file: TextFile) -> list[str]:
    lines: list[str] = []
    filled = 0
    for _, chunk in file.chunks():
        for line in re.finditer(r"(.*)\n", chunk):
            lines.append(line[1])
            filled += not is_decoration(line[1])
            if filled == _ROWS_SAMPLED or len(lines) == 100_000:
                return lines
    return lines


def _candidates(
    rows: list[_Row],
    splitter: Splitter,
    mapping: FieldMapping,
    lines: list[str],
    complaints: list[tuple[tuple[bool, int, int], int, Refusal]],
) -> Iterator[Layout]:
    named = mapping.fields()
    has_header = False
    wide = [at for at, row in enumerate(rows) if len(row.cells) > 1]
    for at in wide[: _ROWS_SAMPLED // 2]:
        row = rows[at]
        if _is_data(row.cells) and (at != wide[0] or _is_time(row.cells[0]) or any(map(_DATE.search, row.cells))):
            continue
        sample = [later.cells for later in rows[at + 1 :]]
        heads_rows = bool(sample) and len(sample[0]) == len(row.cells) and _is_data(sample[0])
        is_comment = is_decoration(lines[row.line - 1])
        try:
            yield _headed(row, sample, splitter, named)
        except Refusal as refusal:
            if not _is_data(row.cells) and not is_comment and (heads_rows or splitter.is_delimited):
                has_header |= heads_rows
                complaints.append(((heads_rows, splitter.is_delimited, len(row.cells)), row.line, refusal))
    if all(name.isdigit() for names in named.values() for name in names) and (named or not has_header):
        with suppress(Refusal):
            yield from _headerless(rows, splitter, named)


def _headed(header: _Row, sample: list[list[str]], splitter: Splitter, named: dict[str, tuple[str, ...]]) -> Layout:
    names = [" ".join(cell.split()) for cell in header.cells]
    if names[0] == "#" and not splitter.is_delimited:
        del names[0]
    is_home_assistant = names[:3] == _HOME_ASSISTANT_HEADER
    if is_home_assistant:
        named = {"label": ("entity_id",), "time": ("last_changed",), **named}
        if "value" not in named:
            named.setdefault("state", ("state",))
    filled = [{cell for cell in column if cell.strip()} for column in zip_longest(*sample[:20], fillvalue="")]
    measured = {
        at for at, cells in enumerate(filled) if all(map(_is_time, cells)) and any(map(_FRACTION.fullmatch, cells))
    }
    try:
        roles = find_roles(names, named, measured=measured)
    except Refusal:
        # Whatever their names, two columns of dates are a start and an end, and one is a time.
        first = sample[0] if sample else []
        dated = [(name,) for name, cell in zip(names, first, strict=False) if _DATE.search(cell)]
        if named.keys() & {*TIME_ROLES} or len(dated) not in (1, 2) or len(first) != len(names) or _is_data(names):
            raise
        if len(dated) == 1 and _has_known_start(names):
            raise
        roles = find_roles(
            names, dict(zip(TIME_ROLES[:2] if len(dated) == 2 else ["time"], dated, strict=True)) | named
        )
    return Layout(splitter, roles, header.last_line + 1, True, sample, is_home_assistant)


def _has_known_start(names: list[str]) -> bool:
    return any(re.search("start|begin|end|stop", name, re.IGNORECASE) for name in names)


def _headerless(rows: list[_Row], splitter: Splitter, named: dict[str, tuple[str, ...]]) -> Iterator[Layout]:
    widths = [len(row.cells) for row in rows if _is_data(row.cells)]
    if not widths:
        return
    width = max(widths, key=widths.count)
    if not named.keys() & {*TIME_ROLES}:
        filled = max(len(row.cells) - (not row.cells[-1].strip()) for row in rows if len(row.cells) == width)
        if filled not in (4, 5):
            return
        named = {role: (str(at),) for at, role in enumerate(_PAPER_COLUMNS[:filled], 1)} | named
    # A damaged first row must be reported, and so not pass for a title.
    first = next((at for at, row in enumerate(rows) if sum(map(_is_time, row.cells)) > (len(row.cells) != width)), 0)
    roles = find_roles([str(at + 1) for at in range(width)], named)
    yield Layout(splitter, roles, rows[first].line, False, [row.cells for row in rows[first:]])


def _is_time(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER.fullmatch(cell) or _DATE.search(cell))


def _is_data(cells: list[str]) -> bool:
    return any(map(_is_time, cells))
