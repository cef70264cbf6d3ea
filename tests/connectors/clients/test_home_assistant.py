"""Which entities are used and what they are called, and that overlapping reads double nothing."""

import json
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_uir.service.sources.home import SettingsWishes
from stream_uir.settings import Settings
from uir_connectors.clients.home_assistant.catalog import Catalog
from uir_connectors.clients.home_assistant.position import Position
from uir_connectors.clients.home_assistant.recorder import Change
from uir_connectors.events import SECOND


def state(entity_id, value="on", **attributes):
    return {"entity_id": entity_id, "state": value, "attributes": attributes}


HOME = [
    state("light.desk", friendly_name="Desk"),
    state("switch.desk", friendly_name="Desk"),
    state("light.hidden_member", friendly_name="Spot"),
    state("light.other_spot", friendly_name="spot"),
    state("light.all") | {"attributes": {"entity_id": ["light.desk", "light.hidden_member"]}},
    state("switch.shown_as_a_light"),
    state("binary_sensor.front", friendly_name="Front\ndoor", device_class="door"),
    state("binary_sensor.hall", friendly_name="Hall motion", device_class="motion"),
    state("binary_sensor.router_online"),
    state("binary_sensor.low_battery", device_class="battery"),
    state("sensor.kiln", "unavailable", unit_of_measurement="kW"),
    state("sensor.humidity", "55", unit_of_measurement="%"),
    state("sensor.washer", "rinsing"),
    state("sensor.next_dawn", "2026-05-15T03:00:00+00:00", device_class="timestamp"),
    state("person.ann", "home", device_trackers=["device_tracker.phone"]),
    state("device_tracker.phone", "home"),
    state("automation.night"),
    state("input_boolean.stream_uir_missed"),
]
REGISTRY = [
    {"entity_id": "binary_sensor.router_online", "entity_category": "diagnostic"},
    {"entity_id": "switch.shown_as_a_light", "hidden_by": "integration"},
    {"entity_id": "light.hidden_member", "hidden_by": "integration"},
]
USUAL = {
    *("light.desk", "switch.desk", "light.hidden_member", "light.other_spot", "binary_sensor.front"),
    *("binary_sensor.hall", "sensor.kiln", "sensor.washer", "person.ann"),
}


def catalog(**settings):
    return Catalog(HOME, REGISTRY, SettingsWishes(Settings(**settings)))


@pytest.mark.parametrize(
    ("settings", "followed"),
    [
        ({}, USUAL),
        ({"above": 10}, USUAL),
        ({"labels": {"*": {"merge_gap": "1m"}}}, USUAL),
        ({"labels": {"sensor.hum*": {"above": 70}, "light.all": {}}}, USUAL | {"sensor.humidity", "light.all"}),
        ({"include": "binary_sensor.*"}, {"binary_sensor.front", "binary_sensor.hall"}),
        ({"exclude": "sensor.*"}, USUAL - {"sensor.kiln", "sensor.washer"}),
    ],
)
def test_only_what_happens_in_the_home_is_used_unless_the_settings_ask_for_more(settings, followed):
    assert set(catalog(**settings).followed) == followed


def test_names_say_what_on_means_and_never_stand_for_two_entities():
    assert catalog().names() == {
        "light.desk": "Desk (light)",
        "switch.desk": "Desk (switch)",
        "binary_sensor.front": "Front door open",
        "binary_sensor.hall": "Hall motion",
    }


@given(st.lists(st.tuples(st.integers(1, 300), st.sampled_from("abc")), unique=True), st.data())
def test_a_break_at_any_moment_loses_and_doubles_nothing(moments, data):
    start = time.time_ns() - 1000 * SECOND
    changes = [Change(start + second * SECOND, entity_id, "on") for second, entity_id in sorted(moments)]
    # Each entity's events are in order, but may come some seconds after another's later ones.
    delays = {entity_id: data.draw(st.integers(0, 50)) * SECOND for entity_id in "abc"}
    arrivals = sorted(changes, key=lambda change: change.time + delays[change.entity_id])
    before = arrivals[: data.draw(st.integers(0, len(arrivals)))]
    position = Position(None, start)
    position.note_live(before)

    after = Position(json.loads(json.dumps(position.dump())), start).unseen(changes + changes)
    assert sorted(before + after) == changes
