"""Inputs that were once misread give the right intervals: in a batch, in a stream, and across restarts."""

import tomllib

import pytest

from stream_uir.settings import Settings
from tests.support.command import stream_uir
from tests.support.data import PROJECT
from tests.support.pipeline import Stream, batch_intervals
from tests.support.samples import SAMPLES, rule_labels
from uir_connectors.events import known_at
from uir_connectors.files import read_file
from uir_connectors.values.times import format_time

CONTACT = {"time_field": "last_seen", "state_field": "contact", "label_field": "device.friendlyName"}
RIGHT = {
    "vanish.jsonl": ({"above": 80}, [("10:00:00", "10:05:00", 28_500)]),
    "vanish-steady.jsonl": ({"above": 80}, [("10:00:00", "10:30:00", 171_000)]),
    "lost-resolve.jsonl": ({}, [("10:00:00", "10:10:00", 600)]),
    "alertmanager-silenced.jsonl": ({"include": "DiskFull"}, [("05:26:57", "05:27:10", 13.006685)]),
    "telegraf.influx": ({}, []),
    "unit-change.jsonl": ({"above": 10}, [("10:01:00", "10:31:00", 2_760_000), ("11:00:00", "11:10:00", 900_000)]),
    "counter.jsonl": ({"above": 0, "rate": True}, [("10:00:00", "10:20:00", 1), ("12:01:00", "14:00:00", 0.5)]),
    "contact.jsonl": ({**CONTACT, "invert": True}, [("11:00:00", "11:02:00", 120), ("13:00:00", "13:01:00", 60)]),
    "button.jsonl": ({"include": "event.bell"}, [("10:00:00", "10:00:00", 1)] * 8),
    "rename.csv": (
        tomllib.loads((SAMPLES / "rename.toml").read_text()),
        [("10:00:00", "10:20:00", 1200), ("11:00:00", "11:10:00", 600)],
    ),
    PROJECT / "tests/connectors/samples/inf.jsonl": (
        {"above": 1},
        [("10:01:00", "10:05:00", 1200), ("10:06:00", "10:08:00", 120), ("10:09:00", "10:10:00", 300)],
    ),
}


def events_of(name, given):
    batches = read_file(str(SAMPLES / name), Settings(**given).field_mapping())
    return sorted((event for batch in batches for event in batch.all_events()), key=known_at)


def streamed(events, given):
    """Each event comes at its own time, and the service restarts after each."""
    stream = Stream(now=known_at(events[0]), min_support=1000, alert_rules="none", every="30d", idle="30d", **given)
    for event in events:
        stream.live(event)
        stream.restart()
    return stream.intervals()


@pytest.mark.parametrize("name", RIGHT, ids=lambda name: str(name).rpartition("/")[2])
@pytest.mark.parametrize("way", ["batch", "stream"])
def test_the_intervals_of_a_sample(name, way):
    given, expected = RIGHT[name]
    events = events_of(name, given)
    rows = batch_intervals(events, **given) if way == "batch" else streamed(events, given)
    spans = [(format_time(start)[11:19], format_time(end)[11:19], round(worth, 6)) for *_, start, end, worth in rows]
    assert spans == expected


@pytest.mark.parametrize("command", ["intervals", "replay"])
@pytest.mark.parametrize(
    ("name", "flags", "said"),
    [
        ("lost-resolve.jsonl", [], "1 with no known end"),
        ("telegraf.influx", [], "'system.uptime_format' are ever new"),
        ("counter.jsonl", ["--above", 0], "'sensor.pump_energy' look like a running total"),
        ("vanish.jsonl", ["--above", 80], "'cpu.busy' stopped being polled"),
        ("restart.jsonl", [], "made by restarts"),
        ("group.jsonl", [], "--exclude light.room"),
        ("stuck-alarm.csv", [], "--max-utility"),
    ],
)
def test_the_user_is_told(command, name, flags, said, caplog):
    ran = stream_uir(command, SAMPLES / name, *flags, "--every", "30d", "--history", "3650d")
    assert said in ran.err + caplog.text


def test_the_door_follows_each_ring_of_the_bell():
    rules = stream_uir("mine", SAMPLES / "button.jsonl", "--window", "1h", "--output-format", "jsonl").lines
    found = [(rule["antecedent"], rule["consequent"], rule["support"], rule["antecedent_support"]) for rule in rules]
    assert found == [(["event.bell"], ["binary_sensor.door"], 8, 8)]


@pytest.mark.slow
def test_moments_that_are_worth_nothing_are_mined():
    ran = stream_uir("mine", SAMPLES / "zero-utility.csv", "--window", "1h", "--keep", "all", "--threads", 1)
    assert ran.status == 0
    assert "complete: false" in ran.err
    assert "lower --max-antecedent and --max-consequent" in ran.err
    small = ["--max-antecedent", 1, "--max-consequent", 1]
    assert len(rule_labels(SAMPLES / "zero-utility.csv", "--window", "1h", "--keep", "all", *small)) == 100
