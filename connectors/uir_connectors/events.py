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


class Traits(NamedTuple):
    """What a source knows about a signal besides its value. Samples share one object where they can."""

    unit: str = ""
    polled: bool | None = None
    """True if the source samples on a schedule, and False if it sends only changes. None leaves it to the data."""
    counter: bool = False
    """The reading is a running total."""
    episode: bool = False
    """This `on` is dated by when its episode began, so an `on` with a later date is another episode."""
    is_group: bool = False
    """The signal sums up others, as a group of lights does."""
    above: float | None = None
    merge_gap: int = 0
    min_duration: int = 0
    """With `above`, the source's suggestion for a reading to which the settings give no threshold."""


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
    traits: Traits | None = None


class Reading(NamedTuple):
    """A sample of a numeric signal. Infinity is sent as the largest float, and a gap as the state `unknown`."""

    entity: str
    label: str
    time: int
    value: float
    series: str = ""
    group: str = ""
    traits: Traits | None = None


Event = Interval | State | Reading


def known_at(event: Event) -> int:
    """When a live source could first have sent the event."""
    return event.end if isinstance(event, Interval) else event.time
