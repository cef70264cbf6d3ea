"""Finds places on the timeline: a label's interval before or after a moment, and the like times of a trigger."""

from uirminer.kernels.timed.records import MOST_DRAWS, Scan, Timeline
from uirminer.native.instructions import count_bits
from uirminer.native.language import Array, entry, kernel

# The more triggers a kind has, the fewer like times each needs.
FEW_TRIGGERS, _MANY_TRIGGERS = 512, 2048


@kernel
def first_after(times: Array[int], low: int, high: int, time: int) -> int:
    """A binary search with no branch that the processor could guess wrong."""
    count = high - low
    while count > 1:
        half = count >> 1
        low += half * (times[low + half - 1] <= time)
        count -= half
    return low + (count == 1 and times[low] <= time)


@kernel
def seek(timeline: Timeline, label: int, hint: int, position: int) -> int:
    """The label's first place in `by_label` at or past a position. It is quick if that is a little past `hint`."""
    if timeline.rank_words:
        at = 2 * (label * timeline.rank_words + (position >> 6))
        return timeline.ranks[at + 1] + count_bits(timeline.ranks[at] & ~(-1 << (position & 63)))
    by_label, low, high = timeline.by_label, timeline.label_offsets[label], timeline.label_offsets[label + 1]
    if hint > low and by_label[hint - 1] >= position:
        high = hint
    else:
        low, step = max(low, hint), 1
        while low + step <= high and by_label[low + step - 1] < position:
            low, step = low + step, 2 * step
        high = min(high, low + step - 1)
    while low < high:
        middle = (low + high) >> 1
        if by_label[middle] < position:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def position_in(timeline: Timeline, label: int, place: int, entity: int) -> int:
    """The position at a place that `seek` gave, or -1 if the entity has no more intervals of the label."""
    if place < timeline.label_offsets[label + 1] and timeline.by_label[place] < timeline.offsets[entity + 1]:
        return timeline.by_label[place]
    return -1


@kernel
def latest_before(timeline: Timeline, label: int, place: int, entity: int, time: int) -> int:
    """Of the label's intervals before a place, the last to start among those on at `time`, or else the last to end."""
    place -= 1
    if place < timeline.label_offsets[label] or timeline.by_label[place] < timeline.offsets[entity]:
        return -1
    while timeline.end[timeline.by_label[place]] < time and timeline.outer[place] >= 0:
        place = timeline.outer[place]
    return timeline.by_label[place]


@entry
def index_timeline(timeline: Timeline) -> int:
    """Fills `outer`, `trigger_after` and `ranks`, which starts as zeros."""
    by_label = timeline.by_label
    for label in range(timeline.label_count):
        for place in range(timeline.label_offsets[label], timeline.label_offsets[label + 1]):
            position, outer = by_label[place], place - 1
            if outer < timeline.label_offsets[label] or timeline.entity[by_label[outer]] != timeline.entity[position]:
                outer = -1
            while outer >= 0 and timeline.end[by_label[outer]] <= timeline.end[position]:
                outer = timeline.outer[outer]
            timeline.outer[place] = outer
            if timeline.rank_words:
                timeline.ranks[2 * (label * timeline.rank_words + (position >> 6))] |= 1 << (position & 63)
        place = timeline.label_offsets[label]
        for word in range(label * timeline.rank_words, (label + 1) * timeline.rank_words):
            timeline.ranks[2 * word + 1] = place
            place += count_bits(timeline.ranks[2 * word])
    for trigger in range(timeline.trigger_offsets[2 * timeline.label_count]):
        position = timeline.trigger_position[trigger]
        last = timeline.offsets[timeline.entity[position] + 1]
        timeline.trigger_after[trigger] = first_after(timeline.start, position, last, timeline.trigger_time[trigger])
    return 0


@kernel
def like_time(time: int, turn: int, earliest: int, latest: int, period: int) -> int:
    """The same time on one of the days around, going round at the ends. With no other day, some way round the range."""
    step = (turn // 2 + 1) * (1 - 2 * (turn % 2))
    back, ahead = -((time - earliest) // period), (latest - time) // period
    if back <= 0 <= ahead and ahead > back:
        other = (step - back - (step > 0)) % (ahead - back) + back
        return time + (other + (other >= 0)) * period
    if back <= ahead and not back <= 0 <= ahead:
        return time + (back + turn % (ahead - back + 1)) * period
    span = max(latest - earliest, 1)
    return earliest + (time - earliest + span // (MOST_DRAWS + 1) * (turn + 1)) % span


@kernel
def open_trigger_kind(scan: Scan, trigger: int) -> None:
    timeline = scan.timeline
    scan.trigger, scan.first = trigger, timeline.trigger_offsets[trigger]
    scan.count = timeline.trigger_offsets[trigger + 1] - scan.first
    scan.words = (scan.count + 63) >> 6
    scan.draws = MOST_DRAWS if scan.count < FEW_TRIGGERS else 2 if scan.count < _MANY_TRIGGERS else 1


@kernel
def draw_like_times(scan: Scan) -> None:
    """Like times lie within the life of the trigger's label, so that a new sensor is not held against empty weeks."""
    timeline, within, times = scan.timeline, scan.plan.within, scan.timeline.trigger_time
    earliest = latest = times[scan.first]
    for trigger in range(scan.first, scan.first + scan.count):
        earliest, latest = min(earliest, times[trigger]), max(latest, times[trigger])
    latest = min(latest + 4 * within, timeline.clock - min(within, (timeline.clock - timeline.first) // 2))
    earliest = max(min(earliest, latest) - 4 * within, timeline.first)
    nearness, low, high, near_count = within // 120, 0, 0, 0
    for index in range(scan.count):
        time, entity = times[scan.first + index], timeline.entity[timeline.trigger_position[scan.first + index]]
        if scan.first + index >= high:
            low = high = scan.first + index
            while high < scan.first + scan.count and timeline.entity[timeline.trigger_position[high]] == entity:
                high += 1
        first = timeline.offsets[entity]
        before = timeline.trigger_after[scan.first + index]
        if before > first and timeline.start[before - 1] == time:
            before = first_after(timeline.start, first, before, time - 1)
        scan.before[index] = before
        for draw in range(scan.draws):
            turn = (index * scan.draws + draw) % MOST_DRAWS
            like = like_time(time, turn, earliest, latest, scan.plan.period)
            near = first_after(times, low, high, like - nearness - 1)
            is_near = near < high and times[near] <= like + nearness
            near_count += is_near
            scan.like_time[index * scan.draws + draw], scan.like_after[index * scan.draws + draw] = like, is_near
    # A trigger that keeps to the clock is there at its like times too. Those are moved, to times with no such trigger.
    keeps_to_clock = 2 * near_count > scan.count * scan.draws
    for index in range(scan.count):
        entity = timeline.entity[timeline.trigger_position[scan.first + index]]
        first, last = timeline.offsets[entity], timeline.offsets[entity + 1]
        for draw in range(index * scan.draws, (index + 1) * scan.draws):
            if keeps_to_clock and scan.like_after[draw]:
                scan.like_time[draw] -= within // 17 * (2 * (draw % MOST_DRAWS) + 3)
            scan.like_after[draw] = first_after(timeline.start, first, last, scan.like_time[draw])
