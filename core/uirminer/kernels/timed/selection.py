"""Keeps the proposed rules that foresee something which better rules do not.

Each rule's alerts are played beside those of the rules already kept. As in the live matcher, an open prediction holds
back any other of the same label, so the first rule to speak gets the credit.
"""

from uirminer.kernels.timed.records import Candidate, Plan, Table, Timeline
from uirminer.kernels.timed.trials import NEVER, chance_of
from uirminer.kernels.timed.triggers import position_in, seek
from uirminer.native.instructions import lowest_bit
from uirminer.native.language import Array, Int32, Record, entry, kernel, record

# After this many trials of a rule in one entity's day, a further one weighs half.
_TRIALS_A_DAY = 4.0
# A probability is shrunk as if this many more trials had gone by chance. Terms were chosen for luck too.
_CHANCE_TRIALS, _CHANCE_TRIALS_A_TERM = 3.0, 0.5
# The share of its hits that no better rule may have foreseen.
_LEAST_NOVELTY = 0.02
# Of `min_confidence`, on the trials that better rules leave to a rule. It may still do well in some entities.
_LEAST_SHARE_OF_CONFIDENCE = 0.8


@record
class Cover(Record):
    """What the kept rules predict, by position. An entry counts only where its stamp is the consequent in hand."""

    foreseen_stamp: Array[Int32]
    foreseen_at: Array[int]  # For a start of the consequent, the time of the earliest prediction of it.
    foreseen_chance: Array[float]
    blocked_stamp: Array[Int32]
    blocked_until: Array[int]  # The end of a prediction that missed, and that is open just before this position.
    novel_hits: int
    hits: float
    trials: float
    gain: float


@kernel
def block(timeline: Timeline, cover: Cover, consequent: int, position: int, entity: int, until: int) -> None:
    """Marks the position that follows a missed prediction's trigger, and the others up to its end."""
    while position < timeline.offsets[entity + 1]:
        if cover.blocked_stamp[position] != consequent or cover.blocked_until[position] < until:
            cover.blocked_stamp[position], cover.blocked_until[position] = consequent, until
        if timeline.start[position] > until:
            return
        position += 1


@kernel
def play(timeline: Timeline, plan: Plan, table: Table, rule: Candidate, cover: Cover, keep: bool) -> None:
    """Sums up what the rule would add. With `keep`, its predictions join the cover."""
    consequent, length = rule.consequent, plan.horizons[rule.horizon]
    first, chance = timeline.trigger_offsets[rule.trigger], chance_of(rule.like_hits, rule.like_times)
    cover.novel_hits, cover.hits, cover.trials, cover.gain = 0, 0.0, 0.0, 0.0
    last_entity, open_until, place = -1, 0, 0
    day = day_entity = -1
    day_trials = 0
    for word in range((timeline.trigger_offsets[rule.trigger + 1] - first + 63) >> 6):
        bits = table.bits[rule.bits + word]
        while bits:
            trigger = first + 64 * word + lowest_bit(bits)
            bits &= bits - 1
            time, after = timeline.trigger_time[trigger], timeline.trigger_after[trigger]
            entity = timeline.entity[timeline.trigger_position[trigger]]
            if (entity == last_entity and time < open_until) or time > timeline.clock - length:
                continue
            place = seek(timeline, consequent, place, after)
            found = position_in(timeline, consequent, place, entity)
            wait = timeline.start[found] - time if found >= 0 else NEVER
            last_entity, open_until = entity, time + min(wait, length)
            is_foreseen = found >= 0 and cover.foreseen_stamp[found] == consequent
            if is_foreseen and cover.foreseen_at[found] <= time:
                continue
            in_entity = after < timeline.offsets[entity + 1]
            if in_entity and cover.blocked_stamp[after] == consequent and time < cover.blocked_until[after]:
                continue
            # One device's storm says little of tomorrow, so each further trial of an entity's day weighs less.
            day_trials = day_trials + 1 if entity == day_entity and time // plan.period == day else 1
            day, day_entity = time // plan.period, entity
            weight = _TRIALS_A_DAY / (_TRIALS_A_DAY + day_trials - 1)
            cover.trials += weight
            cover.gain -= chance
            if wait <= length:
                cover.hits += weight
                cover.novel_hits += not is_foreseen
                cover.gain += cover.foreseen_chance[found] if is_foreseen else 1.0
                if keep:
                    cover.foreseen_stamp[found], cover.foreseen_at[found] = consequent, time
                    cover.foreseen_chance[found] = chance
            elif keep:
                block(timeline, cover, consequent, after, entity, time + length)


@entry
def select_rules(timeline: Timeline, plan: Plan, table: Table, cover: Cover) -> int:
    """Takes the rules by consequent, the best first, and gives those that it keeps a `novelty` above zero."""
    for row in range(table.count):
        rule = table.rules[row]
        play(timeline, plan, table, rule, cover, False)
        rule.novelty = 0.0
        chance = chance_of(rule.like_hits, rule.like_times)
        shrink = _CHANCE_TRIALS + _CHANCE_TRIALS_A_TERM * rule.size
        rule.probability = (cover.hits + shrink * chance) / (cover.trials + shrink)
        if (
            cover.novel_hits >= _LEAST_NOVELTY * rule.hits
            and cover.gain > 0
            and cover.hits >= _LEAST_SHARE_OF_CONFIDENCE * plan.min_confidence * cover.trials
        ):
            rule.novelty = cover.novel_hits / rule.hits
            play(timeline, plan, table, rule, cover, True)
    return 0
