"""The roles in rows that have one time: the samples of signals, or a log of moments."""

from uir_connectors.sources.label_roles import codes, take_label, take_usual_label
from uir_connectors.sources.role_draft import Draft
from uir_connectors.sources.role_names import ATTRIBUTE, CALENDAR, NAMES, NO_SIGNAL, is_identifier, letters

# Between these shares of words such as `on` and `off`, a column of events can be read either way.
_FEW, _MOST = 0.2, 0.8


def complete_samples(draft: Draft) -> None:
    """Raises `Refusal`."""
    columns = draft.columns
    if not columns.keys() & {"state", "value"}:
        # Beside a reading, `status` more likely tells of the sensor than of what it measures.
        _ = any([draft.take("state", ["state"]), _take_value(draft)]) or _take_state(draft)
    if not columns.keys() & {"state", "value"} and _are_moments(draft):
        _complete_moments(draft)
        return
    has_level = bool(columns.keys() & {"state", "value"})
    _take_signal_names(draft, has_level)
    if has_level:
        _complete_long(draft)
    else:
        _complete_wide(draft)


def _take_value(draft: Draft) -> bool:
    if draft.take("value"):
        return True
    # InfluxDB calls a metric's name its measurement.
    found = draft.find(["measurement"])
    if found and draft.evidence.kind(found[0]) != "text":
        draft.columns["value"] = found
    return "value" in draft.columns


def _take_state(draft: Draft) -> bool:
    return draft.take("state") or (bool(draft.find(["from"])) and draft.take("state", ["to"]))


def _are_moments(draft: Draft) -> bool:
    """A column of events that holds a signal's changes becomes the state here."""
    evidence, label = draft.evidence, draft.roles.of("label")
    change = draft.find(NAMES["change"])
    if change:
        others = [at for at in draft.find(NAMES["label"] + NAMES["device"], every=True) if at not in change]
        has_name = bool(label or others or set(draft.descriptive()) - set(change))
        share = evidence.share(change[0], "switch")
        if draft.whole[change[0]] == "transition" or share >= _MOST or _is_bit(draft, change[0]):
            if has_name or not _readings(draft, change):
                draft.columns["state"] = change
            return False
        if label:
            # Whoever names the label and leaves such a column means it as the state.
            draft.columns["state"] = change
            return False
        if share > _FEW:
            _doubt_state(draft, change[0], change[0])
        if has_name:
            draft.columns["label"] = (*[at for at in others if draft.whole[at] not in NAMES["device"]][:1], *change)
            return True
    happenings = {*NAMES["change"], *NAMES["happening"]}
    if label:
        event = label if any(draft.whole[at] in (*happenings, *NAMES["code"]) for at in label) else ()
    else:
        event = change or draft.find(NAMES["happening"])
        if not event and (event := tuple(at for at in codes(draft) if not _is_bit(draft, at))[:1]):
            readings = _readings(draft, event)
            if readings and evidence.kind(event[0]) == "text" and all(evidence.kind(at) == "whole" for at in readings):
                _doubt_state(draft, event[0], event[0])
            return not readings and not _switches(draft)
    if not event or _is_bit(draft, event[0]) or evidence.kind(event[0]) == "switch" or _switches(draft):
        return False
    if readings := _readings(draft, event):
        if draft.is_table and not label and all(evidence.kind(at) == "whole" for at in readings):
            values = draft.flags(label=event[0], value=readings[0])
            draft.doubt(
                _as_moments(draft, event[0]), f"{values} gives readings such as {evidence.examples(readings[0])}"
            )
        return False
    # A person's activity lasts, whereas a step in a case's log is over at once.
    is_case = any(draft.whole[at].startswith("case") for at in draft.roles.of("entity"))
    if not label and draft.whole[event[0]].startswith("activity") and not is_case:
        _doubt_state(draft, event[0], event[0])
    return True


def _is_bit(draft: Draft, at: int) -> bool:
    """A code that is mostly 0 is polled, and says that all is well."""
    return draft.evidence.kind(at) == "whole" and draft.evidence.is_mostly_zero(at)


def _readings(draft: Draft, apart_from: tuple[int, ...]) -> list[int]:
    return [
        at
        for at in draft.unused()
        if at not in apart_from and draft.evidence.kind(at) in ("whole", "number")
        if not (is_identifier(draft.roles.names[at]) or ATTRIBUTE.fullmatch(draft.whole[at]))
        if not _is_no_signal(draft, at)
        if draft.whole[at] not in (*NAMES["code"], *NAMES["device"], "utility", "weight", "cost")
    ]


def _switches(draft: Draft) -> list[int]:
    """A column that turns the event on and off. One that tells if somebody has seen it does not."""
    return [at for at in draft.unused() if draft.evidence.kind(at) == "switch" and "ack" not in draft.whole[at]]


def _complete_moments(draft: Draft) -> None:
    draft.columns["start"] = draft.columns["end"] = draft.columns.pop("time")
    draft.take("utility", ["utility", "weight", "cost"])
    take_label(draft)


def _as_moments(draft: Draft, label: int) -> str:
    time = draft.roles.one("time")
    return f"{draft.flags(start=time, end=time, label=label)} gives moments such as {draft.evidence.examples(label)}"


def _doubt_state(draft: Draft, label: int, state: int) -> None:
    flags = draft.flags(state=state) if label == state else draft.flags(label=label, state=state)
    examples = draft.evidence.examples(state)
    draft.doubt(_as_moments(draft, label), f"{flags} gives states such as {examples}, each lasting until the next")


def _take_signal_names(draft: Draft, has_level: bool) -> None:
    columns, evidence, roles = draft.columns, draft.evidence, draft.roles
    state = roles.of("state")
    are_codes_labels = state and not roles.of("value") and (draft.is_table or evidence.kind(state[0]) == "switch")
    found = [at for at in codes(draft) if draft.whole[at] not in ("code", "error")] if are_codes_labels else []
    take_usual_label(draft, [at for at in found if not _is_bit(draft, at)], descriptive=has_level)
    if has_level and "label" not in columns:
        items = draft.find(NAMES["item"], every=True)
        if items := tuple(sorted(items, key=evidence.is_constant)):
            columns["label"] = items[:1]
    elif "_field" in roles.names and not draft.is_table and "label" not in draft.named:
        columns["label"] = roles.of("label") + draft.find(["field"])
    draft.take("series")
    label = roles.of("label")
    if label and state and not draft.named.keys() & {"state", "value"} and not roles.of("value"):
        is_event = draft.whole[label[0]] in (*NAMES["change"], *NAMES["code"], "eventname")
        if is_event and evidence.kind(state[0]) == "text" and evidence.share(state[0], "switch") <= _FEW:
            _doubt_state(draft, label[0], state[0])
    # Left out of the label, these would mix the samples of different signals.
    if "label" not in draft.named and (where := draft.find(NAMES["place"]) + draft.find(NAMES["device"])):
        columns["label"] = where + label
    if draft.is_table:
        _take_keys(draft)


def _take_keys(draft: Draft) -> None:
    """Any other column that tells signals apart."""
    evidence, roles = draft.evidence, draft.roles
    role = "series" if "label" in draft.named else "label"
    time = (*roles.dates.values(), *roles.of("time"))
    for at in draft.unused():
        is_name = evidence.kind(at) == "text" or (evidence.kind(at) == "whole" and is_identifier(roles.names[at]))
        is_last = not draft.columns.keys() & {"state", "value"} and len(draft.unused()) == 1
        if not is_name or _is_no_signal(draft, at) or draft.whole[at] in NAMES["unit"]:
            continue
        if evidence.tells_signals_apart(at, time, roles.of("entity") + roles.of("label") + roles.of("series")):
            if is_last:  # One signal cannot have two states at once.
                _doubt_state(draft, at, at)
            else:
                draft.columns[role] = (*roles.of(role), at)
    # A constant that is left out of the label still keeps these signals apart from those of another file.
    if constants := [at for at in draft.find(NAMES["label"], every=True) if evidence.is_constant(at)]:
        draft.columns["series"] = (*roles.of("series"), constants[0])


def _complete_long(draft: Draft) -> None:
    columns = draft.columns
    draft.take("unit")
    if "label" in columns:
        return
    role = "state" if "state" in columns else "value"
    rest = [at for at in draft.unused() if not draft.evidence.is_constant(at)]
    if role not in draft.named and rest:
        if not (draft.is_table and len(rest) == 1 and draft.evidence.kind(rest[0]) == "text"):
            raise draft.lacks(f"no label was found; set --label-field, or --{role}-field if it is the only signal")
        columns["label"] = tuple(rest)
    else:
        draft.roles.signals = columns.pop(role)
        draft.roles.are_states = role == "state"


def _complete_wide(draft: Draft) -> None:
    evidence, roles = draft.evidence, draft.roles
    if len(draft.unused()) == 2:
        draft.take("unit")
    rest = tuple(at for at in draft.unused() if not _is_no_signal(draft, at))
    if draft.is_table and (changing := tuple(at for at in rest if not _is_constant_text(draft, at))):
        rest = changing
    messages = [at for at in draft.find(["message", "description"]) if not evidence.is_unique(at)]
    texts = [at for at in rest if draft.is_table and evidence.kind(at) == "text"]
    if len(texts) == len(rest) and draft.is_table:
        # What a log says of each entry, such as its type or severity, is no state that lasts.
        kinds = draft.descriptive()
        if draft.find(["message"]) and all(ATTRIBUTE.fullmatch(draft.whole[at]) for at in rest):
            rest = ()
        elif rest and not roles.of("label") and set(rest) <= set(kinds) and draft.whole[rest[0]] not in NAMES["place"]:
            draft.columns["label"], rest = kinds, ()
    elif len(texts) == 1 and not roles.of("label") and evidence.changes_with_each_row(texts[0]):
        _doubt_names(draft, texts[0], [at for at in rest if at not in texts])
    if rest:
        if "label" in draft.columns and len(rest) == 1:
            draft.columns["value"] = rest
        else:
            roles.signals = rest
        return
    if not draft.is_table or not (roles.of("label") or messages):
        time = roles.one("time")
        raise draft.lacks(
            "there is a time but no end, state or value; set --end-field or --state-field, "
            f"or for moments {draft.flags(start=time, end=time)} and a --label-field"
        )
    if not roles.of("label"):
        draft.columns["label"] = tuple(messages)
    _complete_moments(draft)


def _doubt_names(draft: Draft, text: int, readings: list[int]) -> None:
    """Text that changes from row to row may name the signals in turn, or be a state that is logged on change."""
    examples = draft.evidence.examples(text)
    if all(draft.evidence.kind(at) in ("whole", "number") for at in readings):
        draft.doubt(
            f"{draft.flags(label=text)} gives signals such as {examples}",
            f"{draft.flags(state=text)} gives one signal with those states",
        )


def _is_constant_text(draft: Draft, at: int) -> bool:
    return draft.evidence.kind(at) == "text" and draft.evidence.is_constant(at)


def _is_no_signal(draft: Draft, at: int) -> bool:
    name = draft.roles.names[at]
    if NO_SIGNAL.fullmatch(draft.whole[at]):
        return True
    if not draft.is_table:
        return False
    is_row_name = is_identifier(name) and draft.evidence.kind(at) != "number" and draft.evidence.is_unique(at)
    return is_row_name or CALENDAR.fullmatch(letters(name)) is not None
