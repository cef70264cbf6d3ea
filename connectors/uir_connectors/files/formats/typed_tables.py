"""Workbooks and Parquet files. They are written out as CSV, so that all tables have the same rules and messages."""

import csv
import datetime
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from uir_connectors.batch import Batch, InputError, quoted
from uir_connectors.files.shape import TIME_ROLES
from uir_connectors.files.text import TextFile
from uir_connectors.files.text_formats import read_text
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.plain_text import for_terminal

_TITLE_ROWS = 40


def is_workbook(path: str) -> bool:
    """For a zip archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def read_workbook(path: str, name: str, mapping: FieldMapping) -> Iterator[Batch]:
    """The largest sheet, and those with the same columns of times. A cover, say, is left out with a note."""
    with TemporaryDirectory(prefix="stream-uir-") as folder:
        sheets = _save_sheets(path, name, Path(folder))
        if not sheets:
            return
        largest = max(sheets, key=lambda sheet: sheets[sheet].stat().st_size)
        wanted = _time_columns(next(_read_copy(sheets[largest], largest, mapping), Batch()))
        for sheet, copy in sheets.items():
            if _has_columns(copy, wanted) or sheet == largest:
                yield from _read_copy(copy, sheet, mapping)
            else:
                yield Batch(
                    notes=[f"{sheet} is left out, as it lacks the times of {largest}; to read it, save it as CSV"]
                )


def _save_sheets(path: str, name: str, folder: Path) -> dict[str, Path]:
    """Each sheet that is not empty, under its name for messages."""
    calamine = _extra("python_calamine", "excel", f"{name}: is a workbook")
    copies = {}
    try:
        with open(path, "rb") as stream:
            workbook = calamine.CalamineWorkbook.from_filelike(stream)
        sheets = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        for number, sheet in enumerate(sheets):
            if rows := workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False):
                copies[f"{name} sheet {quoted(sheet)}" if len(sheets) > 1 else name] = copy = folder / str(number)
                with copy.open("w", encoding="utf-8", newline="") as text:
                    csv.writer(text, lineterminator="\n").writerows(map(_spelled, row) for row in rows)
    except calamine.CalamineError as error:
        raise InputError(f"{name}: the workbook cannot be read: {for_terminal(str(error))}") from None
    return copies


def _time_columns(first: Batch) -> set[str]:
    columns = zip(first.preview.names, first.preview.roles, strict=True) if first.preview else ()
    return {name for name, role in columns if role in TIME_ROLES}


def _has_columns(copy: Path, names: set[str]) -> bool:
    with copy.open(encoding="utf-8", newline="") as text:
        return any(names <= {" ".join(cell.split()) for cell in row} for row in islice(csv.reader(text), _TITLE_ROWS))


def _spelled(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds():f}s"
    return " ".join(str(cell).splitlines())


def read_parquet(path: str, name: str, mapping: FieldMapping) -> Iterator[Batch]:
    arrow = _extra("pyarrow", "parquet", f"{name}: is a Parquet file")
    parquet, writing = import_module("pyarrow.parquet"), import_module("pyarrow.csv")
    with TemporaryDirectory(prefix="stream-uir-") as folder:
        copy = Path(folder, "table.csv")
        try:
            with parquet.ParquetFile(path) as file, copy.open("wb") as text:
                for number, rows in enumerate(file.iter_batches()):
                    options = writing.WriteOptions(include_header=number == 0)
                    writing.write_csv(_flat(arrow, arrow.Table.from_batches([rows])), text, options)
        except (arrow.ArrowException, OSError) as error:
            raise InputError(f"{name}: the Parquet file cannot be read: {for_terminal(str(error))}") from None
        yield from _read_copy(copy, name, mapping)


def _flat(arrow: Any, table: Any) -> Any:
    """The fields of a struct become columns, and lists are left out."""
    types, compute = arrow.types, import_module("pyarrow.compute")
    while any(types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    columns, names = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        kind = column.type
        if types.is_duration(kind):
            column = compute.binary_join_element_wise(column.cast(arrow.int64()).cast(arrow.string()), kind.unit, "")
        elif types.is_timestamp(kind) and kind.tz:
            column = column.cast(arrow.timestamp(kind.unit, "UTC"))
        if not types.is_nested(kind):
            columns.append(column)
            # pandas stores an index that has no name so.
            names.append(("time" if types.is_timestamp(kind) else "index") if name == "__index_level_0__" else name)
    return arrow.table(columns, names=names)


def _read_copy(copy: Path, name: str, mapping: FieldMapping) -> Iterator[Batch]:
    return read_text(TextFile(str(copy), name, replace(mapping, encoding="utf-8")), mapping)


def _extra(module: str, extra: str, what: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'{what}; to read it, run `pip install ".[{extra}]"` in your clone of stream-uir, or save it as CSV'
        ) from None
