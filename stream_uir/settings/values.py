"""The kinds of value that settings take, and how people write them."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from uir_connectors.events import SECOND

_DURATION_UNITS = {
    "w": 604_800 * SECOND,
    "d": 86_400 * SECOND,
    "h": 3_600 * SECOND,
    "m": 60 * SECOND,
    "s": SECOND,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
}
_DURATION_PART = r"(\d+\.?\d*|\.\d+)\s*(ms|us|ns|w|d|h|m|s)\s*"
# Times are 64-bit nanoseconds, and a few durations at a time are added to them.
_LONGEST = 50 * 365 * _DURATION_UNITS["d"]
_ROUND_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_SIZE_POWERS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}


class SettingsError(Exception):
    """Settings that cannot be used. The text names the setting and the way out."""


class Section(BaseModel):
    """A group of settings. Its docstring is its heading in `--help` and in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)


def parse_duration(written: object) -> int:
    """Nanoseconds in `90s`, `1.5h` or `1h30m`. A bare number is seconds."""
    text = f"{Decimal(str(written)):f}" if type(written) is float else str(written).strip()
    if re.fullmatch(r"[\d.]+", text):
        text += "s"
    if not re.fullmatch(f"(?:{_DURATION_PART})+", text):
        raise ValueError("expected a duration such as 90s, 15m, 1h or 30d")
    total = int(sum(Decimal(number) * _DURATION_UNITS[unit] for number, unit in re.findall(_DURATION_PART, text)))
    if total > _LONGEST:
        raise ValueError("expected a duration of at most 50 years")
    return total


def format_duration(nanoseconds: int) -> str:
    """The shortest spelling that `parse_duration` reads back exactly."""
    if nanoseconds == 0:
        return "0s"
    unit = next(unit for unit, size in _DURATION_UNITS.items() if unit != "w" and nanoseconds % size == 0)
    return f"{nanoseconds // _DURATION_UNITS[unit]}{unit}"


def round_up(duration: int) -> int:
    """The next duration that a person would choose."""
    rounded = (seconds * SECOND for seconds in _ROUND_SECONDS if seconds * SECOND >= duration)
    return next(rounded, -(-duration // DAY) * DAY)


def _parse_size(written: object) -> int:
    match = re.fullmatch(r"(\d+\.?\d*)\s*([kmgt]?)(?:i?b)?", str(written).strip().lower())
    if not match:
        raise ValueError("expected a size such as 512MB or 2GB")
    return int(Decimal(match[1]) * 1024 ** _SIZE_POWERS[match[2]])


def split_on_commas(written: object) -> object:
    return tuple(part.strip() for part in written.split(",") if part.strip()) if isinstance(written, str) else written


Duration = Annotated[int, BeforeValidator(parse_duration), "DURATION"]
PositiveDuration = Annotated[Duration, Field(gt=0)]
Size = Annotated[int, BeforeValidator(_parse_size), Field(gt=0), "SIZE"]
Names = Annotated[tuple[str, ...], BeforeValidator(split_on_commas)]
Count = Annotated[int, Field(ge=1, lt=2**62)]

MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
