"""Finds the settings that apply to nothing in the input: a misspelled pattern, or a threshold with no readings."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches

from stream_uir.model.labels import LabelPolicies, listed, matches
from stream_uir.settings import Settings
from stream_uir.settings.loading import flag_of
from stream_uir.settings.signals import LabelSettings, SignalSettings

# A label as its source spells it, and the name of its kind of event.
Use = tuple[str, str]

_READINGS, _SIGNALS = {"Reading"}, {"Reading", "State"}
_NEEDS = {
    **dict.fromkeys(("above", "below", "hysteresis", "rate"), _READINGS),
    **dict.fromkeys(("merge_gap", "max_duration", "stale_after", "max_outage"), _SIGNALS),
    "invert": {"State"},
}
_KIND_NAMES = {"Reading": "readings", "State": "states", "Interval": "finished intervals"}
_MOST_COMPARED = 2000


def idle_settings(settings: Settings, uses: Collection[Use], mined: Collection[str] | None = None) -> list[str]:
    """`mined` has the labels of the intervals, where they are all known."""
    if not uses:
        return []
    # A gap in readings comes as a state.
    uses = {(label, kind) for label, kind in uses if kind != "State" or (label, "Reading") not in uses}
    policies = LabelPolicies(settings)
    spellings = {spelling for label, _ in uses for spelling in (label, policies[label].name)}
    complaints = [f"{flag_of(name)} {why}" for name, why in _misapplied(settings, {kind for _, kind in uses})]
    for pattern, table in settings.labels.items():
        place = f'the table [labels."{pattern}"]'
        if kinds := {kind for label, kind in uses if policies.table_applies(pattern, label)}:
            complaints += [f"{name} in {place} {why}" for name, why in _misapplied(table, kinds)]
        else:
            complaints.append(f"{place} {_no_match(pattern, {label for label, _ in uses})}")
    for name in ("include", "exclude"):
        for pattern in getattr(settings, name):
            if not any(matches(spelling, (pattern,)) for spelling in spellings):
                complaints.append(f"{flag_of(name)} {pattern!r} {_no_match(pattern, spellings)}")
    wanted = {(policies[label].name, kind) for label, kind in uses if policies[label].wanted}
    for name in ("antecedent", "consequent", "alert_labels"):
        for pattern in getattr(settings, name):
            if not (_may_match(pattern, wanted) if mined is None else any(matches(x, (pattern,)) for x in mined)):
                known = {label for label, _ in wanted} if mined is None else mined
                complaints.append(f"{flag_of(name)} {pattern!r} {_no_match(pattern, known)}")
    return complaints


def _misapplied(section: LabelSettings | SignalSettings, kinds: set[str]) -> Iterator[tuple[str, str]]:
    held = " and ".join(_KIND_NAMES[kind] for kind in sorted(kinds))
    for name, needed in _NEEDS.items():
        if not kinds & needed and getattr(section, name) is not None and _is_chosen(section, name):
            hint = (
                ". To use the times when a state is off, give --invert" if name == "below" and "State" in kinds else ""
            )
            wanted = " and ".join(_KIND_NAMES[kind] for kind in sorted(needed))
            yield name, f"applies to nothing: it is for {wanted}, and there are only {held}{hint}"


def _is_chosen(section: LabelSettings | SignalSettings, name: str) -> bool:
    value = getattr(section, name)
    return name in section.model_fields_set and value != "auto" and (bool(value) or name in ("above", "below"))


def _may_match(pattern: str, uses: set[Use]) -> bool:
    """A signal's named states are not known ahead, so a pattern that could fit one is given the benefit of doubt."""
    if any(matches(label, (pattern,)) for label, _ in uses):
        return True
    signal, has_state, _ = pattern.rpartition("=")
    return bool(has_state) and any(kind == "State" and matches(label, (signal,)) for label, kind in uses)


def _no_match(pattern: str, labels: Collection[str]) -> str:
    known = sorted(labels)
    if close := get_close_matches(pattern, known[:_MOST_COMPARED], n=1):
        return f"matches no label; the nearest is {close[0]!r}"
    return f"matches no label; the labels are {listed(known)}" if known else "matches no label"
