"""Says why a result has no rules, or fewer than it could, and what to change."""

import time
from typing import Any

import numpy as np

from uirminer.kernels.records import FOR_ANTECEDENT, FOR_CONSEQUENT
from uirminer.search.problem import Problem
from uirminer.search.thresholds import Outcome, ThresholdSchedule
from uirminer.settings import Threshold

_SECONDS_TO_LOOK = 1.0
_MOST_COUNTED = 50_000
_NEARLY_EVERY = 0.8


def _search_with(problem: Problem, **changes: Any) -> Outcome:
    return ThresholdSchedule(problem.with_settings(engine="fast", **changes), time.monotonic() + _SECONDS_TO_LOOK).run()


def count_hidden(problem: Problem, shown: Outcome) -> tuple[int, bool]:
    """How many hidden rules are worth the result's `min_utility`, and whether that is all of them.

    The search skips most of those unseen, so they are counted by a short search of their own.
    """
    if problem.settings.keep == "all":
        return 0, True
    unfiltered = {
        "keep": "all",
        "top_k": None,
        "max_rules": _MOST_COUNTED,
        "min_utility": Threshold.of(shown.min_utility),
    }
    everything = _search_with(problem, **unfiltered)
    hidden = len(everything.table) - int((shown.table.found["utility"] >= everything.min_utility).sum())
    if everything.stopped_by is not None and hidden == 0:
        pairs = _search_with(problem, **unfiltered, max_antecedent=1, max_consequent=1)
        hidden = max(len(pairs.table) - len(shown.table), 0)
    return hidden, everything.stopped_by is None


def about_hidden(hidden: int, is_exact: bool) -> str:
    counted = f"{'' if is_exact else 'At least '}{hidden:,} {'rule is' if hidden == 1 else 'rules are'}"
    return f"{counted} hidden as no better than chance or than another rule. Set `keep` to all to see them."


def about_hiding_all(problem: Problem) -> str:
    """Explains why `keep` hid every rule. Usually the consequent is in nearly every sequence, whatever comes first."""
    changes = {"keep": "all", "top_k": 1, "max_antecedent": 1, "max_consequent": 1}
    if problem.settings.max_gap is None and len(best := _search_with(problem, **changes).table):
        label, view = best.arrangement(0)[0][-1], problem.view
        share = len(np.unique(view.sequence_of[view.label == label])) / view.sequence_count
        if share >= _NEARLY_EVERY:
            return (
                f"{problem.database.labels[label]!r}, for one, is in {share:.0%} of the sequences, so predicting it "
                "says little (a window with no events is no sequence, and is not counted). Set `max_gap` to ask what "
                "follows promptly, or use a shorter `window`."
            )
    return "For informative rules, try more data, shorter sequences (a shorter `window`), or a short `max_gap`."


def about_the_data(problem: Problem) -> str | None:
    """A reason for having no rules that takes no search to see."""
    view, settings = problem.view, problem.settings
    if view.sequence_count == 0:
        return "There are no intervals to mine. Check the input."
    if view.label_count == 1 or view.sequence_count == len(view.label):
        return (
            "A rule needs two intervals with different labels in one sequence, and no sequence has them. "
            "Add data, or use longer sequences (a longer `window`)."
        )
    for side, bit in (("antecedent", FOR_ANTECEDENT), ("consequent", FOR_CONSEQUENT)):
        if not (problem.targets & bit).any():
            examples = ", ".join(map(repr, problem.database.labels[:5]))
            return f"No label matches `{side}`. The labels include {examples}."
    if view.total_utility == 0 < problem.min_utility:
        return (
            "Every utility is zero, so no rule reaches `min_utility`. Give the intervals utilities, or leave it unset."
        )
    if view.sequence_count < settings.min_support:
        count = "is only 1 sequence" if view.sequence_count == 1 else f"are only {view.sequence_count} sequences"
        return (
            f"There {count}, and a rule must occur in {settings.min_support}. "
            "Lower `min_support`, or cut the data into more sequences (a shorter `window`)."
        )
    return None


def about_the_settings(problem: Problem) -> str:
    """Relaxes one setting after another, until there is a rule."""
    settings = problem.settings
    changes: dict[str, Any] = {"top_k": 1, "keep": "all", "min_utility": None}
    if problem.min_utility > 0 and len(best := _search_with(problem, **changes).table):
        wanted, utility = _told_apart(problem.min_utility, float(best.found["utility"].max()))
        return (
            f"No rule reaches a utility of {wanted}; the best is worth {utility}. "
            "Lower `min_utility`, or leave it unset to get the top rules."
        )
    changes.update(max_antecedent=1, max_consequent=1)
    loosest: dict[str, tuple[Any, str]] = {
        "min_lift": (None, "Lower `min_lift`"),
        "antecedent": ((), "Widen `antecedent`"),
        "consequent": ((), "Widen `consequent`"),
        "max_gap": (None, "Raise `max_gap`"),
        "min_confidence": (0.0, "Lower `min_confidence`"),
        "min_support": (1, "Lower `min_support`, or add data"),
        "resolution": (None, "Use a finer `resolution`"),
    }
    for name, (value, remedy) in loosest.items():
        if getattr(settings, name) != value:
            changes[name] = value
            if len(_search_with(problem, **changes).table):
                return f"No rule meets the settings. {remedy}."
    return (
        "In no sequence does an interval start after one with another label. Use longer sequences (a longer `window`)."
    )


def _told_apart(a: float, b: float) -> tuple[str, str]:
    """A sum of decimals can miss a threshold by a rounding error, which only every digit shows."""
    short = f"{a:,.10g}", f"{b:,.10g}"
    return short if short[0] != short[1] else (f"{a:,}", f"{b:,}")


def about_the_stop(stopped_by: str, min_utility: float) -> str:
    remedy = "" if stopped_by == "cancel" else f" Raise `{stopped_by}`, or lower `max_antecedent` and `max_consequent`."
    cause = "was cancelled" if stopped_by == "cancel" else f"reached `{stopped_by}`"
    return f"The search {cause}, and no rule is worth {min_utility:,.10g} or more, where it is exact.{remedy}"
