"""Finds the label of rows, and the entity where a device stands beside it."""

import re

from uir_connectors.sources.role_draft import Draft
from uir_connectors.sources.role_names import ASSETS, NAMES, NO_SIGNAL, is_identifier, words
from uir_connectors.values.reader import is_blank

_LABEL_WORDS = {*NAMES["label"], *NAMES["code"]} - {"name", "code"}
_ASSET_NAMES = {*ASSETS.split(), "name", "source", "object", "line", "tag"}
_SORT_OF_THING = re.compile(r"(?:type|kind|category|class)$")


def take_label(draft: Draft) -> None:
    """For intervals and moments. Raises `Refusal`."""
    if not take_usual_label(draft, codes(draft)):
        _take_label_by_values(draft)
    elif "label" not in draft.named and draft.whole[draft.roles.one("label")] in NAMES["device"]:
        _doubt_device(draft)


def codes(draft: Draft) -> list[int]:
    """Columns such as `alarm_id`, unless they number the rows or only say yes or no."""
    evidence = draft.evidence
    found = [at for at in draft.find(NAMES["code"], every=True) if draft.is_table or draft.whole[at] != "eventid"]
    return [
        at
        for at in found
        if not evidence.is_unique(at)
        and evidence.kind(at) != "switch"
        and not evidence.is_measured(at)
        and _is_filled(draft, at)
    ]


def _is_filled(draft: Draft, at: int) -> bool:
    cells = draft.evidence.column(at)
    return 2 * sum(map(is_blank, cells)) <= len(cells)


def take_usual_label(draft: Draft, code_columns: list[int], descriptive: bool = True) -> bool:
    """A constant is the label only when nothing else could be."""
    columns, is_constant = draft.columns, draft.evidence.is_constant
    # Labelled data sets have a column of that name that is mostly blank.
    if code_columns and (own := draft.find(["label"])) and not _is_filled(draft, own[0]):
        draft.hidden.update(own)
    if "label" in columns or draft.take("label", ["label"]):
        _take_device_as_entity(draft, is_code=draft.whole[draft.roles.one("label")] in NAMES["code"])
        return True
    labels, devices = draft.find(NAMES["label"], every=True), draft.find(NAMES["device"], every=True)
    described = draft.descriptive() if descriptive else ()
    varying = [at for at in labels if not is_constant(at)]
    code_columns = sorted(code_columns, key=is_constant)
    if varying or code_columns:
        columns["label"] = tuple([*varying, *code_columns][:1])
        if not varying:
            _doubt_between(draft, [at for at in code_columns if not is_constant(at)])
        _take_device_as_entity(draft, is_code=not varying)
    elif devices and not is_constant(devices[0]):
        columns["label"] = devices[:1]
    elif not all(map(is_constant, described)):
        columns["label"] = described
        _take_device_as_entity(draft, is_code=False)
    elif labels and "start" in columns and draft.is_table and len(others := _categories(draft, ("text",))) == 1:
        columns["label"] = tuple(others)
        _take_device_as_entity(draft, is_code=False)
    elif labels:
        columns["label"] = labels[:1]
        _take_device_as_entity(draft, is_code=False)
    elif devices or described:
        columns["label"] = devices[:1] or described
    return "label" in columns


def _take_device_as_entity(draft: Draft, is_code: bool) -> None:
    if "entity" in draft.named or draft.take("entity", NAMES["device"]) or not is_code:
        return
    # Whatever its name, the one other thing that is numbered is what the code is about.
    names = draft.roles.names
    numbered = [at for at in draft.unused() if is_identifier(names[at]) or draft.whole[at] in _ASSET_NAMES]
    numbered = [at for at in numbered if draft.whole[at] not in NAMES["code"] and not draft.evidence.is_unique(at)]
    if draft.is_table and len(numbered) == 1:
        draft.columns["entity"] = tuple(numbered)


def _take_label_by_values(draft: Draft) -> None:
    rest = draft.unused()
    if len(rest) == 1 and draft.is_table and draft.roles.of("duration"):
        rest = [at for at in rest if draft.evidence.kind(at) not in ("number", "whole")]
    elif len(rest) > 1:
        found = _categories(draft, ("text", "switch")) if draft.is_table else []
        rest = [at for at in found if _LABEL_WORDS.intersection(words(draft.roles.names[at]))] or found
        _doubt_between(draft, rest)
    if not rest:
        raise draft.lacks("no label was found; set --label-field")
    draft.columns["label"] = (rest[0],)


def _categories(draft: Draft, kinds: tuple[str, ...]) -> list[int]:
    """The unused columns that sort the rows into a few kinds."""
    evidence = draft.evidence
    return [
        at
        for at in draft.unused()
        if evidence.kind(at) in kinds and not (evidence.is_constant(at) or evidence.is_unique(at))
        if _is_filled(draft, at) and not NO_SIGNAL.fullmatch(draft.whole[at])
    ]


def _doubt_between(draft: Draft, candidates: list[int]) -> None:
    for other in candidates[1:]:
        if not draft.evidence.are_alike(candidates[0], other):
            draft.doubt(_labelled_by(draft, candidates[0]), _labelled_by(draft, other))


def _doubt_device(draft: Draft) -> None:
    """A device whose rows are of several kinds may as well be the entity."""
    device = draft.roles.one("label")
    for at in _categories(draft, ("text", "whole")):
        if _SORT_OF_THING.search(draft.whole[at]) and not draft.evidence.follows_from(at, [device]):
            entity = "" if draft.roles.of("entity") else f" {draft.flags(entity=device)}"
            draft.doubt(_labelled_by(draft, device), _labelled_by(draft, at, entity))


def _labelled_by(draft: Draft, at: int, more_flags: str = "") -> str:
    return f"{draft.flags(label=at)}{more_flags} gives labels such as {draft.evidence.examples(at)}"
