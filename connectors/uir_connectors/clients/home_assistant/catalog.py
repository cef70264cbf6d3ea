"""Which of a home's entities tell what happens in it, and what people call them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Protocol

from uir_connectors.sources.source import Record
from uir_connectors.values.plain_text import for_terminal

# The other domains hold settings, forecasts, or the workings of Home Assistant itself, such as its automations.
_DOMAIN_NAMES = (
    "alarm_control_panel binary_sensor climate cover device_tracker event fan humidifier input_boolean input_button "
    "input_select lawn_mower light lock media_player person remote scene sensor siren sun switch timer vacuum valve "
    "water_heater"
)
_DOMAINS = frozenset(_DOMAIN_NAMES.split())
_DIAGNOSTIC_CLASSES = frozenset({"battery", "date", "signal_strength", "timestamp", "update"})
_CLOCKS = frozenset({"time_date", "uptime", "version", "worldclock"})
_OWN_MARK = "stream_uir"
_POWER_UNITS = frozenset({"W", "kW"})
# What a binary sensor of each device class says when it is on, and words in a name that say so already.
_ON_MEANS = {
    "door": ("open",),
    "garage_door": ("open",),
    "opening": ("open",),
    "window": ("open",),
    "lock": ("unlocked",),
    "moisture": ("wet", "leak"),
    "motion": ("motion", "movement", "occupancy"),
    "occupancy": ("occupied", "occupancy", "motion", "presence"),
    "running": ("running",),
}


class Wishes(Protocol):
    """What the user's settings say about a label."""

    def excludes(self, label: str) -> bool: ...

    def names(self, label: str) -> bool:
        """Whether it is named in full, and not merely matched by a pattern."""

    def asks_for_readings(self, label: str) -> bool:
        """Whether a threshold was meant for it, and not merely given for all labels."""

    def has_threshold(self, label: str) -> bool: ...


class Catalog:
    """`states` are those of `get_states`, and `registry` is the entity registry, which not every entity is in."""

    def __init__(self, states: Iterable[Record], registry: Iterable[Record], wishes: Wishes) -> None:
        self._states = {state["entity_id"]: state for state in states}
        self._registry = {entry["entity_id"]: entry for entry in registry}
        self._wishes = wishes
        self._members = {member for state in self._states.values() for member in _members_of(state)}
        self._trackers = {
            tracker for state in self._states.values() for tracker in state["attributes"].get("device_trackers") or ()
        }
        reasons = {entity_id: self._why_left_out(entity_id) for entity_id in self._states}
        self.followed = {entity_id: self._states[entity_id] for entity_id, why in reasons.items() if not why}
        self.left_out = Counter(filter(None, reasons.values()))

    def knows(self, entity_id: str) -> bool:
        return entity_id in self._states

    def power_sensors(self) -> list[str]:
        return [entity_id for entity_id, state in self.followed.items() if _is_power(state["attributes"])]

    def names(self) -> dict[str, str]:
        """Two entities with one name are told apart by what they are, or else keep their ids."""
        plain = {entity_id: name for entity_id, state in self.followed.items() if (name := _name_of(state))}
        uses = Counter(map(str.casefold, plain.values()))
        names = {
            entity_id: name if uses[name.casefold()] == 1 else f"{name} ({_domain(entity_id).replace('_', ' ')})"
            for entity_id, name in plain.items()
        }
        uses = Counter(map(str.casefold, names.values()))
        return {entity_id: name for entity_id, name in names.items() if uses[name.casefold()] == 1}

    def summary(self) -> str:
        parts = ", ".join(f"{why} ({count})" for why, count in self.left_out.most_common())
        left_out = f'; left out: {parts}. A [labels."ENTITY_ID"] table in the --config file brings one in'
        return f"using {len(self.followed)} of {len(self._states)} entities{left_out if parts else ''}"

    def _why_left_out(self, entity_id: str) -> str | None:
        state, entry = self._states[entity_id], self._registry.get(entity_id, {})
        attributes, domain = state["attributes"], _domain(entity_id)
        if self._wishes.excludes(entity_id):
            return "by --include or --exclude"
        if self._wishes.names(entity_id):
            return None
        if _OWN_MARK in entity_id:
            return "of stream-uir's own"
        if _members_of(state) or entry.get("platform") == "group" or attributes.get("is_hue_group"):
            return "groups"
        # A group can hide its members, which are the ones that we use in its place.
        if (entry.get("hidden_by") and entity_id not in self._members) or entity_id in self._trackers:
            return "hidden or duplicate"
        if _is_reading(state) and self._wishes.asks_for_readings(entity_id):
            return None
        if entry.get("entity_category") or attributes.get("device_class") in _DIAGNOSTIC_CLASSES:
            return "diagnostics"
        if domain not in _DOMAINS or entry.get("platform") in _CLOCKS:
            return "settings and automations"
        if _is_reading(state) and not _is_power(attributes):
            return "readings other than power"
        return None


def _domain(entity_id: str) -> str:
    return entity_id.partition(".")[0]


def _members_of(state: Record) -> list[str]:
    """A scene lists entities too, but stands for a moment of its own."""
    members = state["attributes"].get("entity_id") or state["attributes"].get("group_entities")
    if _domain(state["entity_id"]) == "scene" or not isinstance(members, list):
        return []
    return [member for member in members if isinstance(member, str)]


def _is_power(attributes: Mapping[str, object]) -> bool:
    return attributes.get("device_class") == "power" or attributes.get("unit_of_measurement") in _POWER_UNITS


def _is_reading(state: Record) -> bool:
    if not state["attributes"].keys().isdisjoint(("unit_of_measurement", "state_class")):
        return True
    try:
        float(state["state"])
    except ValueError:
        return False
    return bool(state["attributes"].get("device_class") != "enum")


def _name_of(state: Record) -> str:
    attributes = state["attributes"]
    name = for_terminal(" ".join(str(attributes.get("friendly_name") or "").split()))[:100]
    words = _ON_MEANS.get(attributes.get("device_class"), ()) if _domain(state["entity_id"]) == "binary_sensor" else ()
    if name and words and not any(word in name.lower() for word in words):
        return f"{name} {words[0]}"
    return name
