"""What `mine` returns when it is given `within`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.data.database import Interval
from uirminer.results.result import Result, import_pandas
from uirminer.rules.rule import FIELDS, Rule
from uirminer.timed import advice
from uirminer.timed.search import TimedOutcome


class TimedResult(Result):
    """Its sequences are the entities."""

    def __init__(self, outcome: TimedOutcome, seconds: float) -> None:
        self._found = outcome
        view = outcome.problem.view
        self.rules = outcome.rules
        self.stopped_by, self.complete = outcome.stopped_by, outcome.stopped_by is None
        self.min_utility, self.candidates, self.seconds = outcome.min_utility, outcome.candidates, seconds
        self.database = outcome.problem.database
        self.sequences, self.intervals, self.total_utility = view.sequence_count, len(view.label), view.total_utility

    @property
    def hidden(self) -> int:
        """How many rules were proposed, and then hidden because better ones foresee the same."""
        return self._found.hidden

    def advice(self) -> str | None:
        return advice.advise(self._found)

    def to_dataframe(self) -> Any:
        return import_pandas().DataFrame([rule.to_dict() for rule in self.rules], columns=[*FIELDS, "timing"])

    def occurrences(self, rule: Rule, limit: int | None = None) -> list[tuple[int, list[Interval]]]:
        """The entity's number and the intervals of the last hits, up to three, of one of this result's rules."""
        ranked, view = self._found.rules, self._found.problem.view
        if (row := ranked.row_of.get(rule.id)) is None:
            return []
        found = []
        for shown in ranked.rows.shown[row, 1 : 1 + min(rule.support, 3 if limit is None else limit)].tolist()[::-1]:
            positions = sorted(position for position in shown if position >= 0)
            number = self.database.numbers.item(view.sequence_of.item(positions[0]))
            found.append(
                (number, self.database.intervals_at(positions if view.origin is None else view.origin[positions]))
            )
        return found

    def antecedent_sequences(self, rule: Rule) -> NDArray[np.int64]:
        raise ValueError("a timed rule is counted at each trigger, not in sequences: see its antecedent_support")

    def probability(self, rule: Rule) -> float:
        """How often the rule would have come true where no better rule spoke first, shrunk towards chance."""
        ranked = self._found.rules
        figures = ranked.rows.rules[ranked.row_of[rule.id]]
        prior = 2 * rule.confidence / rule.lift
        return float(
            figures["probability"] if rule.informative else (rule.support + prior) / (rule.antecedent_support + 2)
        )
