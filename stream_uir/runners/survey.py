"""The work of `inspect`: finds settings from the data, tries them, and looks at the intervals that they make."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stream_uir.inspection.echoes import Echo, find_echoes
from stream_uir.inspection.levels import Times, merge_gap_for
from stream_uir.inspection.profiles import Profile, profile_labels
from stream_uir.inspection.proposal import Choice, Proposal
from stream_uir.inspection.stuck import Stuck, find_stuck
from stream_uir.model.columns import Columns
from stream_uir.model.labels import LabelPolicies, LabelPolicy
from stream_uir.runners.batch import Collector
from stream_uir.settings import Settings
from stream_uir.settings.values import format_duration
from stream_uir.stages.assembly.notices import Outage, bridge_for, shared_outages
from uir_connectors.batch import Batch


class Survey(NamedTuple):
    """`collector` and `columns` are those of a run with the proposed settings, but for the caps on utility."""

    profiles: dict[str, Profile]
    proposal: Proposal
    collector: Collector
    columns: Columns
    outages: list[Outage]
    echoes: list[Echo]
    stuck: list[Stuck]


def survey(batches: list[Batch], settings: Settings) -> Survey:
    policies, proposal = LabelPolicies(settings), Proposal(settings)
    profiles = profile_labels(batches, policies)
    for label, profile in profiles.items():
        if profile.is_numeric and policies[label].wanted:
            _propose_threshold(profile, policies[label], proposal)
    collector, columns = _try(batches, proposal)

    # Restarts come first: until they are bridged, what is always on looks like a set of duplicates.
    outages = shared_outages(collector.outages)
    if outages and "max_outage" not in settings.model_fields_set:
        reason = "Several signals drop out at once and come back as they were, as in a restart."
        proposal.general.append(Choice("max_outage", bridge_for(outages), reason))
        collector, columns = _try(batches, proposal)
    sources = {policies[label].name: label for label in profiles}
    known_groups = {policies[label].name for label in collector.noticed["group"]}
    echoes = find_echoes(columns, known_groups, set())
    proposal.excluded |= dict.fromkeys(sorted(known_groups), "is a group of other signals")
    proposal.excluded |= {
        echo.label: echo.describe() for echo in echoes if len(echo.sources) > 1 or echo.label not in known_groups
    }
    made = {label.partition("=")[0] for label in columns.labels} | set(columns.labels)
    for label in sorted(collector.noticed["ever_new"]):
        if policies[label].name not in made:
            proposal.excluded[label] = "has ever new states"
    if _propose_merge_gaps(profiles, columns, policies, proposal) or proposal.excluded:
        collector, columns = _try(batches, proposal)
    stuck = find_stuck(columns)
    # A cap is set for a whole signal, so of its named states the one with the highest decides.
    by_signal = {
        sources.get(each.label) or sources.get(each.label.partition("=")[0]): each
        for each in sorted(stuck, key=lambda each: (each.cap, each.utility))
    }
    for signal, each in by_signal.items():
        reason = f"One interval is worth {each.utility:,.10g} where {each.usual:,.4g} is usual: was it stuck?"
        if signal is not None:
            proposal.choose(signal, "max_utility", each.cap, reason)
    return Survey(profiles, proposal, collector, columns, outages, echoes, stuck)


def _try(batches: list[Batch], proposal: Proposal) -> tuple[Collector, Columns]:
    collector = Collector(proposal.settings().for_batch())
    for batch in batches:
        collector.add(batch)
    return collector, Columns.join([part for parts in collector.finish().values() for part in parts])


def _propose_threshold(profile: Profile, policy: LabelPolicy, proposal: Proposal) -> None:
    label, found = profile.label, profile.suggestion
    has_threshold = policy.above is not None or policy.below is not None
    if profile.kind == "counter" and not policy.rate and (found or has_threshold):
        proposal.choose(label, "rate", True, "A running total: its growth per second is mined, and not its level.")
    if has_threshold:
        return
    if found is None:
        if profile.source_threshold is None:
            proposal.remarks[label] = f"{why_no_threshold(profile)}, so it is not mined."
        return
    unit = f"{profile.unit and ' '}{profile.unit}{' a second' if profile.kind == 'counter' else ''}"
    side = "below" if found.is_inverse else "above"
    proposal.choose(label, side, found.above, f"Idle at {found.idle:,.4g}, running at {found.running:,.4g}{unit}.")
    for name, reason in (("merge_gap", "It pauses within a run."), ("min_duration", "It has blips between runs.")):
        if getattr(found, name) and not getattr(policy, name) and name not in proposal.given.model_fields_set:
            proposal.choose(label, name, format_duration(getattr(found, name)), reason)


def why_no_threshold(profile: Profile) -> str:
    if not profile.lowest < profile.highest:
        return "it never changes"
    return "it grows steadily" if profile.kind == "counter" else "it has no idle and running levels"


def _propose_merge_gaps(
    profiles: dict[str, Profile], columns: Columns, policies: LabelPolicies, proposal: Proposal
) -> bool:
    """For the signals that go on and off. True if any flickers."""
    rows = np.lexsort((columns.start, columns.entity, columns.label))
    edges = np.flatnonzero(np.diff(columns.label[rows]) | np.diff(columns.entity[rows])) + 1
    runs: dict[str, list[tuple[Times, Times]]] = defaultdict(list)
    for own in np.split(rows, edges) if len(rows) else ():
        runs[columns.labels[columns.label[own[0]]]].append(
            (columns.start[own], np.maximum.accumulate(columns.end[own]))
        )
    flickers = False
    for label, profile in profiles.items():
        policy = policies[label]
        is_open = not (policy.merge_gap or "merge_gap" in proposal.given.model_fields_set)
        if profile.kind == "on/off" and is_open and (gap := merge_gap_for(runs[policy.name])):
            proposal.choose(label, "merge_gap", format_duration(gap), "It flickers.")
            flickers = True
    return flickers
