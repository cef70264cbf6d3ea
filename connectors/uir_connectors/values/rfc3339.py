"""The quick way through the commonest spelling of a time, `2026-03-04T07:00:00.25Z`.

A stream keeps repeating a few hours, minutes and zones, so these parts are looked up rather than parsed.
"""

import re
from datetime import datetime, timedelta

from uir_connectors.events import SECOND

_MAX_HOURS = 50_000
_HOUR = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:", re.ASCII)
_CLOCK = re.compile(r"([0-5]\d):([0-5]\d)", re.ASCII)
_OFFSET = re.compile(r"([+-])([01]\d):([0-5]\d)", re.ASCII)
_FRACTION_SCALES: list[int] = [10 ** (9 - digits) for digits in range(10)]

# Keyed like `2026-03-04T07:`, `00:00Z`, `00:00` and `+01:00`. The hours all lie well within the valid years.
HOURS: dict[str, int] = {}
UTC_CLOCKS: dict[str, int] = {}
_CLOCKS: dict[str, int] = {}
_OFFSETS: dict[str, int] = {}


def read_rfc3339(text: str) -> int | None:
    """None leaves the text to the thorough way."""
    hour, clock = HOURS.get(text[:14]), _CLOCKS.get(text[14:19])
    if hour is None or clock is None:
        return read_rfc3339(text) if _learn(text) else None
    if text[-1] == "Z":
        time, fraction = hour + clock, text[19:-1]
    else:
        offset = _OFFSETS.get(text[-6:])
        if (offset is None and (offset := _learn_offset(text[-6:])) is None) or len(text) < 25:
            return None
        time, fraction = hour + clock - offset, text[19:-6]
    if not fraction:
        return time
    digits = fraction[1:]
    if fraction[0] == "." and len(digits) <= 9 and digits.isdigit() and digits.isascii():
        return time + int(digits) * _FRACTION_SCALES[len(digits)]
    return None


def _learn(text: str) -> bool:
    clock = _CLOCK.fullmatch(text, 14, 19)
    if clock is None or not _HOUR.match(text) or not "1901" <= text[:4] < "2149":
        return False
    try:
        hour = datetime.fromisoformat(text[:13])
    except ValueError:
        return False
    if len(HOURS) >= _MAX_HOURS:
        HOURS.clear()
    HOURS[text[:14]] = (hour - datetime(1970, 1, 1)) // timedelta(seconds=1) * SECOND
    _CLOCKS[clock[0]] = UTC_CLOCKS[clock[0] + "Z"] = (int(clock[1]) * 60 + int(clock[2])) * SECOND
    return True


def _learn_offset(text: str) -> int | None:
    if match := _OFFSET.fullmatch(text):
        _OFFSETS[text] = int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3]) * 60) * SECOND
    return _OFFSETS.get(text)
