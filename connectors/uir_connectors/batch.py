"""What reading gives: events, and an account of everything that did not become one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import TYPE_CHECKING, NamedTuple

from uir_connectors.events import Event, Interval

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

REJECTION_REASONS = (
    "malformed",
    "unsupported_format",
    "too_large",
    "too_deep",
    "missing_field",
    "bad_name",
    "bad_time",
    "ambiguous_time",
    "absurd_time",
    "nonexistent_time",
    "reversed_interval",
    "bad_utility",
    "bad_value",
    "ambiguous_number",
)
IGNORED_REASONS = (
    "empty_record",
    "layout_row",
    "truncated_alert",
    "other_event",
    "unfinished",
    "nonexistent_time",
    "retained_message",
)

# How a note ends when it tells of a setting that applies to nothing.
NO_EFFECT = "so it had no effect"


class InputError(Exception):
    """A whole file cannot be read. The text names the cause, the place and the setting that helps."""


class Refusal(Exception):
    """One row or item cannot be read. Readers turn it into a `Rejection`; it never reaches their callers."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail


class Rejection(NamedTuple):
    reason: str
    detail: str
    place: str
    raw: bytes


def quoted(value: object) -> str:
    """Someone else's value, made short and printable for a message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


@dataclass
class IntervalTable:
    """Intervals as columns. Names are codes into this table's own lists; a NaN utility stands for none."""

    entity: NDArray[np.int32]
    label: NDArray[np.int32]
    group: NDArray[np.int32]
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    utility: NDArray[np.float64]
    entities: list[str]
    labels: list[str]
    groups: list[str]

    def __len__(self) -> int:
        return len(self.start)

    def intervals(self) -> list[Interval]:
        import numpy as np

        entities, labels, groups = (
            np.array(names, object).take(codes).tolist()
            for names, codes in ((self.entities, self.entity), (self.labels, self.label), (self.groups, self.group))
        )
        utilities = self.utility.tolist()
        if np.isnan(self.utility).any():
            utilities = [utility if utility == utility else None for utility in utilities]
        fields = zip(entities, labels, self.start.tolist(), self.end.tolist(), utilities, groups, strict=True)
        # A named tuple's own constructor is several times slower.
        return list(map(tuple.__new__, repeat(Interval), fields))


class Preview(NamedTuple):
    """How a file was understood. A format that is no table has no columns to show."""

    file: str
    format: str
    names: Sequence[str] = ()
    roles: Sequence[str] = ()
    """Each column's role, such as `time`, `label` or `signal`. It is empty for a column that is not used."""
    rows: Sequence[Sequence[str]] = ()


@dataclass
class Batch:
    """`notes` tell the user what was guessed. `has_entity` turns false once an event has come without an entity.

    A file's first batch has a `preview`. Whoever reads live records sets `arrival`, the time of those that have none.
    """

    events: list[Event] = field(default_factory=list)
    table: IntervalTable | None = None
    rejected: list[Rejection] = field(default_factory=list)
    ignored: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    has_entity: bool = True
    preview: Preview | None = None
    arrival: int | None = None

    def all_events(self) -> list[Event]:
        """Every event, in the order of the input: no reader fills both `events` and `table`."""
        return self.events if self.table is None else self.events + self.table.intervals()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
