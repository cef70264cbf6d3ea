"""`inspect` shows what files hold, and the settings and the command that it ends with give the right result."""

import tomllib
from datetime import datetime

import pytest

from tests.support.advice import next_command
from tests.support.command import stream_uir
from tests.support.data import RUNNING_EXAMPLE, shared
from tests.support.samples import SAMPLES, clock_spans, rule_labels


def inspected(*words):
    ran = stream_uir("inspect", *words)
    assert ran.status == 0, ran.err
    return ran.out


def plugs(folder, *labels, unit=""):
    """Each plug runs for ten minutes in every fifth hour, a quarter of an hour after the one before."""
    rows = ["time,label,value"]
    for minute in range(0, 72 * 60, 5):
        for place, label in enumerate(labels):
            level = 900 if minute % 300 - 15 * place in (5, 10) else 2
            quoted = label.replace('"', '""')
            rows.append(f'{1_772_582_400 + minute * 60},"{quoted}",{level}{unit}')
    (path := folder / "plugs.csv").write_text("\n".join(rows))
    return path


def test_it_shows_roles_and_signals(tmp_path):
    lines = [line.split() for line in inspected(plugs(tmp_path, "kettle", unit=" W")).splitlines()]
    assert lines[1:3] == [["time", "label", "value"], ["(time)", "(label)", "(value)"]]
    [row] = [" ".join(line) for line in lines if line[:1] == ["kettle"]]
    assert row.startswith("kettle reading W 864 2 to 900 15 intervals, typically 10m (above ")
    assert row.endswith("idle 2, running 900)")


@pytest.mark.parametrize("saved", [False, True], ids=["flags", "config"])
@pytest.mark.parametrize(
    ("name", "found", "first_rules"),
    [
        ("group.jsonl", "'light.b' repeats 'light.a'", [("switch.kettle", "switch.toaster")]),
        ("stuck-alarm.csv", "'lamp' looks stuck", [("gust", "brake")]),
        ("restart.jsonl", "10 outages hit several signals at once", []),
        ("button.jsonl", "8 moments", [("event.bell", "binary_sensor.door")]),
        ("counter.jsonl", "'sensor.pump_energy' is a counter", []),
    ],
)
def test_the_next_command_gives_the_real_rules(name, found, first_rules, saved, tmp_path):
    out = inspected(SAMPLES / name, *(["--write-config", tmp_path / "found.toml"] if saved else []))
    command, *words = next_command(out)
    assert found in out
    assert (command, words[-2:]) == ("mine", ["--within", "1h"])
    assert rule_labels(*words)[:1] == first_rules
    assert "warning" not in stream_uir("intervals", *words).err


@pytest.mark.slow
def test_the_file_gives_what_auto_does_whatever_the_labels(tmp_path):
    path = plugs(tmp_path, 'a "b" \\ c', "star*", "star[1], two", "k\u00fcche\nabove = 9999", "star")
    inspected(path, "--write-config", config := tmp_path / "found.toml")
    assert len(tomllib.loads(config.read_text())["labels"]) == 5
    assert (
        clock_spans(path, "--config", config) == clock_spans(path, "--above", "auto") == clock_spans(path, "--above", 9)
    )


def test_the_file_keeps_what_the_user_has_set_but_no_secret(tmp_path, monkeypatch):
    monkeypatch.setenv("STREAM_UIR_HTTP_TOKEN", "a-secret-of-some-length")
    (config := tmp_path / "own.toml").write_text('grace = "90s"\n[labels.kettle]\nabove = 500\nmerge_gap = "1m"\n')
    words = [plugs(tmp_path, "kettle", "toaster"), "--config", config, "--timezone", "Asia/Tokyo", "--window", "2h"]
    out = inspected(*words, "--write-config", config)
    saved = tomllib.loads(config.read_text())
    assert saved.pop("labels").pop("kettle") == {"above": 500, "merge_gap": "1m"}
    assert saved == {"grace": "90s", "timezone": "Asia/Tokyo", "window": "2h"}
    assert rule_labels(*next_command(out)[1:], "--keep", "all") == [("kettle", "toaster")]


def test_it_replaces_only_a_file_of_its_own(tmp_path):
    path, config = plugs(tmp_path, "kettle"), tmp_path / "found.toml"
    inspected(path, "--write-config", config)
    inspected(path, "--write-config", config)
    config.write_text("weight = 2\n")
    assert stream_uir("inspect", path, "--write-config", config).status == 2
    assert config.read_text() == "weight = 2\n"


def test_bad_rows_are_reported_after_the_roles_are_shown(tmp_path):
    path = plugs(tmp_path, "kettle", "toaster")
    path.write_text(path.read_text() + "\nsoon,kettle,3\n")
    ran = stream_uir("inspect", path)
    assert ran.status == 2
    assert rule_labels(*next_command(ran.out)[1:])[0] == ("kettle", "toaster")


def test_with_no_levels_it_offers_a_threshold_to_try():
    command, *words = next_command(inspected(SAMPLES / "telegraf.influx"))
    assert command == "intervals"
    assert {span[0] for span in clock_spans(*words)} == {"system.load1"}


def test_a_threshold_from_the_source_is_shown(tmp_path):
    row = '{"entity": "h", "label": "plug", "time": %d, "value": 0, "traits": {"above": 10}}\n'
    (path := tmp_path / "plug.jsonl").write_text(row % 1 + row % 2)
    assert "above 10, as its source suggests" in inspected(path)


def test_sequences_that_are_cases_already_are_not_cut():
    assert next_command(inspected(RUNNING_EXAMPLE)) == ["mine", str(RUNNING_EXAMPLE)]


def test_a_replay_with_auto_has_the_rules_of_a_batch(tmp_path):
    words = [plugs(tmp_path, "kettle", "toaster"), "--above", "auto", "--window", "1h", "--keep", "all"]
    rules = [line["rule"] for line in stream_uir("replay", *words, "--every", "30d").lines if line["type"] == "rule"]
    assert rules[-1:] == stream_uir("mine", *words, "--output-format", "jsonl").lines != []


def test_a_service_refuses_auto():
    ran = stream_uir("run", "--above", "auto")
    assert ran.status == 2
    assert "--write-config" in ran.err


def test_a_real_wash_is_one_interval():
    spans = clock_spans(shared("telemetry/washing_machine_history.csv"), "--above", "auto")
    assert [span[1:3] for span in spans] == [("16:33:16", "18:53:14")]


@pytest.mark.slow
def test_each_run_of_a_real_dishwasher_is_one_cycle():
    rows = stream_uir("intervals", shared("telemetry/REFIT_House2_2014-04.gzip"), "--above", "auto").lines
    minutes = [
        (datetime.fromisoformat(row["end"]) - datetime.fromisoformat(row["start"])).total_seconds() / 60
        for row in rows
        if row["label"] == "Dishwasher"
    ]
    assert len(minutes) > 20
    assert sum(100 < each < 130 for each in minutes) >= 0.9 * len(minutes)
