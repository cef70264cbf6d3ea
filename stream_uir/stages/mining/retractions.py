"""Takes retracted intervals, and the retractions themselves, out of a log of intervals."""

from collections.abc import Sequence

import numpy as np

from stream_uir.model.columns import Columns
from uir_connectors.events import RETRACTED


def settle_retractions(log: Sequence[Columns]) -> tuple[list[Columns], int]:
    """The parts of the log without them, and how many retractions met no interval. Untouched parts stay as they are.

    A retraction takes back only what came before it, so the right interval can be sent after it.
    """
    starts = np.concatenate([part.start[part.utility == RETRACTED] for part in log] or [np.zeros(0, np.int64)])
    if not len(starts):
        return list(log), 0
    has_met: dict[tuple[str, str, int, int], bool] = {}
    settled = []
    for part in reversed(log):
        keep = np.ones(len(part), dtype=bool)
        suspects = np.flatnonzero(np.isin(part.start, starts))[::-1]
        columns = (array[suspects].tolist() for array in part.arrays)
        for row, entity, label, start, end, utility in zip(suspects, *columns, strict=True):
            key = part.entities[entity], part.labels[label], start, end
            if utility == RETRACTED or key in has_met:
                has_met[key] = has_met.get(key, False) or utility >= 0
                keep[row] = False
        settled.append(part if keep.all() else part.take(keep))
    return settled[::-1], sum(not met for met in has_met.values())
