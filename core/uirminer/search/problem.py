"""A database under one set of settings: what an engine is asked to search."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.data.bitset_index import index_pairs, suits_bitsets
from uirminer.data.database import Database
from uirminer.data.view import View
from uirminer.kernels.matching import Index
from uirminer.kernels.records import FOR_ANTECEDENT, FOR_CONSEQUENT, MAX_SIZE, Pairs, Plan
from uirminer.settings import Settings, Threshold

ROUNDING = 1e-9
"""A bound on the relative error of a sum of float utilities, with a wide margin."""


class Problem:
    def __init__(self, database: Database, settings: Settings, view: View | None = None) -> None:
        self.database, self.settings = database, settings
        self.view = view or database.view(settings.repeats, settings.resolution)
        self.min_utility = settings.min_utility.absolute(self.view.total_utility) if settings.min_utility else 0.0
        longest = max(min(int(np.diff(self.view.offsets).max(initial=0)), self.view.label_count), 2)
        self.max_antecedent = min(settings.max_antecedent, longest - 1)
        self.max_consequent = min(settings.max_consequent, longest - 1)
        if self.max_antecedent + self.max_consequent > MAX_SIZE:
            raise ValueError(f"max_antecedent and max_consequent must add up to at most {MAX_SIZE}")
        self.targets = label_targets(database.labels, settings)

    @property
    def searched(self) -> View:
        """What the fast engine walks over. Under `max_gap` it matters which of a burst's intervals is used."""
        return (self.settings.max_gap is None and self.view.thinned) or self.view

    @cached_property
    def index(self) -> Index:
        return self.view.index(self.settings.max_gap)

    @cached_property
    def pairs(self) -> Pairs | None:
        suits = suits_bitsets(self.view, self.settings.max_memory)
        return index_pairs(self.view, self.settings.max_gap) if suits else None

    def with_settings(self, **changes: Any) -> "Problem":
        view = None if changes.keys() & {"repeats", "resolution"} else self.view
        return Problem(self.database, replace(self.settings, **changes), view)

    def sample(self, ratio: int) -> "Problem":
        """The same problem on one sequence in `ratio`. They are picked at random, as data often has periods."""
        lengths = np.diff(self.view.offsets)
        is_picked = np.random.default_rng(0).permutation(len(lengths)) < len(lengths) // ratio
        view = self.view.take(np.flatnonzero(np.repeat(is_picked, lengths)), np.append(0, lengths[is_picked].cumsum()))
        support = max(self.settings.min_support // ratio, min(self.settings.min_support, 5))
        settings = replace(self.settings, min_support=support, min_utility=Threshold.of(self.min_utility / ratio))
        return Problem(self.database, settings, view)

    def plan(self, threshold: float) -> Plan:
        settings = self.settings
        return Plan(
            threshold=threshold,
            slack=1.0 if self.view.sums_are_exact else 1 - ROUNDING,
            min_confidence=settings.min_confidence,
            min_support=settings.min_support,
            max_antecedent=self.max_antecedent,
            max_consequent=self.max_consequent,
            targets=self.targets,
            informative_only=settings.keep == "informative",
            base_rates=np.empty(self.view.label_count),
            rarities=np.empty(self.view.label_count),
            overlap=settings.overlap,
            label_surprise=math.log(max(self.view.label_count, 1)),
        )

    def just_above(self, utility: float) -> float:
        """A threshold that prunes everything worth `utility`, in spite of the slack in the bounds."""
        if self.pairs is not None and not self.pairs.is_exact:
            most_intervals = self.view.sequence_count * (self.max_antecedent + self.max_consequent)
            utility += 2 * self.pairs.unit * most_intervals
        return float(math.floor(utility) + 1) if self.view.sums_are_exact else utility * (1 + 4 * ROUNDING) + 1e-300


def label_targets(labels: Sequence[str], settings: Settings) -> NDArray[np.int32]:
    """For each label, bits that say which side's patterns it matches."""
    antecedent, consequent = _matches(labels, settings.antecedent), _matches(labels, settings.consequent)
    return antecedent * FOR_ANTECEDENT | consequent * FOR_CONSEQUENT


def _matches(labels: Sequence[str], globs: Sequence[str]) -> NDArray[np.int32]:
    """A label always matches itself, even if it holds brackets."""
    if not globs:
        return np.ones(len(labels), np.int32)
    return np.array([any(label == glob or fnmatchcase(label, glob) for glob in globs) for label in labels], np.int32)
