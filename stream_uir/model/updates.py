"""What the assembler hands to the window databases."""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from uir_connectors.events import Event, Interval

# Entity, label, start, end, utility.
Row = tuple[str, str, int, int, float]

# A row of this utility takes back the earlier rows of its interval: a sample out of order has changed it.
WITHDRAWN = -1.0
# An event or a row of this utility deletes its entity. No decoder makes one: it comes only from the route.
DELETION = -3.0
# An update for this scope holds only deletions, and goes to every scope.
EVERY_SCOPE = ""

# Stand-ins for "not yet" and "never" that still fit in 64 bits.
EARLIEST = -(2**63)
LATEST = 2**63 - 1


class ScopeUpdate(NamedTuple):
    scope: str
    intervals: list[Row]
    closed: dict[str, int]
    """For each entity, the time by which its windows have closed."""
    outcomes: list[tuple[str, int, int]]
    """A rule's id, with what to add to its counts of confirmed and missed predictions."""
    signals: dict[str, int]
    """The labels that come from signals, and so are seen while they run, each with its merge gap."""


def deletion_of(entity: str, now: int) -> Interval:
    """Travels among the entity's events, so that it takes effect after the earlier ones and before the later ones."""
    return Interval(entity, "", now, now, DELETION)


def deleted_in(events: Sequence[Event]) -> set[str]:
    """The entities that these events delete. Only a deletion has no label."""
    return set() if all(map(itemgetter(1), events)) else {event.entity for event in events if not event.label}
