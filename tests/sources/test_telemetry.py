"""Real files, as their authors published them, through `intervals`, `mine` and `replay`."""

import csv
import gzip
from itertools import groupby

import pytest

from tests.support.command import stream_uir
from tests.support.data import shared

REFIT = [f"REFIT_House2_2014-0{month}.gzip" for month in (3, 4, 5)]
APPLIANCES = ["--above", "20", "--exclude", "Aggregate"]
EVERY_RULE = ["--keep", "all", "--min-confidence", "0.3", "--min-support", "2"]
# The files, how to read them, their counts of intervals, labels and entities, and how to mine them.
CASES = {
    "sensors": (["OrdonezB_Sensors.txt"], ["--label-field", "Location,Place"], (2334, 12, 1), ["--window", "1h"]),
    "sensors with no flags": (["OrdonezB_Sensors.txt"], [], (2334, 12, 1), ["--session-gap", "10m"]),
    "activities": (["OrdonezA_ADLs.txt"], ["--skip-bad-rows"], (245, 9, 1), ["--window", "6h", *EVERY_RULE]),
    "faults": (["fault_trace.json"], ["--time-unit", "d"], (584, 40, 231), ["--window", "90d", *EVERY_RULE]),
    "wash": (["washing_machine_history.csv"], ["--above", "10"], (187, 1, 1), ["--window", "1h"]),
    "appliances": (REFIT, [*APPLIANCES, "--merge-gap", "5m"], (933, 4, 1), ["--window", "6h", *EVERY_RULE]),
}


def run(command, names, *flags):
    ran = stream_uir(command, *(shared(f"telemetry/{name}") for name in names), *flags)
    assert ran.status == 0, ran.err
    return ran


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_counts(case):
    names, reading, counts, _ = CASES[case]
    intervals = run("intervals", names, *reading).lines
    labels, entities = ({interval[key] for interval in intervals} for key in ("label", "entity"))
    assert (len(intervals), len(labels), len(entities)) == counts


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_replay_agrees_with_mine(case):
    names, reading, (intervals, labels, _), mining = CASES[case]
    mined = run("mine", names, *reading, *mining, "--output-format", "jsonl").lines
    messages = run("replay", names, *reading, *mining, "--history", "1000d", "--every", "30d").lines
    last = {message["rule"]["id"]: message for message in messages if message["type"] == "rule"}
    published = [message["rule"] for message in last.values() if message["change"] != "retired"]
    assert {rule["id"]: rule for rule in published} == {rule["id"]: rule for rule in mined}
    assert bool(mined) == (labels > 1)
    assert [message["intervals"] for message in messages if message["type"] == "mining"][-1] == intervals
    assert [message for message in messages if message["type"] == "dead_letter"] == []


def test_reversed_activities_stop_mining_and_are_named_by_line():
    ran = stream_uir("mine", shared("telemetry/OrdonezA_ADLs.txt"))
    assert (ran.status, ran.out) == (2, "")
    for expected in ("3 bad rows", "line 72:", "line 81:", "line 83:", "--skip-bad-rows"):
        assert expected in ran.err


def test_one_entity_brings_the_advice_to_use_a_window():
    assert "--window" in run("mine", ["OrdonezB_Sensors.txt"]).err


@pytest.mark.slow
def test_appliances_agree_with_a_plain_reading_of_their_columns():
    rows = []
    for name in REFIT:
        with gzip.open(shared(f"telemetry/{name}"), "rt") as file:
            rows += csv.DictReader(file)
    assert len(rows) == 92 * 24 * 60
    intervals = run("intervals", REFIT, *APPLIANCES).lines
    for appliance in ("Kettle", "Dishwasher", "WashingMachine", "Microwave"):
        stretches = [
            (is_on, list(own)) for is_on, own in groupby(rows, lambda row, key=appliance: float(row[key]) > 20)
        ]
        finished = [own for is_on, own in stretches[:-1] if is_on]
        found = [interval for interval in intervals if interval["label"] == appliance]
        assert [interval["start"] for interval in found] == [own[0]["Time"].replace(" ", "T") + "Z" for own in finished]
        joules = [60 * sum(float(row[appliance]) for row in own) for own in finished]
        assert [interval["utility"] for interval in found] == pytest.approx(joules)
