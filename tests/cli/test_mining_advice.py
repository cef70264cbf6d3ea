"""Each message of the miner, the limits and the settings that names a flag is followed, and gives the right result."""

import json
import time

import pytest

from tests.support.advice import flag_in
from tests.support.command import stream_uir
from tests.support.routines import HOUR, MIDNIGHT, interval, kettle, routine, toaster
from tests.support.samples import rule_labels

RULE = ("kettle", "toaster")
HOURLY, TIMED = "--window 1h", "--within 1h"
ONE_HOME = [event for event in routine(range(90)) if event["entity"] == "home-0"]


def pairs(starts, delay, seconds=120):
    return [
        interval("h", label, at + wait, seconds) for at in starts for label, wait in zip(RULE, (0, delay), strict=True)
    ]


# The toaster is in every window, so only its promptness can tell anything.
EVERY_HOUR = pairs([hour * HOUR + hour * 811 % 3000 for hour in range(200)], 30, seconds=20)
SLOW = pairs([day * 24 * HOUR + day * 7 % 20 * HOUR for day in range(40)], 2 * HOUR)
UNSURE = [
    event
    for hour in range(0, 900, 5)
    for event in ([kettle("h", hour), toaster("h", hour)] if hour % 3 == 0 else [kettle("h", hour)])
] + [interval("h", "lamp", hour * HOUR) for hour in range(900) if hour % 5]


@pytest.fixture
def written(tmp_path):
    def write(events):
        (path := tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
        return path

    return write


@pytest.mark.parametrize(
    ("events", "before", "advice", "after"),
    [
        (ONE_HOME, "", "give --within 1h", TIMED),
        (ONE_HOME, "", "as with --window 1h", HOURLY),
        (routine(), "--window 1m", "a longer --window", HOURLY),
        (routine(), f"{HOURLY} --min-support 500", "Lower --min-support", f"{HOURLY} --min-support 5"),
        (ONE_HOME, "--window 2d", "a shorter --window", HOURLY),
        (routine(), f"{HOURLY} --min-utility 1e9", "Lower --min-utility, or leave it unset", HOURLY),
        (routine(), f"{HOURLY} --min-lift 50", "Lower --min-lift", f"{HOURLY} --min-lift 2"),
        (routine(), f"{HOURLY} --antecedent lamp", "Widen --antecedent", f"{HOURLY} --antecedent lamp,kettle"),
        (routine(), f"{HOURLY} --consequent lamp", "Widen --consequent", f"{HOURLY} --consequent lamp,toaster"),
        (routine(), f"{HOURLY} --consequent toast", "The labels include 'kettle'", f"{HOURLY} --consequent toaster"),
        (routine(), f"{HOURLY} --max-gap 1s", "Raise --max-gap", f"{HOURLY} --max-gap 5m"),
        (routine(), f"{HOURLY} --resolution 30m", "Use a finer --resolution", f"{HOURLY} --resolution 1m"),
        (UNSURE, HOURLY, "Lower --min-confidence", f"{HOURLY} --min-confidence 0.3"),
        (EVERY_HOUR, HOURLY, "Set --keep to all", f"{HOURLY} --keep all"),
        (EVERY_HOUR, HOURLY, "Set --max-gap to ask what follows promptly", f"{HOURLY} --max-gap 30s"),
        (EVERY_HOUR, HOURLY, "or use a shorter --window", "--window 10m --min-confidence 0.5 --keep all"),
        (routine(), f"{HOURLY} --time-budget 1ns", "Raise --time-budget", f"{HOURLY} --time-budget 10m"),
        (
            [{**event, "utility": 0} for event in routine()],
            f"{HOURLY} --min-utility 1",
            "or leave it unset",
            HOURLY,
        ),
        (routine(), f"{TIMED} --min-utility 1e9", "Lower --min-utility", TIMED),
        (routine(), f"{TIMED} --min-lift 5000", "Lower --min-lift", f"{TIMED} --min-lift 2"),
        (routine(), f"{TIMED} --consequent toast", "The labels include 'kettle'", f"{TIMED} --consequent toaster"),
        (SLOW, f"{TIMED} --antecedent toaster --within 3h", "Widen --antecedent", "--within 3h"),
        (SLOW, "--within 3h --consequent kettle", "Widen --consequent", "--within 3h"),
        (
            [event for event in UNSURE if event["label"] != "lamp"],
            TIMED,
            "--min-confidence 0.01",
            f"{TIMED} --min-confidence 0.01",
        ),
        (SLOW, TIMED, "a longer --within", "--within 3h"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_advice_on_having_no_rules(written, events, before, advice, after):
    path = written(events)
    ran = stream_uir("mine", path, *before.split(), "--output-format", "jsonl")
    assert ran.lines == []
    assert advice in ran.err
    assert RULE in rule_labels(path, *after.split())


def test_a_longer_window_restores_the_confidence_that_edges_cut(written):
    events = pairs([day * 24 * HOUR + day * 7 % 4 * 600 for day in range(60)], 1900)
    path = written(events + [interval("h", "lamp", day * 24 * HOUR + 12 * HOUR) for day in range(60)])
    before = stream_uir("mine", path, "--window", "1h", "--output-format", "jsonl")
    assert before.lines[0]["confidence"] == 0.75
    assert "--session-gap in its place" in before.err
    for cut in (flag_in(before.err, "--window"), ["--session-gap", "1h"]):
        assert stream_uir("mine", path, *cut, "--output-format", "jsonl").lines[0]["confidence"] == 1


def test_a_search_that_stopped_is_complete_from_the_utility_that_it_names(written):
    events = [interval(f"h{home}", f"x{at}", at * 200, 10 + at) for home in range(3) for at in range(7)]
    words = ["mine", written(events), "--output-format", "jsonl", "--max-rules", 20]
    stopped = stream_uir(*words, "--min-utility", 1)
    exact = stream_uir(*words, *flag_in(stopped.err, "--min-utility"))
    assert "complete: false" in stopped.err
    assert "complete: false" not in exact.err
    assert exact.lines == stopped.lines != []


def samples(labels):
    return [
        {"entity": "h", "label": label, "time": MIDNIGHT + at, "state": state}
        for at, state in ((0, "on"), (9, "off"))
        for label in labels
    ]


AHEAD = round(time.time()) + 48 * HOUR - MIDNIGHT
LATE = [interval("h", "x", hour * HOUR) for hour in (500, 501, 502, 503, 0)]


@pytest.mark.parametrize(
    ("events", "before", "advice", "after"),
    [
        (routine(range(3)), "--max-entities 2", "raise --max-entities", "--max-entities 5"),
        (routine(range(3)), "--max-labels 2", "raise --max-labels", "--max-labels 3"),
        (samples("abc"), "--max-labels 2", "--exclude", "--max-labels 2 --exclude c"),
        (ONE_HOME, "--max-window-intervals 1", "raise --max-window-intervals", "--max-window-intervals 2"),
        (ONE_HOME, "--max-window-intervals 1", "shorten --window", "--max-window-intervals 1 --window 5m"),
        (ONE_HOME, f"{TIMED} --max-window-intervals 1", "; raise --max-window-intervals", TIMED),
        (ONE_HOME, "--max-scope-intervals 50", "raise --max-scope-intervals", "--max-scope-intervals 500"),
        (ONE_HOME, "--max-scope-intervals 50", "shorten --history", "--max-scope-intervals 50 --history 6h"),
        ([interval("h", "x", AHEAD)], "", "raise --max-future", "--max-future 3d"),
        (LATE, "--as-is --history 1d", "outside --history", "--as-is --history 30d"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_advice_in_dead_letters(written, events, before, advice, after):
    def details(flags):
        ran = stream_uir("replay", written(events), "--every", "12h", *flags.split())
        assert ran.status == 0, ran.err
        return [line["detail"] for line in ran.lines if line["type"] == "dead_letter"]

    assert advice in details(before)[0]
    assert details(after) == []


def test_late_samples_count_once_they_are_converted_to_intervals(written, tmp_path, caplog):
    history = samples("a")
    live = [{**sample, "time": sample["time"] + HOUR} for sample in history]
    assert "2 samples later than --grace" in stream_uir("replay", written(live + history), "--as-is").err
    assert "convert the history with `stream-uir intervals`" in caplog.text
    converted = stream_uir("intervals", written(history)).lines
    runs = [line for line in stream_uir("replay", written(live + converted), "--as-is").lines if "intervals" in line]
    assert runs[-1]["intervals"] == 2


@pytest.mark.parametrize(
    ("before", "advice", "after"),
    [
        ("--engine paper", "needs --repeats strongest", "--engine paper --repeats strongest"),
        ("--window none", "a stream needs --window or --session-gap", "--window none --session-gap 20m"),
        ("--window none", "or else --within", f"--window none {TIMED}"),
        (f"{HOURLY} {TIMED}", "give one or the other", TIMED),
        ("--window 10m --hop 1h", "hop needs a window at least as long", "--window 1h --hop 1h"),
        ("--windw 1h", "the nearest known one is --window", HOURLY),
    ],
)
def test_advice_on_settings_that_do_not_fit(written, before, advice, after):
    words = ["replay", written(routine()), "--every", "1d"]
    refused = stream_uir(*words, *before.split())
    assert refused.status == 2
    assert advice in refused.err
    rules = [line["rule"] for line in stream_uir(*words, *after.split()).lines if line["type"] == "rule"]
    assert RULE in [(*rule["antecedent"], *rule["consequent"]) for rule in rules]
