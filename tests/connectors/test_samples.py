"""Small files of the kinds that users bring, each with the intervals that it means."""

from collections import Counter

import pytest

from tests.support.command import stream_uir
from tests.support.inputs import decode, read
from tests.support.intervals import SAMPLES, run_intervals, spans

BERLIN = "--above 10 --timezone Europe/Berlin"
EXPECTED = {
    ("state-tag.influx", "--above 0"): [
        ("http_response.result_code", "10:10:00", "10:15:00", 1200),
        ("http_response.result_code", "11:40:00", "11:43:00", 720),
    ],
    ("openhab.csv", "--above 10"): [("Kiln", "10:01:00", "10:21:00", 1_800_000), ("Lamp", "10:05:00", "10:09:00", 240)],
    ("grafana-units.csv", "--above 10"): [("Kiln", "10:01:00", "10:21:00", 1_440_000)],
    ("zipkin.json", ""): [
        ("db/select", "10:00:00.002", "10:00:00.006", 0.004),
        ("shop/get /cart", "10:00:00", "10:00:00.025", 0.025),
    ],
    ("dst-fall-hourly.csv", BERLIN): [("Kiln", "01:00:00", "02:00:00", 3_240_000)],
    ("dst-spring.csv", BERLIN): [("Kiln", "00:45:00", "02:00:00", 4_050_000)],
    ("influx.csv", "--above 10"): [
        ("kettle", "10:00:00", "10:03:00", 162_000),
        ("kettle", "10:00:00", "10:04:00", 228_000),
        ("toaster", "10:05:00", "10:07:00", 84_000),
    ],
    ("grafana-series.csv", "--above 50"): [
        ("boiler", "09:00:00", "09:10:00", 42_000),
        ("tank", "09:15:00", "09:30:00", 58_500),
    ],
    ("grafana-joined.csv", "--above 10"): [
        ("Kiln", "10:00:00", "10:08:00", 480_000),
        ("Pump", "10:00:01", "10:08:01", 96_000),
    ],
    ("rest-minimal.json", ""): [
        ("light.den", "10:00:00", "10:05:00", 300),
        ("switch.fan", "10:01:00", "10:09:00", 480),
    ],
    ("hvac.csv", "--state-field hvac_action"): [
        ("binary_sensor.window", "10:02:00", "10:08:00", 360),
        ("climate.hall=heating", "10:05:00", "10:25:00", 1200),
        ("climate.hall=idle", "10:00:00", "10:05:00", 300),
        ("climate.hall=idle", "10:25:00", "11:00:00", 2100),
    ],
    ("headerless.txt", ""): [
        ("Hall/Lamp", "10:00:00.5", "10:02:00.25", 119.75),
        ("Shed/Saw", "10:03:00.5", "10:09:00.75", 360.25),
    ],
    ("prometheus-range.json", "--above 5"): [("queue_depth", "10:01:00", "10:03:00", 1020)],
    ("openhab.log", ""): [("ShedLamp", "10:00:00.1", "10:05:00.1", 300)],
    ("time-on-off.csv", ""): [("40", "10:00:00", "10:05:00", 300), ("41", "10:01:00", "10:03:00", 120)],
    ("second-header.csv", "--above 50"): [("boiler", "09:00:00", "09:10:00", 42_000)],
}


@pytest.mark.parametrize(("name", "flags"), EXPECTED)
def test_a_sample_gives_its_intervals(name, flags):
    assert spans(run_intervals(SAMPLES / name, flags), "utility") == EXPECTED[name, flags]


@pytest.mark.parametrize("name", ["dst-fall-hourly.csv", "dst-spring.csv", "grafana-joined.csv"])
def test_the_newest_row_may_come_first(name, tmp_path):
    header, *rows = (SAMPLES / name).read_text().splitlines(keepends=True)
    flags = next(flags for known, flags in EXPECTED if known == name)
    ran = run_intervals(tmp_path / name, flags, header + "".join(reversed(rows)))
    assert spans(ran, "utility") == EXPECTED[name, flags]


def test_times_that_do_not_exist_are_told_and_counted():
    batch = read(SAMPLES / "dst-spring.csv", timezone="Europe/Berlin")
    assert batch.ignored == {"nonexistent_time": 4}
    assert "'2026-03-29 02:00' does not exist in Europe/Berlin" in batch.notes[-1]


def test_a_log_of_instant_events():
    lines = run_intervals(SAMPLES / "instants.csv").lines
    assert Counter((line["entity"], line["start"] == line["end"], line["utility"]) for line in lines) == {
        ("n1", True, 1): 36
    }


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("alarms.csv", [("101", "7", 60), ("101", "8", 40), ("102", "7", 90), ("102", "8", 20), ("102", "9", 20)]),
        ("karmalego.csv", [("1", "5", 10), ("1", "6", 4), ("2", "5", 9), ("2", "6", 4), ("2", "7", 1)]),
        ("time-on-off.csv", [("1", "40", 300), ("2", "41", 120)]),
    ],
)
def test_entities_and_labels(name, expected):
    lines = run_intervals(SAMPLES / name).lines
    assert sorted((line["entity"], line["label"], line["utility"]) for line in lines) == expected


def test_an_infinite_reading_is_above_any_threshold():
    found = spans(run_intervals(SAMPLES / "inf.jsonl", "--above 1e100"))
    assert found[0] == ("lat_p99", "10:02:00", "10:04:00")


@pytest.mark.parametrize("name", ["home-assistant-events.jsonl", "home-assistant-history.json", "home-assistant_v2.db"])
def test_each_form_of_one_home_assistants_history(name):
    lines = run_intervals(SAMPLES / name, "--above 10 --include sensor.*,binary_sensor.*").lines
    assert [(line["entity"], line["label"], line["start"][11:22], line["end"][11:22]) for line in lines] == [
        ("default", "binary_sensor.porch", "05:30:54.32", "05:30:56.35"),
        ("default", "sensor.dryer_power", "05:30:55.33", "05:30:57.37"),
        ("default", "binary_sensor.porch", "05:30:58.40", "05:31:00.42"),
        ("default", "sensor.dryer_power", "05:30:59.41", "05:31:01.45"),
    ]


@pytest.mark.parametrize("name", ["home-assistant-events.jsonl", "home-assistant_v2.db"])
def test_a_device_that_loses_its_attribute_has_a_gap(name):
    events = read(SAMPLES / name, state_field="hvac_action").events
    assert [event.state for event in events if event.label == "climate.hall"] == ["heating", "unknown", "off"]
    assert [event.state for event in events if event.label == "switch.gone"] == ["on", "unknown"]


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(SAMPLES.iterdir()) if path.suffix.startswith((".json", ".influx"))],
    ids=lambda path: path.name,
)
def test_a_stream_gives_what_the_file_does(path):
    batch = decode(path.read_bytes(), keep_traits=True)
    assert batch.events
    assert (batch.events, batch.rejected) == (read(path, keep_traits=True).events, [])


@pytest.mark.parametrize(
    ("name", "kind", "roles"),
    [
        ("alarms.csv", "table", ["label", "entity", "start", "end"]),
        ("instants.csv", "table", ["time", "entity", "label"]),
        ("grafana-joined.csv", "table", ["time", "signal", "signal"]),
        ("influx.csv", "InfluxDB CSV", ["", "", "", "", "", "time", "value", "series", "series", "label"]),
        ("state-tag.influx", "Influx line protocol", []),
        ("rest-minimal.json", "Home Assistant", []),
    ],
)
def test_the_preview_shows_each_columns_role(name, kind, roles):
    preview = read(SAMPLES / name).preview
    assert (preview.format, list(preview.roles)) == (kind, roles)
    assert [len(row) for row in preview.rows] == [len(roles)] * (5 if roles else 0)


def test_files_whose_signals_have_no_names_are_warned_of(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("timestamp,value\n1,5\n")
    assert "parts of the same signal" in stream_uir("intervals", tmp_path / "a", tmp_path / "b").err
    assert "parts of the same signal" not in stream_uir("intervals", tmp_path / "a").err


def test_a_field_that_applies_to_nothing_is_a_warning():
    assert "warning: " in run_intervals(SAMPLES / "karmalego.csv", "--label-field x").err
