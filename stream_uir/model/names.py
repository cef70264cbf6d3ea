"""What people call labels, such as `Front door` for `binary_sensor.0x00158d_contact`.

A rule's id depends on its labels, so names never enter the pipeline: renaming a device must not retire its rules or
split its history. They are put into the sentences on the way out.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from stream_uir.model.messages import Json

# Labels that have names are Home Assistant's entity ids, which a sentence can hold with `=state` after them.
_NAMED_LABEL = re.compile(r"(?<![\w.])[a-z0-9_]+\.[a-z0-9_]+\b")


class LabelNames:
    def __init__(self) -> None:
        self._by_source: dict[str, Mapping[str, str]] = {}
        self._names: dict[str, str] = {}

    def __bool__(self) -> bool:
        return bool(self._names)

    def set(self, source: str, names: Mapping[str, str]) -> None:
        self._by_source[source] = names
        self._names = {label: name for each in self._by_source.values() for label, name in each.items()}

    def in_text(self, text: str) -> str:
        return _NAMED_LABEL.sub(lambda match: self._names.get(match[0], match[0]), text) if self._names else text

    def mentions(self, labels: list[str], folded_text: str) -> bool:
        """Whether the text is part of one of the labels, or of its name."""
        joined = "\n".join(labels)
        return folded_text in joined.casefold() or folded_text in self.in_text(joined).casefold()

    def applied_to_all(self, values: Sequence[Json]) -> Sequence[Json]:
        """Each is named only when it is read, since most readers take the first few."""
        return _Named(values, self) if self._names else values

    def applied(self, value: Json) -> Json:
        """A copy of a rule, or of a message that holds one, with names in its sentences and beside its labels."""
        if not self._names:
            return value
        named = dict(value)
        if "text" in value:
            named["text"] = self.in_text(value["text"])
        if isinstance(value.get("rule"), dict):
            named["rule"] = self.applied(value["rule"])
        conditions = (value.get("timing") or {}).get("conditions", ())
        labels = [*value.get("antecedent", ()), *value.get("consequent", ())]
        labels += [condition["label"] for condition in conditions if condition.get("label")]
        if names := {label: name for label in labels if (name := self.in_text(label)) != label}:
            named["names"] = names
        return named


class _Named(Sequence[Json]):
    def __init__(self, values: Sequence[Json], names: LabelNames) -> None:
        self._values, self._names = values, names

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, at: Any) -> Any:
        found = self._values[at]
        return list(map(self._names.applied, found)) if isinstance(at, slice) else self._names.applied(found)
