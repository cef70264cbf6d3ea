"""Each warning about signals is followed to the letter, and gives the right result."""

import pytest

from tests.support.advice import flag_in
from tests.support.command import stream_uir
from tests.support.samples import SAMPLES, clock_spans, rule_labels

CONTACT = ["--time-field", "last_seen", "--state-field", "contact", "--label-field", "device.friendlyName"]
BOTH_KINDS = pytest.mark.parametrize("cut", [["--window", "1h"], ["--within", "1h"]], ids=["window", "timed"])


def warnings(*words):
    ran = stream_uir(*words)
    assert ran.status == 0, ran.err
    return "\n".join(line for line in ran.err.splitlines() if line.startswith("warning:"))


@BOTH_KINDS
def test_bridging_restarts_ends_the_rules_that_they_made(cut):
    words = [SAMPLES / "restart.jsonl", *cut]
    said = warnings("mine", *words)
    assert rule_labels(*words)
    assert "repeats" not in said
    words += flag_in(said, "--max-outage")
    assert rule_labels(*words) == []
    assert warnings("mine", *words) == ""


@BOTH_KINDS
def test_leaving_a_group_out_puts_the_real_rule_first(cut):
    words = [SAMPLES / "group.jsonl", *cut]
    words += flag_in(warnings("mine", *words), "--exclude")
    assert rule_labels(*words)[0] == ("switch.kettle", "switch.toaster")
    assert warnings("mine", *words) == ""


@BOTH_KINDS
def test_capping_a_stuck_alarm_restores_the_ranking(cut):
    words = [SAMPLES / "stuck-alarm.csv", *cut]
    said = warnings("mine", *words)
    assert "one interval of 'lamp' in 't1', from 2026-03-02T13:10:00Z" in said
    words += flag_in(said, "--max-utility")
    assert rule_labels(*words)[0] == ("gust", "brake")
    assert warnings("mine", *words) == ""


def test_a_counter_is_mined_by_its_rate():
    words = [SAMPLES / "counter.jsonl", "--above", 0]
    assert "give --rate" in warnings("intervals", *words)
    assert sum(span[-1] for span in clock_spans(*words, "--rate")) == 1.5
    assert warnings("intervals", *words, "--rate") == ""
    assert "give --rate" in warnings("intervals", SAMPLES / "counter.jsonl", "--above", "auto")
    assert sum(span[-1] for span in clock_spans(SAMPLES / "counter.jsonl", "--above", "auto", "--rate")) == 1.5


def test_a_source_of_changes_can_be_kept_from_going_stale():
    words = [SAMPLES / "vanish.jsonl", "--above", 80]
    words += flag_in(warnings("intervals", *words), "--stale-after")
    assert [span[1:3] for span in clock_spans(*words)] == [("10:00:00", "20:00:00")]


def test_ever_new_states_can_be_used_or_silenced():
    words = [SAMPLES / "telegraf.influx", "--above", 5000]
    said = warnings("intervals", *words)
    kept = clock_spans(*words, *flag_in(said, "--include"))
    assert [span[0] for span in kept] == ["system.uptime_format=0:29", "system.uptime_format=0:30"]
    assert "ever new" not in warnings("intervals", *words, *flag_in(said, "--exclude"))


def test_a_threshold_on_a_contact_points_to_invert():
    words = [SAMPLES / "contact.jsonl", *CONTACT]
    said = warnings("intervals", *words, "--below", 1)
    assert "--below applies to nothing" in said
    assert "give --invert" in said
    assert [span[-1] for span in clock_spans(*words, "--invert")] == [120, 60]


def test_readings_with_no_threshold_get_one_by_auto():
    words = [SAMPLES / "unit-change.jsonl"]
    assert "--above auto" in warnings("intervals", *words)
    assert [span[-1] for span in clock_spans(*words, "--above", "auto")] == [2_760_000, 900_000]


def test_a_flag_that_is_nearly_always_up_is_mined_while_down(tmp_path):
    rows = (f"2026-03-04T10:{minute:02}:00Z,up,{int(minute not in (20, 21))}\n" for minute in range(60))
    (path := tmp_path / "up.csv").write_text("time,label,value\n" + "".join(rows))
    said = warnings("intervals", path, "--above", "auto")
    assert [span[1:3] for span in clock_spans(path, *flag_in(said, "--below"))] == [("10:20:00", "10:22:00")]


@pytest.mark.parametrize("command", ["mine", "replay"])
@pytest.mark.parametrize(
    ("config", "said"),
    [
        ("above = 3", "--above applies to nothing: it is for readings, and there are only states"),
        ("rate = true", "--rate applies to nothing"),
        ('[labels."light.dem"]\nweight = 2', "matches no label; the nearest is 'light.den'"),
        ('[labels."light.*"]\nabove = 2', 'above in the table [labels."light.*"] applies to nothing'),
        ('include = ["light.*", "lamp.*"]', "--include 'lamp.*' matches no label"),
        ('exclude = ["bell"]', "--exclude 'bell' matches no label"),
        ('antecedent = ["event.*", "x"]', "--antecedent 'x' matches no label"),
        ('consequent = ["light.den"]\nexclude = ["light.den"]', "--consequent 'light.den' matches no label"),
        ('alert_labels = ["door"]', "--alert-labels 'door' matches no label"),
    ],
)
def test_a_setting_that_applies_to_nothing_is_warned_of(command, config, said, tmp_path):
    (path := tmp_path / "settings.toml").write_text(f'window = "1h"\nevery = "30d"\nhistory = "3650d"\n{config}')
    [warning] = warnings(command, SAMPLES / "button.jsonl", "--config", path).splitlines()
    assert said in warning


@pytest.mark.parametrize("command", ["mine", "replay"])
def test_settings_that_apply_are_not_warned_of(command):
    words = ["--config", SAMPLES / "rename.toml", "--merge-gap", "1m", "--consequent", "light.new", "--include", "*"]
    assert warnings(command, SAMPLES / "rename.csv", *words) == ""
