"""A cheap look at a child whose antecedent can grow no more, to see whether anything follows it often enough.

Most such children lead to no rule. Counting only supports shows that at a fraction of the cost of projecting them.
"""

from uirminer.kernels.kinds import describe_kind, least_support
from uirminer.kernels.projection import prefetch_ahead, relation_of, tail_of
from uirminer.kernels.records import Embedding, Frame, Kind, Worker
from uirminer.native.language import kernel

_LEAST_EMBEDDINGS = 12
_REWARD, _PENALTY, _MOST_CREDIT = 16, 32, 512


@kernel
def count_candidates(worker: Worker, parent: Frame, source: Embedding, last: int) -> None:
    """Counts one sequence's candidates towards their kinds' supports.

    It has no branches, since in a small child the processor cannot predict which kinds are new.
    """
    tallies, touched, touched_count, candidates = (
        worker.tallies,
        worker.touched,
        worker.touched_count,
        parent.candidates,
    )
    start, end, stamp = candidates[source.first - 1].start, candidates[source.first - 1].end, source.sequence + 1
    for later in range(source.first, last):
        candidate = candidates[later]
        slot = candidate.kind * 7 + relation_of(start, end, candidate.start, candidate.end)
        tally = tallies[slot]
        previous, touched[touched_count] = tally.sequence, slot
        touched_count += previous == 0
        tally.support, tally.sequence = tally.support + (previous != stamp), stamp
    worker.touched_count = touched_count


@kernel
def count_sequence(worker: Worker, parent: Frame, first: int, last: int) -> int:
    """Counts the supports in the sequence of extension `first`, and returns the first extension of the next.

    The embeddings of one sequence share their tails, so only the longest tail is counted.
    """
    stop, longest = first + 1, 0
    while stop < last and parent.extensions[stop].sequence == parent.extensions[first].sequence:
        stop += 1
    for index in range(first, stop):
        prefetch_ahead(parent, index, last)
        source, counted = parent.extensions[index], 0
        if stop - first > 1 and not worker.intervals.has_max_gap:
            tail = source.last - tail_of(parent, source)
            counted, longest = min(tail, longest), max(tail, longest)
        count_candidates(worker, parent, source, source.last - counted)
    return stop


@kernel
def could_pass(worker: Worker, depth: int, unseen: int) -> bool:
    """Whether any kind would be kept, if it were in all the sequences not yet seen."""
    least = least_support(worker, depth)
    for index in range(worker.touched_count):
        tally = worker.tallies[worker.touched[index]]
        if tally.support + unseen >= least:
            tally.support += unseen
            passes = describe_kind(worker, depth, worker.touched[index], worker.frames[depth].kinds[0])
            tally.support -= unseen
            if passes:
                return True
    return unseen >= least


@kernel
def is_dead_end(worker: Worker, depth: int, kind: Kind) -> bool:
    """Whether a probe shows that the child leads to no rule.

    A probe that finds no dead end is wasted work. So probes spend a credit, which dead ends refill, and stop when it
    runs out. Each skipped probe earns a little, so that they are tried again later.
    """
    if depth < worker.plan.max_antecedent or kind.last - kind.first < _LEAST_EMBEDDINGS:
        return False
    if worker.probe_credit < 0:
        worker.probe_credit += 1
        return False
    parent = worker.frames[depth - 1]
    index = kind.first
    unseen = min(kind.support, kind.last - kind.first)
    is_alive = True
    stride, worker.touched_count = max(kind.support // 8, 3), 0
    next_check = least_support(worker, depth) - stride
    while is_alive and index < kind.last:
        index, unseen = count_sequence(worker, parent, index, kind.last), unseen - 1
        if unseen <= next_check or index == kind.last:
            is_alive = could_pass(worker, depth, unseen if index < kind.last else 0)
            next_check = unseen - stride
    for number in range(worker.touched_count):
        tally = worker.tallies[worker.touched[number]]
        tally.sequence = tally.support = 0
    worker.probe_credit = min(worker.probe_credit + (-_PENALTY if is_alive else _REWARD), _MOST_CREDIT)
    worker.work += worker.wanted_candidates // 4 + 1
    return not is_alive
