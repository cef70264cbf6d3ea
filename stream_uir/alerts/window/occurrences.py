"""Finds arrangements among intervals that are still arriving, some of which have not ended."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from stream_uir.alerts.prediction import RUNNING, ObservedInterval, Occurrence
from uirminer.relations import BEFORE, CONTAINS, RELATION_NAMES, relation

# Keeps one crowded window from stalling the stream. A search that runs out finds nothing.
_MOST_STEPS = 20_000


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
    a_start, a_end, _, a_utility, _, _ = a
    b_start, b_end, _, b_utility, _, _ = b
    if a_start > b_start:
        return None
    if a_utility is None:
        outlasts = b_utility is not None and a_start < b_start and b_end < (now if a_end == RUNNING else a_end)
        return CONTAINS if outlasts else None
    if a_end < b_start:
        return BEFORE if max_gap is None or b_start - a_end <= max_gap else None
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
    for label in arrangement.labels:
        if anchor is not None and label == anchor.label:
            choices.append((anchor,))
        elif label in seen:
            choices.append(seen[label])
        else:
            return
    steps = 0
    stack: list[Occurrence] = [(first,) for first in choices[0] if first.exact_start >= since]
    while stack and steps < _MOST_STEPS:
        partial = stack.pop()
        if len(partial) == len(choices):
            yield partial
            continue
        column = arrangement.columns[len(partial)]
        for candidate in choices[len(partial)]:
            steps += 1
            for earlier, code in zip(partial, column, strict=False):
                if settled_relation(earlier, candidate, now, max_gap) != code:
                    break
            else:
                if candidate.exact_start >= since:
                    stack.append((*partial, candidate))
