import csv
import io
import os
import pty
import signal
import subprocess
import sys

import pytest

from stream_uir import __version__
from stream_uir.cli.entry import COMMANDS
from tests.support.command import stream_uir
from tests.support.data import PROJECT, RUNNING_EXAMPLE, shared

JSONL = ("--output-format", "jsonl")
LARGE_RULES = ("--max-antecedent", "9", "--max-consequent", "9")


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    path = tmp_path_factory.mktemp("homes") / "homes.csv"
    assert stream_uir("generate", "homes", "--entities", 10, "--days", 7, "--output", path).status == 0
    return path


def written(tmp_path, text):
    (tmp_path / "in.csv").write_text(text)
    return tmp_path / "in.csv"


def final_rules(messages):
    latest = {message["rule"]["id"]: message for message in messages if message["type"] == "rule"}
    return {key: message["rule"] for key, message in latest.items() if message["change"] != "retired"}


def test_mine_gives_table_one_of_the_paper():
    ran = stream_uir("mine", RUNNING_EXAMPLE, "--min-utility", 35, *JSONL)
    found = {
        ("".join(r["antecedent"]), "".join(r["consequent"]), r["utility"], *r["relation_codes"]) for r in ran.lines
    }
    assert found == {
        ("A", "BD", 36, 0, 2),
        ("A", "CD", 47, 0, 0),
        ("AB", "D", 36, 0, 2),
        ("AC", "D", 47, 0, 0),
        ("C", "D", 35, 0),
    }
    assert "5 rules from 3 sequences" in ran.err
    assert stream_uir("mine", RUNNING_EXAMPLE, "--min-utility", 35, "--engine", "paper", *JSONL).lines == ran.lines


def test_replay_and_mine_give_the_expected_rules_of_real_data():
    flags = ["--window", "1d", "--repeats", "strongest", "--min-utility", "0.2%", *LARGE_RULES]
    data = shared("paper/ASL_BU_2.txt")
    listed = {
        tuple(line.split("\t")) for line in shared("expected/ASL_BU_2_strongest_0.2.tsv").read_text().splitlines()
    }
    replayed = final_rules(stream_uir("replay", data, *flags).lines)
    assert len(listed) == 46
    assert listed == {
        (
            f"{' '.join(rule['antecedent'])} => {' '.join(rule['consequent'])}",
            "".join(name[0] for name in rule["relations"]),
            *(str(rule[figure]) for figure in ("utility", "support", "antecedent_support")),
        )
        for rule in replayed.values()
    }
    assert replayed == {rule["id"]: rule for rule in stream_uir("mine", data, *flags, *JSONL).lines}


def test_one_wash_is_one_interval_once_its_pauses_are_bridged():
    history = shared("telemetry/washing_machine_history.csv")
    [wash] = stream_uir("intervals", history, "--above", 10, "--merge-gap", "5m").lines
    assert (wash["start"], wash["end"]) == ("2025-09-17T16:33:21.118Z", "2025-09-17T18:51:13.357Z")
    assert round(wash["utility"]) == 2_309_725
    assert len(stream_uir("intervals", history, "--above", 10).lines) == 187
    assert "readings of 'sensor.washing_machine_power' are ignored" in stream_uir("intervals", history).err


@pytest.mark.parametrize("scope", ["fleet", "group", "entity"])
def test_intervals_can_be_mined_in_place_of_their_file(homes, tmp_path, scope):
    stream_uir("intervals", homes, "--output", tmp_path / "events.jsonl")
    flags = ("--window", "1h", "--scope", scope, *JSONL)
    direct = stream_uir("mine", homes, *flags).lines
    assert stream_uir("mine", tmp_path / "events.jsonl", *flags).lines == direct != []
    assert ("scope" in direct[0]) == (scope != "fleet")


def test_backtest_scores_overall_and_by_rule(homes):
    [score] = stream_uir(
        "backtest", homes, "--every", "1d", "--output-format", "json", "--alert-statuses", "missed"
    ).lines
    assert score["predicted"] == score["confirmed"] + score["missed"] == sum(r["predicted"] for r in score["rules"]) > 0
    assert score["precision"] == pytest.approx(score["confirmed"] / score["predicted"], abs=1e-4)
    assert score["base_rate"] < 0.2 < score["stated_confidence"]
    assert "ALL RULES" in stream_uir("backtest", homes, "--every", "1d").out


def test_demo_tells_its_story_in_one_screen():
    ran = stream_uir("demo")
    lines = ran.out.splitlines()
    assert len(lines) <= 24
    for word in ("learned", "predicted", "confirmed", "missed", "score"):
        assert sum(line.split()[:1] == [word] for line in lines) >= 2, word


def test_a_delay_that_window_edges_cut_is_warned_of(tmp_path):
    rows = [
        f"h,{label},{start},{start + 60}"
        for n in range(200)
        for label, start in (("A", n * 18_420), ("B", n * 18_420 + 1260))
    ]
    rows += [f"h,C,{hour * 3600},{hour * 3600}" for hour in range(1000)]
    ran = stream_uir("mine", written(tmp_path, "entity,label,start,end\n" + "\n".join(rows)), "--window", "1h")
    assert "Try --window 4h" in ran.err


def test_bad_rows_stop_mine_unless_skipped(tmp_path):
    path = written(tmp_path, "entity,label,start,end\nh,A,1,2\nh,B,9,3\nh,C,4,5\n")
    stopped, skipped = stream_uir("mine", path), stream_uir("mine", path, "--skip-bad-rows", "--min-utility", 1, *JSONL)
    assert (stopped.status, stopped.out) == (2, "")
    assert "in.csv line 3" in stopped.err and "--skip-bad-rows" in stopped.err
    assert (skipped.status, len(skipped.lines)) == (0, 1)
    assert "skipped 1 bad row" in skipped.err


@pytest.mark.parametrize("rows", ["", "h,A,1,2,5\n", "h,A,1,2,0\nh,B,3,4,0\n"])
@pytest.mark.parametrize(
    "flags", [(), ("--min-utility", 99), ("--window", "1h"), ("--session-gap", "1m", "--scope", "entity")]
)
def test_with_no_rules_the_commands_say_so(tmp_path, rows, flags):
    path = written(tmp_path, "entity,label,start,end,utility\n" + rows)
    for command in ("mine", "replay", "backtest"):
        ran = stream_uir(command, path, *flags)
        assert ran.status == 0
        assert "0 rules" in ran.err


@pytest.mark.parametrize(
    ("sample", "flag", "right", "wrong"),
    [
        ("events.jsonl", "--utility-field", "utility", "kwh"),
        ("telegraf.jsonl", "--entity-field", "tags.host", "tags.hots"),
        ("home-assistant.jsonl", "--label-field", "entity_id", "attributes.friendly_nam"),
        ("alertmanager.jsonl", "--label-field", "alertname", "alertnam"),
        ("otlp.jsonl", "--label-field", "service.name", "service.nam"),
    ],
)
def test_a_field_setting_that_matches_no_record_is_named(sample, flag, right, wrong):
    path = PROJECT / "examples" / "sources" / sample
    assert "no record has" not in stream_uir("intervals", path, flag, right).err
    assert f"{flag} names '{wrong}', which no record has" in stream_uir("intervals", path, flag, wrong).err


def test_one_sequence_brings_the_suggestion_of_a_window(tmp_path):
    assert "--window 1h" in stream_uir("mine", written(tmp_path, "label,start,end\nA,1,2\nB,3,4\n")).err


def test_a_search_that_is_cut_short_says_so():
    ran = stream_uir("mine", RUNNING_EXAMPLE, "--min-utility", 1, "--max-rules", 2, *JSONL)
    assert [rule["utility"] for rule in ran.lines] == [47, 47]
    assert "complete: false" in ran.err and "--max-rules" in ran.err


def test_labels_stay_text_in_spreadsheets_and_terminals(tmp_path):
    path = written(tmp_path, 'entity,label,start,end\nh,=1+1,1,2\nh,"[red]\x1b[2Jb",3,4\n')
    [row] = csv.DictReader(io.StringIO(stream_uir("mine", path, "--min-utility", 1, "--output-format", "csv").out))
    assert row["antecedent"] == "'=1+1"
    table = stream_uir("mine", path, "--min-utility", 1).out
    assert "[red]" in table and "\x1b" not in table


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("mine", "absent.csv"), "absent.csv"),
        (("mine", RUNNING_EXAMPLE, "--min-utilty", 3), "nearest known one is --min-utility"),
        (("mine", RUNNING_EXAMPLE, "--window", "soon"), "--window: expected a duration"),
        (("mine", RUNNING_EXAMPLE, "--output", RUNNING_EXAMPLE), "also an input file"),
        (("mine", RUNNING_EXAMPLE, "--report", "absent/report.html"), "cannot write"),
        (("generate", "homes", "--days", 0), "at least one"),
        (("mien",), "invalid choice"),
    ],
)
def test_bad_usage_exits_with_two(words, complaint):
    ran = stream_uir(*words)
    assert (ran.status, ran.out) == (2, "")
    assert complaint in ran.err


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(command):
    ran = stream_uir(command, "--help")
    assert ran.status == 0
    assert f"  stream-uir {command}" in ran.out.partition("examples:")[2]


def test_version():
    assert stream_uir("--version").out == f"stream-uir {__version__}\n"


def test_generated_data_depends_on_the_seed_alone():
    first, again, other = (stream_uir("generate", "random", "--sequences", 5, "--seed", seed).out for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.slow
def test_a_long_search_shows_a_bar_on_a_terminal_and_answers_ctrl_c(tmp_path):
    rows = [f"e{entity},L{label},{label},{label + 60},1" for entity in range(30) for label in range(50)]
    path = written(tmp_path, "entity,label,start,end,utility\n" + "\n".join(rows))
    flags = ["--min-utility", "1", "--min-lift", "1.5", *LARGE_RULES]
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "stream_uir", "mine", path, *flags]
    with subprocess.Popen(command, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"Mining" not in shown:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(screen)
