"""Checks the parts of an event. Every format goes through these, so that all have the same rules and messages."""

import math
import re
from collections.abc import Iterable

from uir_connectors.batch import Refusal, quoted
from uir_connectors.events import Event, Interval, Reading, State
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.numbers import plain_number

UNKNOWN = "unknown"
COMMON_STATES = frozenset({"on", "off", "open", "closed", "true", "false", UNKNOWN, "unavailable"})
_NO_VALUE = frozenset({"", "-", "null", "n/a", "na", "#n/a", "<na>", "\\n"})
_DAMAGED_NUMBER = re.compile(r"[$\u20ac\u00a3(<>]?\s?[+-]?\.?\d")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|##+")
_SURROGATE = re.compile("[\ud800-\udfff]")
# A named tuple's own constructor costs as much as parsing a whole record.
new_event = tuple.__new__


def join_name(parts: Iterable[str]) -> str:
    """One name from several fields."""
    return "/".join(filter(None, parts))


def in_entity(event: Event, entity: str) -> Event:
    """The event moved to another entity. Signals that came from different ones stay apart."""
    if isinstance(event, Interval) or event.entity == entity:
        return event._replace(entity=entity)
    return event._replace(entity=entity, series=join_name((event.entity, event.series)))


class ValueReader:
    """Each method returns a valid value or raises `Refusal`."""

    def __init__(self, mapping: FieldMapping, conventions: Conventions) -> None:
        self._longest = mapping.max_label_length
        self._conventions = conventions

    def name(self, value: object, role: str) -> str:
        if type(value) is str and 0 < len(value) <= self._longest and value.isascii():
            return value
        text = self.optional_name(value, role)
        if not text:
            raise Refusal("missing_field", f"the {role} is missing; if it is in another field, set --{role}-field")
        return text

    def optional_name(self, value: object, role: str) -> str:
        text = value if type(value) is str else as_text(value, role)
        if len(text) > self._longest:
            raise Refusal(
                "bad_name",
                f"the {role} {quoted(text)} has {len(text):,} characters; --max-label-length is {self._longest:,}",
            )
        if not text.isascii() and _SURROGATE.search(text):
            raise Refusal("bad_name", f"the {role} {quoted(text)} is not valid Unicode; check --encoding")
        return text

    def are_plain_names(self, texts: list[str]) -> bool:
        """Whether all of them are valid as they stand. It is much quicker than asking about each."""
        return (
            all(texts)
            and "".join(texts).isascii()
            and max(map(len, texts), default=0) <= self._longest
            and list(map(str.strip, texts)) == texts
        )

    def utility(self, value: object) -> float | None:
        if value is None or (isinstance(value, str) and value.strip().lower() in _NO_VALUE):
            return None
        number = self._number(value)
        if number is None or not 0 <= number < math.inf:
            raise Refusal("bad_utility", f"the utility is {quoted(value)}; it must be a finite number, 0 or more")
        return number

    def level(self, value: object, expect_number: bool = False) -> float | str:
        """What a signal shows: a finite reading, or a state."""
        if type(value) is bool:
            return "true" if value else "false"
        if type(value) is str and value in COMMON_STATES:
            return value
        number = self._number(value)
        if number is not None:
            return number if math.isfinite(number) else UNKNOWN
        if value is None:
            return UNKNOWN
        if not isinstance(value, str):
            raise Refusal("bad_value", f"a state or reading must be text or a number, not {quoted(value)}")
        if value.strip().lower() in _NO_VALUE:
            return UNKNOWN
        # Taken as a state, `12 W` would quietly become a label of its own.
        if (expect_number and _DAMAGED_NUMBER.match(value)) or _SPREADSHEET_ERROR.fullmatch(value):
            raise not_a_number(value)
        return self.name(value, "state")

    def sample(
        self, entity: str, label: str, time: int, value: object, series: str = "", group: str = ""
    ) -> State | Reading:
        return sample_of(entity, label, time, self.level(value), series, group)

    def _number(self, value: object) -> float | None:
        if type(value) is float:
            return value
        if type(value) is int:
            return float(value) if value.bit_length() < 1024 else math.inf
        number = plain_number(value, self._conventions) if type(value) is str else None
        return None if number is None else float(number)


def not_a_number(text: str) -> Refusal:
    return Refusal("bad_value", f"the reading {quoted(text)} is not a number; for states, set --state-field")


def sample_of(entity: str, label: str, time: int, level: float | str, series: str, group: str) -> State | Reading:
    if isinstance(level, str):
        return new_event(State, (entity, label, time, level, series, group))
    return new_event(Reading, (entity, label, time, level, series, group))


def as_text(value: object, role: str) -> str:
    if type(value) is str:
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return str(value)
    raise Refusal("bad_name", f"the {role} must be text, not {quoted(value)}")
