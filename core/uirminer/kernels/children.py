"""Lists a frame's children, best first, each with the extensions that become its embeddings."""

from uirminer.kernels.bitsets import unite_labels
from uirminer.kernels.kinds import room
from uirminer.kernels.projection import latest_start
from uirminer.kernels.records import FOR_ANTECEDENT, Frame, Intervals, Kind, Worker
from uirminer.native.language import kernel


@kernel
def is_worth_entering(worker: Worker, depth: int, kind: Kind) -> bool:
    plan = worker.plan
    has_target = worker.frames[depth].first_for_antecedent > 0 or plan.targets[kind.label] & FOR_ANTECEDENT != 0
    if not has_target and depth + 1 >= plan.max_antecedent:
        return False
    return kind.bound >= plan.threshold * plan.slack and room(plan, kind.cuts, depth + 1) > 0


@kernel
def sort_children(frame: Frame) -> None:
    """Shell sort by falling bound: a top-k threshold then rises early, and the largest tasks start first."""
    children, step = frame.children, 1
    while step * 3 < frame.child_count:
        step = step * 3 + 1
    while step > 0:
        for index in range(step, frame.child_count):
            child, place = children[index], index
            while place >= step and frame.kinds[children[place - step]].bound < frame.kinds[child].bound:
                children[place] = children[place - step]
                place -= step
            children[place] = child
        step //= 3


@kernel
def find_twin(frame: Frame, kind: Kind, position: int) -> int:
    """Looks for an extension that ends at `position`. Those of one sequence are last, and nearly in order."""
    place, step = kind.last - 1, 1
    while place >= kind.first and frame.extensions[place].position > position:
        leap = place - 2 * step >= kind.first and frame.extensions[place - 2 * step].position > position
        place, step = (place - 2 * step, 2 * step) if leap else (place - 1, 1)
    return place if place >= kind.first and frame.extensions[place].position == position else kind.last


@kernel
def last_within_gap(intervals: Intervals, frame: Frame, appended: int, last: int) -> int:
    limit, reached = latest_start(intervals, frame.candidates[appended].end), appended + 1
    while reached < last and frame.candidates[reached].start <= limit:
        reached += 1
    return reached


@kernel
def list_extensions(worker: Worker, frame: Frame) -> None:
    """A counting sort by kind of the candidates that have something after them.

    Where a kind comes after the whole arrangement, so does all that follows it. Its extensions by the same interval
    then differ only in utility, and the best stands for them all.
    """
    kinds, candidates, has_max_gap, previous = frame.kinds, frame.candidates, worker.intervals.has_max_gap, -1
    for index in range(frame.embedding_count):
        embedding = frame.embeddings[index]
        sequence, last = embedding.sequence, embedding.last
        may_merge, previous = sequence == previous and not has_max_gap, sequence
        for appended in range(embedding.first, last - 1):
            kind, position = kinds[candidates[appended].kind], candidates[appended].position
            if kind.first < 0:
                continue
            place = find_twin(frame, kind, position) if may_merge and kind.code == 0 else kind.last
            extension, utility = frame.extensions[place], embedding.utility + candidates[appended].utility
            if place == kind.last or utility > extension.utility:
                extension.utility, extension.sequence, extension.position = utility, sequence, position
                extension.first = appended + 1
                extension.last = last_within_gap(worker.intervals, frame, appended, last) if has_max_gap else last
                kind.last += place == kind.last


@kernel
def list_children(worker: Worker, depth: int, can_go_deeper: bool) -> None:
    """Lists the children that are rules or may lead to one."""
    frame = worker.frames[depth]
    count = reserved = 0
    for index in range(frame.kind_count):
        kind = frame.kinds[index]
        enter = can_go_deeper and is_worth_entering(worker, depth, kind)
        if enter and worker.uses_bitsets:
            kind.first, kind.last = 0, kind.support
        elif enter:
            kind.first, kind.last, reserved = reserved, reserved, reserved + kind.count
        else:
            kind.first = kind.last = -1
        if enter or (kind.cuts != 0 and kind.utility >= worker.plan.threshold):
            frame.children[count] = index
            count += 1
    frame.next_child, frame.child_count = 0, count
    if can_go_deeper:
        sort_children(frame)
    if can_go_deeper and worker.uses_bitsets:
        unite_labels(frame)
    if reserved > 0:
        list_extensions(worker, frame)
