"""Proposes informative rules for one trigger kind, by sequential covering.

For each consequent that the trigger is linked to, a rule is grown by the term that improves it most. The triggers that
it covers are then set aside, and another is grown on the rest.
"""

import math

import numpy as np

from uirminer.kernels.records import FOR_CONSEQUENT
from uirminer.kernels.significance import surprise
from uirminer.kernels.timed.records import KINDS, MOST_DRAWS, Scan, Table
from uirminer.kernels.timed.terms import adds_interval, all_of_word, match_terms, prepare, size_of
from uirminer.kernels.timed.trials import (
    chance_of,
    choose_horizon,
    count_trials,
    divergence,
    evidence,
    fill_like_outcomes,
    fill_waits,
    merit_of,
    write_rule,
)
from uirminer.native.instructions import count_bits
from uirminer.native.language import Array, entry, kernel

ROUNDS = 3
LINK_SHARE = 0.8
"""The share of a rule's needed evidence that its bare trigger must have."""
# Terms are screened at every other horizon. The rules that they make are then counted exactly, at all of them.
_SCREEN_STEP = 2
_WORDS_SCREENED = 32
_LEAST_IMPROVEMENT = 1.05
_HEADROOM = 1.1
# Where both do as well, "while the oven is on" is more likely the reason than "after a short run".
_WEIGHT_OF_A_CONDITION = 0.9
# In logs of likelihood: what each term adds to the evidence needed against chance, and needs against the simpler rule.
_COST_OF_A_TERM, _NEEDED_FOR_A_TERM = 0.5, 3.5
_LAST_BIT = -(2**63)


@kernel
def link_evidence(scan: Scan) -> float:
    """That the consequent follows the bare trigger more often than chance, at any horizon and however rarely."""
    tally, most = scan.tally, 0.0
    match_terms(scan, 0, -1, scan.matched)
    for horizon in range(scan.plan.horizon_count - 1, -1, -_SCREEN_STEP):
        count_trials(scan, scan.matched, horizon, tally)
        most = max(most, evidence(tally.hits, tally.trials, tally.like_hits, tally.like_times))
        if most >= scan.plan.ample_evidence or tally.sooner == 0:
            break
    return most


@kernel
def screened_step(scan: Scan) -> int:
    """Terms of a common trigger are screened on a part of its words: every second, third or fourth, from the last."""
    return min(1 + scan.words // _WORDS_SCREENED, 4)


@kernel
def fill_screens(scan: Scan, horizon: int) -> None:
    """Four sets that let a term be judged 64 triggers at a time: the hits, the last trigger of each burst, and the hits
    of two like times. A burst is a run of triggers that would share one trial, and ends with its word at the latest.
    """
    timeline, length = scan.timeline, scan.plan.horizons[horizon]
    step = screened_step(scan)
    for screened in range((scan.words + step - 1) // step):
        word = scan.words - 1 - screened * step
        hits = likely = likelier = 0
        ends, open_until, last = _LAST_BIT, 0, -2
        for index in range(64 * word, min(64 * word + 64, scan.count)):
            shift, time = index & 63, timeline.trigger_time[scan.first + index]
            is_hit = scan.wait[index] <= length
            burst = scan.next[index] if is_hit else -3 - timeline.entity[timeline.trigger_position[scan.first + index]]
            is_new = (burst != last) | (time >= open_until)
            open_until, last = time + length if is_new else open_until, burst
            hits |= is_hit << shift
            ends |= is_new << ((shift - 1) & 63)
            # Six like times are rounded to two, with a different offset for each trigger so that no bias is left.
            like = scan.like[index] >> 4 * horizon & 15
            like = (like + index % 3) // 3 if scan.draws == MOST_DRAWS else like * (3 - scan.draws)
            likely |= (like >= 1) << shift
            likelier |= (like >= 2) << shift
        at = (horizon * scan.words + word) * 4
        scan.screens[at], scan.screens[at + 1] = hits, ends | 1 << (min(scan.count - 64 * word, 64) - 1)
        scan.screens[at + 2], scan.screens[at + 3] = likely, likelier


@kernel
def screen(scan: Scan, inside: Array[int], sets: Array[int], first: int, to_beat: float, most_per_hit: float) -> float:
    """How much a rule would tell whose triggers are in both sets, at its best horizon, if that is over `to_beat`.

    This is the log likelihood of its hits against chance. A rule that is short of `min_confidence` counts for less.
    """
    step = screened_step(scan)
    count = (scan.words + step - 1) // step
    best, wanted = to_beat, max(_HEADROOM * scan.plan.min_confidence, 1e-9)
    for horizon in range(scan.plan.horizon_count - 1, -1, -_SCREEN_STEP):
        trials = hits = like_hits = 0
        for screened in range(count):
            word = scan.words - 1 - screened * step
            at, bits = (horizon * scan.words + word) * 4, inside[word] & sets[first + word]
            ends = scan.screens[at + 1]
            # The addition carries each bit up to the end of its burst.
            carried: int = np.int64(np.uint64(bits & ~ends) + np.uint64(~ends))  # type: ignore[assignment]
            bursts = (carried | bits) & ends
            trials += count_bits(bursts)
            hits += count_bits(bursts & scan.screens[at])
            like_hits += count_bits(bursts & scan.screens[at + 2]) + count_bits(bursts & scan.screens[at + 3])
        chance = (like_hits + 1) / (2 * trials + 2)
        rate = (hits + 2 * chance) / (trials + 2)
        reach = min(rate / wanted, 1.0)
        weight = (reach * reach) * (reach * reach)
        # Shorter horizons have fewer hits still.
        if hits < scan.plan.min_support or hits * most_per_hit * weight <= best:
            break
        # The chi-squared distance is never below the divergence, and takes no logarithm.
        if rate > chance and trials * (rate - chance) * (rate - chance) * weight > best * chance * (1 - chance):
            best = max(best, trials * divergence(rate, chance) * weight)
    return best


@kernel
def fits(scan: Scan, size: int, term: int) -> bool:
    """A label adds one interval at most."""
    for place in range(size):
        other = scan.terms[place]
        if other // KINDS == term // KINDS and adds_interval(scan, other) == adds_interval(scan, term):
            return False
    return True


@kernel
def best_term(scan: Scan, size: int) -> int:
    """The term that most improves the rule in hand on the triggers not yet covered, or -1."""
    match_terms(scan, size, -1, scan.spare)
    for word in range(scan.words):
        scan.spare[word] &= scan.uncovered[word]
    count = size_of(scan, scan.spare, 0)
    most_per_hit = math.log(2.0 * count + 2)
    best, most = -1, screen(scan, scan.spare, scan.spare, 0, 0.0, most_per_hit) * _LEAST_IMPROVEMENT
    for place in range(scan.usable_count):
        term = scan.usable[place]
        if fits(scan, size, term):
            weight = 1.0 if adds_interval(scan, term) else _WEIGHT_OF_A_CONDITION
            found = screen(scan, scan.spare, scan.term_sets, term * scan.words, most / weight, most_per_hit)
            if found > most / weight:
                best, most = term, weight * found
    return best


@kernel
def is_informative(scan: Scan, size: int) -> bool:
    """Whether the rule in hand, with the figures in `scan.best`, beats chance and each rule with one term less."""
    best, simpler = scan.best, scan.tally
    needed = scan.plan.needed_evidence + size * _COST_OF_A_TERM
    if evidence(best.hits, best.trials, best.like_hits, best.like_times) < needed:
        return False
    for left_out in range(size):
        match_terms(scan, size, left_out, scan.spare)
        count_trials(scan, scan.spare, best.horizon, simpler)
        rate, rival = best.hits / best.trials, chance_of(simpler.hits, simpler.trials)
        if rate <= rival or surprise(rate, best.trials, rival) < _NEEDED_FOR_A_TERM:
            return False
    return True


@kernel
def offer(scan: Scan, table: Table, size: int) -> bool:
    match_terms(scan, size, -1, scan.matched)
    if not (choose_horizon(scan, scan.matched) and is_informative(scan, size)):
        return False
    rule = write_rule(scan, table, table.count, size, scan.best)
    rule.merit = merit_of(scan, scan.best)
    rule.evidence = evidence(rule.hits, rule.trials, rule.like_hits, rule.like_times) - size * _COST_OF_A_TERM
    table.count += 1
    table.bits_used += scan.words
    return True


@kernel
def cover(scan: Scan, table: Table) -> None:
    for horizon in range(scan.plan.horizon_count - 1, -1, -_SCREEN_STEP):
        fill_screens(scan, horizon)
    for word in range(scan.words):
        scan.uncovered[word] = all_of_word(scan, word)
    for _ in range(ROUNDS):
        size = accepted = 0
        while size < scan.plan.max_terms:
            term = best_term(scan, size)
            if term < 0:
                break
            scan.terms[size] = term
            size += 1
            accepted = size if offer(scan, table, size) else accepted
        if accepted == 0:
            return
        match_terms(scan, accepted, -1, scan.matched)
        for word in range(scan.words):
            scan.uncovered[word] &= ~scan.matched[word]


@entry
def propose(scan: Scan, table: Table, trigger: int, first: int, last: int, links: Array[float]) -> int:
    """Adds the rules for the consequents from `first` up to `last`: at most `1 + ROUNDS * max_terms` for each.

    `links` gets the evidence that each consequent follows the bare trigger.
    """
    if scan.trigger != trigger:
        prepare(scan, trigger)
    for consequent in range(first, last):
        if consequent == trigger >> 1 or not scan.plan.targets[consequent] & FOR_CONSEQUENT:
            continue
        if fill_waits(scan, consequent) >= scan.plan.min_support:
            fill_like_outcomes(scan)
            links[consequent] = link_evidence(scan)
            if links[consequent] >= scan.plan.needed_evidence * LINK_SHARE:
                offer(scan, table, 0)
                if scan.usable_count:
                    cover(scan, table)
    return 0
