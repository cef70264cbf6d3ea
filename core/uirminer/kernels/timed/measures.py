"""What is known of a rule beyond its counts: its utility, its delays, and some of its occurrences."""

from uirminer.kernels.evidence import select
from uirminer.kernels.identity import mix
from uirminer.kernels.projection import relation_of
from uirminer.kernels.timed.records import KINDS, SHOWN, SPREAD_BINS, Candidate, Scan, Table
from uirminer.kernels.timed.terms import adds_interval
from uirminer.kernels.timed.trials import NEVER
from uirminer.kernels.timed.triggers import first_after, latest_before, open_trigger_kind, position_in, seek
from uirminer.native.instructions import lowest_bit
from uirminer.native.language import entry, kernel

MOST_SHAPES = 64
"""Occurrences are sorted by their relations into this many shapes. Any more are too rare to be the commonest."""


@kernel
def find_occurrence(scan: Scan, table: Table, row: int, trigger: int, consequent: int) -> None:
    """Fills `scan.occurrence` for a trigger at which the rule holds."""
    timeline, occurrence = scan.timeline, scan.occurrence
    own, time = timeline.trigger_position[trigger], timeline.trigger_time[trigger]
    entity = timeline.entity[own]
    before = first_after(timeline.start, timeline.offsets[entity], timeline.trigger_after[trigger], time - 1)
    occurrence[0], occurrence[1] = own, consequent
    for place in range(scan.plan.max_terms):
        occurrence[2 + place] = -1
    for place in range(table.rules[row].size):
        term = table.terms[row * scan.plan.max_terms + place]
        if adds_interval(scan, term):
            label = term // KINDS
            limit = min(own, before) if label == scan.trigger >> 1 and scan.trigger & 1 else before
            occurrence[2 + place] = latest_before(timeline, label, seek(timeline, label, 0, limit), entity, time)


@kernel
def shape_of(scan: Scan) -> int:
    """A hash of the order and the relations of the intervals in `scan.occurrence`."""
    start, end, shape = scan.timeline.start, scan.timeline.end, 0
    for later in range(1, scan.plan.max_terms + 2):
        for earlier in range(later):
            a, b = scan.occurrence[earlier], scan.occurrence[later]
            if a >= 0 and b >= 0:
                first, second = min(a, b), max(a, b)
                shape = mix(shape, 2 * relation_of(start[first], end[first], start[second], end[second]) + (a < b))
    return shape


@kernel
def show(scan: Scan, table: Table, row: int, place: int) -> None:
    width = scan.plan.max_terms + 2
    for part in range(width):
        table.shown[(row * SHOWN + place) * width + part] = scan.occurrence[part]


@kernel
def count_shape(scan: Scan, shape_count: int) -> int:
    """Counts the occurrence in hand under its shape. Returns the shape's place: `shape_count` if it is new."""
    shape = shape_of(scan)
    for place in range(shape_count):
        if scan.shapes[2 * place] == shape:
            scan.shapes[2 * place + 1] += 1
            return place
    scan.shapes[2 * shape_count], scan.shapes[2 * shape_count + 1] = shape, 1
    return shape_count


@kernel
def comes_true(scan: Scan, rule: Candidate, entity: int, time: int) -> bool:
    timeline = scan.timeline
    after = first_after(timeline.start, timeline.offsets[entity], timeline.offsets[entity + 1], time)
    found = position_in(timeline, rule.consequent, seek(timeline, rule.consequent, 0, after), entity)
    return found >= 0 and timeline.start[found] - time <= scan.plan.horizons[rule.horizon]


@kernel
def measure(scan: Scan, table: Table, row: int) -> None:
    timeline, rule = scan.timeline, table.rules[row]
    length, last_entity, open_until, place = scan.plan.horizons[rule.horizon], -1, 0, 0
    hits = shape_count = commonest = 0
    scan.stamp += 1
    rule.utility, rule.nearby_hits = 0.0, 0
    for spread_bin in range(SPREAD_BINS):
        table.spread[row * SPREAD_BINS + spread_bin] = 0
    for word in range(scan.words):
        bits = table.bits[rule.bits + word]
        while bits:
            trigger = scan.first + 64 * word + lowest_bit(bits)
            bits &= bits - 1
            time, entity = timeline.trigger_time[trigger], timeline.entity[timeline.trigger_position[trigger]]
            if (entity == last_entity and time < open_until) or time > timeline.clock - length:
                continue
            place = seek(timeline, rule.consequent, place, timeline.trigger_after[trigger])
            found = position_in(timeline, rule.consequent, place, entity)
            wait = timeline.start[found] - time if found >= 0 else NEVER
            last_entity, open_until = entity, time + min(wait, length)
            rule.nearby_hits += comes_true(scan, rule, entity, time + (2 * length if trigger & 1 else -2 * length))
            if wait > length:
                continue
            find_occurrence(scan, table, row, trigger, found)
            for part in range(rule.size + 2):
                position = scan.occurrence[part]
                if position >= 0 and scan.counted[position] != scan.stamp:
                    scan.counted[position] = scan.stamp
                    rule.utility += timeline.utility[position]
            shape = count_shape(scan, shape_count)
            shape_count = min(max(shape_count, shape + 1), MOST_SHAPES - 1)
            if scan.shapes[2 * shape + 1] > commonest:
                commonest = scan.shapes[2 * shape + 1]
                show(scan, table, row, 0)
            if rule.hits - hits < SHOWN:
                show(scan, table, row, rule.hits - hits)
            table.spread[row * SPREAD_BINS + min(int((wait - 1) / length * SPREAD_BINS), SPREAD_BINS - 1)] += 1
            scan.delays[hits], scan.durations[hits] = wait, timeline.end[found] - timeline.start[found]
            hits += 1
    rule.delay = select(scan.delays, hits, (hits - 1) // 2)
    rule.duration = select(scan.durations, hits, (9 * hits + 9) // 10 - 1)


@entry
def measure_rules(scan: Scan, table: Table, first: int, last: int) -> int:
    """Measures some rows. Afterwards the scan is turned to no trigger kind."""
    for row in range(first, last):
        open_trigger_kind(scan, table.rules[row].trigger)
        measure(scan, table, row)
    scan.trigger = -1
    return 0
