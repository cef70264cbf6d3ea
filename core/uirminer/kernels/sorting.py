"""Puts rows in sequence order, and picks out those that count."""

from uirminer.kernels.records import LATEST, Intervals
from uirminer.native.language import Array, entry, kernel


@kernel
def precedes(rows: Intervals, a: int, b: int) -> bool:
    """By start, end and label. Of duplicates, the most valuable is first."""
    if rows.start[a] != rows.start[b]:
        return rows.start[a] < rows.start[b]
    if rows.end[a] != rows.end[b]:
        return rows.end[a] < rows.end[b]
    if rows.label[a] != rows.label[b]:
        return rows.label[a] < rows.label[b]
    return rows.utility[a] > rows.utility[b]


@kernel
def merge_runs(rows: Intervals, order: Array[int], spare: Array[int], first: int, middle: int, last: int) -> None:
    if not precedes(rows, order[middle], order[middle - 1]):
        return
    for index in range(first, middle):
        spare[index] = order[index]
    left, right = first, middle
    while left < middle:
        if right < last and precedes(rows, order[right], spare[left]):
            order[left + right - middle] = order[right]
            right += 1
        else:
            order[left + right - middle] = spare[left]
            left += 1


@entry
def sort_sequences(rows: Intervals, order: Array[int], spare: Array[int]) -> int:
    """Merge-sorts each sequence's part of `order`, in linear time if it is sorted already."""
    for sequence in range(rows.sequence_count):
        first, last, width = rows.offsets[sequence], rows.offsets[sequence + 1], 1
        while width < last - first:
            middle = first + width
            while middle < last:
                merge_runs(rows, order, spare, middle - width, middle, min(middle + width, last))
                middle += 2 * width
            width *= 2
    return 0


@entry
def find_strongest(rows: Intervals, best_of_label: Array[int], positions: Array[int]) -> int:
    """Lists each label's most valuable interval in each sequence, the first on a tie. `best_of_label` starts at -1."""
    count = 0
    for sequence in range(rows.sequence_count):
        first, last = rows.offsets[sequence], rows.offsets[sequence + 1]
        for position in range(first, last):
            best = best_of_label[rows.label[position]]
            if best < first or rows.utility[position] > rows.utility[best]:
                best_of_label[rows.label[position]] = position
        for position in range(first, last):
            positions[count] = position
            count += best_of_label[rows.label[position]] == position
    return count


@entry
def thin_bursts(rows: Intervals, still_on: Array[int], positions: Array[int]) -> int:
    """Lists all intervals but those that a more valuable one of their burst can stand for, the first on a tie.

    A burst is a run of one label's intervals during which no other label's starts or ends. They all have the same
    relations to every other label's, and an arrangement holds a label once, so they differ only in utility.
    """
    count = 0
    for sequence in range(rows.sequence_count):
        first, last = rows.offsets[sequence], rows.offsets[sequence + 1]
        run_first = run_last = first
        on_count, burst_limit, in_burst = 0, LATEST, False
        for position in range(first, last):
            start, limit, is_alone = rows.start[position], LATEST, False
            if position == run_last:
                while run_first < position:
                    still_on[on_count], on_count, run_first = rows.end[run_first], on_count + 1, run_first + 1
                while run_last < last and rows.label[run_last] == rows.label[position]:
                    run_last += 1
                in_burst = False
            if run_last - run_first > 1:
                # The limit is the next moment at which an earlier run ends, or a later one starts.
                limit, kept = rows.start[run_last] if run_last < last else LATEST, 0
                for index in range(on_count):
                    if still_on[index] >= start:
                        limit, still_on[kept], kept = min(limit, still_on[index]), still_on[index], kept + 1
                on_count = kept
                is_alone = rows.end[position] < limit and (run_first == first or rows.start[run_first - 1] < start)
            if not (is_alone and in_burst and limit == burst_limit):
                positions[count], count = position, count + 1
            elif rows.utility[position] > rows.utility[positions[count - 1]]:
                positions[count - 1] = position
            in_burst, burst_limit = is_alone, limit
    return count
