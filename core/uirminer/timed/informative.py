"""Finds the informative rules: proposes some for each trigger kind, and keeps those that add something."""

import numpy as np
from numpy.typing import NDArray

from uirminer.kernels.records import FOR_ANTECEDENT
from uirminer.kernels.timed import listing, measures, proposals, selection
from uirminer.kernels.timed.records import KINDS, OFF, Plan, Scan, Timeline
from uirminer.timed.pool import Pool
from uirminer.timed.problem import EVIDENCE_RANGE, TimedProblem
from uirminer.timed.workspace import Rows, words_for

# Past this many triggers, rules are chosen on a sample, and then counted on everything.
_MOST_TRIGGERS = 1_000_000
_KEPT_WHOLE = 4096
# A thread looks at the limits after about this many pairs of a trigger and a consequent.
_WORK_PER_CALL = 2_000_000
_RULES_PER_CALL = 32


def find_informative(problem: TimedProblem, pool: Pool) -> tuple[Rows, int]:
    """The rules, and how many were weighed. One rule can hide another, so a search that is stopped gives none."""
    plan = problem.plan()
    is_sampled = problem.trigger_counts.sum() > _MOST_TRIGGERS
    timeline = problem.sample(_MOST_TRIGGERS, _KEPT_WHOLE) if is_sampled else problem.timeline
    proposed = _propose(problem, pool, timeline, plan)
    rows = _select(problem, timeline, plan, proposed.take(np.flatnonzero(meets_targets(problem, proposed))))
    if is_sampled:
        rows = _recount(problem, pool, plan, rows)
    else:
        _measure(pool, timeline, plan, rows)
    wanted = (rows.rules["hits"] > 0) & (rows.rules["utility"] >= problem.min_utility) & (pool.stopped_by is None)
    return rows.take(np.flatnonzero(wanted), words=0), len(proposed)


def meets_targets(problem: TimedProblem, rows: Rows) -> NDArray[np.bool_]:
    """Whether each rule's antecedent holds a label that `antecedent` asks for."""
    is_wanted = np.append(problem.targets & FOR_ANTECEDENT != 0, False)
    adds_interval = (rows.terms >= 0) & (rows.terms % KINDS < OFF)
    labels = np.where(adds_interval, np.minimum(rows.terms // KINDS, len(problem.targets)), -1)
    return np.asarray(is_wanted[rows.rules["trigger"] // 2] | is_wanted[labels].any(axis=1))


def _propose(problem: TimedProblem, pool: Pool, timeline: Timeline, plan: Plan) -> Rows:
    counts, labels = np.diff(vars(timeline)["trigger_offsets"]), timeline.label_count
    links: dict[int, NDArray[np.float64]] = {}
    found: dict[tuple[int, int], Rows] = {}

    def propose(scan: Scan, kind: int) -> None:
        links[kind] = np.zeros(labels)
        step = min(max(_WORK_PER_CALL // int(counts[kind]), 1), 64)
        most = min(step, labels) * (1 + proposals.ROUNDS * problem.max_terms)
        for first in range(0, labels, step):
            if pool.should_stop():
                return
            room = Rows.empty(most, problem.max_terms, most * words_for(int(counts[kind])))
            table = room.table(filled=False)
            proposals.propose(scan, table, kind, first, min(first + step, labels), links[kind])
            found[kind, first] = room.take(np.arange(table.count), table.bits_used)

    pool.run(timeline, plan, propose, [kind for kind in problem.trigger_kinds() if counts[kind]])
    rows = Rows.join([found[key] for key in sorted(found)], problem.max_terms)
    least = _least_evidence(np.concatenate([np.empty(0), *links.values()]), plan.needed_evidence)
    kinds, consequents = rows.rules["trigger"].tolist(), rows.rules["consequent"].tolist()
    linked = np.array([links[kind][label] for kind, label in zip(kinds, consequents, strict=True)])
    is_linked = linked >= least * proposals.LINK_SHARE
    return rows.take(np.flatnonzero(is_linked & (rows.rules["evidence"] >= least)))


def _least_evidence(links: NDArray[np.float64], floor: float) -> float:
    """Benjamini and Hochberg's threshold: the more links stand out, the less each needs, as few of them can be luck."""
    ranked = np.sort(links[links >= floor])[::-1]
    needed = floor + np.maximum(EVIDENCE_RANGE - np.log(np.arange(1, len(ranked) + 1)), 0)
    return float(needed[ranked >= needed].min(initial=np.inf))


def _select(problem: TimedProblem, timeline: Timeline, plan: Plan, proposed: Rows) -> Rows:
    rows = proposed.take(np.lexsort((-proposed.rules["merit"], proposed.rules["consequent"])))
    size = len(problem.view.label)
    cover = selection.Cover(
        foreseen_stamp=np.full(size, -1, np.int32),
        foreseen_at=np.empty(size, np.int64),
        foreseen_chance=np.empty(size),
        blocked_stamp=np.full(size, -1, np.int32),
        blocked_until=np.empty(size, np.int64),
    )
    selection.select_rules(timeline, plan, rows.table(filled=True), cover)
    return rows.take(np.flatnonzero(rows.rules["novelty"] > 0))


def _measure(pool: Pool, timeline: Timeline, plan: Plan, rows: Rows) -> None:
    table = rows.table(filled=True)

    def measure(scan: Scan, first: int) -> None:
        measures.measure_rules(scan, table, first, min(first + _RULES_PER_CALL, len(rows)))

    pool.run(timeline, plan, measure, range(0, len(rows), _RULES_PER_CALL))


def _recount(problem: TimedProblem, pool: Pool, plan: Plan, chosen: Rows) -> Rows:
    counted: dict[int, Rows] = {}

    def recount(scan: Scan, kind: int) -> None:
        own = chosen.take(np.flatnonzero(chosen.rules["trigger"] == kind))
        rows = Rows(
            own.rules, own.terms, own.spread, own.shown, np.empty(words_for(problem.trigger_counts[kind]), np.int64)
        )
        listing.recount(scan, rows.table(filled=True))
        counted[kind] = rows

    kinds = set(chosen.rules["trigger"].tolist())
    pool.run(problem.timeline, plan, recount, [kind for kind in problem.trigger_kinds() if kind in kinds])
    return Rows.join([counted[kind] for kind in sorted(counted)], problem.max_terms)
