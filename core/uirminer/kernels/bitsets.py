"""Projection and reach for dense data with no repeats, 64 sequences at a time.

With one interval per label, an arrangement occurs exactly where each of its pairs does. So a kind's sequences are
an intersection of bitsets, and its sums are masked sums over a column of utilities.
"""

from uirminer.kernels.kinds import least_support
from uirminer.kernels.pairs import ANY_RELATION
from uirminer.kernels.records import Frame, Kind, Worker
from uirminer.native.instructions import LANES, add_lanes, count_bits, lowest_bit, sum_lanes
from uirminer.native.language import Array, Int32, kernel


@kernel
def copy_block(targets: Array[Int32], target: int, sources: Array[Int32], source: int) -> None:
    for lane in range(LANES):
        targets[target * LANES + lane] = 0
    add_lanes(targets, target, sources, source, -1)


@kernel
def sum_members(frame: Frame, values: Array[Int32], row: int) -> int:
    total, count = 0, frame.embedding_count
    for index in range(count):
        total += sum_lanes(values, index, frame.members[row * count + index])
    return total


@kernel
def tally_members(worker: Worker, frame: Frame, row: int, label: int, slot: int, support: int) -> None:
    pairs, tally, count, gain = worker.pairs, worker.tallies[slot], frame.embedding_count, 0
    for index in range(count):
        gain += sum_lanes(
            pairs.utilities, label * pairs.word_count + frame.words[index], frame.members[row * count + index]
        )
    tally.first, tally.second = (sum_members(frame, frame.utilities, row) + gain) * pairs.unit, gain * pairs.unit
    tally.support, tally.kind, worker.touched[row] = support, row, slot


@kernel
def project_root_bitsets(worker: Worker) -> int:
    intervals, root, count = worker.intervals, worker.frames[0], worker.pairs.word_count
    root.embedding_count = count
    for index in range(count * LANES):
        root.words[index // LANES], root.utilities[index] = index // LANES, 0
    for index in range(count * intervals.label_count):
        root.members[index] = 0
    for sequence in range(intervals.sequence_count):
        for position in range(intervals.offsets[sequence], intervals.offsets[sequence + 1]):
            root.members[intervals.label[position] * count + sequence // LANES] |= 1 << sequence % LANES
            worker.tallies[intervals.label[position]].support += 1
    for label in range(intervals.label_count):
        tally_members(worker, root, label, label, label, worker.tallies[label].support)
    return intervals.label_count


@kernel
def append_kind(worker: Worker, parent: Frame, kind: Kind, child: Frame) -> None:
    """Keeps the words in which the kind occurs. `sources` says where each was in the parent."""
    pairs, count = worker.pairs, 0
    for index in range(parent.embedding_count):
        bits = parent.members[kind.members * parent.embedding_count + index]
        if bits:
            child.words[count], worker.sources[count] = parent.words[index], index
            copy_block(child.utilities, count, parent.utilities, index)
            add_lanes(child.utilities, count, pairs.utilities, kind.label * pairs.word_count + parent.words[index], -1)
            copy_block(worker.ceilings, count, child.utilities, count)
            worker.shared[count] = bits
            count += 1
    child.embedding_count = count


@kernel
def find_followers(worker: Worker, parent: Frame, child: Frame) -> None:
    """Finds, for each label, the sequences in which it could come next, and puts them in row `label + 1` of `shared`.

    The label's utilities are added to those sequences' ceilings: the most that any arrangement can be worth there.
    """
    pairs, shared, sources, words = worker.pairs, worker.shared, worker.sources, child.words
    unions, ceilings, utilities, lines = parent.unions, worker.ceilings, pairs.utilities, pairs.bits
    count, parent_count, word_count = child.embedding_count, parent.embedding_count, pairs.word_count
    first_line, number = child.label * worker.intervals.label_count * word_count, 0
    while number < parent.kind_count:
        label = parent.kinds[number].label
        for index in range(count):
            block = label * word_count + words[index]
            bits = shared[index] & unions[label * parent_count + sources[index]]
            bits &= lines[(first_line + block) * 8 + ANY_RELATION]
            shared[(label + 1) * count + index] = bits
            add_lanes(ceilings, index, utilities, block, bits)
        number = parent.kinds[number].next_label


@kernel
def weigh_shared(worker: Worker, count: int, row: int) -> int:
    total, ceilings, shared = 0, worker.ceilings, worker.shared
    for index in range(count):
        total += sum_lanes(ceilings, index, shared[row * count + index])
    return total


@kernel
def split_by_relation(worker: Worker, depth: int, number: int, row: int, reach_left: int, needed: float) -> int:
    """Tallies the refinements of one of the parent's kinds that reach far enough, and returns the next free row.

    The last row of `shared` holds the kind's sequences, and `reach_left` is what they reach together.
    """
    pairs, child, label = worker.pairs, worker.frames[depth], worker.frames[depth - 1].kinds[number].label
    labels, count = worker.intervals.label_count, child.embedding_count
    pair = child.label * labels + label
    lines = pairs.bits
    shared = worker.shared
    words = child.words
    members = child.members
    digits, first_line = pairs.commonest[pair], pair * pairs.word_count
    while digits and reach_left * pairs.unit >= needed:
        relation, digits, support = (digits & 7) - 1, digits >> 3, 0
        for index in range(count):
            bits = shared[(labels + 1) * count + index] & lines[(first_line + words[index]) * 8 + relation]
            members[row * count + index] = bits
            support += count_bits(bits)
        if support > 0:
            reach = sum_members(child, worker.ceilings, row)
            reach_left -= reach
            if reach * pairs.unit >= needed and support >= least_support(worker, depth):
                tally_members(worker, child, row, label, number * 7 + relation, support)
                row += 1
    return row


@kernel
def refine_label(worker: Worker, depth: int, first: int, row: int, needed: float) -> int:
    """Refines the parent's kinds that share a label, from `first` on, while their sequences reach far enough."""
    parent = worker.frames[depth - 1]
    count = worker.frames[depth].embedding_count
    shared = worker.shared
    sources = worker.sources
    label_row = parent.kinds[first].label + 1
    spare_row = worker.intervals.label_count + 1
    last = parent.kinds[first].next_label
    reach_left, members, least = weigh_shared(worker, count, label_row), parent.members, least_support(worker, depth)
    for number in range(first, last):
        if reach_left * worker.pairs.unit < needed:
            break
        offset, support = parent.kinds[number].members * parent.embedding_count, 0
        for index in range(count):
            bits = shared[label_row * count + index] & members[offset + sources[index]]
            shared[spare_row * count + index] = bits
            support += count_bits(bits)
        if support >= least:
            reach = reach_left if last - first == 1 else weigh_shared(worker, count, spare_row)
            row, reach_left = split_by_relation(worker, depth, number, row, reach, needed), reach_left - reach
    return row


@kernel
def project_bitsets(worker: Worker, depth: int, kind: Kind, needed: float) -> int:
    """The counterpart of `project`. Returns the number of tallies used."""
    parent, child, rows, number = worker.frames[depth - 1], worker.frames[depth], 0, 0
    append_kind(worker, parent, kind, child)
    find_followers(worker, parent, child)
    worker.work += (parent.kind_count + 1) * child.embedding_count
    if weigh_shared(worker, child.embedding_count, 0) * worker.pairs.unit >= needed:
        while number < parent.kind_count:
            rows, number = refine_label(worker, depth, number, rows, needed), parent.kinds[number].next_label
    return rows


@kernel
def unite_labels(frame: Frame) -> None:
    """Joins the bitsets of each label's kinds, which the frame's children need.

    The kinds of one label are next to each other, and no sequence has two of them.
    """
    count, first = frame.embedding_count, 0
    for number in range(frame.kind_count):
        kind = frame.kinds[number]
        first = first if kind.label == frame.kinds[first].label else number
        frame.kinds[first].next_label = number + 1
        for index in range(count):
            earlier = frame.unions[kind.label * count + index] if number > first else 0
            frame.unions[kind.label * count + index] = earlier | frame.members[kind.members * count + index]


@kernel
def prune_bitsets_by_reach(worker: Worker, frame: Frame, needed: float) -> int:
    """Prunes the kinds whose sequences are worth too little, even with all their candidates, and counts them."""
    pairs, count, pruned = worker.pairs, frame.embedding_count, 0
    for index in range(count):
        copy_block(worker.ceilings, index, frame.utilities, index)
    for number in range(frame.kind_count):
        kind = frame.kinds[number]
        for index in range(count):
            block = kind.label * pairs.word_count + frame.words[index]
            add_lanes(worker.ceilings, index, pairs.utilities, block, frame.members[kind.members * count + index])
    for number in range(frame.kind_count):
        kind = frame.kinds[number]
        kind.bound = min(kind.bound, sum_members(frame, worker.ceilings, kind.members) * pairs.unit)
        if kind.bound < needed:
            kind.support = 0
            pruned += 1
    worker.work += frame.kind_count * count * 2
    return pruned


@kernel
def exact_utility(worker: Worker, depth: int, kind: Kind) -> float:
    """Adds up a child's unrounded utilities, in the same order as `project` would."""
    frame = worker.frames[depth]
    values = worker.pairs.exact_utilities
    stride = worker.pairs.word_count * LANES
    total = 0.0
    for index in range(frame.embedding_count):
        bits = frame.members[kind.members * frame.embedding_count + index]
        while bits:
            sequence, utility = frame.words[index] * LANES + lowest_bit(bits), 0.0
            for step in range(1, depth + 1):
                utility += values[worker.frames[step].label * stride + sequence]
            total += utility + values[kind.label * stride + sequence]
            bits ^= 1 << sequence % LANES
    return total
