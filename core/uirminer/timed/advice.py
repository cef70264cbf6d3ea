"""Says why there are no timed rules, and what to change."""

import time
from dataclasses import replace
from typing import Any

from uirminer.kernels.records import FOR_ANTECEDENT, FOR_CONSEQUENT
from uirminer.search.limits import Progress
from uirminer.timed.pool import Pool
from uirminer.timed.problem import TimedProblem
from uirminer.timed.search import TimedOutcome, search_timed

_SECONDS_TO_LOOK = 5.0
_LOOSEST: dict[str, tuple[Any, str]] = {
    "min_utility": (None, "Lower `min_utility`, or leave it unset"),
    "min_lift": (None, "Lower `min_lift`"),
    "antecedent": ((), "Widen `antecedent`"),
    "consequent": ((), "Widen `consequent`"),
    "min_confidence": (
        0.01,
        "Some labels do follow others more often than chance: see them with `min_confidence=0.01`",
    ),
}


def advise(outcome: TimedOutcome) -> str | None:
    problem, view = outcome.problem, outcome.problem.view
    if outcome.rules:
        if view.total_utility == 0:
            return "Every utility is zero, so rules are ranked by confidence alone. Give the intervals utilities."
        return None
    if outcome.stopped_by == "cancel":
        return "The search was cancelled."
    if outcome.stopped_by:
        return f"The search reached `{outcome.stopped_by}` before it could choose rules. Raise it, or set `consequent`."
    if view.sequence_count == 0:
        return "There are no intervals to mine. Check the input."
    if view.label_count == 1 or view.sequence_count == len(view.label):
        return "A timed rule needs two different labels in one entity, and no entity has them. Check the input."
    for side, bit in (("antecedent", FOR_ANTECEDENT), ("consequent", FOR_CONSEQUENT)):
        if not (problem.targets & bit).any():
            return f"No label matches `{side}`. The labels include {', '.join(map(repr, problem.database.labels[:5]))}."
    return _about_the_settings(problem)


def _about_the_settings(problem: TimedProblem) -> str:
    """Relaxes one setting after another, until there is a rule."""
    settings = replace(problem.settings, keep="informative")
    for name, (value, remedy) in _LOOSEST.items():
        if getattr(settings, name) != value:
            settings = replace(settings, **{name: value})
            looser = TimedProblem(problem.database, settings, problem.within, problem.timezone)
            found = search_timed(looser, Pool(looser, time.monotonic() + _SECONDS_TO_LOOK, None, Progress()))
            if found.rules:
                return f"No rule meets the settings. {remedy}."
            if found.stopped_by:
                return "No rule meets the settings. To see rarer links, try `min_confidence=0.01`."
    return (
        f"Nothing follows anything else within {problem.scale.spell(problem.within)} more often than chance explains. "
        "More data may show a link, and a longer `within` a slow one."
    )
