"""What the assembler hands to the window databases."""

from typing import NamedTuple

# Entity, label, start, end, utility.
Row = tuple[str, str, int, int, float]

# A row of this utility takes back the earlier rows of its interval: a sample out of order has changed it.
WITHDRAWN = -1.0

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
