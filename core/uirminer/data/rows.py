"""Turns rows and DataFrames into columns of numbers."""

import numbers
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

FIELDS = ("sequence", "label", "start", "end", "utility")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Columns(NamedTuple):
    sequence: NDArray[Any]
    label: NDArray[Any]
    start: NDArray[Any]
    end: NDArray[Any]
    utility: NDArray[Any]
    labels: list[str]
    sequence_names: list[Any]
    dated: bool


def to_columns(data: Any) -> Columns:
    sequence, label, start, end, utility = _split_frame(data) if hasattr(data, "columns") else _split_rows(data)
    sequence_numbers, sequence_names = _number_by_appearance("sequence", sequence)
    label_numbers, labels = _number_by_appearance("label", label)
    (starts, dated), (ends, ends_dated) = _times("start", start), _times("end", end)
    if dated != ends_dated:
        raise ValueError("start and end must both be dates, or both be numbers")
    names = [str(label) for label in labels]
    return Columns(sequence_numbers, label_numbers, starts, ends, _utilities(utility), names, sequence_names, dated)


def _split_rows(rows: Any) -> list[Any]:
    if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
        raise ValueError(f"data must be rows of {FIELDS}, a DataFrame or a Database, not {type(rows).__name__}")
    table = list(rows)
    if not (set(map(type, table)) <= {tuple, list} and set(map(len, table)) <= {len(FIELDS)}):
        table = [_as_row(number, row) for number, row in enumerate(table)]
    return [[row[field] for row in table] for field in range(len(FIELDS))]


def _as_row(number: int, row: Any) -> tuple[Any, ...]:
    if isinstance(row, dict) and all(field in row for field in FIELDS):
        return tuple(row[field] for field in FIELDS)
    values = tuple(row) if isinstance(row, Iterable) and not isinstance(row, str | bytes | dict) else ()
    if len(values) != len(FIELDS):
        raise ValueError(f"row {number}: expected ({', '.join(FIELDS)}), not {row!r}")
    return values


def _split_frame(frame: Any) -> list[Any]:
    """Columns are found by name. With none of the names, five columns are taken in order."""
    by_name = {str(column).strip().lower(): column for column in frame.columns}
    if "entity" in by_name:
        by_name.setdefault("sequence", by_name["entity"])
    missing = [field for field in FIELDS if field not in by_name]
    if missing and not len(missing) == len(FIELDS) == len(frame.columns):
        raise ValueError(
            f"the DataFrame has no column {missing[0]!r}: it needs {FIELDS} and has {tuple(frame.columns)}"
        )
    columns = [frame[column] for column in (frame.columns if missing else map(by_name.get, FIELDS))]
    for field, column in zip(FIELDS, columns, strict=True):
        if column.isna().any():
            raise ValueError(f"row {column.isna().to_numpy().argmax()}: {field} is missing")
    in_utc = [column.dt.tz_convert(None) if getattr(column.dtype, "tz", None) else column for column in columns[2:]]
    return [columns[0].tolist(), columns[1].tolist(), *(column.to_numpy() for column in in_utc)]


def _number_by_appearance(field: str, values: Sequence[Any]) -> tuple[NDArray[np.int64], list[Any]]:
    try:
        numbering = {value: number for number, value in enumerate(dict.fromkeys(values))}
    except TypeError as error:
        raise ValueError(f"each {field} must be text, a number or a tuple of them: {error}") from None
    for value in numbering:
        if value is None or value != value:
            raise ValueError(f"row {values.index(value)}: {field} is missing")
    return np.fromiter(map(numbering.__getitem__, values), np.int64, len(values)), list(numbering)


def _times(field: str, values: Any) -> tuple[NDArray[np.int64], bool]:
    """Returns integers, and whether they are nanoseconds made from dates."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind == "i":
            return values, False
        if values.dtype.kind == "M" and (values.astype("datetime64[ns]").astype(values.dtype) == values).all():
            return values.astype("datetime64[ns]").view(np.int64), True
    elif set(map(type, values)) <= {int} and max(map(abs, (min(values, default=0), max(values, default=0)))) < 2**63:
        return np.array(values, np.int64), False
    dated = len(values) > 0 and isinstance(values[0], datetime | np.datetime64)
    return np.array([_time(field, number, value, dated) for number, value in enumerate(values)], np.int64), dated


def _time(field: str, row: int, value: Any, dated: bool) -> int:
    time = _nanoseconds(value) if dated else _whole(value)
    if time is None:
        expected = "a date, like the first row's" if dated else "a whole number (use a finer unit for fractions)"
        raise ValueError(f"row {row}: {field} must be {expected}, not {value!r}")
    if abs(time) >= 2**63:
        raise ValueError(f"row {row}: {field} {value} does not fit in 64 bits{' of nanoseconds' if dated else ''}")
    return time


def _whole(value: Any) -> int | None:
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, numbers.Real) and float(value).is_integer())
    return int(value) if is_whole else None


def _nanoseconds(value: Any) -> int | None:
    if not isinstance(value, datetime | np.datetime64) or value != value:
        return None
    if isinstance(value, np.datetime64):
        whole = value.astype("datetime64[s]")
        return int(whole.astype(np.int64)) * 10**9 + int((value - whole) / np.timedelta64(1, "ns"))
    since_epoch = (value if value.tzinfo else value.replace(tzinfo=UTC)) - _EPOCH
    return int(since_epoch // timedelta(microseconds=1) * 1000 + getattr(value, "nanosecond", 0))


def _utilities(values: Any) -> NDArray[np.float64]:
    is_numeric = (
        values.dtype.kind in "iuf" if isinstance(values, np.ndarray) else set(map(type, values)) <= {int, float}
    )
    if not is_numeric:
        for row, value in enumerate(values):
            if not isinstance(value, numbers.Number) or isinstance(value, complex):
                raise ValueError(f"row {row}: utility must be a number, not {value!r}")
    try:
        return np.asarray(values, np.float64)
    except OverflowError:
        raise ValueError(f"row {list(values).index(max(values, key=abs))}: utility is too large") from None
