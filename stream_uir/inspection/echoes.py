"""Finds labels that only echo others: a duplicate of one signal, or a group of several."""

import shlex
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_uir.model.columns import Columns
from stream_uir.model.labels import listed
from stream_uir.settings.values import HOUR
from stream_uir.stages.assembly.notices import patterns_for
from uir_connectors.events import SECOND

# A platform passes a change on to a group or a template within this time.
_ECHO_DELAY = 2 * SECOND
_LEAST_INTERVALS = 5
_LEAST_INTERVALS_OF_A_GROUP = 8
_LEAST_SHARE = 0.9
_MOST_NEIGHBOURS = 12
_MOST_ROWS = 200_000
_MOST_DESCRIBED = 8

Integers = NDArray[np.int64]


class Echo(NamedTuple):
    label: str
    sources: tuple[str, ...]
    """One for a duplicate, and the members for a group."""

    def describe(self) -> str:
        return f"{'repeats' if len(self.sources) == 1 else 'is a group of'} {listed(self.sources)}"


def find_echoes(columns: Columns, known_groups: set[str], restarted: set[str]) -> list[Echo]:
    """Of labels that always coincide, the first to start is kept and the others are echoes.

    Signals that are always on coincide too, if only restarts cut them. Those are no echoes.
    """
    # Intervals labelled `signal=state` cannot be left out alone, and those of no length coincide too easily.
    is_whole = np.array(["=" not in label for label in columns.labels], bool)
    columns = columns.take(np.flatnonzero(is_whole[columns.label] & (columns.end > columns.start)))
    rows = np.lexsort((columns.start, columns.entity))[:_MOST_ROWS]
    entity, label, start, end = (array[rows].astype(np.int64) for array in columns.arrays[:4])
    size = len(columns.labels)
    totals = np.bincount(label, minlength=size)
    slack = np.minimum((end - start) // 5, _ECHO_DELAY)
    own, other = _near_pairs(entity, label, start, slack)
    is_same = np.abs(end[own] - end[other]) <= slack[own]
    pairs, counts = _count_pairs(own[is_same], label[other[is_same]], label, size)
    is_often = counts >= np.maximum(_LEAST_SHARE * np.maximum(*totals[pairs]), _LEAST_INTERVALS)
    twins = defaultdict(list)
    for first, second in pairs.T[is_often].tolist():
        twins[first].append(second)
    lateness = np.bincount(label[own[is_same]], start[own[is_same]] - start[other[is_same]], minlength=size)

    names = columns.labels
    echoes: dict[int, list[int]] = {}
    for code in sorted(twins, key=lambda code: (names[code] not in known_groups, -lateness[code], -code)):
        if kept := [twin for twin in twins[code] if twin not in echoes]:
            echoes[code] = kept
    groups = _groups(entity, label, start, end, slack, own, other, totals)
    found = [Echo(names[code], (names[min(kept, key=lambda twin: twin in echoes)],)) for code, kept in echoes.items()]
    for code, members in groups.items():
        if code not in twins:
            found.append(Echo(names[code], tuple(names[member] for member in members)))
    is_long = np.bincount(label, end - start, size) > totals * HOUR
    cut_by_restarts = {name for name, long in zip(names, is_long, strict=True) if long and name in restarted}
    return sorted(echo for echo in found if echo.label not in cut_by_restarts)


def about_echoes(echoes: list[Echo], known_groups: set[str]) -> str:
    said = {echo.label: echo.describe() for echo in echoes if len(echo.sources) > 1 or echo.label not in known_groups}
    said = {**dict.fromkeys(sorted(known_groups), "is a group of other signals"), **said}
    parts = [f"{label!r} {what}" for label, what in said.items()]
    more = f"; and {len(parts) - _MOST_DESCRIBED:,} more" if len(parts) > _MOST_DESCRIBED else ""
    return (
        f"{'; '.join(parts[:_MOST_DESCRIBED])}{more}. Rules among such signals are made by the platform, and outrank "
        f"real ones. Leave them out with --exclude {shlex.quote(patterns_for(said))}"
    )


def _near_pairs(entity: Integers, label: Integers, time: Integers, slack: Integers) -> tuple[Integers, Integers]:
    """Pairs of rows, both ways round, of one entity and two labels, whose times are close. Rows are sorted by both."""
    firsts, seconds = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    rows = np.arange(len(time))
    for distance in range(1, _MOST_NEIGHBOURS + 1):
        rows = rows[rows + distance < len(time)]
        rows = rows[(entity[rows + distance] == entity[rows]) & (time[rows + distance] - time[rows] <= _ECHO_DELAY)]
        is_near = time[rows + distance] - time[rows] <= np.maximum(slack[rows], slack[rows + distance])
        near = rows[is_near & (label[rows + distance] != label[rows])]
        firsts += [near, near + distance]
        seconds += [near + distance, near]
    return np.concatenate(firsts), np.concatenate(seconds)


def _count_pairs(rows: Integers, partners: Integers, label: Integers, size: int) -> tuple[Integers, Integers]:
    """Pairs of labels as two rows, and how many intervals of the first have a partner of the second."""
    once = np.unique(rows * size + partners)
    pairs, counts = np.unique(label[once // size] * size + once % size, return_counts=True)
    return np.array([pairs // size, pairs % size]), counts


def _groups(
    entity: Integers,
    label: Integers,
    start: Integers,
    end: Integers,
    slack: Integers,
    own: Integers,
    other: Integers,
    totals: Integers,
) -> dict[int, list[int]]:
    """A group is on whenever any member is, and starts and ends only when one does."""
    size = len(totals)
    pairs, counts = _count_pairs(own, label[other], label, size)
    started_with = np.bincount(label[np.unique(own)], minlength=size)
    groups = {}
    for code in np.flatnonzero(started_with >= np.maximum(_LEAST_SHARE * totals, _LEAST_INTERVALS_OF_A_GROUP))[
        :100
    ].tolist():
        whole = np.flatnonzero(label == code)
        members, ends_shared = [], np.zeros(len(whole), bool)
        for member in pairs[1][(pairs[0] == code) & (counts >= 2)][:50].tolist():
            parts = np.flatnonzero(label == member)
            # The group's latest interval to start by each of the member's, allowing for the order within an echo.
            after = np.searchsorted(whole, parts)
            ahead = whole[np.minimum(after, len(whole) - 1)]
            is_echo = (entity[ahead] == entity[parts]) & (np.abs(start[ahead] - start[parts]) <= slack[ahead])
            at = np.clip(np.where(is_echo, after, after - 1), 0, len(whole) - 1)
            outer = whole[at]
            is_inside = (entity[outer] == entity[parts]) & (start[outer] - slack[outer] <= start[parts])
            if (is_inside & (end[parts] <= end[outer] + slack[outer])).mean() >= _LEAST_SHARE:
                members.append(member)
                ends_shared[at[is_inside & (np.abs(end[parts] - end[outer]) <= slack[outer])]] = True
        begun = np.unique(own[(label[own] == code) & np.isin(label[other], members)])
        if len(members) > 1 and min(len(begun), ends_shared.sum()) >= _LEAST_SHARE * len(whole):
            groups[code] = members
    return groups
