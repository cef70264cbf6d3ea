"""What one search for `top_k` rules leaves for the next, on data that has changed little."""

from dataclasses import dataclass


@dataclass(slots=True)
class Hints:
    """Give the same one to each `mine` of a series. It spares passes, and has no effect on a complete result."""

    threshold: float = 0.0
    """Where the last pass ended."""
    work: int = 0
    """What that pass took, or 0 while nothing is known."""
    spare: int = 0
    """How many times `top_k` rules had to be fetched for enough to be left."""
