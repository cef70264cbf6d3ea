"""Works out, for each term, the set of triggers at which it holds.

Only what happened strictly before a trigger counts, so the order in which simultaneous events arrive cannot matter. An
interval that ends at the very moment of the trigger is still on.
"""

from uirminer.kernels.timed.records import (
    ABSENT,
    BEFORE,
    CONTAINS,
    DURING,
    ENDED,
    EXTRA_SLOTS,
    KINDS,
    LONGER,
    OFF,
    ON,
    OUTLASTS,
    OVERLAPS,
    SHORTER,
    STARTED,
    STARTS_WITH,
    TIME_OF_DAY,
    Scan,
)
from uirminer.kernels.timed.triggers import draw_like_times, latest_before, open_trigger_kind, seek
from uirminer.native.instructions import count_bits
from uirminer.native.language import Array, kernel


@kernel
def all_of_word(scan: Scan, word: int) -> int:
    return -1 if scan.count >= 64 * word + 64 else ~(-1 << (scan.count - 64 * word))


@kernel
def size_of(scan: Scan, sets: Array[int], first: int) -> int:
    size = 0
    for word in range(scan.words):
        size += count_bits(sets[first + word])
    return size


@kernel
def looked_back_from(scan: Scan, label: int, index: int) -> int:
    """The position before which a label's intervals count. For the trigger's own label, that is its own interval."""
    if label == scan.trigger >> 1 and scan.trigger & 1:
        return min(scan.timeline.trigger_position[scan.first + index], scan.before[index])
    return scan.before[index]


@kernel
def fill_label_terms(scan: Scan, label: int) -> None:
    timeline, sets, words = scan.timeline, scan.term_sets, scan.words
    short, medium, long = scan.plan.look_backs[0], scan.plan.look_backs[1], scan.plan.look_backs[2]
    place = 0
    for word in range(words):
        on = in_short = in_medium = in_long = began_short = began_medium = older = together = apart = 0
        for index in range(64 * word, min(64 * word + 64, scan.count)):
            own, time = timeline.trigger_position[scan.first + index], timeline.trigger_time[scan.first + index]
            place = seek(timeline, label, place, looked_back_from(scan, label, index))
            other = latest_before(timeline, label, place, timeline.entity[own], time)
            if other < 0 or time - timeline.end[other] > long:
                continue
            start, end, shift = timeline.start[other], timeline.end[other], index & 63
            in_long |= 1 << shift
            on |= (end >= time) << shift
            in_short |= (time - end <= short) << shift
            in_medium |= (time - end <= medium) << shift
            began_short |= (time - start <= short) << shift
            began_medium |= (time - start <= medium) << shift
            older |= (start < timeline.start[own]) << shift
            together |= (start == timeline.start[own]) << shift
            apart |= (end <= timeline.start[own]) << shift
            scan.richest[index] = max(scan.richest[index], timeline.utility[other])
        at, everything = label * KINDS * words + word, all_of_word(scan, word)
        related = in_long if scan.trigger & 1 else 0
        newer = related & ~older & ~together
        sets[at + ON * words], sets[at + OFF * words] = on, everything & ~on
        sets[at + ENDED * words], sets[at + ABSENT * words] = in_short & ~on, everything & ~in_short
        sets[at + (ENDED + 1) * words], sets[at + (ABSENT + 1) * words] = in_medium & ~on, everything & ~in_medium
        sets[at + (ENDED + 2) * words], sets[at + (ABSENT + 2) * words] = in_long & ~on, everything & ~in_long
        sets[at + STARTED * words], sets[at + (STARTED + 1) * words] = began_short, began_medium
        sets[at + CONTAINS * words], sets[at + OUTLASTS * words] = related & older & on, newer & on
        sets[at + STARTS_WITH * words], sets[at + DURING * words] = related & together, newer & ~on
        sets[at + OVERLAPS * words] = related & older & ~on & ~apart
        sets[at + BEFORE * words] = related & older & ~on & apart


@kernel
def fill_other_terms(scan: Scan) -> None:
    """The conditions on the length of the trigger's interval, and on the time of day."""
    timeline, plan, sets, words = scan.timeline, scan.plan, scan.term_sets, scan.words
    base = timeline.label_count * KINDS * words
    for at in range(EXTRA_SLOTS * KINDS * words):
        sets[base + at] = 0
    for index in range(scan.count):
        own, at, bit = timeline.trigger_position[scan.first + index], base + (index >> 6), 1 << (index & 63)
        for kind in range(plan.length_count * (scan.trigger & 1)):
            slot = LONGER if timeline.end[own] - timeline.start[own] > plan.lengths[kind] else SHORTER
            sets[at + (slot * KINDS + kind) * words] |= bit
        for kind in range(plan.hours_count):
            holds = plan.hours[kind] >> timeline.trigger_hour[scan.first + index] & 1
            sets[at + (TIME_OF_DAY * KINDS + kind) * words] |= bit * holds


@kernel
def prepare(scan: Scan, trigger: int) -> None:
    """Turns the scan to a trigger kind, and lists the terms that hold often enough to be of use."""
    open_trigger_kind(scan, trigger)
    draw_like_times(scan)
    scan.usable_count = 0
    for index in range(scan.count):
        scan.richest[index] = 0.0
    if scan.plan.max_terms == 0:
        return
    for label in range(scan.timeline.label_count):
        fill_label_terms(scan, label)
    fill_other_terms(scan)
    for term in range((scan.timeline.label_count + EXTRA_SLOTS) * KINDS):
        if size_of(scan, scan.term_sets, term * scan.words) >= scan.plan.min_support:
            scan.usable[scan.usable_count] = term
            scan.usable_count += 1


@kernel
def adds_interval(scan: Scan, term: int) -> bool:
    return term < scan.timeline.label_count * KINDS and term % KINDS < OFF


@kernel
def match_terms(scan: Scan, size: int, left_out: int, matched: Array[int]) -> None:
    """The set of triggers at which the first `size` of `scan.terms` hold, but for the one at `left_out`."""
    for word in range(scan.words):
        bits = all_of_word(scan, word)
        for place in range(size):
            bits &= -1 if place == left_out else scan.term_sets[scan.terms[place] * scan.words + word]
        matched[word] = bits
