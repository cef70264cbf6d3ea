"""Names the few intervals that outweigh all others. One wrong value can lift a percent threshold over every rule."""

import shlex

import numpy as np
from numpy.typing import NDArray

from stream_uir.model.sequences import Sequences
from uir_connectors.values.times import format_time
from uirminer.data.view import View

_FEWEST_INTERVALS = 20
# Outliers are the top hundredth at most, or ten, and stand this many times above the next interval.
_LEAST_LEAP = 20
_MOST_NAMED = 3
_FEWEST_PEERS = 3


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
    if not len(leaps):
        return []
    outliers = _unusual_for_their_labels(top[: leaps[-1] + 1], view)
    if (held := float(utility[outliers].sum())) <= total / 2:
        return []
    owners = sequences.entity[database.numbers[np.searchsorted(view.offsets, outliers, side="right") - 1]]
    # With `hop`, an interval is in several sequences.
    found = list(dict.fromkeys(zip(owners.tolist(), database.intervals_at(outliers.tolist()), strict=True)))
    share = f"{min(held / total, 0.99):.0%}"
    weight = f"{share} of all utility" if len(found) == 1 else f"one of {len(found):,} that hold {share} of all utility"
    return [
        f"An interval of {label} is worth {value:,.12g}, {weight}, which skews the ranking and any percent threshold. "
        "To cap what new intervals are worth, set `max_utility`. If this one is wrong, a service takes it back with: "
        f"stream-uir retract {shlex.join([sequences.entities[owner], label, format_time(start)])}"
        for owner, (label, start, _, value) in found[:_MOST_NAMED]
    ]


def _unusual_for_their_labels(positions: NDArray[np.intp], view: View) -> NDArray[np.intp]:
    """Each run of a washer, in watt-seconds, outweighs all the seconds that a door is open, and nothing is wrong."""
    label, start, utility = view.label, view.start, view.utility
    unusual = np.ones(len(positions), bool)
    for each in np.unique(label[positions]):
        # With `hop` an interval has copies, which start when it does and are no peers of it.
        own = label == each
        if len(np.unique(start[own])) >= _FEWEST_PEERS:
            peers = utility[own]
            unusual &= (label[positions] != each) | (utility[positions] >= _LEAST_LEAP * np.median(peers))
    return positions[unusual]
