"""Decides from a frame's tallies which kinds can still be part of a rule."""

import math

from uirminer.kernels.records import FOR_CONSEQUENT, Frame, Kind, Plan, Worker
from uirminer.kernels.significance import WILSON_Z, beats
from uirminer.kernels.tallies import clear_tally
from uirminer.native.language import kernel
from uirminer.relations import EQUALS, STARTS

_ROUNDING_MARGIN = 1 + 1e-6


@kernel
def confident_support(plan: Plan, antecedent_support: int) -> int:
    """The least support that passes, found by the same division that gives a rule its confidence."""
    support = max(int(plan.min_confidence * antecedent_support) - 1, 0)
    while support / antecedent_support < plan.min_confidence:
        support += 1
    return support


@kernel
def consequent_room(plan: Plan, cuts: int, depth: int) -> int:
    """How many intervals can be added to an arrangement under the latest of its cuts."""
    for cut in range(depth - 1, 0, -1):
        if cuts >> cut & 1:
            return cut + plan.max_consequent - depth
    return 0


@kernel
def room(plan: Plan, cuts: int, depth: int) -> int:
    """How many intervals can be added to an arrangement."""
    if depth <= plan.max_antecedent:
        return plan.max_antecedent + plan.max_consequent - depth
    return consequent_room(plan, cuts, depth)


@kernel
def surviving_cuts(worker: Worker, depth: int, cuts: int, support: int) -> int:
    """Those of `cuts` that leave room for one more interval, and are confident at this support."""
    surviving = 0
    for cut in range(max(1, depth + 1 - worker.plan.max_consequent), min(depth, worker.plan.max_antecedent) + 1):
        surviving |= (support >= worker.frames[cut].confident_support) << cut
    return surviving & cuts


@kernel
def weigh_evidence(worker: Worker, depth: int, kind: Kind) -> None:
    """Applies the part of the informative test that the supports on the path can settle."""
    plan, support = worker.plan, worker.frames[depth].support
    confidence, trials = kind.support / support, support / plan.overlap
    if depth == 0:
        # Under `max_gap` the base rate is not the rival of the empty antecedent, so nothing is known of that here.
        plan.base_rates[kind.label] = 0.0 if worker.intervals.has_max_gap else confidence
        plan.rarities[kind.label] = 1e9 if worker.intervals.has_max_gap else -math.log(confidence)
    base_rate = plan.base_rates[kind.label]
    if kind.cuts >> depth & 1:
        beats_chance = beats(confidence, trials, base_rate, plan.label_surprise * (depth + 1))
        if not (beats_chance and beats(confidence, trials, kind.rival, plan.label_surprise)):
            kind.cuts ^= 1 << depth
    if depth > 0 and kind.starts_later:
        kind.rival = max(kind.rival, confidence)
    if kind.cuts == 0:
        # At best, a longer antecedent occurs only where this kind follows. For a share of 1 both tests are simple.
        most = kind.support * _ROUNDING_MARGIN / plan.overlap
        kind.promising &= most > max(base_rate, kind.rival) * (most + WILSON_Z**2)
        kind.promising &= most * plan.rarities[kind.label] >= plan.label_surprise * (depth + 2)


@kernel
def describe_kind(worker: Worker, depth: int, slot: int, kind: Kind) -> bool:
    """Fills in `kind` from a tally, and tells whether a rule could hold it."""
    plan, frame, tally = worker.plan, worker.frames[depth], worker.tallies[slot]
    kind.tally, kind.support, kind.members, kind.count = slot, tally.support, tally.kind, tally.count
    kind.utility, kind.gain = tally.first, tally.second
    if depth == 0:
        kind.label, kind.code, kind.cuts, kind.rival, kind.starts_later = slot, 0, 0, 0.0, True
    else:
        coarser, digit = worker.frames[depth - 1].kinds[slot // 7], slot % 7
        if coarser.label == frame.label:
            return False
        kind.label, kind.code, kind.rival = coarser.label, coarser.code * 7 + digit, coarser.rival
        kind.starts_later = digit != EQUALS and digit != STARTS
        opens_cut = kind.starts_later and frame.first_for_antecedent > 0
        kind.cuts = surviving_cuts(worker, depth, coarser.cuts & frame.cuts | opens_cut << depth, kind.support)
    may_join_antecedent = depth < plan.max_antecedent
    kind.promising = kind.cuts != 0 or (may_join_antecedent and kind.starts_later != 0)
    if plan.informative_only and depth <= plan.max_antecedent:
        weigh_evidence(worker, depth, kind)
    return may_join_antecedent or kind.cuts != 0


@kernel
def least_support(worker: Worker, depth: int) -> int:
    """The lowest support that a kind needs to be of use.

    That is `min_support`. Once the antecedent can grow no more, it is also what `min_confidence` asks of a rule
    with the longest antecedent, which has the lowest support.
    """
    plan = worker.plan
    if depth < plan.max_antecedent:
        return plan.min_support
    return max(plan.min_support, worker.frames[plan.max_antecedent].confident_support)


@kernel
def choose_kinds(worker: Worker, depth: int, touched_count: int) -> None:
    """Turns the tallies that pass into the frame's kinds, and clears all of them."""
    frame, least, count = worker.frames[depth], least_support(worker, depth), 0
    for index in range(touched_count):
        slot = worker.touched[index]
        if worker.tallies[slot].support >= least:
            count += describe_kind(worker, depth, slot, frame.kinds[count])
        clear_tally(worker.tallies[slot])
    frame.kind_count = count
    worker.candidates_seen += touched_count
    worker.work += touched_count


@kernel
def can_finish_a_rule(plan: Plan, frame: Frame) -> bool:
    """Whether a rule can still be found below a frame.

    Its last interval must be of a promising kind, and its consequent must hold a label that `consequent` matches.
    """
    has_target = frame.cuts & ((1 << frame.last_for_consequent) - 1) != 0
    for index in range(frame.kind_count):
        kind = frame.kinds[index]
        if kind.promising and (has_target or plan.targets[kind.label] & FOR_CONSEQUENT):
            return True
    return False


@kernel
def close_gaps(frame: Frame) -> None:
    """Removes the kinds that were pruned, by having their support set to zero."""
    count = 0
    for index in range(frame.kind_count):
        old, new = frame.kinds[index], frame.kinds[count]
        new.code, new.utility, new.gain, new.bound, new.rival = old.code, old.utility, old.gain, old.bound, old.rival
        new.label, new.support, new.cuts, new.tally = old.label, old.support, old.cuts, old.tally
        new.count, new.members = old.count, old.members
        new.starts_later, new.promising = old.starts_later, old.promising
        count += new.support > 0
    frame.kind_count = count
