"""The one settings model that every command uses."""

from dataclasses import fields
from typing import Any, Self

from pydantic import model_validator

from stream_uir.settings.alerts import AlertSettings
from stream_uir.settings.input import InputSettings
from stream_uir.settings.kafka import KafkaSettings
from stream_uir.settings.limits import LimitSettings
from stream_uir.settings.mining import MiningSettings
from stream_uir.settings.service import ServiceSettings
from stream_uir.settings.signals import SignalSettings
from stream_uir.settings.sources import SourceSettings, defaults_for_sources
from stream_uir.settings.values import MINUTE, Section, SettingsError
from stream_uir.settings.windows import WindowSettings
from uir_connectors.mapping import FieldMapping

FILE_SECTIONS = (MiningSettings, WindowSettings, InputSettings, SignalSettings, SourceSettings)
SECTIONS: tuple[type[Section], ...] = (
    *FILE_SECTIONS,
    AlertSettings,
    ServiceSettings,
    KafkaSettings,
    LimitSettings,
)
# Each interval is mined once for every window that holds it.
_MOST_OVERLAP = 1000


class Settings(
    MiningSettings,
    WindowSettings,
    InputSettings,
    SignalSettings,
    SourceSettings,
    AlertSettings,
    ServiceSettings,
    KafkaSettings,
    LimitSettings,
):
    """Takes values as people write them (`window="15m"`), and holds durations as nanoseconds.

    The defaults are a stream's; `for_batch` gives those of `mine`.
    """

    @model_validator(mode="before")
    @classmethod
    def _others_replace_windows(cls, given: dict[str, Any]) -> dict[str, Any]:
        given = {**defaults_for_sources(given), **given}
        is_replaced = given.get("session_gap") is not None or given.get("within") is not None
        return {"window": None, **given} if is_replaced else given

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.within and (self.window or self.hop or self.session_gap):
            raise ValueError(
                "within finds timed rules, which have no window, hop or session_gap: give one or the other"
            )
        if self.within and (self.repeats != "all" or self.engine != "fast"):
            raise ValueError("repeats=strongest and engine=paper are for window rules: leave them out, or within")
        if self.session_gap and (self.window or self.hop):
            raise ValueError("session_gap stands in place of window and hop: give one or the other")
        if self.hop and not (self.window and self.hop <= self.window):
            raise ValueError("hop needs a window at least as long, or intervals would fall between windows")
        if self.model_fields_set & {"max_antecedent", "max_consequent"}:
            from uirminer.kernels.records import MAX_SIZE  # Imported late, as commands such as `send` need no miner.

            if self.max_antecedent + self.max_consequent > MAX_SIZE:
                raise ValueError(f"max_antecedent and max_consequent may add up to at most {MAX_SIZE}")
        if self.overlap > _MOST_OVERLAP:
            raise ValueError(f"window may be at most {_MOST_OVERLAP} times hop")
        if self.above is not None and self.below is not None:
            raise ValueError("give above or below, not both; a [labels] table can set another for some labels")
        for pattern, table in self.labels.items():
            if table.above is not None and table.below is not None:
                raise ValueError(f"give above or below for the label pattern {pattern!r}, not both")
        return self

    @property
    def overlap(self) -> float:
        """How many windows hold one moment."""
        return self.window / self.hop if self.window and self.hop else 1.0

    @property
    def rule_kind(self) -> str:
        return "timed" if self.within else "window"

    def for_batch(self) -> Self:
        unset = {"window", "history"} - self.model_fields_set - ({"window"} if self.hop else set())
        return self.model_copy(update=dict.fromkeys(unset))

    def for_stream(self) -> Self:
        """Refuses now what would otherwise stop a mining run hours later."""
        if self.engine == "paper" and self.repeats != "strongest":
            raise SettingsError("in a stream, `engine=paper` needs `repeats=strongest`: any window may repeat a label")
        if not (self.window or self.session_gap or self.within):
            raise SettingsError("a stream needs `window` or `session_gap`, or else `within`")
        return self.model_copy(update={"time_budget": self.time_budget or MINUTE})

    def field_mapping(self) -> FieldMapping:
        return FieldMapping(**{f.name: getattr(self, f.name) for f in fields(FieldMapping) if hasattr(self, f.name)})
