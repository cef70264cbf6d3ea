"""Reads a column of times at once.

Cells of one shape, such as `0000-00-00T00:00:00Z`, have their digits in the same places, so arithmetic on arrays reads
them all. Whatever that leaves in doubt goes to `TimeReader`, which alone defines the result.
"""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uir_connectors.events import SECOND
from uir_connectors.files.cells import Cells
from uir_connectors.values.times import EARLIEST_PLAUSIBLE, LATEST_PLAUSIBLE, UNIT_BY_SIZE, TimeReader, utc_offset

Times = NDArray[np.int64]
Mask = NDArray[np.bool_]

_MAX_SHAPES = 64
_NUMBER = re.compile(r" *(?P<whole>0{1,19})(?:\.(?P<fraction>0{1,9}))? *")
_DATE = re.compile(
    r" *(?:(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)"
    r"|(?P<first>00?)(?P<mark_>[-/.])(?P<next>00?)(?P=mark_)(?P<last>0000))"
    r"[T ](?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)?(?: (?P<half>[AP])M)?"
    r"(?P<zone>Z| UTC| ?(?P<sign>[+-])(?P<hours>00)(?::?(?P<minutes>00))?)? *"
)
_ZEROED = bytes.maketrans(b"123456789", b"000000000")


def read_regular_times(
    cells: Cells, reader: TimeReader, unit: int | None, numbers_only: bool = False
) -> tuple[Times, Mask]:
    """The times, and which of them were read."""
    times, done = np.zeros(len(cells), np.int64), np.zeros(len(cells), np.bool_)
    if not cells:
        return times, done
    characters = cells.matrix()
    width = characters.shape[1]
    shapes = np.frombuffer(characters.tobytes().translate(_ZEROED), f"S{width}")
    pending = np.arange(len(cells))
    for _ in range(_MAX_SHAPES):
        shape = shapes[pending[0]]
        alike = shapes[pending] == shape
        rows, pending = pending[alike], pending[~alike]
        if match := _NUMBER.fullmatch(shape.decode("latin-1")):
            times[rows], done[rows] = _numbers(
                _Digits(characters.take(rows, axis=0), match), reader, unit or reader.unit
            )
        elif not numbers_only and (match := _DATE.fullmatch(shape.decode("latin-1"))):
            times[rows], done[rows] = _dates(_Digits(characters.take(rows, axis=0), match), reader)
        if not len(pending):
            break
    return times, done & (times >= EARLIEST_PLAUSIBLE) & (times < LATEST_PLAUSIBLE)


class _Digits:
    """The numbers that stand where the groups of a match do."""

    def __init__(self, characters: NDArray[np.uint8], match: re.Match[str]) -> None:
        self._places = np.ascontiguousarray(characters.T) & 15
        self.match = match

    def __getitem__(self, group: str) -> Times:
        places = self._places[slice(*self.match.span(group))]
        number: NDArray[Any] = np.zeros(places.shape[1], np.uint16 if len(places) <= 4 else np.int64)
        for digits in places:
            number *= 10
            number += digits
        return number.astype(np.int64, copy=False)

    def nanoseconds(self) -> Times:
        scale: int = 10 ** (9 - len(self.match["fraction"] or ""))
        return self["fraction"] * scale


def _numbers(digits: _Digits, reader: TimeReader, unit: int | None) -> tuple[Times, Mask]:
    whole, fraction = digits["whole"], digits.nanoseconds()
    size, decimals = len(digits.match["whole"]), len(digits.match["fraction"] or "")
    units = np.full(len(whole), unit or 1)
    if unit is None:
        for bound, sized_unit in reversed(UNIT_BY_SIZE):
            units[whole < bound] = sized_unit
    is_thousands_or_date = (size <= 3 and decimals == 3) or (size == 8 and reader.conventions.stated_order == "ymd")
    # Nineteen digits can wrap around, but only to a negative number.
    valid = (whole >= 0) & (whole < LATEST_PLAUSIBLE // units) & (units % 10**decimals == 0)
    valid &= not (is_thousands_or_date or (reader.counts_excel_days and unit is None))
    return whole * units + fraction // 10 ** (9 - decimals) * (units // 10**decimals), valid


def _dates(digits: _Digits, reader: TimeReader) -> tuple[Times, Mask]:
    match = digits.match
    year, month, day = digits["year"], digits["month"], digits["day"]
    if match["last"]:
        order = reader.conventions.date_order() or ("dmy" if match["mark_"] == "." else None)
        if order in ("dmy", "mdy"):
            year, month, day = digits["last"], digits["first"], digits["next"]
            if order == "dmy":
                month, day = day, month
    hour, minute, second = digits["hour"], digits["minute"], digits["second"]
    valid = (hour <= (12 if match["half"] else 23)) & (minute < 60) & (second < 60)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "P" else 0)
    valid &= (year > 1800) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1801) * 12 + month - 1, 0)
    days = _MONTH_STARTS[months] + day - 1
    valid &= days < _MONTH_STARTS[months + 1]
    seconds = days * 86_400 + hour * 3600 + minute * 60 + second
    if match["sign"]:
        hours, minutes = digits["hours"], digits["minutes"]
        valid &= (hours < 24) & (minutes < 60)
        seconds -= (hours * 3600 + minutes * 60) * (-1 if match["sign"] == "-" else 1)
    elif not match["zone"] and reader.zone is not UTC:
        offsets, steady = _offsets(days, reader)
        seconds -= offsets
        valid &= steady
    return seconds * SECOND + digits.nanoseconds(), valid


_MONTH_STARTS = np.arange("1801-01", "2200-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


def _offsets(days: Times, reader: TimeReader) -> tuple[Times, Mask]:
    """Each day's offset from UTC, and whether it holds all day."""
    distinct, index = np.unique(days, return_inverse=True)
    midnights = [datetime(1970, 1, 1) + timedelta(days=day) for day in distinct.tolist()]
    first = np.array([utc_offset(reader.zone, midnight) for midnight in midnights], np.int64)
    last = np.array([utc_offset(reader.zone, (midnight + timedelta(days=1)).replace(fold=1)) for midnight in midnights])
    return first[index], (first == last)[index]
