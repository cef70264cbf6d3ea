"""The round numbers that timed rules are made of, in the data's unit of time."""

from bisect import bisect_right
from dataclasses import dataclass

from uirminer.data.database import Database

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_NANOSECONDS = 10**9
_ROUND_NANOSECONDS = (
    *(digit * 10**power for power in range(9) for digit in (1, 2, 5)),
    *(seconds * _NANOSECONDS for seconds in (1, 2, 5, 15, 30)),
    *(minutes * _MINUTE * _NANOSECONDS for minutes in (1, 2, 5, 10, 20, 30)),
    *(hours * _HOUR * _NANOSECONDS for hours in (1, 2, 4, 8, 12)),
    *(days * _DAY * _NANOSECONDS for days in (1, 2, 4, 7, 14, 30, 60, 90, 180, 365)),
)
_UNITS = {"d": _DAY * 10**9, "h": _HOUR * 10**9, "min": _MINUTE * 10**9, "s": 10**9, "ms": 10**6, "µs": 10**3, "ns": 1}
# With an hour, the shortest horizon is 5 s.
_HORIZON_RANGE = 720
_MOST_LENGTHS = 14
# Times of day as the first hour and the number of hours: quarters, halves and eighths of a day.
TIMES_OF_DAY = (
    *((first, 6) for first in range(0, 24, 6)),
    *((first, 12) for first in range(0, 24, 6)),
    *((first, 3) for first in range(0, 24, 3)),
)


@dataclass(frozen=True)
class Scale:
    second: int
    """How many of the data's units make a second. Plain numbers are rounded as if they were seconds."""
    is_dated: bool

    @staticmethod
    def of(database: Database) -> "Scale":
        """Whole numbers are dates if they all lie between 2001 and 2100, in seconds or a finer unit."""
        if database.dated or not len(database):
            return Scale(_NANOSECONDS, is_dated=True)
        starts = database.view("all", None).start
        for second in (1, 10**3, 10**6, 10**9):
            if 10**9 * second <= int(starts.min()) and int(starts.max()) < 4_102_444_800 * second:
                return Scale(second, is_dated=True)
        return Scale(1, is_dated=False)

    @property
    def round_numbers(self) -> list[int]:
        unit = _NANOSECONDS // self.second
        return [number // unit for number in _ROUND_NANOSECONDS if number >= unit]

    def horizons(self, within: int) -> list[int]:
        shorter = [number for number in self.round_numbers if within <= number * _HORIZON_RANGE and number < within]
        return [*shorter, within]

    def look_backs(self, longest: int) -> list[int]:
        """With an hour, these are a minute, ten minutes and the hour."""
        numbers = [0, *self.round_numbers]
        return [*(numbers[bisect_right(numbers, longest // share) - 1] for share in (60, 6)), longest]

    def lengths(self, within: int) -> list[int]:
        """Those that a condition on the trigger's own interval can name."""
        return [number for number in self.round_numbers if within <= number * 2 * _HORIZON_RANGE][:_MOST_LENGTHS]

    def period(self, within: int) -> int:
        """The distance between like times: whole days, and long enough to be past a trigger's effects."""
        day = _DAY * self.second
        return -(-4 * within // day) * day

    def spell(self, duration: int) -> str:
        if not self.is_dated:
            return f"{duration:,}"
        nanoseconds = duration * (_NANOSECONDS // self.second)
        unit, size = next(unit for unit in _UNITS.items() if nanoseconds % unit[1] == 0) if duration else ("s", 1)
        return f"{nanoseconds // size:,} {unit}"
