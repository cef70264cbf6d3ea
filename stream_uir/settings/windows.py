"""How intervals are cut into sequences, and how long they are kept."""

from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from stream_uir.settings.values import DAY, HOUR, MINUTE, Duration, PositiveDuration, Section
from uir_connectors.events import SECOND


class WindowSettings(Section):
    """Windows and time"""

    within: PositiveDuration | None = Field(
        None, description="In place of window: find timed rules, whose horizon and look back are at most this."
    )
    window: PositiveDuration | None = Field(
        HOUR, description="Length of a sequence. In mine it is unset, which makes one sequence of each entity."
    )
    hop: PositiveDuration | None = Field(None, description="Start a window this often, so that windows overlap.")
    session_gap: PositiveDuration | None = Field(
        None, description="In place of window: a sequence ends after this much quiet."
    )
    max_session: PositiveDuration = Field(DAY, description="Sessions also end on a fixed grid of this length.")
    timezone: str = Field("UTC", description="Aligns windows, and reads times that carry no zone.")
    scope: Literal["fleet", "group", "entity"] = Field(
        "fleet", description="Mine one database for everything, or one for each group, or one for each entity."
    )
    history: PositiveDuration | None = Field(30 * DAY, description="How far back to mine. In mine it is unset.")
    grace: Duration = Field(MINUTE, description="How long a window or a signal waits for events that are out of order.")
    idle: Duration = Field(30 * SECOND, description="Silence after which the wall clock closes an entity's windows.")
    every: PositiveDuration | None = Field(
        None, description="Event time between mining runs. Unset: the window, or 1h."
    )
    max_future: Duration = Field(HOUR, description="An event further ahead of the wall clock is dead-lettered.")

    @field_validator("timezone")
    @classmethod
    def _is_known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("expected a zone name such as Europe/Berlin or UTC") from None
        return name
