"""Finds arrangements among intervals that are still arriving, some of which have not ended.

This is the compiled form of stream-uir's `alerts.window.occurrences`, and gives up at the same limits.
"""

from uirminer.kernels.records import LATEST
from uirminer.native.language import Array, Int32, Record, kernel, record
from uirminer.relations import BEFORE, CONTAINS, EQUALS, FINISHED_BY, MEETS, OVERLAPS, STARTS

MOST_PER_LABEL = 64
MOST_STEPS = 20_000
LIST_SIZE = MOST_PER_LABEL + 2
"""A list of sightings is its length, and then room for one more than the most that it keeps."""
RUNNING = LATEST
UNSETTLED = -1


@record
class Sighting(Record):
    """An interval as far as it is known. `start` and `end` are rounded. Until it is settled, `end` is a lower bound."""

    start: int
    end: int
    exact_start: int
    exact_end: int
    is_settled: bool


@record
class Slot(Record):
    """One interval of an arrangement, and the state of the search for it."""

    list_at: int
    left: int  # How many of its list have yet to be tried, from the latest down.
    chosen: int


@record
class Search(Record):
    sightings: Array[Sighting]
    lists: Array[Int32]
    slots: Array[Slot]
    relations: Array[Int32]  # Column by column, from `relations_at`.
    relations_at: int
    size: int
    since: int
    now: int
    max_gap: int
    depth: int
    steps: int


@kernel
def remember(search: Search, list_at: int, number: int) -> None:
    lists, new = search.lists, search.sightings[number]
    length = lists[list_at]
    place = list_at + length
    while place > list_at:
        old = search.sightings[lists[place]]
        if old.exact_start == new.exact_start and old.exact_end == new.exact_end and old.is_settled == new.is_settled:
            return
        place -= 1
    lists[list_at + length + 1] = number
    if length < MOST_PER_LABEL:
        lists[list_at] = length + 1
        return
    # The first and the last few are the ones most likely to come before or after something else.
    place = list_at + 1 + MOST_PER_LABEL // 4
    while place <= list_at + length:
        lists[place] = lists[place + 1]
        place += 1


@kernel
def forget(search: Search, list_at: int, start: int, end: int) -> None:
    lists, kept, place = search.lists, 0, list_at + 1
    while place <= list_at + lists[list_at]:
        old = search.sightings[lists[place]]
        lists[list_at + 1 + kept] = lists[place]
        kept += (old.exact_start != start) | (old.exact_end != end)
        place += 1
    lists[list_at] = kept


@kernel
def settled_relation(a: Sighting, b: Sighting, now: int, max_gap: int) -> int:
    """The relation of `a` to `b`, if `a` comes first, they are close enough, and nothing still to come can alter it."""
    if a.start > b.start:
        return UNSETTLED
    if not a.is_settled:
        outlasts = b.is_settled != 0 and a.start < b.start and b.end < (now if a.end == RUNNING else a.end)
        return CONTAINS if outlasts else UNSETTLED
    if a.end < b.start:
        return BEFORE if b.start - a.end <= max_gap else UNSETTLED
    if a.start < b.start and a.end == b.start:
        return MEETS
    if not b.is_settled and a.end >= (now if b.end == RUNNING else b.end):
        return UNSETTLED
    if a.start == b.start:
        return STARTS if a.end < b.end else EQUALS if a.end == b.end else UNSETTLED
    return OVERLAPS if a.end < b.end else FINISHED_BY if a.end == b.end else CONTAINS


@kernel
def next_match(search: Search) -> bool:
    """Sets each slot's `chosen` to the next occurrence, the most recent first. A search that runs out finds nothing."""
    slots, sightings, depth = search.slots, search.sightings, search.depth
    while depth >= 0 and search.steps < MOST_STEPS:
        slot = slots[depth]
        if slot.left == 0:
            depth -= 1
            continue
        slot.chosen = search.lists[slot.list_at + slot.left]
        slot.left -= 1
        later, column = sightings[slot.chosen], search.relations_at + depth * (depth - 1) // 2
        earlier = depth - 1
        while earlier >= 0:
            found = settled_relation(sightings[slots[earlier].chosen], later, search.now, search.max_gap)
            if found != search.relations[column + earlier]:
                break
            earlier -= 1
        if earlier >= 0 or later.exact_start < search.since:
            continue
        if depth + 1 == search.size:
            search.depth = depth
            return True
        depth += 1
        slots[depth].left = search.lists[slots[depth].list_at]
        search.steps += slots[depth].left
    return False
