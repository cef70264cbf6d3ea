"""What counts as a rule worth reporting."""

import math
from typing import Literal

from pydantic import Field, field_validator

from stream_uir.settings.values import Count, Duration, Names, PositiveDuration, Section, Size


class MiningSettings(Section):
    """Mining"""

    min_utility: str | None = Field(
        None,
        description="Least utility of a rule: 35, or 0.29% of the total. Unset, the best rules are chosen for you.",
    )
    min_confidence: float = Field(0.6, ge=0, le=1, description="Least confidence of a rule, from 0 to 1.")
    min_support: Count | None = Field(
        None,
        description="Least sequences that hold a rule, or hits of a timed one. Unset: 5, or 1 with min_utility.",
    )
    top_k: Count | None = Field(
        None, description="Keep this many of the best rules. Unset: 100, 500 with within, or all with min_utility."
    )
    keep: Literal["all", "informative"] | None = Field(
        None,
        description="Whether to hide rules that a simpler one explains. Unset: informative, or all with min_utility.",
    )
    min_lift: float | None = Field(None, ge=0, description="Least ratio of confidence to the consequent's base rate.")
    max_antecedent: Count = Field(3, description="Most intervals before the arrow.")
    max_consequent: Count = Field(2, description="Most intervals after the arrow.")
    repeats: Literal["all", "strongest"] = Field(
        "all", description="With strongest, a sequence keeps only the most valuable interval of each label."
    )
    max_gap: Duration | None = Field(None, description="Longest pause between any two intervals of an occurrence.")
    resolution: PositiveDuration | None = Field(
        None, description="Round times down to this grid, so that near-coincident ends count as equal."
    )
    antecedent: Names = Field((), description="Label patterns, one of which the antecedent must hold.")
    consequent: Names = Field((), description="Label patterns, one of which the consequent must hold.")
    time_budget: PositiveDuration | None = Field(
        None, description="Stop a search after this long. Unset: 60s, or no limit in mine with min_utility."
    )
    max_rules: Count = Field(1_000_000, description="Stop a search at this many rules.")
    max_memory: Size | None = Field(None, description="Stop a search that needs more memory than this.")
    threads: Count | None = Field(None, description="Threads that search. Unset: one for each core.")
    engine: Literal["fast", "paper"] = Field("fast", description="With paper, run the published algorithm as it is.")

    @field_validator("min_utility", mode="before")
    @classmethod
    def _is_amount_or_share(cls, written: object) -> str | None:
        if written is None:
            return None
        text = str(written).strip()
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf or (text.endswith("%") and number > 100):
            raise ValueError("expected an amount such as 35, or a share of up to 100% such as 0.29%")
        return text
