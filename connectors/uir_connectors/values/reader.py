"""Checks the parts of an event. Every format goes through these, so that all have the same rules and messages."""

import math
import re
import sys
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from uir_connectors.batch import Refusal, quoted
from uir_connectors.events import Event, Interval, Reading, State, Traits
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.numbers import plain_number
from uir_connectors.values.units import MULTIPLES, split_quantity

UNKNOWN = "unknown"
# Stands for `+Inf`, which JSON cannot hold. It is above any threshold.
INFINITE = sys.float_info.max
COMMON_STATES = frozenset({"on", "off", "open", "closed", "true", "false", UNKNOWN, "unavailable"})
POLLED, ON_CHANGE = Traits(polled=True), Traits(polled=False)
_LONGEST_UNIT = 30
_NO_VALUE = frozenset({"", "-", "null", "n/a", "na", "#n/a", "<na>", "\\n", "undef", "undefined"})
_DAMAGED_NUMBER = re.compile(r"[$\u20ac\u00a3(<>]?\s?[+-]?\.?\d")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|##+")
_SURROGATE = re.compile("[\ud800-\udfff]")
# A named tuple's own constructor costs as much as parsing a whole record.
new_event = tuple.__new__
_THOUSANDS = re.compile(r"\s*[+-]?\d{1,3}(?:,\d{3})++\s*")
_PROGRAMS_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?|inf|nan)", re.IGNORECASE | re.ASCII)


class Quantity(float):
    """A reading that was written with its unit."""

    __slots__ = ("unit",)
    unit: str


class Text(str):
    """Text that is a state, however much it looks like a number."""

    __slots__ = ()


def is_blank(text: str) -> bool:
    return text.strip().lower() in _NO_VALUE


def join_name(parts: Iterable[str]) -> str:
    """One name from several fields."""
    return "/".join(filter(None, map(str.strip, parts)))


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
        if type(value) is str and value.isascii() and 0 < len(text := value.strip()) <= self._longest:
            return text
        text = self.optional_name(value, role)
        if not text:
            raise Refusal("missing_field", f"the {role} is missing; if it is in another field, set --{role}-field")
        return text

    def optional_name(self, value: object, role: str) -> str:
        text = (value if type(value) is str else as_text(value, role)).strip()
        if not text.isascii():
            text = unicodedata.normalize("NFC", text)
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
        if type(value) is float and -INFINITE < value < INFINITE:
            return value
        if type(value) is str and value in COMMON_STATES:
            return value
        if type(value) is bool:
            return "true" if value else "false"
        number = self._number(value)
        if number is not None:
            return (
                number
                if -INFINITE < number < INFINITE
                else UNKNOWN
                if math.isnan(number)
                else math.copysign(INFINITE, number)
            )
        if value is None:
            return UNKNOWN
        if not isinstance(value, str):
            raise Refusal("bad_value", f"a state or reading must be text or a number, not {quoted(value)}")
        if value.strip().lower() in _NO_VALUE:
            return UNKNOWN
        if type(value) is str and (quantity := self._quantity(value, expect_number)) is not None:
            return quantity
        # Taken as a state, `12..5` would quietly become a label of its own.
        if expect_number and _DAMAGED_NUMBER.match(value):
            raise not_a_number(value)
        if _SPREADSHEET_ERROR.fullmatch(value):
            raise Refusal("bad_value", f"{quoted(value)} is a spreadsheet's error, and no state or reading")
        return self.name(str(value), "state")

    def sample(
        self,
        entity: str,
        label: str,
        time: int,
        value: object,
        series: str = "",
        group: str = "",
        traits: Traits | None = None,
    ) -> State | Reading:
        return sample_of(entity, label, time, self.level(value), series, group, traits)

    def as_programs_write(self, value: object) -> object:
        """Programs write no thousands, so their `1,234` is text, unless the user has named a decimal mark."""
        if type(value) is not str or value in COMMON_STATES or self._conventions.stated_mark:
            return value
        if len(value) < 400 and _PROGRAMS_NUMBER.fullmatch(value):
            return float(value)
        return Text(value) if "," in value and _THOUSANDS.fullmatch(value) else value

    def _quantity(self, text: str, any_unit: bool) -> float | None:
        if (
            len(text) > 50
            or (parts := split_quantity(text, any_unit)) is None
            or (number := self._number(parts[0])) is None
        ):
            return None
        if not math.isfinite(number * MULTIPLES["Tri"]):
            return None
        if parts[1] in MULTIPLES and parts[1] != "K":
            return number * MULTIPLES[parts[1]]
        quantity = Quantity(number)
        quantity.unit = parts[1]
        return quantity

    def _number(self, value: object) -> float | None:
        if type(value) is float:
            return value
        if type(value) is int:
            return float(value) if value.bit_length() < 1024 else math.inf
        number = plain_number(value, self._conventions) if type(value) is str else None
        return None if number is None else float(number)


def not_a_number(text: str) -> Refusal:
    return Refusal("bad_value", f"the reading {quoted(text)} is not a number; for states, set --state-field")


@lru_cache(maxsize=4096)
def with_unit(traits: Traits | None, unit: str) -> Traits | None:
    """Whatever else a field of that name may hold, such as a long text, is no unit."""
    unit = unit.strip()
    if is_blank(unit) or len(unit) > _LONGEST_UNIT or not unit.isprintable():
        return traits
    return (traits or Traits())._replace(unit=unit)


def sample_of(
    entity: str, label: str, time: int, level: float | str, series: str, group: str, traits: Traits | None = None
) -> State | Reading:
    if type(level) is float:
        return new_event(Reading, (entity, label, time, level, series, group, traits))
    if isinstance(level, Quantity):
        return new_event(Reading, (entity, label, time, float(level), series, group, with_unit(traits, level.unit)))
    return new_event(State, (entity, label, time, level, series, group, traits))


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
