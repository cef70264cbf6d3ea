"""Hides informative rules that only restate part of a better one.

If "A, then B and C" holds nearly whenever "A, then B" does, the second adds nothing to the first. Only a rule of
higher rank can hide another, so the top of a ranking does not depend on what lies below it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from uirminer.rules.table import RuleTable
from uirminer.search.hints import Hints
from uirminer.search.problem import Problem
from uirminer.search.thresholds import Outcome

NEARLY_WHENEVER = 0.9
_SPARE = 2

_Rule = tuple[int, tuple[int, ...], tuple[int, ...]]
"""The cut, the labels, and each label's relation code."""


def search_without_restatements(problem: Problem, search: Callable[[Problem], Outcome], hints: Hints) -> Outcome:
    """Searches, and drops the restatements.

    `top_k` counts the rules that are left after that. So this asks for more than `top_k`, and for more again if too
    few are left.
    """
    top_k, wanted, previous = problem.settings.top_k, max(hints.spare, _SPARE), None
    while True:
        outcome = search(problem if top_k is None else problem.with_settings(top_k=top_k * wanted))
        if previous and previous.min_utility < outcome.min_utility:
            return replace(previous, stopped_by=outcome.stopped_by, candidates=outcome.candidates)
        table = _without_restatements(outcome.table, problem.database.labels)
        if top_k is not None and len(table) >= top_k:
            hints.spare = wanted // 4 if len(table) >= 6 * top_k else wanted
            last = float(np.partition(table.found["utility"], -top_k)[-top_k])
            return Outcome(table.select(table.found["utility"] >= last), last, None, outcome.candidates)
        previous, wanted = replace(outcome, table=table), wanted * 4
        if outcome.stopped_by or outcome.min_utility <= problem.min_utility:
            return previous
        # The threshold that gave too few rules is no guide to one that gives four times as many.
        hints.work = 0


def _without_restatements(table: RuleTable, labels: Sequence[str]) -> RuleTable:
    is_kept = np.ones(len(table), bool)
    stated_with: dict[_Rule, int] = {}
    for row in table.ranked(labels, None)[0].tolist():
        _, _, support, _, cut = table.found.item(row)
        numbers, codes = table.arrangement(row)
        rule = (cut, tuple(numbers), (0, *codes))
        if stated_with.get(rule, 0) / support >= NEARLY_WHENEVER:
            is_kept[row], support = False, stated_with[rule]
        for part in _with_one_consequent_less(rule):
            stated_with[part] = max(stated_with.get(part, 0), support)
    return table.select(is_kept)


def _with_one_consequent_less(rule: _Rule) -> Iterator[_Rule]:
    cut, labels, codes = rule
    for gone in range(cut, len(labels)) if len(labels) > cut + 1 else ():
        # In the code of each later interval, the digit for the one that is gone is worth `place`.
        later = ((code, 7**distance) for distance, code in enumerate(codes[gone + 1 :]))
        shortened = (code // (place * 7) * place + code % place for code, place in later)
        yield cut, labels[:gone] + labels[gone + 1 :], (*codes[:gone], *shortened)
