import json
from datetime import UTC, datetime

import pytest

from uir_connectors.batch import Batch
from uir_connectors.events import SECOND, Interval
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.mqtt import MqttMessages

ARRIVAL = int(datetime(2026, 5, 14, 18, tzinfo=UTC).timestamp()) * SECOND


def read(topic, payload, **mapping):
    batch = Batch()
    payload = json.dumps(payload) if isinstance(payload, dict) else payload
    payload = payload.encode() if isinstance(payload, str) else payload
    MqttMessages(FieldMapping(**mapping), "home").read(topic, payload, ARRIVAL, batch)
    return batch


def samples(batch):
    assert not batch.rejected
    return [(event.label, (event.time - ARRIVAL) / SECOND, event[3]) for event in batch.events]


@pytest.mark.parametrize(
    ("payload", "level"), [("ON", "ON"), (" 21.5\n", 21.5), ('"open"', "open"), ("true", "true"), ("0", 0)]
)
def test_a_plain_payload_is_a_sample_of_its_topic_at_its_arrival(payload, level):
    assert samples(read("hall/lamp", payload)) == [("hall/lamp", 0, level)]


def test_each_field_of_zigbee2mqtt_is_a_signal():
    payload = {"occupancy": True, "power": 12.5, "update": {"state": "idle"}, "last_seen": "2026-05-14T17:59:58Z"}
    assert samples(read("zigbee2mqtt/hall", payload)) == [
        ("zigbee2mqtt/hall.occupancy", -2, "true"),
        ("zigbee2mqtt/hall.power", -2, 12.5),
        ("zigbee2mqtt/hall.update.state", -2, "idle"),
    ]


def test_a_press_of_a_button_is_a_moment():
    assert read("zigbee2mqtt/bell", {"action": "single"}).events == [
        Interval("home", "zigbee2mqtt/bell.action=single", ARRIVAL, ARRIVAL, 1)
    ]
    assert read("zigbee2mqtt/bell", {"action": ""}).ignored == {"empty_record": 1}


@pytest.mark.parametrize(
    ("written", "zone", "seconds", "noted"),
    [
        ("2026-05-14T19:59:00", "Europe/Berlin", -60, False),
        ("2026-05-14T20:00:00", "UTC", 0, True),
        ("2026-05-14T13:00:00", "UTC", -5 * 3600, True),
        ("1970-01-01T00:00:09", "UTC", 0, False),
        ("never", "UTC", 0, False),
    ],
    ids=["local", "ahead", "behind", "unset", "unreadable"],
)
def test_tasmota_s_time_is_used_unless_it_cannot_be_true(written, zone, seconds, noted):
    batch = read("tele/plug/SENSOR", {"Time": written, "ENERGY": {"Power": 800}}, timezone=zone)
    assert samples(batch) == [("tele/plug/SENSOR.ENERGY.Power", seconds, 800)]
    assert any("--timezone" in note for note in batch.notes) == noted


def test_our_events_and_known_sources_are_read_as_on_any_other_way_in():
    event = {"entity": "flat", "label": "oven", "start": 10, "end": 20}
    assert read("any", event).events == [Interval("flat", "oven", 10 * SECOND, 20 * SECOND)]
    assert samples(read("telegraf", f"cpu,host=a idle=3 {ARRIVAL}")) == [("cpu.idle", 0, 3)]


@pytest.mark.parametrize("topic", ["zigbee2mqtt/bridge/state", "zigbee2mqtt/lamp/set", "cmnd/plug/POWER"])
def test_commands_and_bridges_are_left_out(topic):
    batch = read(topic, "ON")
    assert (batch.events, batch.ignored) == ([], {"excluded": 1})


@pytest.mark.parametrize("payload", [b"\xff\xd8\xff\xe0", b'{"state": ', b"x" * 2000, b"[1, 2]"], ids=range(4))
def test_a_bad_payload_is_rejected_with_its_topic(payload):
    batch = read("door/camera", payload)
    assert batch.events == []
    assert all(rejection.place.startswith("topic door/camera") for rejection in batch.rejected)
    assert batch.rejected
