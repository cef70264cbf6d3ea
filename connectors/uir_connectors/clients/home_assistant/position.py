"""How far a home's changes have been passed on, so that history and live events can overlap and nothing is doubled."""

import time
from collections.abc import Iterable
from typing import Any

from uir_connectors.clients.home_assistant.recorder import Change
from uir_connectors.events import SECOND

# One change can set off another, whose event then goes out first. So one time cannot say what has been seen.
_OVERLAP = 60 * SECOND


class Position:
    """Everything up to `floor` has been passed on, and after it each entity's changes up to its latest."""

    def __init__(self, stored: list[Any] | None, earliest: int) -> None:
        floor, latest = stored or (earliest, {})
        self.floor: int = max(floor, earliest)
        self._latest: dict[str, int] = dict(latest)

    def unseen(self, changes: Iterable[Change]) -> list[Change]:
        """Takes the changes in any order, and notes those that it returns as passed on."""
        unseen = []
        for change in sorted(changes, key=lambda change: change.time):
            if change.time > max(self.floor, self._latest.get(change.entity_id, 0)):
                self._latest[change.entity_id] = change.time
                unseen.append(change)
        return unseen

    def note_live(self, changes: Iterable[Change]) -> None:
        for change in changes:
            self._latest[change.entity_id] = max(change.time, self._latest.get(change.entity_id, 0))

    def dump(self) -> list[Any]:
        """The floor never passes our own clock, so that a wrong date in Home Assistant cannot hide what follows it."""
        floor = max(self.floor, min(max(self._latest.values(), default=0), time.time_ns()) - _OVERLAP)
        return [floor, {entity_id: latest for entity_id, latest in self._latest.items() if latest > floor}]
