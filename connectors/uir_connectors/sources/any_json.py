"""Any other JSON: the fields are those that the user named, or have usual names."""

from functools import lru_cache, partial
from typing import Any

from uir_connectors.batch import Batch, Refusal
from uir_connectors.events import Event, Interval
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.evidence import Evidence, kind_of
from uir_connectors.sources.json_text import flatten
from uir_connectors.sources.role_finder import find_roles
from uir_connectors.sources.role_names import find_named, listed
from uir_connectors.sources.roles import Roles
from uir_connectors.sources.source import Record, Source
from uir_connectors.values.dates import is_clock_alone
from uir_connectors.values.reader import COMMON_STATES, UNKNOWN, as_text, join_name, sample_of, with_unit
from uir_connectors.values.times import TimeReader, unclear_duration
from uir_connectors.values.traits import decode_traits

_NAME_ROLES = ("entity", "label", "series", "group")
_OWN_FIELDS = {*_NAME_ROLES, "start", "end", "utility", "time", "state", "value"}
_UNTIMED_SAMPLE = frozenset({*_NAME_ROLES, "state", "value", "unit"})
# One value of each kind.
_STAND_INS = {"empty": "", "date": "2026-01-01", "whole": "2", "number": "0.5", "switch": "on", "text": "text"}
_MAX_NOTES = 10
_MAX_NAMES_LENGTH = 100_000


class AnyJson(Source):
    def __init__(self, mapping: FieldMapping, times: TimeReader) -> None:
        super().__init__(mapping, times)
        self._optional = ("utility", "group", "entity") if mapping.entity else ("utility", "group")
        self._roles_of = lru_cache(maxsize=256)(partial(_find_roles, self.named, self._optional))

    def recognises(self, record: Record) -> bool:
        return True

    def read(self, record: Record, into: Batch, default_entity: str) -> None:
        if not self.named and isinstance(record.get("utility"), dict | list):
            raise Refusal("bad_utility", "the utility is not a number; to use a part of it, set --utility-field")
        if into.arrival is not None and _UNTIMED_SAMPLE.issuperset(record) and not self.named:
            record = {**record, "time_ns": into.arrival} if "state" in record or "value" in record else record
        traits = None
        if "traits" in record and "entity" in record and "label" in record:
            traits = decode_traits(record["traits"])
            record = {key: value for key, value in record.items() if key != "traits"}
        flat = flatten(record)
        if len("".join(flat)) > _MAX_NAMES_LENGTH:
            raise Refusal("too_large", f"an event's field names may have {_MAX_NAMES_LENGTH:,} characters in all")
        cells = list(flat.values())
        roles, notes = self._roles(tuple(flat), cells)
        if len(self.roles_found) < len(self.named):
            names = list(flat)
            self.roles_found.update(role for role, wanted in self.named.items() if find_named(names, wanted[0]))
        entity, label, series, group = [self._name(roles, cells, role) for role in _NAME_ROLES]
        if not roles.signals:
            self.values.name(label, "label")
        if roles.of("entity") and not self.mapping.entity:
            self.values.name(entity, "entity")
        entity = self.entity(entity, into, default_entity)
        events: list[Event]
        if roles.of("start"):
            utility = self.values.utility(cells[roles.one("utility")]) if "utility" in roles.columns else None
            if roles.are_moments:
                start = end = self.times.read_sample(_time_cell(roles, cells, "start"), roles.unit("start"))
                utility = 1.0 if utility is None else utility
            else:
                start = self.times.read(_time_cell(roles, cells, "start"), roles.unit("start"))
                end = self._end(roles, cells, start)
            events = [Interval(entity, label, start, end, utility, group)]
        else:
            time = self.times.read_sample(_time_cell(roles, cells, "time"), roles.unit("time"))
            levels = self._levels(roles, cells, label)
            if "unit" in roles.columns and isinstance(unit := cells[roles.one("unit")], str):
                traits = with_unit(traits, unit[:100])
            events = [sample_of(entity, name, time, level, series, group, traits) for name, level in levels]
        into.events += events
        for note in notes:
            if len(into.notes) < _MAX_NOTES:
                into.note(note)

    def explain(self, record: Record) -> tuple[Roles | None, Record]:
        try:
            flat = flatten(record)
            return self._roles(tuple(flat), list(flat.values()))[0], flat
        except Refusal:
            return None, {}

    def _roles(self, names: tuple[str, ...], cells: list[Any]) -> tuple[Roles, list[str]]:
        """Roles depend on the names, and for some names on the kind of each value."""
        roles, notes, needs_values = self._roles_of(names, None)
        if needs_values:
            roles, notes, _ = self._roles_of(names, tuple(map(_stand_in, cells)))
        if isinstance(roles, Refusal):
            raise Refusal(roles.reason, roles.detail)
        return roles, notes

    def _end(self, roles: Roles, cells: list[Any], start: int) -> int:
        if "end" in roles.columns:
            return self.times.read_end(_time_cell(roles, cells, "end"), start, roles.unit("end"))
        duration, unit = cells[roles.one("duration")], roles.unit("duration")
        if (
            not (unit or self.times.unit)
            and type(duration) is int
            and (doubt := unclear_duration(cells[roles.one("start")]))
        ):
            raise doubt
        return self.times.end_after(duration, start, unit)

    def _name(self, roles: Roles, cells: list[Any], role: str) -> str:
        positions = roles.columns.get(role)
        if not positions:
            return ""
        name = cells[positions[0]] if len(positions) == 1 else join_name(as_text(cells[at], role) for at in positions)
        return self.values.optional_name(name, role)

    def _levels(self, roles: Roles, cells: list[Any], label: str) -> list[tuple[str, float | str]]:
        if not roles.signals:
            # Exports of mixed signals fill one of the two and leave the other null.
            given = [at for at in roles.of("state") + roles.of("value") if cells[at] not in (None, "")]
            if given and given[0] in roles.of("state"):
                return [(label, self.values.level(self.values.as_programs_write(cells[given[0]])))]
            return [(label, self.values.level(cells[given[0]], expect_number=True) if given else UNKNOWN)]
        levels = [(roles.names[at], cells[at]) for at in roles.signals]
        if not self.named.keys() & {"state", "value"}:
            # Free text beside a time, such as a log message, is no signal.
            levels = [(name, cell) for name, cell in levels if not self._is_free_text(cell)]
        if not levels:
            raise Refusal(
                "missing_field",
                f"no state or value was found; set --state-field (the fields are {listed(roles.names)})",
            )
        return [(self.values.name(join_name((label, name)), "label"), self.values.level(cell)) for name, cell in levels]

    def _is_free_text(self, cell: object) -> bool:
        if not isinstance(cell, str) or cell.lower() in COMMON_STATES:
            return False
        level = self.values.level(cell[:100].encode(errors="replace").decode())
        return isinstance(level, str) and level != UNKNOWN


def _find_roles(
    named: dict[str, tuple[str, ...]], optional: tuple[str, ...], names: tuple[str, ...], values: tuple[str, ...] | None
) -> tuple[Roles | Refusal, list[str], bool]:
    """The roles or why there are none, what to tell the user, and whether values could change the answer."""
    evidence = Evidence([values] if values else [], is_table=False)
    try:
        roles = find_roles(names, named, optional, evidence)
    except Refusal as refusal:
        # Events in our own form, as `send` writes them, are read whatever other records the settings describe.
        if not (named and {"entity", "label"} <= set(names) <= _OWN_FIELDS):
            return refusal, [], bool(evidence.columns_asked)
        return _find_roles({}, (), names, values)
    notes = [*filter(None, [roles.describe()]), *roles.idle_settings(named)]
    return roles, notes, bool(evidence.columns_asked)


def _stand_in(cell: object) -> str:
    if cell is None or type(cell) is bool:
        return "" if cell is None else "on"
    text = str(cell)[:101].strip() if type(cell) is not int or abs(cell) < 10**30 else "2"
    return "0" if text in ("0", "1") else _STAND_INS[kind_of(text)]


def _time_cell(roles: Roles, cells: list[Any], role: str) -> object:
    at = roles.one(role)
    if at in roles.dates and isinstance(cells[at], str) and is_clock_alone(cells[at]):
        return f"{cells[roles.dates[at]]} {cells[at]}"
    return cells[at]
