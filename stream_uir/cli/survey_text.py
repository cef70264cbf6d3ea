"""What `inspect` prints: the first rows with their roles, a line for each signal, and what was found."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from stream_uir.cli.tables import about, amount
from stream_uir.cli.terminal import counted
from stream_uir.inspection.profiles import Profile
from stream_uir.model.labels import LabelPolicies, LabelPolicy, listed
from stream_uir.runners.survey import Survey, why_no_threshold
from stream_uir.settings.values import format_duration
from stream_uir.stages.assembly.notices import bridge_for, sentence
from uir_connectors.batch import Batch, Preview
from uir_connectors.events import SECOND
from uir_connectors.values.plain_text import for_terminal
from uir_connectors.values.times import format_time

_WIDTH = 120
_WIDEST_CELL = 32
_MOST_FILES = 5
_MOST_COLUMNS = 40
_MOST_SIGNALS = 200
_MOST_FINDINGS_OF_A_KIND = 10


def previews(batches: list[Batch]) -> Iterator[str]:
    found = [batch.preview for batch in batches if batch.preview]
    yield from map(_preview, found[:_MOST_FILES])
    if len(found) > _MOST_FILES:
        yield f"and {counted(len(found) - _MOST_FILES, 'more file')}\n"


def signals_table(found: Survey) -> str:
    if not found.profiles:
        return "There are no events.\n"
    policies, lengths = LabelPolicies(found.proposal.settings()), _lengths(found)
    profiles = list(found.profiles.values())
    # Where not all fit, those that are mined are the ones to see.
    shown = sorted(profiles, key=lambda each: -len(lengths.get(policies[each.label].name, ())))[:_MOST_SIGNALS]
    rows = [["signal", "kind", "unit", "count", "range", "becomes"]]
    for profile in sorted(shown, key=lambda each: each.label):
        policy = policies[profile.label]
        becomes = _becomes(profile, policy, lengths.get(policy.name, []), found)
        rows.append([profile.label, profile.kind, profile.unit, f"{profile.count:,}", _range(profile), becomes])
    more = f"and {counted(len(profiles) - len(shown), 'more signal')}\n" if len(profiles) > len(shown) else ""
    columns = found.columns
    total = f"{counted(len(columns), 'interval')} in {counted(len(np.unique(columns.entity)), 'entity')}"
    if len(columns):
        total += f", from {format_time(int(columns.start.min()))} to {format_time(int(columns.end.max()))}"
    return f"{_aligned(rows)}{more}{total}\n"


def findings(found: Survey) -> str:
    choices = found.proposal.by_label
    kinds = [
        [
            f"{label!r} is a counter, so its growth is mined, and not its level: rate = true."
            for label, own in choices.items()
            if any(choice.name == "rate" for choice in own)
        ],
        [f"{label!r} {why}, and is left out." for label, why in found.proposal.excluded.items()],
        [
            f"{each.label!r} looks stuck in {each.entity!r}, from {format_time(each.start)} for "
            f"{about((each.end - each.start) / SECOND)}, which is worth {amount(each.utility)} where "
            f"{amount(each.usual)} is usual: max_utility = {each.cap:.12g}."
            for each in found.stuck
        ],
        [
            text[0].upper() + text[1:] + "."
            for kind in ("stale", "no_known_end", "other_unit")
            if (labels := found.collector.noticed[kind]) and (text := sentence(kind, labels))
        ],
    ]
    if outages := found.outages:
        labels_hit = sorted(set().union(*(outage.labels for outage in outages)))
        text = (
            f"{counted(len(outages), 'outage')} hit several signals at once, as a restart does, the first at "
            f'{format_time(min(outages).start)}: {listed(labels_hit)}. max_outage = "{bridge_for(outages)}" '
            "bridges them."
        )
        kinds.append([text])
    lines = []
    for texts in kinds:
        more = len(texts) - _MOST_FINDINGS_OF_A_KIND
        lines += texts[:_MOST_FINDINGS_OF_A_KIND] + ([f"And {more:,} more like that."] if more > 0 else [])
    wrapped = (
        textwrap.fill(for_terminal(line), _WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
        for line in lines
    )
    return "".join(f"{line}\n" for line in ("Found:", *wrapped)) if lines else ""


def _preview(preview: Preview) -> str:
    heading = for_terminal(f"{preview.file}: {preview.format}") + "\n"
    if not preview.names:
        return heading
    columns = [
        [_short(name), f"({role or 'unused'})", *(_short(row[at]) if at < len(row) else "" for row in preview.rows)]
        for at, (name, role) in enumerate(zip(preview.names, preview.roles, strict=True))
    ]
    more = f"and {counted(len(columns) - _MOST_COLUMNS, 'more column')}\n" if len(columns) > _MOST_COLUMNS else ""
    columns = columns[:_MOST_COLUMNS]
    if sum(max(map(len, column)) + 2 for column in columns) <= _WIDTH:
        return heading + _aligned(list(zip(*columns, strict=True))) + more
    # A wide table is turned on its side.
    return heading + _aligned([column[:4] for column in columns]) + more


def _lengths(found: Survey) -> dict[str, list[int]]:
    """The lengths of each signal's intervals, those of its named states included."""
    columns, lengths = found.columns, defaultdict(list)
    policies = LabelPolicies(found.proposal.given)
    names = {policies[label].name for label in found.profiles}
    owners = []
    for label in columns.labels:
        owner = label
        while owner and owner not in names:
            owner = owner.rpartition("=")[0]
        owners.append(owner)
    for code, length in zip(columns.label.tolist(), (columns.end - columns.start).tolist(), strict=True):
        lengths[owners[code]].append(length)
    return lengths


def _becomes(profile: Profile, policy: LabelPolicy, lengths: list[int], found: Survey) -> str:
    if not policy.wanted:
        why = found.proposal.excluded.get(policy.name) or found.proposal.excluded.get(profile.label)
        return f"nothing: it {why}" if why else "nothing: it is left out by --include or --exclude"
    how = []
    if profile.is_numeric:
        if policy.above is not None or policy.below is not None:
            side, level = ("above", policy.above) if policy.below is None else ("below", policy.below)
            how.append(f"{'growth a second ' if policy.rate else ''}{side} {level:.12g}")
        elif profile.source_threshold is not None:
            how.append(f"above {profile.source_threshold:.12g}, as its source suggests")
        elif not lengths:
            return f"nothing: {why_no_threshold(profile)}"
        if levels := profile.suggestion:
            how.append(f"idle {amount(levels.idle)}, running {amount(levels.running)}")
    durations = {"merge_gap": policy.merge_gap, "min_duration": policy.min_duration}
    how += [f"{name} {format_duration(duration)}" for name, duration in durations.items() if duration]
    details = f" ({'; '.join(how)})" if how else ""
    name = f" of {policy.name}" if policy.name != profile.label else ""
    if not lengths:
        return f"nothing: no interval both starts and ends{details}"
    if not any(lengths):
        return f"{counted(len(lengths), 'moment')}{name}"
    return f"{counted(len(lengths), 'interval')}{name}, typically {about(float(np.median(lengths)) / SECOND)}{details}"


def _range(profile: Profile) -> str:
    if profile.is_numeric:
        return f"{_number(profile.lowest)} to {_number(profile.highest)}" if profile.lowest <= profile.highest else ""
    if profile.kind == "intervals":
        return f"{about(profile.lowest)} to {about(profile.highest)}"
    if profile.kind == "moments":
        return ""
    text = ", ".join(state for state, _ in profile.states.most_common())
    return text if len(text) <= _WIDEST_CELL else counted(len(profile.states), "state")


def _number(number: float) -> str:
    return f"-{amount(-number)}" if number < 0 else amount(number)


def _short(text: str) -> str:
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    cells = [[for_terminal(cell) for cell in row] for row in rows]
    # One long name must not push every other line apart.
    widths = [min(max(map(len, column)), 2 * _WIDEST_CELL) for column in zip(*cells, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in cells)
