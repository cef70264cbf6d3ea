"""Finds arrangements among intervals that are still arriving, some of which have not ended."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from stream_uir.alerts.prediction import RUNNING, ObservedInterval, Occurrence
from uirminer.relations import BEFORE, CONTAINS, RELATION_NAMES, relation

# Keeps one crowded window from stalling the stream. A search that runs out finds nothing.
_MOST_STEPS = 20_000
_FEW_COMBINATIONS = 4


ObservedByLabel = Mapping[str, Sequence[ObservedInterval]]


class Arrangement(NamedTuple):
    labels: tuple[str, ...]
    columns: tuple[tuple[int, ...], ...]
    """`columns[j][i]` is the relation of interval `i` to the later interval `j`."""

    @classmethod
    def of(cls, labels: Sequence[str], relation_names: Sequence[str]) -> "Arrangement":
        codes = iter(map(RELATION_NAMES.index, relation_names))
        return cls(tuple(labels), tuple(tuple(next(codes) for _ in range(j)) for j in range(len(labels))))

    def prefix(self, size: int) -> "Arrangement":
        return Arrangement(self.labels[:size], self.columns[:size])


def settled_relation(a: ObservedInterval, b: ObservedInterval, now: int, max_gap: int | None) -> int | None:
    """The relation of `a` to `b`, if `a` comes first, they are close enough, and nothing still to come can alter it."""
    a_start, a_end, b_start = a.start, a.end, b.start
    if a_start > b_start:
        return None
    if a_end < b_start and a.utility is not None:
        return BEFORE if max_gap is None or b_start - a_end <= max_gap else None
    b_end, b_utility = b.end, b.utility
    if a.utility is None:
        outlasts = b_utility is not None and a_start < b_start and b_end < (now if a_end == RUNNING else a_end)
        return CONTAINS if outlasts else None
    if b_utility is None:
        if not (a_start < b_start == a_end or a_end < (now if b_end == RUNNING else b_end)):
            return None
    elif a_start == b_start and a_end > b_end:
        return None
    return relation(a_start, a_end, b_start, b_end)


def occurrences(
    arrangement: Arrangement,
    seen: ObservedByLabel,
    now: int,
    max_gap: int | None,
    since: int,
    anchor: ObservedInterval | None = None,
) -> Iterator[Occurrence]:
    """The occurrences that start at `since` or later and hold `anchor`, the most recent first."""
    choices: list[Sequence[ObservedInterval]] = []
    combinations = 1
    for label in arrangement.labels:
        same_label = (anchor,) if anchor and label == anchor.label else seen.get(label)
        if not same_label:
            return
        choices.append(same_label)
        combinations *= len(same_label)
    size, columns = len(choices), arrangement.columns
    if anchor and combinations > _FEW_COMBINATIONS:
        fitting = _fitting(choices, columns, arrangement.labels.index(anchor.label), now, max_gap)
        if not fitting:
            return
        # Where the search could run out of steps it takes them all, so that it ends as the compiled one does.
        if combinations * size < _MOST_STEPS:
            choices = fitting
    steps = 0
    stack: list[Occurrence] = []
    for first in choices[0]:
        if first.exact_start >= since:
            stack.append((first,))
    while stack and steps < _MOST_STEPS:
        partial = stack.pop()
        if (depth := len(partial)) == size:
            yield partial
            continue
        column = columns[depth]
        steps += len(choices[depth])
        for later in choices[depth]:
            place = depth
            while place:
                place -= 1
                if settled_relation(partial[place], later, now, max_gap) != column[place]:
                    break
            else:
                if later.exact_start >= since:
                    stack.append((*partial, later))


def _fitting(
    choices: list[Sequence[ObservedInterval]],
    columns: tuple[tuple[int, ...], ...],
    anchored: int,
    now: int,
    max_gap: int | None,
) -> list[Sequence[ObservedInterval]]:
    """The choices that have the right relation to the anchor, or nothing if some place is left with none."""
    [anchor], fitting = choices[anchored], list(choices)
    # A new interval is seldom followed by anything yet, so the later places are the likeliest to fail.
    for place in reversed(range(len(choices))):
        if place > anchored:
            code = columns[place][anchored]
            fitting[place] = [
                each
                for each in choices[place]
                if each.start >= anchor.start and settled_relation(anchor, each, now, max_gap) == code
            ]
        elif place < anchored:
            code = columns[anchored][place]
            fitting[place] = [each for each in choices[place] if settled_relation(each, anchor, now, max_gap) == code]
        if not fitting[place]:
            return []
    return fitting
