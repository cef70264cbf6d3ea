"""The stages' speed and size: `replay` against bare parsing, the cost of live rules, and bytes for each interval."""

import argparse
import contextlib
import gc
import io
import math
import os
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import orjson

import uirminer
from stream_uir import cli, simulators
from stream_uir.model.messages import Message
from stream_uir.model.updates import ScopeUpdate
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings
from stream_uir.stages.mining.stage import MiningStage
from stream_uir.stages.pipeline import Pipeline
from uir_connectors.encoding import encode_event
from uir_connectors.events import Interval

_BATCH = 500
_LIVE_RULES = 1000
_RUNS = 5
CROWD_FLAGS = ("--alert-rules", "all", "--alert-min-support", "2")


def _side_by_side(works: dict[str, Callable[[], object]]) -> dict[str, float]:
    """The least CPU seconds of each. They take turns, so that a slow spell of the machine falls on all."""
    best = dict.fromkeys(works, math.inf)
    for _ in range(_RUNS):
        for title, work in works.items():
            gc.collect()
            began = time.process_time()
            work()
            best[title] = min(best[title], time.process_time() - began)
            gc.unfreeze()
    return best


def _replay_table(events: list[Interval]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.jsonl")
        path.write_bytes(b"".join(encode_event(event) + b"\n" for event in events))

        def parse() -> None:
            with path.open("rb") as lines:
                for line in lines:
                    orjson.loads(line)

        def replay(*flags: str) -> None:
            with contextlib.redirect_stderr(io.StringIO()) as complaints:
                if cli.main(["replay", str(path), "--output", os.devnull, *flags]):
                    sys.exit(complaints.getvalue())

        times = _side_by_side(
            {
                "a loop of `orjson.loads`": parse,
                "`replay`, mined once, at the end": partial(replay, "--every", "365d"),
                "the same with `--alert-rules none`": partial(replay, "--every", "365d", "--alert-rules", "none"),
                "`replay`, mined each week, with alerts": partial(replay, "--every", "7d"),
            }
        )
    print(f"| {len(events):,} lines | events a second | times the bare loop's time |\n|---|---:|---:|")
    for title, seconds in times.items():
        print(f"| {title} | {len(events) / seconds:,.0f} | {seconds / min(times.values()):.1f} |")


def _learned(events: list[Interval], **settings: object) -> list[Message]:
    """The best rules that can raise alerts."""
    replay = Replay(Settings.model_validate({"every": "365d", **settings}))
    for _ in replay.run(list(events)):
        pass
    published = replay.pipeline.scopes.published()
    return [rule for rule in published if rule.value and rule.value["alerting"]["probability"] is not None][
        :_LIVE_RULES
    ]


def crowd_of_rules(events: list[Interval], *, timed: bool = False) -> list[Message]:
    """A thousand rules, to be followed with `CROWD_FLAGS`."""
    limits = {"top_k": 10_000, "alert_max_rules": 10_000, "min_support": 2, "alert_min_support": 2}
    return _learned(events, keep="all", alert_rules="all", **limits, **({"within": "1h"} if timed else {}))


def _live_rules_table(events: list[Interval]) -> None:
    batches = [events[at : at + _BATCH] for at in range(0, len(events), _BATCH)]
    records = [([encode_event(event) for event in batch], batch[-1].end) for batch in batches]
    settings = Settings.model_validate({"alert_rules": "all", "alert_min_support": 2, "alert_max_age": "1d"})
    alerts = {}

    def feed(title: str, rules: list[Message]) -> None:
        pipeline, alerts[title] = Pipeline(settings), 0
        for _, key, message in rules:
            pipeline.rules.follow(str(key), message)
        for payloads, now in records:
            pipeline.apply(pipeline.intake.take(payloads, lambda _: {}, now), now)
            alerts[title] += len([orjson.dumps(message.value) for message in pipeline.drain()])
            pipeline.changes()

    few = _learned(events)
    many = crowd_of_rules(events)
    books = {"none": [], f"{len(few)} informative": few, f"{len(many):,} with `--keep all --alert-rules all`": many}
    times = _side_by_side({title: partial(feed, title, rules) for title, rules in books.items()})
    print("\n| live rules | alerts for each event | events a second | share of the rate with none |")
    print("|---|---:|---:|---:|")
    for title, seconds in times.items():
        figures = f"{alerts[title] / len(events):.2f} | {len(events) / seconds:,.0f} | {times['none'] / seconds:.2f}"
        print(f"| {title} | {figures} |")


def _memory_table(events: list[Interval]) -> None:
    tracemalloc.start()
    scopes, store = MiningStage(Settings.model_validate({"history": "365d"})), {}
    for at in range(0, len(events), _BATCH):
        rows = [(e.entity, e.label, e.start, e.end, e.utility or 0.0) for e in events[at : at + _BATCH]]
        scopes.apply(ScopeUpdate("fleet", rows, {row[0]: row[2] for row in rows}, [], {}), 0)
        store.update({key: len(value or b"") for key, value in scopes.changes()})
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    print("\n| window database | bytes in memory, each | bytes stored, each |\n|---|---:|---:|")
    count = scopes.intervals
    print(f"| {count:,} intervals | {held / count:.1f} | {sum(store.values()) / count:.1f} |")


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=100)
    parser.add_argument("--days", type=int, default=30)
    options = parser.parse_args(argv)
    uirminer.warm_up()
    events = simulators.homes(entities=options.homes, days=options.days).events
    _replay_table(events)
    _live_rules_table(events)
    _memory_table(events)


if __name__ == "__main__":
    main(sys.argv[1:])
