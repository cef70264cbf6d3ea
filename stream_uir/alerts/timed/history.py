"""An entity's recent intervals, as far as they are known, and what a rule's terms make of them."""

from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from stream_uir.alerts.prediction import ObservedInterval
from stream_uir.model.messages import Json
from uir_connectors.events import SECOND

# Only a label's latest interval counts at a trigger. The others serve triggers that become known late.
_MOST_PER_LABEL = 8

# Takes the latest interval of the term's label, the trigger's interval, the trigger's time, and the term's duration.
_LabelTest = Callable[[ObservedInterval, ObservedInterval, int, int], bool]
_IF_PRESENT: dict[str, _LabelTest] = {
    "on": lambda other, own, time, _: other[1] >= time,
    "ended": lambda other, own, time, back: 0 < time - other[1] <= back,
    "started": lambda other, own, time, back: time - other[0] <= back,
    "contains": lambda other, own, time, _: other[1] >= time and other[0] < own[0],
    "outlasts": lambda other, own, time, _: other[1] >= time and other[0] > own[0],
    "starts_with": lambda other, own, time, back: other[0] == own[0] and time - other[1] <= back,
    "overlaps": lambda other, own, time, back: other[0] < own[0] < other[1] and 0 < time - other[1] <= back,
    "during": lambda other, own, time, back: other[0] > own[0] and 0 < time - other[1] <= back,
    "before": lambda other, own, time, back: other[0] < own[0] and other[1] <= own[0] and 0 < time - other[1] <= back,
    "off": lambda other, own, time, _: other[1] < time,
    "absent": lambda other, own, time, back: time - other[1] > back,
}


class History(dict[str, list[ObservedInterval]]):
    """Each label's intervals, in order."""

    __slots__ = ()

    def add(self, interval: ObservedInterval) -> bool:
        """Whether it was new."""
        same_label = self.get(interval.label)
        if same_label is None:
            self[interval.label] = [interval]
            return True
        if interval.start > same_label[-1].start:
            same_label.append(interval)
        elif any(known[4:] == interval[4:] for known in same_label):
            return False
        else:
            insort(same_label, interval, key=lambda known: known[:2])
        if len(same_label) > _MOST_PER_LABEL:
            # Of the first two, the one that ends later may still be on.
            del same_label[same_label[1].end < same_label[0].end]
        return True

    def remove(self, label: str, start: int, end: int) -> None:
        same_label = self.get(label, [])
        for place in range(len(same_label) - 1, -1, -1):
            if same_label[place].exact_start == start and same_label[place].exact_end == end:
                del same_label[place]
                break
        if not same_label:
            self.pop(label, None)

    def latest(self, label: str, own: ObservedInterval, time: int) -> ObservedInterval | None:
        """Of those that began before the trigger, the last to start among those still on, or else the last to end."""
        found = None
        for other in reversed(self.get(label, ())):
            if other[0] < time and (label != own[2] or other[:2] < own[:2]):
                if other[1] >= time:
                    return other
                if found is None or other[1] > found[1]:
                    found = other
        return found

    def has_started(self, label: str, *, after: int) -> bool:
        return label in self and self[label][-1].start > after

    def forget_until(self, time: int) -> None:
        for label, same_label in list(self.items()):
            if same_label[0].end < time:
                if rest := [interval for interval in same_label if interval.end >= time]:
                    self[label] = rest
                else:
                    del self[label]

    def dump(self) -> list[Any]:
        return [tuple(interval) for same_label in self.values() for interval in same_label]


@dataclass(frozen=True, slots=True)
class LiveTerm:
    """A term of a published rule, ready to be tested."""

    label: str | None
    _test: str
    _duration: int
    _hours: frozenset[int]
    _zone: ZoneInfo
    _if_present: _LabelTest
    _if_absent: bool

    @classmethod
    def of(cls, published: Json, timezone: str) -> "LiveTerm":
        test, (first, last) = published["test"], published.get("hours", (0, 0))
        return cls(
            label=published.get("label"),
            _test=test,
            _duration=round(published.get("duration", 0) * SECOND),
            _hours=frozenset(hour % 24 for hour in range(first, last if last >= first else last + 24)),
            _zone=ZoneInfo(timezone),
            _if_present=_IF_PRESENT.get(test, _IF_PRESENT["on"]),
            _if_absent=test in ("off", "absent"),
        )

    @property
    def needs_label(self) -> bool:
        """Whether it fails where the label has no recent interval."""
        return self.label is not None and not self._if_absent

    def holds(self, other: ObservedInterval | None, own: ObservedInterval, time: int) -> bool:
        """`other` is the latest interval of the term's label."""
        if self.label is not None:
            return self._if_absent if other is None else self._if_present(other, own, time, self._duration)
        if self._hours:
            return datetime.fromtimestamp(time // SECOND, self._zone).hour in self._hours
        return (own.end - own.start > self._duration) == (self._test == "longer")
