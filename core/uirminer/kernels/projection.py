"""Builds a child's embeddings from its parent's, and tallies the ways in which they can be extended."""

from uirminer.kernels.records import LATEST, Candidate, Embedding, Frame, Intervals, Kind, Worker
from uirminer.kernels.tallies import add_to_tally
from uirminer.native.instructions import prefetch
from uirminer.native.language import kernel
from uirminer.relations import EQUALS, STARTS

_LOOK_AHEAD = 4


@kernel
def relation_of(a_start: int, a_end: int, b_start: int, b_end: int) -> int:
    """`relations.relation` as arithmetic, because the processor cannot predict its branches."""
    inside = b_start < a_end
    starts_later = (b_start <= a_end) + inside + 2 * (inside & (b_end <= a_end)) + (inside & (b_end < a_end))
    starts_together = EQUALS + (STARTS - EQUALS) * (a_end != b_end)
    return starts_later + (starts_together - starts_later) * (a_start == b_start)


@kernel
def latest_start(intervals: Intervals, end: int) -> int:
    """The latest start that `max_gap` allows after an interval with this end."""
    if intervals.has_max_gap and end < LATEST - intervals.max_gap:
        return end + intervals.max_gap
    return LATEST


@kernel
def copy_candidate(target: Candidate, source: Candidate, kind: int) -> None:
    target.utility = source.utility
    target.start = source.start
    target.end = source.end
    target.position = source.position
    target.kind = kind


@kernel
def prefetch_ahead(parent: Frame, index: int, last: int) -> None:
    """Asks for memory that will be read soon, since a child's embeddings lie scattered over the parent's candidates."""
    prefetch(parent.candidates[parent.extensions[min(index + _LOOK_AHEAD, last - 1)].first - 1])


@kernel
def tail_of(parent: Frame, source: Embedding) -> int:
    """The first candidate that comes after the whole arrangement, as do all from there on."""
    end, later = parent.candidates[source.first - 1].end, source.first
    while later < source.last and (
        parent.candidates[later].start <= end or parent.kinds[parent.candidates[later].kind].code
    ):
        later += 1
    return later


@kernel
def project_root(worker: Worker) -> int:
    """The empty arrangement occurs once in each sequence, and any interval extends it. Returns the tallies used."""
    intervals, root = worker.intervals, worker.frames[0]
    for sequence in range(intervals.sequence_count):
        embedding = root.embeddings[sequence]
        embedding.utility, embedding.sequence = 0.0, sequence
        embedding.first, embedding.last = intervals.offsets[sequence], intervals.offsets[sequence + 1]
        for position in range(embedding.first, embedding.last):
            candidate = root.candidates[position]
            utility = intervals.utility[position]
            label = intervals.label[position]
            candidate.utility, candidate.position, candidate.kind = utility, position, label
            candidate.start, candidate.end = intervals.start[position], intervals.end[position]
            add_to_tally(worker.tallies[label], sequence, utility, utility)
    root.embedding_count = intervals.sequence_count
    for label in range(intervals.label_count):
        worker.touched[label] = label
    return intervals.label_count


@kernel
def project(worker: Worker, parent: Frame, kind: Kind, child: Frame) -> int:
    """Appends `kind` to the parent's embeddings, which refines each later candidate's kind by one base-7 digit.

    Each tally sums the utility of the extended arrangement, and the candidate's own share of that. Returns the
    number of tallies used.
    """
    tallies, touched, sources, targets = worker.tallies, worker.touched, parent.candidates, child.candidates
    touched_count = written = embedding_count = 0
    cover_sequence, cover_utility, cover_tail = -1, 0.0, 0
    for index in range(kind.first, kind.last):
        prefetch_ahead(parent, index, kind.last)
        source, first = parent.extensions[index], written
        utility, sequence, appended = source.utility, source.sequence, sources[source.first - 1]
        start, end = appended.start, appended.end
        # An embedding whose only candidates are its sequence's shared tail can be dropped for a more valuable one.
        is_shared = sequence == cover_sequence
        if is_shared or (index + 1 < kind.last and parent.extensions[index + 1].sequence == sequence):
            tail = 0 if worker.intervals.has_max_gap else source.last - tail_of(parent, source)
            if not is_shared or utility > cover_utility or tail > cover_tail:
                cover_sequence, cover_utility, cover_tail = sequence, utility, tail
            elif tail == source.last - source.first:
                continue
        for later in range(source.first, source.last):
            candidate, slot = sources[later], sources[later].kind * 7
            if candidate.start <= end:  # Otherwise the digit is that of `before`, 0.
                slot += relation_of(start, end, candidate.start, candidate.end)
            if tallies[slot].sequence == 0:
                touched[touched_count], touched_count = slot, touched_count + 1
            add_to_tally(tallies[slot], sequence, utility + candidate.utility, candidate.utility)
            copy_candidate(targets[written], candidate, slot)
            written += 1
        embedding = child.embeddings[embedding_count]
        embedding.utility, embedding.sequence, embedding.first, embedding.last = utility, sequence, first, written
        embedding_count += 1
    child.embedding_count = embedding_count
    worker.work += written + embedding_count
    return touched_count
