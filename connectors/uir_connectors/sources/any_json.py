"""Any other JSON: the fields are those that the user named, or have usual names."""

from functools import lru_cache, partial
from typing import Any

from uir_connectors.batch import Batch, Refusal
from uir_connectors.events import Event, Interval
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.json_text import flatten
from uir_connectors.sources.roles import Roles, find_named, find_roles, listed
from uir_connectors.sources.source import Record, Source
from uir_connectors.values.dates import is_clock_alone
from uir_connectors.values.reader import COMMON_STATES, UNKNOWN, as_text, join_name, sample_of
from uir_connectors.values.times import TimeReader

_NAME_ROLES = ("entity", "label", "series", "group")
_OWN_FIELDS = {*_NAME_ROLES, "start", "end", "utility", "time", "state", "value"}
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
        flat = flatten(record)
        if len("".join(flat)) > _MAX_NAMES_LENGTH:
            raise Refusal("too_large", f"an event's field names may have {_MAX_NAMES_LENGTH:,} characters in all")
        roles, note = self._roles_of(tuple(flat))
        if len(self.roles_found) < len(self.named):
            names = list(flat)
            self.roles_found.update(role for role, wanted in self.named.items() if find_named(names, wanted[0]))
        cells = list(flat.values())
        entity, label, series, group = [self._name(roles, cells, role) for role in _NAME_ROLES]
        if not roles.signals:
            self.values.name(label, "label")
        if roles.of("entity") and not self.mapping.entity:
            self.values.name(entity, "entity")
        entity = self.entity(entity, into, default_entity)
        events: list[Event]
        if roles.of("start"):
            start = self.times.read(_time_cell(roles, cells, "start"), roles.unit("start"))
            if roles.of("end"):
                end = self.times.read_end(_time_cell(roles, cells, "end"), start, roles.unit("end"))
            else:
                end = self.times.end_after(cells[roles.one("duration")], start, roles.unit("duration"))
            utility = self.values.utility(cells[roles.one("utility")]) if roles.of("utility") else None
            events = [Interval(entity, label, start, end, utility, group)]
        else:
            time = self.times.read(_time_cell(roles, cells, "time"), roles.unit("time"))
            levels = self._levels(roles, cells, label)
            events = [sample_of(entity, name, time, level, series, group) for name, level in levels]
        into.events += events
        if note and len(into.notes) < _MAX_NOTES:
            into.note(note)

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
            return [(label, self.values.level(cells[given[0]], given[0] in roles.of("value")) if given else UNKNOWN)]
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
    named: dict[str, tuple[str, ...]], optional: tuple[str, ...], names: tuple[str, ...]
) -> tuple[Roles, str | None]:
    try:
        roles = find_roles(names, named, optional)
    except Refusal:
        # Events in our own form, as `send` writes them, are read whatever other records the settings describe.
        if not ({"entity", "label"} <= set(names) <= _OWN_FIELDS):
            raise
        roles = find_roles(names, {})
    return roles, roles.describe()


def _time_cell(roles: Roles, cells: list[Any], role: str) -> object:
    at = roles.one(role)
    if at in roles.dates and isinstance(cells[at], str) and is_clock_alone(cells[at]):
        return f"{cells[roles.dates[at]]} {cells[at]}"
    return cells[at]
