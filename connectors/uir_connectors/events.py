"""The three kinds of event that every source is turned into. Times are nanoseconds since the Unix epoch."""

from typing import NamedTuple

SECOND = 1_000_000_000
# As the utility of an interval: it takes back the earlier intervals of the same entity, label, start and end.
RETRACTED = -2.0


class Interval(NamedTuple):
    """Something that lasted a while. With no utility it is worth its duration in seconds."""

    entity: str
    label: str
    start: int
    end: int
    utility: float | None = None
    group: str = ""


class State(NamedTuple):
    """A sample of a signal with named states, such as `on` or `heating`.

    `series` tells apart signals that share an entity and a label, such as two alerts of one name.
    """

    entity: str
    label: str
    time: int
    state: str
    series: str = ""
    group: str = ""


class Reading(NamedTuple):
    """A sample of a numeric signal. The value is finite; a gap is sent as the state `unknown`."""

    entity: str
    label: str
    time: int
    value: float
    series: str = ""
    group: str = ""


Event = Interval | State | Reading


def known_at(event: Event) -> int:
    """When a live source could first have sent the event."""
    return event.end if isinstance(event, Interval) else event.time
