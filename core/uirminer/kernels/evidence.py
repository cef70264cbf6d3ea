"""What is known of a rule beyond what the search counts: base rate, informativeness, timing and occurrences."""

from uirminer.kernels.identity import mix
from uirminer.kernels.matching import (
    Index,
    Pattern,
    find_occurrence,
    load_part,
    load_rule,
    next_occurrence,
    next_sequence,
    rewind,
)
from uirminer.kernels.records import LATEST, MAX_SIZE, Found, Node, Plan
from uirminer.kernels.significance import beats
from uirminer.native.instructions import count_bits
from uirminer.native.language import Array, Int32, Record, entry, kernel, record

SHIFTS = 12


@record
class Remembered(Record):
    """A support, under a 128-bit hash of its pattern."""

    key: int
    check: int
    support: int


@record
class Inquiry(Record):
    """What the kernels of this module work with."""

    index: Index
    plan: Plan
    nodes: Array[Node]
    rule: Pattern
    part: Pattern
    memory: Array[Remembered]
    memory_mask: int
    tick: int  # All times are multiples of this. So are shifts, or shifted intervals could never meet others.
    window: int  # Or 0 if sequences have no fixed length.


@kernel
def support_of(inquiry: Inquiry, members: int) -> int:
    """The support of the part of the loaded rule whose places are the bits of `members`."""
    part = inquiry.part
    load_part(part, inquiry.rule, members)
    key, check = 1, 2
    for j in range(part.size):
        code = 0
        for i in range(j):
            code = code * 7 + part.relations[j * MAX_SIZE + i]
        key, check = mix(mix(key, part.places[j].label), code), mix(mix(check, code), part.places[j].label)
    remembered = inquiry.memory[key & inquiry.memory_mask]
    if remembered.key != key or remembered.check != check:
        remembered.key, remembered.check, remembered.support = key, check, 0
        rewind(inquiry.index, part)
        while next_occurrence(inquiry.index, part, False):
            remembered.support += 1
    return remembered.support


@kernel
def ticks_around(inquiry: Inquiry, sequence: int) -> int:
    """The length of the circle on which a consequent is shifted: the window, or else the span of the sequence.

    A longer circle would make chance look rarer than it is.
    """
    intervals = inquiry.index.intervals
    span = intervals.start[intervals.offsets[sequence + 1] - 1] - intervals.start[intervals.offsets[sequence]]
    return min(max(span // inquiry.tick + 1, inquiry.window // inquiry.tick), LATEST // 4 // inquiry.tick)


@kernel
def shifted_confidence(inquiry: Inquiry, members: int, trials: int) -> float:
    """The confidence that is left when the consequent is moved round each sequence, and so follows by chance."""
    index, part, hits = inquiry.index, inquiry.part, 0
    load_part(part, inquiry.rule, members)
    rewind(index, part)
    while next_sequence(index, part):
        ticks = ticks_around(inquiry, part.sequence)
        for turn in range(1, SHIFTS + 1):
            part.shift = int(ticks * (turn / (SHIFTS + 1))) * inquiry.tick
            if find_occurrence(index, part, False):
                hits += 1
            else:
                part.shift -= ticks * inquiry.tick
                hits += find_occurrence(index, part, False)
    return (hits + 1) / (trials * SHIFTS + 1)


@kernel
def beats_simpler_rules(inquiry: Inquiry, consequent: int, support: int, antecedent_support: int) -> bool:
    """Whether the rule beats each rule with the same consequent and only a part of its antecedent.

    Each label that it adds was picked from all labels, which gives luck more tries. So each one raises the bar.
    """
    plan, intervals, antecedent = inquiry.plan, inquiry.index.intervals, (1 << inquiry.rule.cut) - 1
    confidence, trials = support / antecedent_support, antecedent_support / plan.overlap
    needed = plan.label_surprise * count_bits(antecedent | consequent)
    if not beats(confidence, trials, support_of(inquiry, consequent) / intervals.sequence_count, needed):
        if not intervals.has_max_gap:
            return False
        by_chance = shifted_confidence(inquiry, antecedent | consequent, antecedent_support)
        if not beats(confidence, trials, by_chance, needed):
            return False
    for subset in range(antecedent - 1, 0, -1):
        rival = support_of(inquiry, subset | consequent) / support_of(inquiry, subset)
        if not beats(confidence, trials, rival, plan.label_surprise * count_bits(antecedent ^ subset)):
            return False
    return True


@kernel
def is_informative(inquiry: Inquiry, rule: Found) -> bool:
    """The antecedent must improve the prediction of the consequent as a whole, and of each of its intervals alone."""
    size, antecedent = inquiry.rule.size, (1 << rule.cut) - 1
    if not beats_simpler_rules(inquiry, (1 << size) - 1 - antecedent, rule.support, rule.antecedent_support):
        return False
    if size - rule.cut > 1:
        for j in range(rule.cut, size):
            support = support_of(inquiry, antecedent | 1 << j)
            if not beats_simpler_rules(inquiry, 1 << j, support, rule.antecedent_support):
                return False
    return True


@kernel
def turn_to(inquiry: Inquiry, rules: Array[Found], number: int) -> bool:
    """Loads a rule, and returns whether its arrangement differs from that of the rule before it."""
    is_new = number == 0 or rules[number].node != rules[number - 1].node
    if is_new:
        load_rule(inquiry.rule, inquiry.nodes, rules[number])
    inquiry.rule.cut = rules[number].cut
    return is_new


@entry
def judge_rules(inquiry: Inquiry, rules: Array[Found], count: int, verdicts: Array[Int32]) -> int:
    for number in range(count):
        turn_to(inquiry, rules, number)
        verdicts[number] = is_informative(inquiry, rules[number])
    return 0


@entry
def count_consequents(inquiry: Inquiry, rules: Array[Found], count: int, supports: Array[Int32]) -> int:
    for number in range(count):
        turn_to(inquiry, rules, number)
        supports[number] = support_of(inquiry, (1 << inquiry.rule.size) - (1 << rules[number].cut))
    return 0


@kernel
def gather_occurrences(inquiry: Inquiry, limit: int, best: bool, positions: Array[Int32]) -> int:
    """Writes one occurrence of the loaded rule for each of the first `limit` sequences with any, and counts them."""
    pattern, count = inquiry.rule, 0
    rewind(inquiry.index, pattern)
    while count < limit and next_occurrence(inquiry.index, pattern, best):
        for j in range(pattern.size):
            positions[count * pattern.size + j] = pattern.places[j].chosen
        count += 1
    return count


@entry
def list_occurrences(inquiry: Inquiry, rule: Array[Found], size: int, best: bool, positions: Array[Int32]) -> int:
    """Gathers the occurrences of the rule's first `size` intervals, in all sequences."""
    load_rule(inquiry.rule, inquiry.nodes, rule[0])
    inquiry.rule.size = size
    return gather_occurrences(inquiry, LATEST, best, positions)


@kernel
def select(values: Array[int], count: int, rank: int) -> int:
    """The value that sorting would put at `rank`, by Hoare's selection."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[rank]


@entry
def time_rules(
    inquiry: Inquiry,
    rules: Array[Found],
    count: int,
    positions: Array[Int32],
    delays: Array[int],
    durations: Array[int],
    timings: Array[int],
) -> int:
    """Writes each rule's median delay and the 90th percentile of its consequent's duration, side by side."""
    pattern, intervals, seen = inquiry.rule, inquiry.index.intervals, 0
    for number in range(count):
        # An arrangement's earliest occurrences do not depend on where it is cut.
        if turn_to(inquiry, rules, number):
            seen = gather_occurrences(inquiry, rules[number].support, False, positions)
        for occurrence in range(seen):
            opening = occurrence * pattern.size + pattern.cut
            start, end = intervals.start[positions[opening]], intervals.end[positions[opening]]
            for later in range(opening + 1, (occurrence + 1) * pattern.size):
                end = max(end, intervals.end[positions[later]])
            delays[occurrence], durations[occurrence] = start - intervals.start[positions[opening - 1]], end - start
        timings[2 * number] = select(delays, seen, (seen - 1) >> 1)
        timings[2 * number + 1] = select(durations, seen, (9 * seen - 1) // 10)
    return 0
