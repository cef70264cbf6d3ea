"""The shape of a table: how its lines are cut, where its rows begin, and what its columns mean."""

from dataclasses import dataclass
from typing import NamedTuple

from uir_connectors.batch import Preview
from uir_connectors.files.splitters import Splitter
from uir_connectors.sources.evidence import DATE, NUMBER
from uir_connectors.sources.roles import Roles

TIME_ROLES = ("start", "end", "time")
HOME_ASSISTANT = "Home Assistant history"
ROWS_PREVIEWED = 5
Named = dict[str, tuple[str, ...]]


class Row(NamedTuple):
    line: int
    last_line: int
    cells: list[str]


@dataclass
class Layout:
    splitter: Splitter
    roles: Roles
    first_line: int
    has_header: bool
    sample: list[list[str]]
    # Home Assistant's climate rows carry cells that its header does not always name, and logs have remarks.
    may_overflow: bool = False
    kind: str = "table"
    is_guessed: bool = False
    # Where the roles rest on the sample's values, the fields that were taken as given.
    guessed_from: Named | None = None

    def fit(self) -> int:
        """How many of the sampled rows look like events."""
        width = len(self.roles.names)
        times = [at for role in TIME_ROLES for at in self.roles.of(role)]
        needed = [*times, *self.roles.of("label")[:1]]
        if self.roles.may_be_open:
            times, needed = times[:1], [times[0], *needed[2:]]
        return sum(
            (len(cells) >= width or (self.splitter.is_delimited and len(cells) > max(1, *needed)))
            and (self.may_overflow or not any(map(str.strip, cells[width:])))
            and all(cells[at].strip() for at in needed)
            and all(is_time(cells[at]) for at in times)
            for cells in self.sample
        )

    def preview(self, file: str) -> Preview:
        width = len(self.roles.names)
        rows = [(cells + [""] * width)[:width] for cells in self.sample if is_data(cells)][:ROWS_PREVIEWED]
        return Preview(file, self.kind, self.roles.names, self.roles.by_column(), rows)


def is_time(cell: str) -> bool:
    return len(cell) < 100 and bool(NUMBER.fullmatch(cell) or DATE.search(cell))


def is_data(cells: list[str]) -> bool:
    return any(map(is_time, cells))
