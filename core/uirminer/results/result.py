"""What `mine` returns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.data.database import Interval
from uirminer.kernels.records import Found, Node
from uirminer.results import advice
from uirminer.results.batch import joined_columns
from uirminer.results.ranking import RankedRules
from uirminer.rules.rule import FIELDS, Rule
from uirminer.search.problem import Problem
from uirminer.search.thresholds import Outcome


def import_pandas() -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_dataframe needs pandas: pip install pandas") from error
    return pandas


class Result:
    def __init__(self, problem: Problem, outcome: Outcome, seconds: float) -> None:
        self._problem, self._outcome = problem, outcome
        self._ranked = RankedRules(problem, outcome.table)
        self.rules: Sequence[Rule] = self._ranked
        """By utility, then confidence, then fewer intervals, then id."""
        self.stopped_by = outcome.stopped_by
        """None, or what cut the search short: `time_budget`, `max_rules`, `max_memory` or `cancel`."""
        self.complete = outcome.stopped_by is None
        self.min_utility = outcome.min_utility
        """No rule worth this much is missing, apart from those that tie for the last place of `top_k`."""
        self.database = problem.database
        self.sequences = problem.view.sequence_count
        self.intervals = len(problem.view.label)
        self.total_utility = problem.view.total_utility
        self.candidates = outcome.candidates
        """How many arrangements were weighed. It can vary from run to run with several threads."""
        self.seconds = seconds

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"stopped by {self.stopped_by}, exact from {self.min_utility:.10g}"
        return f"<Result: {len(self.rules):,} rules from {self.sequences:,} sequences, {state}>"

    @cached_property
    def _hidden(self) -> tuple[int, bool]:
        return advice.count_hidden(self._problem, self._outcome)

    @property
    def hidden(self) -> int:
        """How many rules worth `min_utility` were hidden by `keep`. Where they are very many, this is a lower bound.

        The first read runs a search of its own, which is cut short after a second or two.
        """
        return self._hidden[0]

    def advice(self) -> str | None:
        """Why there are no rules and what to change, or how many are hidden. It may run a few short searches."""
        problem = self._problem
        if self.rules:
            if self.total_utility == 0:
                return "Every utility is zero, so rules are ranked by confidence alone. Give the intervals utilities."
            return advice.about_hidden(*self._hidden) if self.hidden else None
        if reason := advice.about_the_data(problem):
            return reason
        if self.stopped_by is not None:
            return advice.about_the_stop(self.stopped_by, self.min_utility)
        if self.hidden:
            return f"{advice.about_hidden(*self._hidden)} {advice.about_hiding_all(problem)}"
        return advice.about_the_settings(problem)

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each rule, and the columns of `Rule.to_dict`."""
        pandas = import_pandas()
        if not self.rules:
            return pandas.DataFrame([], columns=FIELDS)
        return pandas.DataFrame(joined_columns(self._ranked.batches(large=True)), copy=False)

    def occurrences(self, rule: Rule, limit: int | None = None) -> list[tuple[int, list[Interval]]]:
        """The sequence's number and its most valuable occurrence, for the last `limit` sequences that hold the rule."""
        view, found = self._problem.view, self._find(rule, len(rule.antecedent + rule.consequent), best=True)
        found = found if limit is None else found[max(len(found) - limit, 0) :]
        numbers = self.database.numbers[view.sequence_of[found[:, 0]]].tolist()
        positions = (found if view.origin is None else view.origin[found]).tolist()
        return [(number, self.database.intervals_at(row)) for number, row in zip(numbers, positions, strict=True)]

    def antecedent_sequences(self, rule: Rule) -> NDArray[np.int64]:
        """The numbers of the sequences in which the rule's antecedent occurs, ascending."""
        found = self._find(rule, len(rule.antecedent), best=False)
        return self.database.numbers[self._problem.view.sequence_of[found[:, 0]]]

    @cached_property
    def _label_numbers(self) -> dict[str, int]:
        return {label: number for number, label in enumerate(self.database.labels)}

    def _find(self, rule: Rule, size: int, *, best: bool) -> NDArray[np.int32]:
        """The rule may come from another result, with labels that this database lacks."""
        labels = [self._label_numbers.get(label) for label in (rule.antecedent + rule.consequent)[:size]]
        if None in labels:
            return np.empty((0, size), np.int32)
        nodes = np.array(list(zip((0, *rule.relation_codes), range(-1, size), labels, strict=False)), Node.dtype)
        found = np.array([(0.0, size - 1, 0, 0, len(rule.antecedent))], Found.dtype)
        return self._ranked.examiner.occurrences(found, nodes, size, best=best)
