"""Counts given rules, and lists every arrangement that adds an interval to one, for `keep = all`."""

from uirminer.kernels.timed.measures import measure
from uirminer.kernels.timed.records import BEFORE, CONTAINS, ENDED, KINDS, ON, Scan, Table
from uirminer.kernels.timed.terms import adds_interval, match_terms, prepare
from uirminer.kernels.timed.trials import (
    choose_horizon,
    count_trials,
    fill_like_outcomes,
    fill_waits,
    meets_thresholds,
    write_rule,
)
from uirminer.native.instructions import lowest_bit
from uirminer.native.language import entry, kernel

# Covers the rounding of a sum of utilities, so that a bound prunes no rule.
_SLACK = 1 + 1e-9


@kernel
def turn_to(scan: Scan, trigger: int, consequent: int) -> None:
    if scan.trigger != trigger:
        prepare(scan, trigger)
        scan.consequent = -1
    if scan.consequent != consequent:
        fill_waits(scan, consequent)
        fill_like_outcomes(scan)


@kernel
def bound_of(scan: Scan) -> float:
    """The most that a rule can be worth whose triggers are among `scan.matched`, or -1 if none has the support."""
    timeline, bound, starts, last = scan.timeline, 0.0, 0, -1
    for word in range(scan.words):
        bits = scan.matched[word]
        while bits:
            index = 64 * word + lowest_bit(bits)
            bits &= bits - 1
            if scan.wait[index] <= scan.plan.within:
                bound += timeline.utility[timeline.trigger_position[scan.first + index]]
                bound += scan.plan.max_terms * scan.richest[index]
                if scan.next[index] != last:
                    last, starts = scan.next[index], starts + 1
                    bound += timeline.utility[last]
    return bound * _SLACK if starts >= scan.plan.min_support else -1.0


@kernel
def weigh(scan: Scan, table: Table, size: int) -> None:
    """Adds the rule in hand unless its bound rules it out. If it only leads to rules, it is given no hits."""
    match_terms(scan, size, -1, scan.matched)
    bound = bound_of(scan)
    if bound < 0 or bound < scan.plan.threshold:
        return
    is_rule = choose_horizon(scan, scan.matched)
    rule = write_rule(scan, table, table.count, size, scan.best)
    rule.bound = bound
    if is_rule:
        measure(scan, table, table.count)
    else:
        rule.hits = 0
    table.count += 1


@kernel
def is_plain_relation(scan: Scan, term: int) -> bool:
    """These terms sort all that a label's latest interval can be, with no shorter look-back and no overlap."""
    kind = term % KINDS
    return adds_interval(scan, term) and (CONTAINS <= kind <= BEFORE if scan.trigger & 1 else kind in (ON, ENDED + 2))


@entry
def list_children(scan: Scan, table: Table, trigger: int, consequent: int, size: int) -> int:
    """Adds each rule of `size` terms that begins with `scan.terms`, and whose last term has the greatest label."""
    turn_to(scan, trigger, consequent)
    if size == 0:
        weigh(scan, table, 0)
    for place in range(scan.usable_count if size else 0):
        term = scan.usable[place]
        if is_plain_relation(scan, term) and (size == 1 or term // KINDS > scan.terms[size - 2] // KINDS):
            scan.terms[size - 1] = term
            weigh(scan, table, size)
    return 0


@entry
def recount(scan: Scan, table: Table) -> int:
    """Counts and measures rules that were chosen on a sample. One that misses a threshold is given no hits."""
    for row in range(table.count):
        rule = table.rules[row]
        turn_to(scan, rule.trigger, rule.consequent)
        for place in range(rule.size):
            scan.terms[place] = table.terms[row * scan.plan.max_terms + place]
        match_terms(scan, rule.size, -1, scan.matched)
        count_trials(scan, scan.matched, rule.horizon, scan.tally)
        write_rule(scan, table, row, rule.size, scan.tally)
        if meets_thresholds(scan, scan.tally):
            measure(scan, table, row)
        else:
            rule.hits = 0
    return 0
