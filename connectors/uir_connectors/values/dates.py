"""Splits the usual spellings of a date and time into their parts."""

import re
from typing import NamedTuple

from uir_connectors.batch import Refusal, quoted
from uir_connectors.values.conventions import Conventions

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_FILLERS = {"t", "at", "of", "st", "nd", "rd", "th"} | {name[:n] for name in _WEEKDAYS.split() for n in (3, 4, 9)}

_CLOCK = re.compile(
    r"""(?<!\d)(?<!/\d{3})(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?
    (?:\s*(?P<half>[ap])\.?m\b\.?)?
    (?:\s*(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?!\d))?
    (?:\s*(?!(?:sept|oct|dec|sat)\b)(?P<zone>z|[a-z]{2,4}[tck])\b)?
    (?:\s*(?:\[[\w/+-]+\]|\([a-z ]+\)))?""",
    re.VERBOSE | re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)(?!\d)(.*)", re.ASCII)
_DOTTED_CLOCK = re.compile(r"(?<=\d[ t])(\d\d?)\.(\d\d)\.(\d\d)$", re.ASCII)
_YEAR_LAST = re.compile(r"(?<![\d/.:-])(\d\d?)([/.-]) ?(\d\d?)\2 ?(?:\d{4}|\d\d)(?!\d)", re.ASCII)
_CLOCK_ALONE = re.compile(r"\s*\d\d?:\d\d[\d:.,]*\s*(?:[ap]\.?m\.?)?\s*(?:z|[+-][\d:]+)?\s*", re.IGNORECASE)


class DateParts(NamedTuple):
    year: int
    month: int
    day: int
    hour: int = 0
    minute: int = 0
    second: int = 0
    nanosecond: int = 0
    offset_seconds: int | None = None
    zone_name: str | None = None


def is_clock_alone(text: str) -> bool:
    return _CLOCK_ALONE.fullmatch(text) is not None


def evident_order(text: str) -> str | None:
    """`dmy` or `mdy` if the text holds a date that can be read in only that way."""
    match = _YEAR_LAST.search(text)
    if match is None or (int(match[1]) > 12) == (int(match[3]) > 12):
        return None
    return "dmy" if int(match[1]) > 12 else "mdy"


def split_date(text: str, conventions: Conventions) -> DateParts:
    """Raises ValueError for what is no date."""
    plain = " ".join(text.lower().split())
    if compact := _COMPACT.fullmatch(plain):
        plain = "{}-{}-{} {}:{}:{}{}".format(*compact.groups())
    plain = _DOTTED_CLOCK.sub(r"\1:\2:\3", plain)
    clock = _CLOCK.search(plain)
    calendar = f"{plain[: clock.start()]} {plain[clock.end() :]}" if clock else plain
    year, month, day = _calendar_date(calendar, conventions, text)
    if clock is None:
        return DateParts(year, month, day)
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise ValueError(text)
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    offset = None
    if clock["sign"]:
        hours, minutes = int(clock["hours"]), int(clock["minutes"] or 0)
        if hours > 23 or minutes > 59:
            raise ValueError(text)
        offset = (hours * 3600 + minutes * 60) * (-1 if clock["sign"] == "-" else 1)
    elif clock["zone"] in ("z", "utc", "gmt"):
        offset = 0
    nanosecond = int((clock["fraction"] or "")[:9].ljust(9, "0"))
    minute, second = int(clock["minute"]), int(clock["second"] or 0)
    return DateParts(year, month, day, hour, minute, second, nanosecond, offset, clock["zone"])


def _calendar_date(calendar: str, conventions: Conventions, text: str) -> tuple[int, int, int]:
    stated_order = conventions.stated_order
    words = [word for word in re.findall(r"[a-z]+", calendar) if word not in _FILLERS]
    numbers = re.findall(r"[0-9]+", calendar)
    if len(words) == 1 and words[0] in _MONTH_NUMBERS and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 or stated_order == "ymd" else reversed(numbers)
        return _full_year(year), _MONTH_NUMBERS[words[0]], int(day)
    if not words and len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if words or len(numbers) != 3:
        raise ValueError(text)
    if len(numbers[0]) == 4 or stated_order == "ymd":
        return _full_year(numbers[0]), int(numbers[1]), int(numbers[2])
    first, second, last = int(numbers[0]), int(numbers[1]), _full_year(numbers[2])
    order = stated_order
    # In 26-03-04 the year could as well stand first, whatever the other dates show.
    if order is None and not (len(numbers[2]) == 2 and "-" in calendar):
        order = conventions.date_order() or evident_order(calendar)
        # Nobody writes the month first with dots.
        if order is None and (first == second or "." in calendar or not 0 < first <= 12 or not second):
            order = "dmy"
    if order is None:
        raise Refusal(
            "ambiguous_time",
            f"the date {quoted(text)} can be read in more than one way; "
            "set --date-order to dmy (day first), mdy (month first) or ymd",
        )
    if evident_order(calendar) not in (None, order):
        expected = f"the {'day' if order == 'dmy' else 'month'} first"
        if stated_order:
            raise Refusal("bad_time", f"the date {quoted(text)} does not have {expected}, as --date-order says")
        raise Refusal(
            "ambiguous_time", f"other dates have {expected}, but {quoted(text)} cannot; set --date-order to dmy or mdy"
        )
    return (last, second, first) if order == "dmy" else (last, first, second)


def _full_year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)
