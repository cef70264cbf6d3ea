"""Roles while they are being decided."""

import shlex
from collections.abc import Sequence

from uir_connectors.batch import Refusal
from uir_connectors.sources.evidence import Evidence
from uir_connectors.sources.role_names import (
    DESCRIPTIVE,
    NAMES,
    NAMES_OF_NAMES,
    by_name,
    is_identifier,
    letters,
    listed,
    plain,
)
from uir_connectors.sources.roles import Roles
from uir_connectors.values.plain_text import for_terminal


class Draft:
    """`named` holds the user's fields by role. `hidden` columns get no role unless the user names them."""

    def __init__(self, names: Sequence[str], named: dict[str, tuple[str, ...]], evidence: Evidence) -> None:
        self.roles = Roles(names)
        self.columns = self.roles.columns
        self.named = named
        self.evidence = evidence
        self.hidden: set[int] = set()
        self.whole = [plain(name)[0] for name in names]
        self._places: tuple[dict[str, list[int]], ...] = {}, {}
        for at, name in enumerate(names):
            self._places[0].setdefault(self.whole[at], []).append(at)
            if "." in name:
                self._places[1].setdefault(plain(name.rpartition(".")[2])[0], []).append(at)

    @property
    def is_table(self) -> bool:
        """A JSON record is read on its own, so that a stream gives what a file does."""
        return self.evidence.is_table

    def unused(self) -> list[int]:
        return [at for at in self.roles.unused() if at not in self.hidden]

    def take(self, role: str, usual: Sequence[str] | None = None) -> bool:
        if role not in self.columns and (found := self.find(usual or NAMES[role])):
            self.columns[role] = found
        return role in self.columns

    def find(self, usual: Sequence[str], every: bool = False) -> tuple[int, ...]:
        """The unused field with the most usual name. One at the top of a JSON record wins over a nested one."""
        found = [at for places in self._places for name in usual if name in places for at in places[name]]
        free = set(self.unused()) if found else ()
        found = [at for at in dict.fromkeys(found) if at in free and not self._is_measured(at)]
        return tuple(found[: None if every else 1])

    def _is_measured(self, at: int) -> bool:
        """A column of fractions that is headed `Server` is a signal, and no entity."""
        name = self.whole[at]
        if not self.is_table or name not in NAMES_OF_NAMES:
            return False
        is_code = name in NAMES["code"] or is_identifier(self.roles.names[at])
        return self.evidence.is_measured(at) if is_code else self.evidence.kind(at) == "number"

    def descriptive(self) -> tuple[int, ...]:
        names = self.roles.names
        return by_name(names, [at for at in self.unused() if DESCRIPTIVE.search(letters(names[at].partition(".")[0]))])

    def flags(self, **columns: int) -> str:
        """The settings that give these columns these roles, as they are typed in a shell."""
        names = self.roles.names
        return " ".join(f"--{role}-field {shlex.quote(for_terminal(names[at]))}" for role, at in columns.items())

    def doubt(self, one: str, other: str) -> None:
        self.roles.doubt = self.roles.doubt or f"the table can be read in two ways: {one}; or {other}"

    def lacks(self, what: str) -> Refusal:
        return Refusal("missing_field", f"{what} (the fields are {listed(self.roles.names)})")
