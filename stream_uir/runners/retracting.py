"""Honours retractions in files as a stream does: each takes back what came before it."""

from dataclasses import replace
from operator import itemgetter

import numpy as np

from stream_uir.model.columns import Columns
from stream_uir.model.labels import LabelPolicies
from uir_connectors.batch import Batch
from uir_connectors.events import RETRACTED, Interval

# The group, where groups are scopes; then entity, stored label, start and end.
_Key = tuple[str, str, str, int, int]
_UTILITY = itemgetter(Interval._fields.index("utility"))


class Retractions:
    def __init__(self, policies: LabelPolicies, *, by_group: bool) -> None:
        self._policies, self._by_group = policies, by_group
        self._has_met: dict[_Key, bool] = {}

    @property
    def unmatched(self) -> int:
        return sum(not met for met in self._has_met.values())

    def take_from(self, batch: Batch, earlier: dict[str, list[Columns]]) -> Batch:
        """The batch without its retractions, and without what they take back. That also leaves `earlier`."""
        if RETRACTED not in map(_UTILITY, batch.events):
            return batch
        keys: set[_Key] = set()
        kept = []
        for event in reversed(batch.events):
            if isinstance(event, Interval):
                name = self._policies[event.label].name
                key = self._scope(event.group), event.entity, name, event.start, event.end
                if event.utility == RETRACTED:
                    keys.add(key)
                    self._has_met.setdefault(key, False)
                    continue
                if key in keys:
                    self._has_met[key] = True
                    continue
            kept.append(event)
        self._remove(keys, earlier)
        return replace(batch, events=kept[::-1])

    def covers(self, group: str, entity: str, label: str, start: int, end: int) -> bool:
        """For the intervals of signals, which are made after all files have been read."""
        if not self._has_met or (key := (self._scope(group), entity, label, start, end)) not in self._has_met:
            return False
        self._has_met[key] = True
        return True

    def _remove(self, keys: set[_Key], groups: dict[str, list[Columns]]) -> None:
        starts = np.array([start for *_, start, _ in keys], dtype=np.int64)
        for group, parts in groups.items():
            for number, part in enumerate(parts):
                keep = np.ones(len(part), dtype=bool)
                for row in np.flatnonzero(np.isin(part.start, starts)).tolist():
                    entity, label = part.entities[part.entity[row]], part.labels[part.label[row]]
                    if (key := (self._scope(group), entity, label, int(part.start[row]), int(part.end[row]))) in keys:
                        keep[row], self._has_met[key] = False, True
                if not keep.all():
                    parts[number] = part.take(keep)

    def _scope(self, group: str) -> str:
        return (group or "default") if self._by_group else ""
