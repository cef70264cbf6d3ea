"""What a sample of rows shows of each column, for the roles that names leave in doubt."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from uir_connectors.batch import quoted
from uir_connectors.values.reader import is_blank
from uir_connectors.values.units import split_quantity

Kind = Literal["empty", "date", "whole", "number", "switch", "text"]

DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d[-/.]\d\d?[-/.]\d\d|\d:\d\d|\d{8}T\d|\d[ -][A-Za-z]{3,9}[ -]\d\d")
NUMBER = re.compile(r"\s*[+-]?\.?\d[\d.,]*(?:[eE][+-]?\d+)?\s*")
# From 2001 to 2039, in seconds or a smaller unit.
_EPOCH = re.compile(r"(?:1\d|2[01])\d{8}(?:\d{3}){0,3}(?:\.\d+)?")
_SWITCH = re.compile(
    r"on|off|open(?:ed)?|closed?|true|false|yes|no|(?:in)?active|firing|resolved|detected|clear(?:ed)?|raised|(?:un)?occupied|running"
    r"|unknown|unavailable|(?:\w+_)?(?:start|started|begin|end|ended|stop|stopped)",
    re.IGNORECASE,
)
_IN_THOUSANDS = re.compile(r"-?\d{1,3}(?:[\s'\u2019]\d{3})+(?:[.,]\d+)?")
_WHOLE_WITH_POINT = re.compile(r"(?:\d+\.0)?")
_ADDRESS = re.compile(r"\d+(?:\.\d+){3}(?::\d+)?")
_SORTABLE_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_MOST_LETTERS_IN_A_DATE = 20
_CELLS_FOR_A_KIND = 200
# With fewer rows, it says nothing that all the values differ.
_ENOUGH_ROWS = 10


def kind_of(cell: str) -> Kind:
    if is_blank(cell):
        return "empty"
    if len(cell) > 100 or _ADDRESS.fullmatch(cell):
        return "text"
    if NUMBER.fullmatch(cell) or _IN_THOUSANDS.fullmatch(cell):
        return "whole" if cell.lstrip("+-").isdigit() else "number"
    if DATE.search(cell) and sum(map(str.isalpha, cell)) < _MOST_LETTERS_IN_A_DATE:
        return "date"
    return "switch" if _SWITCH.fullmatch(cell) else "number" if split_quantity(cell) else "text"


class Evidence:
    """The rows are in the file's order. With none, every question gets the answer that leaves it to the names."""

    def __init__(self, rows: Sequence[Sequence[str]] = (), is_table: bool = True) -> None:
        self.rows = rows
        self.is_table = is_table
        self.columns_asked: dict[int, list[str]] = {}
        self._kinds: dict[int, Counter[Kind]] = {}

    def column(self, at: int) -> list[str]:
        if at not in self.columns_asked:
            self.columns_asked[at] = [row[at].strip() if at < len(row) else "" for row in self.rows]
        return self.columns_asked[at]

    def kind(self, at: int) -> Kind:
        """That of most cells. One fraction makes whole numbers `number`."""
        kinds = self._count_kinds(at)
        if 2 * (kinds["whole"] + kinds["number"]) > kinds.total():
            return "number" if kinds["number"] else "whole"
        return kinds.most_common(1)[0][0] if kinds else "empty"

    def share(self, at: int, *wanted: Kind) -> float:
        kinds = self._count_kinds(at)
        return sum(kinds[kind] for kind in wanted) / max(kinds.total(), 1)

    def is_measured(self, at: int) -> bool:
        """Whether it holds fractions. pandas writes a column of codes as `7.0` once one of them is missing."""
        return self.kind(at) == "number" and not all(map(_WHOLE_WITH_POINT.fullmatch, self.column(at)))

    def is_epoch(self, at: int) -> bool:
        cells = list(filter(None, self.column(at)))
        return bool(cells) and 10 * sum(_EPOCH.fullmatch(cell) is not None for cell in cells) >= 9 * len(cells)

    def is_constant(self, at: int) -> bool:
        return len(self.rows) > 1 and len(set(self.column(at))) == 1

    def is_unique(self, at: int) -> bool:
        """Such a column names rows, and so neither kinds of event nor signals."""
        cells = list(filter(None, self.column(at)))
        return len(cells) >= _ENOUGH_ROWS and 10 * len(set(cells)) > 9 * len(cells)

    def is_mostly_zero(self, at: int) -> bool:
        cells = self.column(at)
        return set(cells) <= {"0", "1", ""} or 2 * cells.count("0") > len(cells)

    def follows_from(self, at: int, others: Sequence[int]) -> bool:
        keys = self._keys(others)
        return len(set(zip(keys, self.column(at), strict=True))) == len(set(keys))

    def are_alike(self, one: int, other: int) -> bool:
        """Whether they group the rows in the same way, as a code and its description do."""
        return self.follows_from(one, [other]) and self.follows_from(other, [one])

    def tells_signals_apart(self, at: int, time: Sequence[int], known: Sequence[int]) -> bool:
        """Whether the samples under the `known` names are those of several signals, which this column names."""
        if self.is_unique(at) or self.follows_from(at, known):
            return False
        times, before, after = self._keys(time), self._keys(known), self._keys([*known, at])
        clashes, left = (len(times) - len(set(zip(keys, times, strict=True))) for keys in (before, after))
        if 10 * clashes > len(times) and 10 * left < clashes:
            return True
        # Rows may also come one signal after another.
        return _steps_back(before, times) and not _steps_back(after, times)

    def changes_with_each_row(self, at: int) -> bool:
        turns = sum(one != other for one, other in pairwise(self.column(at)))
        return len(self.rows) >= 4 and turns >= 0.9 * (len(self.rows) - 1) and not self.is_unique(at)

    def examples(self, at: int) -> str:
        return ", ".join(quoted(cell[:40]) for cell in list(dict.fromkeys(filter(None, self.column(at))))[:3])

    def _keys(self, positions: Sequence[int]) -> list[tuple[str, ...]]:
        return list(zip(*map(self.column, positions), strict=True)) if positions else [()] * len(self.rows)

    def _count_kinds(self, at: int) -> Counter[Kind]:
        if at not in self._kinds:
            cells = list(filter(None, self.column(at)))
            self._kinds[at] = Counter(map(kind_of, cells[:: len(cells) // _CELLS_FOR_A_KIND + 1]))
            del self._kinds[at]["empty"]
        return self._kinds[at]


def _steps_back(keys: Sequence[tuple[str, ...]], times: Sequence[tuple[str, ...]]) -> bool:
    """Whether some signal's times run both ways. Dates that do not sort as text show nothing."""
    latest: dict[tuple[str, ...], tuple[int, str]] = {}
    directions = set()
    for key, parts in zip(keys, times, strict=True):
        text = " ".join(parts)
        if text.isdigit() or _SORTABLE_DATE.match(text):
            time = (len(text) if text.isdigit() else 0, text[:19])
            if latest.setdefault(key, time) != time:
                directions.add(time > latest[key])
            latest[key] = time
    return len(directions) > 1
