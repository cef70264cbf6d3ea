"""Counts a rule's trials, hits and chance, and chooses its horizon."""

import math

from uirminer.kernels.timed.records import MOST_DRAWS, Candidate, Scan, Table, Tally
from uirminer.kernels.timed.triggers import position_in, seek
from uirminer.native.instructions import lowest_bit
from uirminer.native.language import Array, kernel

NEVER = 2**62
_ONE_FOR_EACH_HORIZON = 0x111111111111111
# Each longer horizon must earn this share of the hits, as its alerts say less and are settled later.
_COST_OF_A_STEP = 0.005
# A rate is shrunk as if this many more trials had gone by chance.
_CHANCE_TRIALS = 2.5
_NEAR = 0.15
# A few hits that crowd towards the horizon will be followed by some just past it. Many show where delays end.
_LUCKY_HITS, _MANY_HITS = 4.0, 100.0


@kernel
def fill_waits(scan: Scan, consequent: int) -> int:
    """The wait from each trigger to the consequent's next start. Returns how many starts could be foreseen."""
    timeline, place, foreseeable, last = scan.timeline, 0, 0, -1
    scan.consequent = consequent
    for index in range(scan.count):
        trigger = scan.first + index
        place = seek(timeline, consequent, place, timeline.trigger_after[trigger])
        found = position_in(timeline, consequent, place, timeline.entity[timeline.trigger_position[trigger]])
        wait = timeline.start[found] - timeline.trigger_time[trigger] if found >= 0 else NEVER
        scan.next[index], scan.wait[index] = found, wait
        if wait <= scan.plan.within and found != last:
            foreseeable, last = foreseeable + 1, found
    return foreseeable


@kernel
def fill_like_outcomes(scan: Scan) -> None:
    timeline, plan = scan.timeline, scan.plan
    for turn in range(MOST_DRAWS):
        scan.hints[turn] = 0
    turn = 0
    for index in range(scan.count):
        entity, packed = timeline.entity[timeline.trigger_position[scan.first + index]], 0
        for draw in range(index * scan.draws, (index + 1) * scan.draws):
            place = scan.hints[turn] = seek(timeline, scan.consequent, scan.hints[turn], scan.like_after[draw])
            turn = turn + 1 if turn + 1 < MOST_DRAWS else 0
            found = position_in(timeline, scan.consequent, place, entity)
            if found >= 0 and timeline.start[found] - scan.like_time[draw] <= plan.within:
                wait, too_short = timeline.start[found] - scan.like_time[draw], 0
                for horizon in range(plan.horizon_count):
                    too_short += wait > plan.horizons[horizon]
                packed += _ONE_FOR_EACH_HORIZON >> 4 * too_short << 4 * too_short
        scan.like[index] = packed


@kernel
def count_trials(scan: Scan, matched: Array[int], horizon: int, tally: Tally) -> None:
    timeline, length = scan.timeline, scan.plan.horizons[horizon]
    latest, entity, open_until = timeline.clock - length, -1, 0
    shorter = scan.plan.horizons[horizon - 1] if horizon else -1
    trials = hits = last_hits = like_hits = sooner = 0
    last = -1
    for word in range(scan.words):
        bits = matched[word]
        while bits:
            index = 64 * word + lowest_bit(bits)
            bits &= bits - 1
            time, own = timeline.trigger_time[scan.first + index], timeline.trigger_position[scan.first + index]
            is_trial = ((time >= open_until) | (timeline.entity[own] != entity)) & (time <= latest)
            entity = timeline.entity[own] if is_trial else entity
            open_until = time + min(scan.wait[index], length) if is_trial else open_until
            trials += is_trial
            hits += is_trial & (scan.wait[index] <= length)
            like_hits += is_trial * (scan.like[index] >> 4 * horizon & 15)
            is_soon = scan.wait[index] <= shorter
            last_hits += is_trial & (scan.wait[index] <= length) & (not is_soon)
            sooner += is_soon & (scan.next[index] != last)
            last = scan.next[index] if is_soon else last
    tally.horizon, tally.trials, tally.hits, tally.sooner = horizon, trials, hits, sooner
    tally.like_times, tally.like_hits, tally.last_hits = trials * scan.draws, like_hits, last_hits


@kernel
def chance_of(like_hits: int, like_times: int) -> float:
    """Half a hit is added, so that what was never seen is not taken for impossible."""
    return (like_hits + 0.5) / (like_times + 1)


@kernel
def divergence(share: float, rival: float) -> float:
    hit = share * math.log(share / rival) if share > 0 else 0.0
    return hit + ((1 - share) * math.log((1 - share) / (1 - rival)) if share < 1 else 0.0)


@kernel
def evidence(hits: int, trials: int, other_hits: int, other_trials: int) -> float:
    """The log of the likelihood ratio that one hit rate is above another, against the two being equal."""
    if hits * other_trials <= other_hits * trials:
        return 0.0
    pooled = (hits + other_hits) / (trials + other_trials)
    return trials * divergence(hits / trials, pooled) + other_trials * divergence(other_hits / other_trials, pooled)


@kernel
def merit_of(scan: Scan, tally: Tally) -> float:
    """Hits beyond chance. They count for less near `min_confidence`, where many of the alerts would not be raised."""
    chance = tally.like_hits / tally.like_times
    gain = tally.hits * (1 - _COST_OF_A_STEP * tally.horizon) - chance * tally.trials
    gain -= _LUCKY_HITS * tally.last_hits / tally.hits * max(1 - tally.hits / _MANY_HITS, 0.0)
    expected = (tally.hits + _CHANCE_TRIALS * chance) / (tally.trials + _CHANCE_TRIALS)
    margin = expected / max(scan.plan.min_confidence, 1e-9) - 1
    return gain * min(max(0.5 + margin / _NEAR, 0.1), 1.0) if gain > 0 else gain


@kernel
def choose_horizon(scan: Scan, matched: Array[int]) -> bool:
    """Puts in `scan.best` the horizon of most merit among those that meet the thresholds, if there is one."""
    plan, tally, best = scan.plan, scan.tally, scan.best
    most, found = 0.0, False
    for horizon in range(plan.horizon_count - 1, -1, -1):
        count_trials(scan, matched, horizon, tally)
        if meets_thresholds(scan, tally) and (not found or merit_of(scan, tally) >= most):
            most, found = merit_of(scan, tally), True
            best.horizon, best.trials, best.hits = horizon, tally.trials, tally.hits
            best.like_times, best.like_hits, best.last_hits = tally.like_times, tally.like_hits, tally.last_hits
        # A shorter horizon holds back fewer triggers, so it has at least as many trials.
        if tally.sooner < max(plan.min_support, most) or tally.sooner < 0.999 * plan.min_confidence * tally.trials:
            break
    return found


@kernel
def meets_thresholds(scan: Scan, tally: Tally) -> bool:
    plan = scan.plan
    if tally.hits < plan.min_support or tally.hits / tally.trials < plan.min_confidence:
        return False
    return tally.hits / tally.trials / chance_of(tally.like_hits, tally.like_times) >= plan.min_lift


@kernel
def write_rule(scan: Scan, table: Table, row: int, size: int, tally: Tally) -> Candidate:
    """Writes the rule in hand, whose triggers are `scan.matched`."""
    rule = table.rules[row]
    rule.trigger, rule.consequent, rule.size, rule.horizon = scan.trigger, scan.consequent, size, tally.horizon
    rule.trials, rule.hits, rule.like_times, rule.like_hits = (
        tally.trials,
        tally.hits,
        tally.like_times,
        tally.like_hits,
    )
    for place in range(size):
        table.terms[row * scan.plan.max_terms + place] = scan.terms[place]
    rule.bits = table.bits_used
    for word in range(scan.words):
        table.bits[rule.bits + word] = scan.matched[word]
    return rule
