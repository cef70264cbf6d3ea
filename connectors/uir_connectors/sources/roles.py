"""Which column or JSON field plays which role in an event."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from uir_connectors.batch import NO_EFFECT, quoted
from uir_connectors.sources.role_names import ROW_NUMBER, listed, plain


@dataclass
class Roles:
    """Positions in the list of names. `signals` are the columns that are each a signal under their own name.

    Rows whose start and end are the same column are moments.
    """

    names: Sequence[str]
    columns: dict[str, tuple[int, ...]] = field(default_factory=dict)
    signals: tuple[int, ...] = ()
    # For a time of day, the column that holds its date.
    dates: dict[int, int] = field(default_factory=dict)
    # Where the values allow another reading that gives other events, a sentence that shows both.
    doubt: str | None = None
    # The user has said that the signals hold states, so that text among numbers is no damage.
    are_states: bool = False
    # An empty end belongs to something that is still going on.
    may_be_open: bool = False

    def of(self, role: str) -> tuple[int, ...]:
        return self.columns.get(role, ())

    def one(self, role: str) -> int:
        return self.columns[role][0]

    def unit(self, role: str) -> int | None:
        """The unit that a name such as `duration_ms` states."""
        return self._time_units[self.one(role)]

    @cached_property
    def _time_units(self) -> list[int | None]:
        return [plain(name)[1] for name in self.names]

    @property
    def are_moments(self) -> bool:
        return "start" in self.columns and self.of("start") == self.of("end")

    def unused(self) -> list[int]:
        used = {*self.signals, *self.dates.values(), *(at for found in self.columns.values() for at in found)}
        return [at for at in self._meaningful if at not in used]

    @cached_property
    def _meaningful(self) -> list[int]:
        return [at for at, name in enumerate(self.names) if not ROW_NUMBER.fullmatch(plain(name)[0])]

    def by_column(self) -> list[str]:
        """Each column's role, or the empty text for one that has none."""
        roles = dict.fromkeys(self.dates.values(), "date") | dict.fromkeys(self.signals, "signal")
        roles |= {at: role for role, found in self._shown().items() for at in found}
        return [roles.get(at, "") for at in range(len(self.names))]

    def _shown(self) -> dict[str, tuple[int, ...]]:
        if not self.are_moments:
            return self.columns
        return {"time" if role == "start" else role: found for role, found in self.columns.items() if role != "end"}

    def describe(self) -> str | None:
        """What was decided, or None if the names left nothing to decide."""
        spelled = {role: [self.names[at] for at in found] for role, found in self._shown().items()}
        unused = self.unused()
        if not (self.signals or unused or self.are_moments) and all(
            [plain(name)[0] for name in names] == [role] for role, names in spelled.items()
        ):
            return None
        parts = [f"{role} from {' + '.join(map(quoted, names))}" for role, names in spelled.items()]
        if self.signals:
            parts.append(f"a signal each from {listed([self.names[at] for at in self.signals])}")
        if unused:
            parts.append(f"nothing from {listed([self.names[at] for at in unused])}")
        if self.are_moments:
            parts.append("each row as a moment" + ("" if self.of("utility") else ", worth 1"))
        return "took " + "; ".join(parts)

    def idle_settings(self, named: dict[str, tuple[str, ...]]) -> list[str]:
        """A sentence for each field that the user named and that this kind of row has no use for."""
        if "start" in self.columns:
            idle, kind = ["time", "state", "value", *(["duration"] if self.of("end") else [])], "intervals"
        else:
            idle, kind = ["end", "duration", "utility"], "samples"
        return [
            f"--{role}-field names {quoted(named[role][0])}, but the rows are {kind} without it, {NO_EFFECT}"
            for role in idle
            if role in named and role in self.columns
        ]
