"""What `backtest` prints, and whether its advice works."""

import random
import re

import pytest

from tests.support.command import stream_uir

JSON = ("--output-format", "json")


def bells(tmp_path, *, hours, answered=1.0, door_after=120):
    """A bell about twice an hour in each of three homes, and perhaps a door after it."""
    rng, rows = random.Random(0), ["entity,label,start,end"]
    for home in range(3):
        for step in range(2 * hours):
            bell = 1_736_121_600 + step * 1800 + rng.randrange(1200)
            rows.append(f"home-{home},bell,{bell},{bell + 5}")
            if rng.random() < answered:
                rows.append(f"home-{home},door,{bell + door_after},{bell + door_after + 5}")
    (path := tmp_path / "bells.csv").write_text("\n".join(rows))
    return path


def test_the_tables_and_the_summary_say_what_the_json_does(tmp_path):
    command = "backtest", bells(tmp_path, hours=20, answered=0.9), "--within", "5m"
    [score], text = stream_uir(*command, *JSON).lines, stream_uir(*command).out
    rules, labels, tenths, summary = (part.splitlines() for part in text.split("\n\n"))
    door = score["labels"][0]
    assert rules[1].split()[5:7] == [f"{score['chance']:.0%}", str(round(score["beyond_chance"]))]
    assert labels[1].split()[:3] == [str(door["starts"]), str(door["foreseen"]), f"{door['foreseen_share']:.0%}"]
    assert [int(line.split()[0]) for line in tenths[1:]] == [tenth["predicted"] for tenth in score["tenths"]]
    assert f"{round(score['beyond_chance'])} hits beyond chance" in summary[0]
    assert "under two days" in summary[-1]
    assert 0.02 < score["chance"] < 0.2


@pytest.mark.parametrize(
    ("data", "flags", "advised"),
    [
        ({"hours": 10}, "--within 5m --every 7d", "with --every"),
        ({"hours": 20, "answered": 0.4}, "--within 5m", "with --min-confidence 0.2"),
        ({"hours": 20}, "--within 5m --alert-labels lamp", "without --alert-labels"),
        (
            {"hours": 10},
            "--within 5m --every 7d --alert-min-support 900",
            "without --alert-min-support and with --every",
        ),
        ({"hours": 20, "door_after": 60}, "--window 30s --every 1h", "with --within 1h in place of windows"),
    ],
)
def test_when_nothing_was_predicted_the_advice_works(tmp_path, data, flags, advised):
    path, words = bells(tmp_path, **data), flags.split()
    advice = stream_uir("backtest", path, *words).err.splitlines()[-1]
    assert advice.startswith(f"Nothing was predicted. There are predictions {advised}")
    followed = dict(zip(words[::2], words[1::2], strict=True)) | dict(re.findall(r"with (--\S+) ([\w.]*\w)", advice))
    for flag in re.findall(r"without (--[\w-]+)", advice) + ["--window"] * ("in place of windows" in advice):
        del followed[flag]
    [score] = stream_uir("backtest", path, *(word for pair in followed.items() for word in pair), *JSON).lines
    assert score["predicted"] > 0


def test_where_no_setting_helps_none_is_advised(tmp_path):
    ran = stream_uir("backtest", bells(tmp_path, hours=20, answered=0), "--within", "5m")
    assert "Nothing was predicted. A rule must be learnt" in ran.err
    assert "--window" not in ran.err


def test_the_report_cannot_replace_the_data(tmp_path):
    path = bells(tmp_path, hours=1)
    ran = stream_uir("backtest", path, "--report", path)
    assert (ran.status, path.read_text()[:6]) == (2, "entity")
