"""Decides from the names of columns or JSON fields which one plays which role in an event."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from uir_connectors.batch import Refusal, quoted
from uir_connectors.values.times import UNIT_WORDS, UNITS

_TIME_ENDINGS = ("", "time", "timestamp", "datetime", "ts", "at", "date")


def _time_names(stems: str) -> list[str]:
    names = [stem + ending for ending in _TIME_ENDINGS for stem in stems.split()]
    return names + [prefix + stem for prefix in ("time", "t", "ts", "date") for stem in stems.split()]


# Each list is in order of preference, and spelled as `_plain` leaves a name.
_USUAL_NAMES: dict[str, str | list[str]] = {
    "start": _time_names("start started starts begin began from onset opened"),
    "end": _time_names("end ended ends stop stopped finish finished to until closed resolved completed"),
    "duration": "duration dur elapsed elapsedtime length runtime latency",
    "time": "time timestamp datetime ts eventtime lastchanged lastupdated unix epoch recordedat createdat when t date",
    "entity": "entity sequence sequenceid seq seqid sid home homeid house houseid household householdid host hostname "
    "hostid instance node nodeid server serverid machine machineid user userid patient patientid case caseid "
    "traceid session sessionid customer customerid subject subjectid building site vehicle vehicleid",
    "label": "label activity activityname event eventname alertname alert metric metricname signal name task "
    "operation symbol eventtype action",
    # A device is the label when nothing else is, and otherwise the entity.
    "device": "entityid appliance device devicename deviceid sensor sensorname sensorid",
    "place": "room location place zone area channel",
    "state": "state status newstate",
    "value": "value reading val measurement",
    "utility": "utility util value weight cost energy score profit importance",
    "group": "group",
    "series": "series",
    "change": "eventtype event action transition",
}
_NAMES = {role: names.split() if isinstance(names, str) else names for role, names in _USUAL_NAMES.items()}
_NAMES_OF_NAMES = {name for role in ("entity", "label", "device", "place") for name in _NAMES[role] if name != role}
_DESCRIPTIVE = re.compile(r"(?:type|kind|category|class|location|place|room)$")
_ROW_NUMBER = re.compile(r"|unnamed\d+|index|id|row|schema")
_NO_SIGNAL = re.compile(r"(?:remark|comment|note|description|message)s?|utility|end|(?:date)?time|timestamp|date|unix")
_QUALIFIERS = {"utc", "gmt", "local", "iso", "unix", "epoch", "in"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+")


@dataclass
class Roles:
    """Positions in the list of names. `signals` are the columns that are each a signal under their own name."""

    names: Sequence[str]
    columns: dict[str, tuple[int, ...]] = field(default_factory=dict)
    signals: tuple[int, ...] = ()
    # For a time of day, the column that holds its date.
    dates: dict[int, int] = field(default_factory=dict)

    def of(self, role: str) -> tuple[int, ...]:
        return self.columns.get(role, ())

    def one(self, role: str) -> int:
        return self.columns[role][0]

    def unit(self, role: str) -> int | None:
        """The unit that a name such as `duration_ms` states."""
        return _plain(self.names[self.one(role)])[1]

    def unused(self) -> list[int]:
        used = {*self.signals, *self.dates.values(), *(at for found in self.columns.values() for at in found)}
        return [at for at in self._meaningful if at not in used]

    @cached_property
    def _meaningful(self) -> list[int]:
        return [at for at, name in enumerate(self.names) if not _ROW_NUMBER.fullmatch(_plain(name)[0])]

    def describe(self) -> str | None:
        """What was decided, or None if the names left nothing to decide."""
        spelled = {role: [self.names[at] for at in found] for role, found in self.columns.items()}
        unused = self.unused()
        if (
            not self.signals
            and not unused
            and all([_plain(name)[0] for name in names] == [role] for role, names in spelled.items())
        ):
            return None
        parts = [f"{role} from {' + '.join(map(quoted, names))}" for role, names in spelled.items()]
        if self.signals:
            parts.append(f"a signal each from {listed([self.names[at] for at in self.signals])}")
        if unused:
            parts.append(f"nothing from {listed([self.names[at] for at in unused])}")
        return "took " + "; ".join(parts)


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return (", ".join(map(quoted, names[:12])) or "none") + more


def find_named(names: Sequence[str], wanted: str) -> tuple[int, ...]:
    """Where the user's field is. The path of a JSON object stands for all the fields in it."""
    if wanted in names:
        return (names.index(wanted),)
    if inside := tuple(at for at, name in enumerate(names) if name.startswith(wanted + ".")):
        return _by_name(names, inside)
    loose = _letters(wanted)
    return tuple(at for at, name in enumerate(names) if loose and _letters(name) == loose)[:1]


def find_roles(
    names: Sequence[str], named: dict[str, tuple[str, ...]], optional: Sequence[str] = (), measured: Container[int] = ()
) -> Roles:
    """Raises `Refusal`. `named` holds the user's fields by role, and those of `optional` roles may be absent.

    `measured` columns hold fractions, so one that is headed `Server` is a signal and not an entity.
    """
    finder = _Finder(names, measured)
    for role, fields in named.items():
        found = [find_named(names, wanted) for wanted in fields]
        if all(found):
            finder.roles.columns[role] = tuple(at for positions in found for at in positions)
        elif role not in optional:
            raise finder.lacks(f"--{role}-field names {quoted(fields[found.index(())])}, which is not there")
    finder.complete(named)
    return finder.roles


class _Finder:
    def __init__(self, names: Sequence[str], measured: Container[int]) -> None:
        self.roles = Roles(names)
        self._columns = self.roles.columns
        self._whole = [_plain(name)[0] for name in names]
        self._places: tuple[dict[str, list[int]], ...] = {}, {}
        for at, name in enumerate(names):
            if at in measured and self._whole[at] in _NAMES_OF_NAMES:
                continue
            self._places[0].setdefault(self._whole[at], []).append(at)
            if "." in name:
                self._places[1].setdefault(_plain(name.rpartition(".")[2])[0], []).append(at)

    def lacks(self, what: str) -> Refusal:
        return Refusal("missing_field", f"{what} (the fields are {listed(self.roles.names)})")

    def complete(self, named: dict[str, tuple[str, ...]]) -> None:
        is_signal = named.keys() & {"state", "value"} and not named.keys() & {"start", "end", "duration", "utility"}
        is_interval = not is_signal and self._take_interval_times()
        if not is_interval and not self._take("time"):
            if self._take("start") and not is_signal:
                raise self.lacks("there is a start but no end; set --end-field or --duration-field")
            if not self._take("start"):
                raise self.lacks("no time was found; set --start-field and --end-field, or --time-field")
            self._columns["time"] = self._columns.pop("start")
        self._take_dates()
        self._take("group")
        if "entity" not in named:
            self._take("entity")
        if is_interval:
            self._take("utility")
            self._take_label(may_be_entity="entity" not in named)
            if "label" not in self._columns and len(rest := self.roles.unused()) == 1:
                self._columns["label"] = tuple(rest)
            if "label" not in self._columns:
                raise self.lacks("no label was found; set --label-field")
        else:
            self._complete_signal(named)

    def _take_interval_times(self) -> bool:
        before = dict(self._columns)
        if (self._take("start") or self._take("time")) and (
            "duration" in self._columns or self._take("end") or self._take("duration")
        ):
            if "start" not in self._columns:
                self._columns["start"] = self._columns.pop("time")
            return True
        self._columns.clear()
        self._columns.update(before)
        return False

    def _take_dates(self) -> None:
        shared = self._find(["date", "day"])
        for role in ("start", "end", "time"):
            if role in self._columns and (own := self._find([f"{role}date"]) or shared):
                self.roles.dates[self.roles.one(role)] = own[0]

    def _complete_signal(self, named: dict[str, tuple[str, ...]]) -> None:
        self._take("series")
        has_level = any(role in self._columns for role in ("state", "value"))
        if not has_level:
            # Beside a reading, `status` more likely tells of the sensor than of what it measures.
            has_level = any([self._take("state", ["state"]), self._take("value")]) or self._take("state")
        if not has_level and (change := self._find(_NAMES["change"])):
            others = [at for at in self._find(_NAMES["label"] + _NAMES["device"], every=True) if at not in change]
            if "label" in self._columns or others or set(self._descriptive()) - set(change):
                self._columns["state"], has_level = change, True
        self._take_label(may_be_entity="entity" not in named, descriptive=has_level)
        # Left out of the label, these would mix the samples of different signals.
        if "label" not in named and (where := self._find(_NAMES["place"]) + self._find(_NAMES["device"])):
            self._columns["label"] = where + self.roles.of("label")
        if has_level and "label" not in self._columns:
            role = "state" if "state" in self._columns else "value"
            if role in named:
                self.roles.signals = self._columns.pop(role)
                return
            if self.roles.unused():
                raise self.lacks(f"no label was found; set --label-field, or --{role}-field if it is the only signal")
            self.roles.signals = self._columns.pop(role)
        elif not has_level:
            rest = tuple(at for at in self.roles.unused() if not _NO_SIGNAL.fullmatch(self._whole[at]))
            if not rest:
                raise self.lacks("there is a time but no end, state or value; set --end-field or --state-field")
            if "label" in self._columns and len(rest) == 1:
                self._columns["value"] = rest
            else:
                self.roles.signals = rest

    def _take_label(self, may_be_entity: bool, descriptive: bool = True) -> None:
        if self._take("label"):
            if may_be_entity:
                self._take("entity", _NAMES["device"])
        elif not self._take("label", _NAMES["device"]) and descriptive and (found := self._descriptive()):
            self._columns["label"] = found

    def _descriptive(self) -> tuple[int, ...]:
        found = [at for at in self.roles.unused() if _DESCRIPTIVE.search(_letters(self._head(at)))]
        return _by_name(self.roles.names, found)

    def _head(self, at: int) -> str:
        return self.roles.names[at].partition(".")[0]

    def _take(self, role: str, usual: Sequence[str] | None = None) -> bool:
        if role not in self._columns and (found := self._find(usual or _NAMES[role])):
            self._columns[role] = found
        return role in self._columns

    def _find(self, usual: Sequence[str], every: bool = False) -> tuple[int, ...]:
        """The unused field with the most usual name. One at the top of a JSON record wins over a nested one."""
        found = [at for places in self._places for name in usual if name in places for at in places[name]]
        free = set(self.roles.unused()) if found else ()
        return tuple(at for at in found if at in free)[: None if every else 1]


def _by_name(names: Sequence[str], positions: Sequence[int]) -> tuple[int, ...]:
    """Producers write an object's fields in any order, and a label must not depend on it."""
    return tuple(sorted(positions, key=names.__getitem__))


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _plain(name: str) -> tuple[str, int | None]:
    return _plain_short(name[:200])


@lru_cache(maxsize=4096)
def _plain_short(name: str) -> tuple[str, int | None]:
    """The name without case, spacing or a remark in brackets, and the unit of time that it states."""
    stem, remark = re.split(r"[(\[]|$", name + "(", maxsplit=1)
    words = [word.casefold() for word in _WORD.findall(stem)]
    unit = next((UNIT_WORDS[word] for word in re.findall(r"\w+", remark.lower()) if word in UNIT_WORDS), None)
    if len(words) == 1 and len(words[0]) > 4 and words[0] in UNIT_WORDS and words[0].endswith("s"):
        return "duration", UNITS[UNIT_WORDS[words[0]]]
    while len(words) > 1 and (words[-1] in UNIT_WORDS or words[-1] in _QUALIFIERS):
        unit = unit or UNIT_WORDS.get(words[-1])
        words.pop()
    if ":" in remark:
        unit = None
    return "".join(words), UNITS[unit] if unit else None
