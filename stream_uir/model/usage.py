"""What has become of one label's events, and why it has made no intervals if it has not."""

from dataclasses import dataclass

from stream_uir.model.labels import LabelPolicy
from stream_uir.model.updates import EARLIEST
from stream_uir.settings.values import format_duration


@dataclass(slots=True, eq=False)
class LabelUsage:
    """`label` is as its source spells it. `entity` is None once a second entity has sent it.

    The fields from `lowest` on are kept up only while there are no intervals, since they serve to explain that.
    """

    label: str
    kind: str
    entity: str | None
    events: int = 0
    intervals: int = 0
    last_seen: int = EARLIEST
    source_threshold: float | None = None
    lowest: float | None = None
    highest: float | None = None
    last_state: str | None = None
    is_on: bool = False
    has_named_states: bool = False

    def add(self, other: "LabelUsage") -> None:
        """Joins the same label's usage in another partition."""
        if other.last_seen > self.last_seen:
            self.kind, self.last_seen, self.last_state = other.kind, other.last_seen, other.last_state
            self.source_threshold = other.source_threshold
        self.entity = self.entity if self.entity == other.entity else None
        self.events += other.events
        self.intervals += other.intervals
        self.is_on |= other.is_on
        self.has_named_states |= other.has_named_states
        for reading in (other.lowest, other.highest):
            if reading is not None:
                self.note_reading(reading)

    def note_reading(self, value: float) -> None:
        if self.lowest is None or value < self.lowest:
            self.lowest = value
        if self.highest is None or value > self.highest:
            self.highest = value

    def why_none(self, policy: LabelPolicy) -> tuple[str, str] | None:
        """A reason and a sentence, if the label has made no interval or can make no more."""
        readings = "Its readings" if self.lowest is None else f"Its readings, {self.lowest:g} to {self.highest:g},"
        if not policy.wanted:
            return "excluded", "It is left out by `include` or `exclude`."
        above = self.source_threshold if policy.above is None and policy.below is None else policy.above
        if self.kind == "reading" and above is None and policy.below is None:
            return "no_threshold", f"{readings} have no threshold: set `above` or `below`."
        if self.intervals:
            return None
        if self.is_on:
            return "still_on", "It is on, and makes an interval when it ends."
        threshold = f"above {above:g}" if above is not None else f"below {policy.below or 0:g}"
        shortest = f"`min_duration`, {format_duration(policy.min_duration)}"
        if self.kind == "interval":
            if policy.min_duration:
                return "too_short", f"Its intervals are shorter than {shortest}."
            return "refused", "Its intervals were refused: see the dead letters."
        long_enough = f" for as long as {shortest}" if policy.min_duration else ""
        if self.kind == "reading":
            return "never_on", f"{readings} have not been {threshold}{long_enough}."
        if self.has_named_states and not policy.min_duration:
            return "ever_new_state", f"Its states, such as {self.last_state!r}, do not recur, so it is set aside."
        return "never_on", f"It has not been on{long_enough}. Its last state is {self.last_state!r}."
