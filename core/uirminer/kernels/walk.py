"""The depth-first walk over arrangements, and how workers share it."""

from uirminer.kernels.bitsets import exact_utility, project_bitsets, project_root_bitsets
from uirminer.kernels.children import is_worth_entering, list_children
from uirminer.kernels.kinds import choose_kinds, confident_support
from uirminer.kernels.probe import is_dead_end
from uirminer.kernels.projection import project, project_root
from uirminer.kernels.pruning import prune
from uirminer.kernels.records import FOR_ANTECEDENT, FOR_CONSEQUENT, MAX_SIZE, Frame, Kind, Worker
from uirminer.native.instructions import release, test_and_set
from uirminer.native.language import entry, kernel

PAUSED, IDLE, OUTPUT_FULL, NEEDS_ROOM = range(4)


@kernel
def lock(worker: Worker) -> None:
    while test_and_set(worker.lock):
        pass


@kernel
def add_node(worker: Worker, parent: int, label: int, code: int) -> int:
    node = worker.nodes[worker.node_count]
    node.parent, node.label, node.code = parent, label, code
    worker.node_count += 1
    return worker.node_count - 1


@kernel
def write_path(worker: Worker) -> int:
    """Writes the arrangements on the path that the output does not hold yet, and returns the last one's node."""
    frames = worker.frames
    for depth in range(1, worker.depth + 1):
        if frames[depth].node < 0:
            frames[depth].node = add_node(worker, frames[depth - 1].node, frames[depth].label, frames[depth].code)
    return frames[worker.depth].node


@kernel
def write_rules(worker: Worker, kind: Kind) -> int:
    """Writes a rule for each cut of a child. Returns the child's node, or -1 if it is no rule."""
    depth, node, utility = worker.depth, -1, kind.utility
    if worker.uses_bitsets and not worker.pairs.is_exact:
        utility = exact_utility(worker, depth, kind)
    if utility < worker.plan.threshold:
        return node
    is_target = worker.plan.targets[kind.label] & FOR_CONSEQUENT
    for cut in range(1, depth + 1 if is_target else worker.frames[depth].last_for_consequent):
        if kind.cuts >> cut & 1:
            if node < 0:
                node = add_node(worker, write_path(worker), kind.label, kind.code)
            found = worker.found[worker.found_count]
            found.utility, found.support, found.node = utility, kind.support, node
            found.cut, found.antecedent_support = cut, worker.frames[cut].support
            worker.found_count += 1
    return node


@kernel
def has_room(worker: Worker, parent: Frame, kind: Kind, child: Frame) -> bool:
    """Works out the most that entering a child can write, for the caller to allocate if need be."""
    if worker.uses_bitsets:
        worker.wanted_embeddings, worker.wanted_kinds = parent.embedding_count, parent.kind_count * 7
        worker.wanted_candidates = max(worker.wanted_kinds + 1, worker.intervals.label_count) * parent.embedding_count
    else:
        candidates = 0
        for index in range(kind.first, kind.last):
            candidates += parent.extensions[index].last - parent.extensions[index].first
        worker.wanted_embeddings, worker.wanted_candidates = kind.last - kind.first, candidates
        worker.wanted_kinds = min(candidates, parent.kind_count * 7)
    return (
        worker.wanted_embeddings < child.embedding_capacity
        and worker.wanted_candidates < child.candidate_capacity
        and worker.wanted_kinds < child.kind_capacity
        and parent.kind_count * 7 < worker.tally_capacity
    )


@kernel
def expand(worker: Worker, depth: int, touched_count: int) -> None:
    choose_kinds(worker, depth, touched_count)
    list_children(worker, depth, prune(worker, depth, worker.plan.threshold * worker.plan.slack))


@kernel
def follow_route(worker: Worker, depth: int) -> None:
    """Leaves a frame only the child that leads to the stolen work, or none if a higher threshold has pruned it."""
    frame = worker.frames[depth]
    for index in range(frame.child_count):
        kind = frame.kinds[frame.children[index]]
        if kind.label == worker.route_labels[depth] and kind.code == worker.route_codes[depth]:
            frame.next_child, frame.child_count = index, index + 1
            return
    frame.next_child = frame.child_count


@kernel
def enter(worker: Worker, kind: Kind, node: int) -> None:
    depth, targets = worker.depth + 1, worker.plan.targets[kind.label]
    parent, child = worker.frames[depth - 1], worker.frames[depth]
    child.label = kind.label
    child.code = kind.code
    child.support = kind.support
    child.cuts = kind.cuts
    child.node = node
    child.confident_support = confident_support(worker.plan, kind.support)
    child.first_for_antecedent = parent.first_for_antecedent
    if child.first_for_antecedent == 0 and targets & FOR_ANTECEDENT:
        child.first_for_antecedent = depth
    child.last_for_consequent = depth if targets & FOR_CONSEQUENT else parent.last_for_consequent
    if worker.uses_bitsets:
        touched_count = project_bitsets(worker, depth, kind, worker.plan.threshold * worker.plan.slack)
    elif is_dead_end(worker, depth, kind):
        return
    else:
        touched_count = project(worker, parent, kind, child)
    expand(worker, depth, touched_count)
    if depth < worker.route_length:
        follow_route(worker, depth)
    if child.next_child < child.child_count:
        lock(worker)
        worker.depth = depth
        release(worker.lock)


@kernel
def take_child(worker: Worker) -> int:
    """The next child of the deepest frame that has one left, or -1."""
    child = -1
    lock(worker)
    while worker.depth >= 0 and child < 0:
        frame = worker.frames[worker.depth]
        if frame.next_child < frame.child_count:
            child = frame.children[frame.next_child]
            frame.next_child += 1
        else:
            worker.depth -= 1
    release(worker.lock)
    return child


@entry
def begin(worker: Worker) -> int:
    """Expands the root, whose arrays all workers then read."""
    root = worker.frames[0]
    root.support, root.node = worker.intervals.sequence_count, -1
    expand(worker, 0, project_root_bitsets(worker) if worker.uses_bitsets else project_root(worker))
    return root.child_count


@entry
def advance(worker: Worker, work_limit: int) -> int:
    """Searches until `worker.work` passes the limit, or memory, work or room for output runs out. Returns which."""
    while worker.work < work_limit:
        if max(worker.found_count, worker.node_count) + MAX_SIZE > worker.output_capacity:
            return OUTPUT_FULL
        if worker.pending < 0:
            worker.pending = take_child(worker)
            if worker.pending < 0:
                return IDLE
        depth = worker.depth
        frame = worker.frames[depth]
        kind = frame.kinds[worker.pending]
        go_deeper = kind.last > kind.first and is_worth_entering(worker, depth, kind)
        if go_deeper and not has_room(worker, frame, kind, worker.frames[depth + 1]):
            return NEEDS_ROOM
        worker.pending, node = -1, -1
        worker.work += 8
        # On the way to stolen work no rules are written, since the worker that it was taken from wrote them.
        if kind.cuts != 0 and kind.utility >= worker.plan.threshold and depth + 1 >= worker.route_length:
            node = write_rules(worker, kind)
        if go_deeper:
            enter(worker, kind, node)
    return PAUSED


@kernel
def take_route(thief: Worker, victim: Worker) -> int:
    """Takes the victim's shallowest waiting child, and returns the length of the route to it, or 0."""
    for depth in range(victim.route_length, victim.depth + 1):
        frame = victim.frames[depth]
        if frame.next_child < frame.child_count:
            kind = frame.kinds[frame.children[frame.next_child]]
            frame.next_child += 1
            for step in range(depth):
                thief.route_labels[step] = victim.frames[step + 1].label
                thief.route_codes[step] = victim.frames[step + 1].code
            thief.route_labels[depth], thief.route_codes[depth] = kind.label, kind.code
            return depth + 1
    return 0


@entry
def steal(thief: Worker, victim: Worker, root_children: int) -> int:
    """Gives an idle worker one child of another's. It rebuilds the path to it, so neither waits for the other."""
    lock(victim)
    length = take_route(thief, victim)
    release(victim.lock)
    if length > 0:
        lock(thief)
        thief.route_length, thief.depth, thief.frames[0].child_count = length, 0, root_children
        follow_route(thief, 0)
        release(thief.lock)
    return length
