"""Decides the roles of columns or JSON fields: by the user's settings, then by usual names, then by their values."""

from collections.abc import Sequence

from uir_connectors.batch import Refusal, quoted
from uir_connectors.sources.evidence import Evidence
from uir_connectors.sources.label_roles import take_label
from uir_connectors.sources.role_draft import Draft
from uir_connectors.sources.role_names import NAMES, find_named
from uir_connectors.sources.roles import Roles
from uir_connectors.sources.sample_roles import complete_samples

_FLUX_COLUMNS = ("_start", "_stop", "result", "table")
_READINGS_OF_TIME = ("length", "runtime", "latency", "elapsed", "elapsedtime")


def find_roles(
    names: Sequence[str],
    named: dict[str, tuple[str, ...]],
    optional: Sequence[str] = (),
    evidence: Evidence | None = None,
) -> Roles:
    """Raises `Refusal`. `named` holds the user's fields by role, and those of `optional` roles may be absent."""
    draft = Draft(names, named, evidence or Evidence(is_table=False))
    for role, fields in named.items():
        found = [find_named(names, wanted) for wanted in fields]
        if all(found):
            draft.columns[role] = tuple(at for positions in found for at in positions)
        elif role not in optional:
            raise draft.lacks(f"--{role}-field names {quoted(fields[found.index(())])}, which is not there")
    _hide_query_bounds(draft)
    is_interval = _take_times(draft)
    _take_dates(draft)
    draft.take("group")
    if "entity" not in named:
        draft.take("entity")
    if not is_interval:
        complete_samples(draft)
        return draft.roles
    draft.take("utility")
    try:
        take_label(draft)
    except Refusal:
        # Among other readings, and with nothing to label it, a latency is a reading too.
        if "duration" in named or not draft.roles.of("duration") or not draft.evidence.rows:
            raise
        if draft.whole[draft.roles.one("duration")] not in _READINGS_OF_TIME:
            raise
        draft.columns["time"] = draft.columns.pop("start")
        for role in {"duration", "utility"} - named.keys():
            draft.columns.pop(role, None)
        complete_samples(draft)
    return draft.roles


def _hide_query_bounds(draft: Draft) -> None:
    """Exports repeat the range that was asked for in every row, beside the row's own time."""
    names = draft.roles.names
    if "_time" in names:
        draft.hidden.update(at for at, name in enumerate(names) if name in _FLUX_COLUMNS)
    time = draft.roles.of("time") or draft.find(NAMES["time"])
    bounds = [*draft.find(NAMES["start"]), *draft.find(NAMES["end"])]
    is_constant = draft.evidence.is_constant
    if time and len(bounds) == 2 and all(map(is_constant, bounds)) and not is_constant(time[0]):
        draft.hidden.update(bounds)


def _take_times(draft: Draft) -> bool:
    """Whether the rows are intervals."""
    columns, named = draft.columns, draft.named.keys()
    is_sample = named & {"state", "value"} and not named & {"start", "end", "duration", "utility"}
    if not is_sample:
        before = dict(columns)
        if (draft.take("start") or draft.take("time")) and (
            "duration" in columns or _take_end(draft) or draft.take("duration")
        ):
            if "start" not in columns:
                columns["start"] = columns.pop("time")
            return True
        columns.clear()
        columns.update(before)
    if not draft.take("time"):
        if draft.take("start") and not is_sample:
            raise draft.lacks("there is a start but no end; set --end-field or --duration-field")
        if not draft.take("start"):
            raise draft.lacks("no time was found; set --start-field and --end-field, or --time-field")
        columns["time"] = columns.pop("start")
    return False


def _take_end(draft: Draft) -> bool:
    """Beside a time, `to` may hold a state, and `closed` may be true or false."""
    if "end" in draft.columns:
        return True
    if not draft.take("end"):
        return False
    if draft.whole[end := draft.roles.one("end")] != "end" and draft.evidence.kind(end) in ("text", "switch"):
        del draft.columns["end"]
    return "end" in draft.columns


def _take_dates(draft: Draft) -> None:
    shared = draft.find(["date", "day"])
    for role in ("start", "end", "time"):
        if role in draft.columns and (own := draft.find([f"{role}date"]) or shared):
            draft.roles.dates[draft.roles.one(role)] = own[0]
