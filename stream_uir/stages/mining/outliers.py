"""Names the few intervals that outweigh all others. One wrong value can lift a percent threshold over every rule."""

import shlex

import numpy as np

from stream_uir.model.sequences import Sequences
from uir_connectors.values.times import format_time

_FEWEST_INTERVALS = 20
# Outliers are the top hundredth at most, or ten, and stand this many times above the next interval.
_LEAST_LEAP = 20
_MOST_NAMED = 3


def advice_on_outliers(sequences: Sequences) -> list[str]:
    database = sequences.database
    view = database.view("all", None)
    utility = view.utility
    if len(utility) < _FEWEST_INTERVALS:
        return []
    count, total = max(10, len(utility) // 100) + 1, float(utility.sum())
    if utility.max() * count <= total / 2:
        return []
    top = np.argpartition(-utility, count)[:count]
    top = top[np.lexsort((top, -utility[top]))]
    worth = utility[top]
    leaps = np.flatnonzero((worth[:-1] >= _LEAST_LEAP * worth[1:]) & (worth[1:] > 0))
    if not len(leaps) or (held := float(worth[: leaps[-1] + 1].sum())) <= total / 2:
        return []
    outliers = top[: leaps[-1] + 1]
    owners = sequences.entity[database.numbers[np.searchsorted(view.offsets, outliers, side="right") - 1]]
    # With `hop`, an interval is in several sequences.
    found = list(dict.fromkeys(zip(owners.tolist(), database.intervals_at(outliers.tolist()), strict=True)))
    share = f"{min(held / total, 0.99):.0%}"
    weight = f"{share} of all utility" if len(found) == 1 else f"one of {len(found):,} that hold {share} of all utility"
    return [
        f"An interval of {label} is worth {value:,.12g}, {weight}, which skews the ranking and any percent threshold. "
        "`max_utility` caps what any interval is worth. "
        "To cap what new intervals are worth, set `max_utility`. "
        f"If this one is wrong: stream-uir retract {shlex.join([sequences.entities[owner], label, format_time(start)])}"
        for owner, (label, start, _, value) in found[:_MOST_NAMED]
    ]
