"""The state of a search for timed rules.

A trigger kind is `2 * label + is_end`. A term is one thing that a rule asks besides its trigger, and is numbered
`slot * KINDS + kind`. The first slots are the labels, and the three after them hold the other conditions.
"""

from uirminer.native.language import Array, Int32, Record, record

KINDS = 16
# What can be said of a label's latest interval at a trigger. ENDED and ABSENT take a place for each of the three
# look-backs, and STARTED for each of the two shorter ones.
ON, ENDED, STARTED = 0, 1, 4
# These relate it to the trigger's own interval, which only an end has behind it.
CONTAINS, OUTLASTS, STARTS_WITH, OVERLAPS, DURING, BEFORE = range(6, 12)
# These are conditions: they add no interval to the antecedent.
OFF, ABSENT = 12, 13
LONGER, SHORTER, TIME_OF_DAY = range(3)
EXTRA_SLOTS = 3

MOST_DRAWS = 6
"""The most like times that are drawn for one trigger."""
SPREAD_BINS = 10
SHOWN = 4
"""Occurrences kept for each rule: one with the commonest relations, and the last three."""


@record
class Timeline(Record):
    """The intervals in order of entity and start, with indexes by label and by trigger kind."""

    start: Array[int]
    end: Array[int]
    utility: Array[float]
    entity: Array[Int32]
    offsets: Array[int]
    label_count: int
    by_label: Array[Int32]
    label_offsets: Array[int]
    outer: Array[Int32]  # For each place in `by_label`, the nearest earlier one of that entity that ends later, or -1.
    # For each label and each 64 positions, two words: which of them have the label, and the place of the first.
    ranks: Array[int]
    rank_words: int  # Zero where `ranks` would be too large.
    trigger_offsets: Array[int]
    trigger_position: Array[Int32]  # Each kind's triggers are in order of entity and time.
    trigger_time: Array[int]
    trigger_after: Array[Int32]  # The position of the entity's first interval that starts after the trigger.
    trigger_hour: Array[Int32]
    first: int
    clock: int


@record
class Plan(Record):
    """What every thread looks for."""

    within: int
    horizons: Array[int]
    horizon_count: int
    look_backs: Array[int]
    lengths: Array[int]  # The lengths of the trigger's interval that a condition can name.
    length_count: int
    hours: Array[int]  # For each time of day that a condition can name, its hours as bits.
    hours_count: int
    period: int  # Like times are this far apart: a day, unless `within` is long.
    targets: Array[Int32]
    min_confidence: float
    min_support: int
    min_lift: float
    max_terms: int
    needed_evidence: float
    ample_evidence: float
    threshold: float  # Rises while all rules are being listed.


@record
class Tally(Record):
    """How a rule has done at one horizon."""

    horizon: int  # A place in the plan's horizons.
    trials: int
    hits: int
    like_times: int
    like_hits: int
    last_hits: int  # Those that the next shorter horizon would miss.
    sooner: int  # The most hits that any shorter horizon can have.


@record
class Candidate(Record):
    trigger: int
    consequent: int
    size: int  # The number of its terms.
    horizon: int
    trials: int
    hits: int
    like_times: int
    like_hits: int
    bits: int  # Where the set of its triggers begins in its table's `bits`.
    merit: float
    evidence: float
    bound: float  # No rule that adds terms to this one is worth more.
    probability: float
    novelty: float  # The share of its hits that no better rule foresees.
    utility: float
    delay: int
    duration: int
    nearby_hits: int  # How many of its trials would have come true two horizons earlier, or two later.


@record
class Table(Record):
    """Rules in rows. Each has `max_terms` places in `terms`, and a fixed number in `spread` and `shown`."""

    count: int
    rules: Array[Candidate]
    terms: Array[Int32]
    spread: Array[Int32]
    shown: Array[Int32]  # Occurrences, as the positions of the trigger, of the consequent, and of each term or -1.
    bits: Array[int]
    bits_used: int


@record
class Scan(Record):
    """One thread's view of one trigger kind. A set of its triggers is `words` words of bits."""

    timeline: Timeline
    plan: Plan
    trigger: int
    first: int
    count: int
    words: int
    draws: int
    before: Array[Int32]  # The position of the entity's first interval that starts at the trigger or later.
    like_time: Array[int]
    like_after: Array[Int32]
    hints: Array[int]
    richest: Array[float]  # The greatest utility of an interval that a term could add at each trigger.
    term_sets: Array[int]
    usable: Array[Int32]
    usable_count: int
    # For the consequent in hand.
    consequent: int
    next: Array[Int32]  # The position of its next start, or -1.
    wait: Array[int]
    like: Array[int]  # Four bits for each horizon: how many of the trigger's like times came true.
    screens: Array[int]  # Four sets for each horizon, word by word: see `proposals.fill_screens`.
    # For the rule in hand.
    terms: Array[Int32]
    matched: Array[int]
    uncovered: Array[int]
    spare: Array[int]
    tally: Tally
    best: Tally
    delays: Array[int]
    durations: Array[int]
    occurrence: Array[Int32]
    shapes: Array[int]
    counted: Array[Int32]  # For each position, the last `stamp` under which its utility was added.
    stamp: int
