"""Settings that were found from the data, each with its reason, and the TOML file that holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_args

import orjson
from pydantic import BaseModel

from stream_uir.settings import Settings
from stream_uir.settings.loading import is_secret
from stream_uir.settings.values import format_duration
from stream_uir.stages.assembly.notices import pattern_for
from uir_connectors.values.plain_text import for_terminal

HEADING = "# Written by `stream-uir inspect`. Every command takes this file after --config. Change it as you see fit."


class Choice(NamedTuple):
    name: str
    value: Any
    """As a user would write it."""
    reason: str = ""


@dataclass
class Proposal:
    """What the user has set stays as it is, and the choices come on top."""

    given: Settings
    general: list[Choice] = field(default_factory=list)
    by_label: dict[str, list[Choice]] = field(default_factory=dict)
    excluded: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    """For the labels that get no setting, why not."""

    def choose(self, label: str, name: str, value: Any, reason: str) -> None:
        self.by_label.setdefault(label, []).append(Choice(name, value, reason))

    def settings(self) -> Settings:
        tables = {pattern: {name: value for name, value, _ in table} for pattern, table in self._tables().items()}
        general = {name: value for name, value, _ in self._general()}
        return Settings(**{name: None if value == "none" else value for name, value in general.items()}, labels=tables)

    def toml(self) -> str:
        lines = [HEADING, *map(_line, self._general())]
        for pattern, choices in self._tables().items():
            lines += ["", f"[labels.{_value(pattern)}]", *map(_line, choices)]
        if self.remarks:
            lines += ["", *(_comment(f"{label}: {remark}") for label, remark in self.remarks.items())]
        return "\n".join(lines) + "\n"

    def _general(self) -> list[Choice]:
        # An address can hold a login, and `auto` is what the tables replace.
        own = [
            choice
            for choice in _written(self.given)
            if choice.name not in ("labels", "exclude")
            and not (is_secret(choice.name) or choice.name.endswith("_url") or choice[:2] == ("above", "auto"))
        ]
        exclude = [*self.given.exclude, *map(pattern_for, self.excluded)]
        reason = "\n".join(f"{label} {why}." for label, why in self.excluded.items())
        return own + self.general + ([Choice("exclude", exclude, reason)] if exclude else [])

    def _tables(self) -> dict[str, list[Choice]]:
        """The user's tables come last, so that they win."""
        tables = {pattern_for(label): choices for label, choices in sorted(self.by_label.items())}
        for pattern, table in self.given.labels.items():
            own = _written(table)
            found = [choice for choice in tables.pop(pattern, []) if choice.name not in table.model_fields_set]
            tables[pattern] = own + found
        return tables


def _written(section: BaseModel) -> list[Choice]:
    choices = []
    for name, about in type(section).model_fields.items():
        value = getattr(section, name)
        if name in section.model_fields_set and not (value is None and about.default is None):
            is_duration = _is_duration([about.annotation, *about.metadata])
            written = "none" if value is None else format_duration(value) if is_duration else value
            choices.append(Choice(name, written))
    return choices


def _is_duration(parts: Sequence[Any]) -> bool:
    """An optional duration has its mark inside a union."""
    return any(part == "DURATION" or _is_duration(get_args(part)) for part in parts)


def _line(choice: Choice) -> str:
    comments = [_comment(line) for line in choice.reason.split("\n") if line]
    return "\n".join([*comments, f"{choice.name} = {_value(choice.value)}"])


def _comment(text: str) -> str:
    return f"# {for_terminal(text)}"


def _value(value: Any) -> str:
    """TOML reads JSON's strings, numbers and lists, but for one control character."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return orjson.dumps(value, default=str).decode().replace("\x7f", "\\u007f")
