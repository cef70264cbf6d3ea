"""Puts timed rules in order, and makes a `TimedRule` of a row only when one is asked for."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any, overload

import numpy as np

from uirminer.relations import relation
from uirminer.rules.order import ranked_rows
from uirminer.rules.rule import plain_number
from uirminer.timed.problem import TimedProblem
from uirminer.timed.rule import Pattern, TimedRule, identity, sentence
from uirminer.timed.terms import Term
from uirminer.timed.tiers import LEADING, tiers_of
from uirminer.timed.workspace import Rows

_RULES_REMEMBERED = 4096


def patterns_of(problem: TimedProblem, rows: Rows) -> list[Pattern]:
    labels, rules = problem.database.labels, rows.rules
    terms = {number: Term.of(number, problem) for number in np.unique(rows.terms).tolist() if number >= 0}
    return [
        Pattern(
            labels[kind // 2],
            "end" if kind % 2 else "start",
            tuple(terms[number] for number in sorted(numbers) if number >= 0),
            labels[consequent],
        )
        for kind, consequent, numbers in zip(
            rules["trigger"].tolist(), rules["consequent"].tolist(), rows.terms.tolist(), strict=True
        )
    ]


class RankedTimedRules(Sequence[TimedRule]):
    """By tier, then as window rules are ranked. With `keep = all` every rule is of the first tier.

    The rows begin with the `informative` ones. A later row that repeats one of those is dropped.
    """

    def __init__(self, problem: TimedProblem, rows: Rows, informative: int, min_utility: float) -> None:
        self._problem, self.rows, self._informative = problem, rows, informative
        self._patterns = patterns_of(problem, rows)
        self._ids = [identity(pattern, problem.scale) for pattern in self._patterns]
        rules = rows.rules
        is_long = [6 * horizon >= problem.within for horizon in problem.horizons]
        self._tiers = (
            tiers_of(rows, self._patterns, self._ids, is_long)
            if problem.settings.keep == "informative"
            else [LEADING] * len(rows)
        )
        sizes = (rows.shown[:, 0] >= 0).sum(axis=1)
        confidence = rules["hits"] / rules["trials"]
        order = ranked_rows(
            tier=self._tiers, utility=rules["utility"], confidence=confidence, size=sizes, ids=self._ids
        )
        first_rows = {rule_id: row for row, rule_id in reversed(list(enumerate(self._ids)))}
        wanted = rules["utility"] >= min_utility
        self.order: list[int] = [row for row in order.tolist() if first_rows[self._ids[row]] == row and wanted[row]]
        self.row_of = first_rows
        self._rule = lru_cache(_RULES_REMEMBERED)(self._make_rule)

    def __len__(self) -> int:
        return len(self.order)

    @overload
    def __getitem__(self, index: int) -> TimedRule: ...
    @overload
    def __getitem__(self, index: slice) -> list[TimedRule]: ...
    def __getitem__(self, index: int | slice) -> TimedRule | list[TimedRule]:
        return list(map(self._rule, self.order[index])) if isinstance(index, slice) else self._rule(self.order[index])

    def __iter__(self) -> Iterator[TimedRule]:
        return map(self._rule, self.order)

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Sequence) else NotImplemented

    def __repr__(self) -> str:
        return f"<{len(self):,} ranked timed rules>"

    def _make_rule(self, row: int) -> TimedRule:
        problem, pattern = self._problem, self._patterns[row]
        figures = dict(zip(self.rows.rules.dtype.names or (), self.rows.rules.item(row), strict=True))
        hits, trials, utility = figures["hits"], figures["trials"], figures["utility"]
        horizon = problem.horizons[figures["horizon"]]
        chance = (figures["like_hits"] + 0.5) / (figures["like_times"] + 1)
        timing = {
            "trigger": pattern.trigger,
            "edge": pattern.edge,
            "within": horizon,
            "chance": chance,
            "conditions": [term.to_dict() for term in pattern.terms if term.is_condition],
            "context": [term.to_dict() for term in pattern.terms if not term.is_condition],
            "delays": self.rows.spread[row].tolist(),
            "tier": self._tiers[row],
        }
        measures: dict[str, Any] = {
            "lifts": hits / trials / chance,
            "informative": row < self._informative,
            "timings": (figures["delay"], figures["duration"]),
        }
        labels, codes = self._arrangement(row)
        return TimedRule(
            self._ids[row],
            labels[:-1],
            labels[-1:],
            codes,
            plain_number(utility),
            hits,
            trials,
            measures.__getitem__,
            timing,
            sentence(pattern, problem.scale, horizon, hits / trials, chance),
        )

    def _arrangement(self, row: int) -> tuple[tuple[str, ...], tuple[int, ...]]:
        """The labels and relation codes of the rule's most typical occurrence."""
        view, names = self._problem.view, self._problem.database.labels
        positions = sorted(position for position in self.rows.shown[row, 0].tolist() if position >= 0)
        spans = [(view.start.item(position), view.end.item(position)) for position in positions]
        codes = [0] * len(spans)
        for earlier, later in combinations(range(len(spans)), 2):
            codes[later] = 7 * codes[later] + relation(*spans[earlier], *spans[later])
        return tuple(names[view.label.item(position)] for position in positions), tuple(codes[1:])
