"""How states and readings become intervals, for all labels or by label pattern."""

from typing import Annotated, Literal

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from stream_uir.settings.values import Duration, Names, PositiveDuration, Section

_Weight = Annotated[float, Field(ge=0, le=1e100)]
_Cap = Annotated[float, Field(gt=0)]
_Margin = Annotated[float, Field(ge=0)]


class LabelSettings(Section):
    """One `[labels."pattern"]` table. What it leaves out comes from earlier tables, then from the general settings."""

    above: float | None = None
    below: float | None = None
    hysteresis: _Margin = 0
    weight: _Weight = 1
    merge_gap: Duration = 0
    min_duration: Duration = 0
    max_duration: PositiveDuration | None = None
    max_utility: _Cap | None = None
    max_outage: Duration = 0
    stale_after: PositiveDuration | None = None
    invert: bool = False
    rate: bool = False
    rename: Annotated[str, Field(min_length=1)] | None = None


class SignalSettings(Section):
    """Signals and labels"""

    above: float | Literal["auto"] | None = Field(
        None, description="An interval runs while readings are above this. For files, auto finds it from the data."
    )
    below: float | None = Field(None, description="An interval runs while readings are below this.")
    hysteresis: _Margin = Field(0, description="How far back past the threshold a reading must go to end an interval.")
    weight: _Weight = Field(1, description="Multiplies utility: a price, a severity.")
    merge_gap: Duration = Field(0, description="Bridge a signal's pauses of up to this length.")
    min_duration: Duration = Field(0, description="Ignore shorter intervals.")
    max_duration: PositiveDuration | None = Field(
        None, description="Cut a signal that stays on for this long. Unset: history."
    )
    max_utility: _Cap | None = Field(None, description="Cap each interval's utility, so that no stuck one decides.")
    max_outage: Duration = Field(
        0, description="Bridge a time of up to this length in which a signal is unavailable, as in a restart."
    )
    stale_after: PositiveDuration | None = Field(
        None, description="End a signal that is silent for this long. Unset: five polls, if it is polled."
    )
    invert: bool = Field(False, description="An interval runs while a state is off, as for a contact that opens.")
    rate: bool = Field(False, description="Readings are running totals: use their growth per second.")
    include: Names = Field((), description="Use only labels that match one of these patterns.")
    exclude: Names = Field((), description="Ignore labels that match one of these patterns.")
    labels: dict[str, LabelSettings] = Field(
        {}, description="TOML tables by label pattern, with any setting here before include, and rename."
    )

    @field_validator("above", mode="wrap")
    @classmethod
    def _is_number_or_auto(cls, written: object, read: ValidatorFunctionWrapHandler) -> object:
        try:
            return read(written)
        except ValueError:
            raise ValueError("expected a finite number, or auto") from None
