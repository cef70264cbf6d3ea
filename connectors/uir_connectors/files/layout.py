"""Finds a table's delimiter and header in its first lines, and what its columns mean."""

import re
from collections.abc import Iterator
from contextlib import suppress

from uir_connectors.batch import InputError, Refusal
from uir_connectors.files.headerless import advice_on_numbers, headerless_layouts
from uir_connectors.files.sampling import spread_sample
from uir_connectors.files.shape import HOME_ASSISTANT, TIME_ROLES, Layout, Named, Row, is_data, is_time
from uir_connectors.files.splitters import SPLITTERS, Splitter, is_decoration
from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.evidence import DATE, Evidence
from uir_connectors.sources.role_finder import find_roles

_ROWS_SAMPLED = 80
_HOME_ASSISTANT_HEADER = ["entity_id", "state", "last_changed"]
_ZABBIX_COLUMNS = {"start": 1, "end": 2, "entity": 4, "label": 5}
_ZABBIX_DURATION = re.compile(r"0|\d+[^\d\s]{1,3}(?: \d+[^\d\s]{1,3}){0,2}")
# A list of problems or tickets leaves such a column empty for those that are still open.
_RESOLUTION = re.compile("recover|resol|clear|closed", re.IGNORECASE)


def find_layout(file: TextFile, mapping: FieldMapping) -> Layout | None:
    """None for a file with nothing in it."""
    layout = _best_layout(file, mapping)
    if layout is None or layout.guessed_from is None:
        return layout
    # The first rows may all be of one device, so what rests on values is decided again, by rows from the whole file.
    place, roles = file.place(layout.first_line - 1), layout.roles
    try:
        layout.roles = find_roles(roles.names, layout.guessed_from, evidence=Evidence(spread_sample(file, layout)))
    except Refusal as refusal:
        raise InputError(f"{place}: {refusal.detail}") from None
    if layout.roles.doubt:
        raise InputError(f"{place}: {layout.roles.doubt}")
    layout.roles.may_be_open = roles.may_be_open
    return layout


def _best_layout(file: TextFile, mapping: FieldMapping) -> Layout | None:
    """Every way to cut the lines is tried, and the one that fits best wins."""
    lines = _first_lines(file)
    if all(map(is_decoration, lines)):
        return None
    best, best_fit = None, -1
    complaints: list[tuple[tuple[bool, int, int], int, Refusal]] = []
    cuts: list[list[Row]] = []
    for splitter in SPLITTERS:
        if splitter.is_delimited and not any(splitter.kind in line for line in lines):
            continue
        rows = [
            Row(at + 1, at + 1 + text.count("\n"), cells)
            for at, text, cells in splitter.records(lines)
            if any(map(str.isalnum, text)) and not (text.lstrip().startswith(("#", "//")) and at and is_data(cells))
        ]
        cuts.append(rows)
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
    raise InputError(f"{file.name}: {advice_on_numbers(cuts)}")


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
    rows: list[Row],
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
        if is_data(row.cells) and (at != wide[0] or is_time(row.cells[0]) or any(map(DATE.search, row.cells))):
            continue
        sample = [later.cells for later in rows[at + 1 :]]
        heads_rows = bool(sample) and len(sample[0]) == len(row.cells) and is_data(sample[0])
        is_comment = is_decoration(lines[row.line - 1])
        try:
            yield (layout := _headed(row, sample, splitter, named))
            # A bad row under a good header must not make the header a title above the paper's columns.
            has_header |= heads_rows and not is_data(row.cells) and layout.fit() > 0
        except Refusal as refusal:
            if not is_data(row.cells) and not is_comment and (heads_rows or splitter.is_delimited):
                has_header |= heads_rows
                complaints.append(((heads_rows, splitter.is_delimited, len(row.cells)), row.line, refusal))
    if all(name.isdigit() for names in named.values() for name in names) and (named or not has_header):
        with suppress(Refusal):
            yield from headerless_layouts(rows, splitter, named)


def _headed(header: Row, sample: list[list[str]], splitter: Splitter, named: Named) -> Layout:
    names = [" ".join(cell.split()) for cell in header.cells]
    if names[0] == "#" and not splitter.is_delimited:
        del names[0]
    is_home_assistant = names[:3] == _HOME_ASSISTANT_HEADER
    if is_home_assistant:
        named = {"label": ("entity_id",), "time": ("last_changed",), **named}
        if "value" not in named:
            named.setdefault("state", ("state",))
    elif _has_row_names(names, sample, splitter):
        names.insert(0, "")
    evidence = Evidence(sample)
    is_zabbix = (
        not is_home_assistant and not named.keys() - {"entity", "label", "group"} and _is_zabbix(names, evidence)
    )
    if is_zabbix:
        named = {role: (names[at],) for role, at in _ZABBIX_COLUMNS.items()} | named
    try:
        roles = find_roles(names, named, evidence=evidence)
    except Refusal:
        # Whatever their names, two columns of dates are a start and an end, and one is a time.
        first = sample[0] if sample else []
        dated = [(name,) for name, cell in zip(names, first, strict=False) if DATE.search(cell)]
        dated = dated or [(name,) for at, name in enumerate(names) if "time" in name.lower() and evidence.is_epoch(at)]
        if named.keys() & {*TIME_ROLES} or len(dated) not in (1, 2) or len(first) != len(names) or is_data(names):
            raise
        if len(dated) == 1 and _has_known_start(names):
            raise
        named = dict(zip(TIME_ROLES[:2] if len(dated) == 2 else ["time"], dated, strict=True)) | named
        roles = find_roles(names, named, evidence=evidence)
    roles.may_be_open = is_zabbix or (bool(roles.of("end")) and bool(_RESOLUTION.search(names[roles.one("end")])))
    kind = HOME_ASSISTANT if is_home_assistant else "Zabbix problems" if is_zabbix else "table"
    layout = Layout(splitter, roles, header.last_line + 1, True, sample, is_home_assistant, kind, not is_home_assistant)
    layout.guessed_from = named if evidence.columns_asked and not is_home_assistant else None
    return layout


def _has_row_names(names: list[str], sample: list[list[str]], splitter: Splitter) -> bool:
    """R writes each row's number, and no name for that column."""
    rows = sample[:-1] or sample
    numbers = {cells[0] for cells in rows if len(cells) == len(names) + 1 and cells[0].isdigit() and cells[-1].strip()}
    return splitter.is_delimited and len(numbers) == len(rows) > 1 and all(DATE.search(cells[1]) for cells in rows)


def _is_zabbix(names: list[str], evidence: Evidence) -> bool:
    """Its list of problems has its columns in one order, under names in the user's language."""
    if not 9 <= len(names) <= 12 or len(set(names[:6])) < 6 or not evidence.rows:
        return False
    kinds = [evidence.kind(at).replace("switch", "text") for at in range(6)]
    has_duration = any(all(map(_ZABBIX_DURATION.fullmatch, evidence.column(at)[:3])) for at in (6, 7))
    return (
        has_duration
        and kinds[:2] + kinds[3:] == ["text", "date", "text", "text", "text"]
        and kinds[2] in ("date", "empty")
    )


def _has_known_start(names: list[str]) -> bool:
    return any(re.search("start|begin|end|stop", name, re.IGNORECASE) for name in names)
