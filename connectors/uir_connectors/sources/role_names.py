"""The names that people give to columns and JSON fields, for each role in an event."""

import re
from collections.abc import Sequence
from functools import lru_cache

from uir_connectors.batch import quoted
from uir_connectors.values.times import UNIT_WORDS, UNITS

_TIME_ENDINGS = ("time", "timestamp", "datetime", "ts", "at", "date")
ASSETS = "asset equipment device machine unit turbine station engine pump truck robot meter"
_ID_ENDINGS = ("id", "name", "num", "number", "no", "nr")


def _joined(stems: str, endings: Sequence[str]) -> list[str]:
    return [stem + ending for ending in endings for stem in stems.split()]


def _time_names(stems: str, with_ending_only: str) -> list[str]:
    names = stems.split() + _joined(f"{stems} {with_ending_only}", _TIME_ENDINGS)
    return names + _joined("time t ts date", f"{stems} {with_ending_only}".split())


# Each list is in order of preference, and spelled as `plain` leaves a name.
_USUAL_NAMES: dict[str, str | list[str]] = {
    "start": [
        *_time_names("start started starts begin began from onset opened", "raised fired triggered activated"),
        *("timeon", "turnedon", "switchedon"),
    ],
    "end": [
        *_time_names(
            "end ended ends stop stopped finish finished to until closed resolved completed",
            "recovery recovered clear cleared",
        ),
        *("timeoff", "turnedoff", "switchedoff"),
    ],
    "duration": "duration dur elapsed elapsedtime length runtime latency",
    "time": "time timestamp datetime ts eventtime lastchanged lastupdated unix epoch recordedat createdat when t date "
    "unixtime unixtimestamp epochtime occurredat lastseen clock timetimestamp",
    "entity": "entity sequence sequenceid seq seqid sid home homeid house houseid household householdid host hostname "
    "hostid instance node nodeid server serverid machine machineid user userid patient patientid case caseid "
    "traceid session sessionid customer customerid subject subjectid building site vehicle vehicleid caseconceptname",
    "label": "label activity activityname event eventname alertname alert metric metricname signal name task "
    "operation symbol eventtype action conceptname",
    # What kind of thing went wrong. Beside a device, it is the label.
    "code": [
        *_joined("alarm fault failure error problem alert incident", ("name", "type", "code", "", "id", "no")),
        *("eventcode", "eventid", "code"),
    ],
    # A device is the label when nothing else is, and otherwise the entity.
    "device": [
        *"entityid appliance device devicename deviceid sensor sensorname sensorid friendlyname".split(),  # noqa: SIM905
        *_joined("asset equipment", ("",)),
        *_joined(ASSETS, _ID_ENDINGS),
    ],
    # These name a signal when nothing else does.
    "item": "series item itemname itemid key topic tag tagname variable parameter field measurement",
    "place": "room location place zone area channel",
    "state": "state status newstate",
    "value": "value reading val",
    "unit": "unit units unitofmeasurement uom",
    "utility": "utility util value weight cost energy score profit importance",
    "group": "group",
    "series": "series",
    # These hold either a signal's changes, such as `start` and `end`, or things that happen in a moment.
    "change": "eventtype event action transition",
    "happening": "eventname alertname alert operation activity activityname conceptname",
}
NAMES = {role: names.split() if isinstance(names, str) else names for role, names in _USUAL_NAMES.items()}
NAMES_OF_NAMES = {
    name for role in ("entity", "label", "code", "device", "place") for name in NAMES[role] if name != role
}
DESCRIPTIVE = re.compile(r"(?:type|kind|category|class|location|place|room)$")
ROW_NUMBER = re.compile(r"|unnamed\d+|index|id|row|schema")
NO_SIGNAL = re.compile(r"(?:remark|comment|note|description|message)s?|utility|end|(?:date)?time|timestamp|date|unix")
CALENDAR = re.compile(r"year|month|week|weekday|hour|day|(?:day|hour|week)of(?:the)?(?:day|week|month|year)")
# Numbers that describe an event, and measure nothing.
ATTRIBUTE = re.compile(r"severity|priority|level|pid|port|line|flag|version|count")
_QUALIFIERS = {"utc", "gmt", "local", "iso", "unix", "epoch", "in"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+")


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return (", ".join(map(quoted, names[:12])) or "none") + more


def find_named(names: Sequence[str], wanted: str) -> tuple[int, ...]:
    """Where the user's field is. The path of a JSON object stands for all the fields in it."""
    if wanted in names:
        return (names.index(wanted),)
    if inside := tuple(at for at, name in enumerate(names) if name.startswith(wanted + ".")):
        return by_name(names, inside)
    loose = letters(wanted)
    return tuple(at for at, name in enumerate(names) if loose and letters(name) == loose)[:1]


def by_name(names: Sequence[str], positions: Sequence[int]) -> tuple[int, ...]:
    """Producers write an object's fields in any order, and a label must not depend on it."""
    return tuple(sorted(positions, key=names.__getitem__))


def letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def words(name: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(name[:200])]


def is_identifier(name: str) -> bool:
    return words(name)[-1:] in (["id"], ["uuid"], ["num"], ["no"], ["nr"], ["number"])


def plain(name: str) -> tuple[str, int | None]:
    """The name without case, spacing or a remark in brackets, and the unit of time that it states."""
    return _plain(name[:200])


@lru_cache(maxsize=4096)
def _plain(name: str) -> tuple[str, int | None]:
    stem, remark = re.split(r"[(\[]|$", name + "(", maxsplit=1)
    parts = words(stem)
    unit = next((UNIT_WORDS[word] for word in re.findall(r"\w+", remark.lower()) if word in UNIT_WORDS), None)
    if len(parts) == 1 and len(parts[0]) > 4 and parts[0] in UNIT_WORDS and parts[0].endswith("s"):
        return "duration", UNITS[UNIT_WORDS[parts[0]]]
    while len(parts) > 1 and (parts[-1] in UNIT_WORDS or parts[-1] in _QUALIFIERS):
        unit = unit or UNIT_WORDS.get(parts[-1])
        parts.pop()
    if ":" in remark:
        unit = None
    return "".join(parts), UNITS[unit] if unit else None
