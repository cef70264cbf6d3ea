"""Times and durations, to and from integer nanoseconds."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Protocol

from uir_connectors.batch import Refusal, quoted
from uir_connectors.events import SECOND
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.dates import split_date
from uir_connectors.values.numbers import plain_number
from uir_connectors.values.rfc3339 import HOURS, UTC_CLOCKS, read_rfc3339

DAY = 86_400 * SECOND
UNITS = {"ns": 1, "us": 1000, "ms": 1_000_000, "s": SECOND, "m": 60 * SECOND, "h": 3600 * SECOND, "d": DAY}
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "ns": "ns nano nanos nanoseconds",
        "us": "us \u00b5s \u03bcs micros microseconds",
        "ms": "ms msec millis milliseconds",
        "s": "s sec secs second seconds",
        "m": "m min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
    }.items()
    for word in words.split()
}
# With no unit given, a number below each bound counts in that bound's unit, and any larger one in nanoseconds.
UNIT_BY_SIZE = ((10**11, SECOND), (10**14, 1_000_000), (10**17, 1000))

_EPOCH_DAY = date(1970, 1, 1).toordinal()
# Close enough together that the difference of any two valid times fits in 64 bits.
EARLIEST_PLAUSIBLE = (date(1900, 1, 1).toordinal() - _EPOCH_DAY) * DAY
LATEST_PLAUSIBLE = (date(2150, 1, 1).toordinal() - _EPOCH_DAY) * DAY
_LATEST_SECOND = LATEST_PLAUSIBLE // SECOND

_ROUNDED_BY_SPREADSHEET = re.compile(r"1[.,]\d{1,5}E\+(?:09|12|15|18)")
_COMPACT_TIME = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d", re.ASCII)
_DURATION_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d]+),? ?")
_DURATION_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_LONGEST_SPELLING = 100


def format_time(ns: int) -> str:
    """RFC 3339 in UTC, exact, with no needless digits."""
    seconds, fraction = divmod(ns, SECOND)
    text = f"{_format_hour(seconds // 3600)}{_TWO_DIGITS[seconds // 60 % 60]}:{_TWO_DIGITS[seconds % 60]}"
    return f"{text}.{fraction:09}".rstrip("0") + "Z" if fraction else text + "Z"


_TWO_DIGITS = [f"{number:02}" for number in range(60)]


@lru_cache(maxsize=4096)
def _format_hour(hour: int) -> str:
    return (datetime(1970, 1, 1) + timedelta(hours=hour)).isoformat()[:14]


class SampleTimeReader(Protocol):
    def __call__(self, value: object, unit: int | None = None) -> int: ...


class TimeReader:
    """Reads any usual spelling of a time, or raises `Refusal`."""

    def __init__(self, mapping: FieldMapping, conventions: Conventions) -> None:
        self.unit = UNITS.get(mapping.time_unit or "")
        self.counts_excel_days = mapping.time_unit == "excel"
        self._has_no_unit = mapping.time_unit is None
        self.zone: tzinfo = UTC
        if mapping.timezone != "UTC":
            from zoneinfo import ZoneInfo

            self.zone = ZoneInfo(mapping.timezone)
        self.conventions = conventions
        # The clocks never change in UTC, and most samples are in it.
        self.read_sample: SampleTimeReader = self.read if self.zone is UTC else self._read_local_sample

    def read(self, value: object, unit: int | None = None, fold: int = 0) -> int:
        """`unit` is what the field's name says of numbers. `fold=1` takes the later of a repeated local time."""
        if type(value) is str:
            if (clock := UTC_CLOCKS.get(value[14:])) is not None and (hour := HOURS.get(value[:14])) is not None:
                return hour + clock
            if (time := read_rfc3339(value)) is not None:
                return time
            time = self._read_text(value.strip(), unit, fold)
        elif type(value) is int:
            if unit is None and self._has_no_unit and 0 <= value < _LATEST_SECOND:
                return value * SECOND
            time = self._read_number(value, unit)
        elif type(value) is float and value - value == 0:
            time = self._read_number(Decimal(repr(value)), unit)
        elif value is None:
            raise Refusal("missing_field", "a time is missing")
        else:
            raise Refusal("bad_time", f"{quoted(value)} is not a time")
        if EARLIEST_PLAUSIBLE <= time < LATEST_PLAUSIBLE:
            return time
        raise absurd(value)

    def _read_local_sample(self, value: object, unit: int | None = None) -> int:
        """Like `read`, but minds the nights when the clocks change, since a signal's samples must stay in order."""
        time = self.read(value, unit)
        if not _is_near_clock_change(self.zone, time // DAY):
            return time
        other = self.read(value, unit, fold=1)
        if other < time:
            raise Refusal(
                "nonexistent_time", f"{quoted(value)} does not exist in {self.zone}, where the clocks went forward then"
            )
        if other > time:
            self.conventions.saw_repeated_time(time, other)
        return time

    def read_end(self, value: object, start: int, unit: int | None = None) -> int:
        end = self.read(value, unit)
        if end < start and (end := self.read(value, unit, fold=1)) < start:
            raise Refusal(
                "reversed_interval",
                f"the interval ends at {format_time(end)}, before it starts at {format_time(start)}",
            )
        return end

    def end_after(self, duration: object, start: int, unit: int | None = None) -> int:
        """The end of an interval that lasts `duration`: a number, `1h30m`, `PT90M` or `01:30:00`."""
        text = str(duration).strip().lower() if isinstance(duration, str | int | float) else ""
        if not text:
            raise Refusal("missing_field", "the duration is missing")
        if len(text) > _LONGEST_SPELLING:
            length = None
        elif (number := self._number(text)) is not None:
            length = round(number * (unit or self.unit or SECOND))
        else:
            length = _spelled_duration(text)
        if length is None:
            raise Refusal("bad_time", f"{quoted(duration)} is not a duration; write it as 90, 1m30s or 00:01:30")
        if length < 0:
            raise Refusal("reversed_interval", f"the duration {quoted(duration)} is negative")
        if start + length >= LATEST_PLAUSIBLE:
            raise absurd(duration)
        return start + length

    def _number(self, text: str) -> Decimal | None:
        plain = plain_number(text, self.conventions)
        return Decimal(plain) if plain and plain[-1] in "0123456789." else None

    def _read_number(self, number: int | Decimal, unit: int | None) -> int:
        if self.counts_excel_days and unit is None:
            return self._read_excel_days(Decimal(number))
        unit = unit or self.unit
        if unit is None:
            size = -number if number < 0 else number
            if size < 10**11:
                return round(number * SECOND)
            # As milliseconds, 20260304070000 would lie centuries ahead.
            if 19 * 10**12 < size < 21 * 10**12 and _COMPACT_TIME.fullmatch(str(number)):
                return self._read_date(str(number), 0)
            unit = next((unit for bound, unit in UNIT_BY_SIZE if size < bound), 1)
        return round(number * unit)

    def _read_excel_days(self, days: Decimal) -> int:
        """Local days since 30 December 1899. Few decimals cannot place a time more finely than a second."""
        if not 1 < days < 100_000:
            raise absurd(days)
        step = 1 if days != round(days, 7) else 1000
        local = datetime(1899, 12, 30) + timedelta(milliseconds=round(days * 86_400_000 / step) * step)
        return self._read_date(local.isoformat(), 0)

    def _read_text(self, text: str, unit: int | None, fold: int) -> int:
        if not text:
            raise Refusal("missing_field", "a time is missing")
        if len(text) > _LONGEST_SPELLING:
            raise Refusal("bad_time", f"{quoted(text)} is not a time")
        if text.isascii() and text.isdigit():
            is_date = len(text) == 8 and self.conventions.stated_order == "ymd"
            return self._read_date(text, fold) if is_date else self._read_number(int(text), unit)
        if _ROUNDED_BY_SPREADSHEET.fullmatch(text):
            raise Refusal(
                "bad_time", f"a spreadsheet has rounded the time {quoted(text)}; save it again with all its digits"
            )
        if (number := self._number(text)) is not None:
            return self._read_number(number, unit)
        return self._read_date(text, fold)

    def _read_date(self, text: str, fold: int) -> int:
        try:
            parts = split_date(text, self.conventions)
            # 24:00 ends a day, and second 60 is a leap second.
            carry = 3600 if parts[3:7] == (24, 0, 0, 0) else 1 if parts.second == 60 else 0
            hour, second = parts.hour - carry // 3600, parts.second - carry % 3600
            local = datetime(parts.year, parts.month, parts.day, hour, parts.minute, second, fold=fold)
        except (ValueError, OverflowError):
            raise Refusal(
                "bad_time", f"{quoted(text)} is not a time; write it as 2026-03-04T07:00:00Z or as an epoch number"
            ) from None
        if not 1800 < parts.year < 2300:
            raise absurd(text)
        offset = parts.offset_seconds
        if offset is None:
            offset = self._local_offset(local, parts.zone_name, text)
        seconds = (local.toordinal() - _EPOCH_DAY) * 86_400 + hour * 3600 + parts.minute * 60 + second
        return (seconds + carry - offset) * SECOND + parts.nanosecond

    def _local_offset(self, local: datetime, zone_name: str | None, text: str) -> int:
        if zone_name is None:
            return utc_offset(self.zone, local)
        # Abbreviations are not unique, so one counts only as a name of the zone that the user gave.
        for moment in (local.replace(fold=0), local.replace(fold=1)):
            if (self.zone.tzname(moment) or "").lower() == zone_name:
                return utc_offset(self.zone, moment)
        raise Refusal(
            "ambiguous_time",
            f"the zone in {quoted(text)} is only an abbreviation; name it with --timezone, as in Europe/Berlin",
        )


def utc_offset(zone: tzinfo, local: datetime) -> int:
    """In seconds."""
    return int((zone.utcoffset(local) or timedelta()).total_seconds())


@lru_cache(maxsize=4096)
def _is_near_clock_change(zone: tzinfo, day: int) -> bool:
    before, after = (datetime(1970, 1, 1) + timedelta(days=day + shift) for shift in (-2, 3))
    return zone.utcoffset(before) != zone.utcoffset(after)


def unclear_duration(start: object) -> Refusal | None:
    """For a duration that is a bare number. Beside times in micro- or nanoseconds, seconds are no safe guess."""
    digits = str(start)
    if not (digits.isdigit() and len(digits) in (16, 19)):
        return None
    unit = "us" if len(digits) == 16 else "ns"
    return Refusal(
        "ambiguous_time",
        f"the duration may be in seconds, or in the unit of the time {digits}; for the latter set --time-unit {unit}, "
        "and otherwise put its unit in its name, as in duration_s",
    )


def absurd(value: object) -> Refusal:
    return Refusal(
        "absurd_time", f"{quoted(value)} gives a time outside the years 1900 to 2149; for numbers, check --time-unit"
    )


def _decimal(text: str) -> Decimal:
    return Decimal(text.replace(",", "."))


def _spelled_duration(text: str) -> int | None:
    if text.startswith("p"):
        days, _, rest = text[1:].partition("t")
        if "m" in days:
            return None
        text = days + rest
    total, position = Decimal(0), 0
    while (part := _DURATION_PART.match(text, position)) and part[2] in UNIT_WORDS:
        total += _decimal(part[1]) * UNITS[UNIT_WORDS[part[2]]]
        position = part.end()
    if clock := _DURATION_CLOCK.fullmatch(text, position):
        total += (int(clock[1]) * 3600 + int(clock[2]) * 60 + _decimal(clock[3])) * SECOND
    elif position < len(text) or not text:
        return None
    return round(total)
