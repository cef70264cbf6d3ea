"""One Kafka worker's rate: beside readers that only parse, beside the release, and with a thousand live rules.

Events are those of simulated homes, one to a record. It uses KAFKA_BOOTSTRAP, or starts a broker.
"""

import argparse
import logging
import re
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import orjson

from benchmarks.services import Side, about_so_many_events, add_side_flags, processor_seconds, sides_of
from benchmarks.side_by_side import CHECKOUT, header, row, run
from benchmarks.stream import CROWD_FLAGS, crowd_of_rules
from stream_uir.model.messages import Message
from stream_uir.simulators import homes
from tests.support.kafka import App
from tools.kafka import provided_or_own
from uir_connectors.clients.kafka import ProducerRecord

NO_MINING = ("--every", "3650d", "--idle", "1h")
_RECORDS_FOR_FAUST = 50_000


class Load(NamedTuple):
    rate: float
    processor_microseconds: float
    alerts: float
    mining_runs: int


def load(source: App, count: int, side: Side, *flags: str, rules: list[Message] = ()) -> Load:
    """From the moment that a new worker is given its partitions until the last interval is committed."""
    flags = ("--topics", source.input, "--alert-max-age", "3650d", *side.flags, *flags)
    with App(source.broker, source.folder, *flags) as app:
        topic = app.topics.outputs["rules"]
        app.create(topic, partitions=1, cleanup_policy="compact")
        app.produce(ProducerRecord(topic, key.encode(), orjson.dumps(value)) for _, key, value in rules)
        worker = app.worker(**side.launch)
        while not app.is_drained(source.input):
            assert worker.process.poll() is None, worker.log()
            time.sleep(0.1)
        ended, spent = time.time(), processor_seconds(worker)
        assert worker.metric("database_intervals") == count
        started = re.findall(r"^(\S+) .*this worker has partitions", worker.log(), re.MULTILINE)[0]
        rate = count / (ended - datetime.fromisoformat(started).timestamp())
        runs = int(worker.metric("mining_duration_seconds_count"))
        return Load(rate, 1e6 * spent / count, worker.metric("alerts_total") / count, runs)


def rates(source: App, count: int, sides: list[Side]) -> None:
    header(f"{count:,} records", "records a second", "times the release", "CPU µs each", "alerts each", "mining runs")
    for name, library, records in (
        ("a bare aiokafka loop, parsing only", "aiokafka", count),
        ("a plain Faust agent, parsing only", "faust", min(count, _RECORDS_FOR_FAUST)),
    ):
        reader = [sys.executable, Path(__file__).with_name("_plain_readers.py"), library]
        seconds = float(run([*reader, source.broker, source.input, records, source.folder]).output)
        row(name, records / seconds, None, None, None, None)
    release = None
    for side in sides:
        found = load(source, count, side)
        release = release if side.tree == CHECKOUT else found.rate
        row(f"one worker, mining and alerting: {side.name}", found.rate, release and found.rate / release, *found[1:])


def live_rules(source: App, count: int, sides: list[Side], turns: int) -> None:
    """Mining is held off, and the rules are put on their topic beforehand. The two cases take turns."""
    header("", "live rules", "records a second", "share of the rate with none", "CPU µs each", "alerts each")
    past = homes(entities=100, days=30).events
    for side in (side for side in sides if side.tree == CHECKOUT):
        books = [[], crowd_of_rules(past, timed=bool(side.flags))]
        loads = [
            [load(source, count, side, *NO_MINING, *CROWD_FLAGS, rules=rules) for rules in books] for _ in range(turns)
        ]
        best = [max(own) for own in zip(*loads, strict=True)]
        for rules, found in zip(books, best, strict=True):
            row(side.name, len(rules), found.rate, found.rate / best[0].rate, *found[1:3])


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kafka_load", description=__doc__)
    parser.add_argument("--records", type=int, default=400_000, help="about how many")
    parser.add_argument("--turns", type=int, default=2, help="for the live rules, the best of so many; 0 for none")
    add_side_flags(parser)
    options = parser.parse_args(argv)
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    sides, events = sides_of(options), about_so_many_events(options.records)
    with provided_or_own() as broker, tempfile.TemporaryDirectory() as folder, App(broker, folder) as source:
        source.create(source.input, partitions=4)
        source.send(events)
        rates(source, len(events), sides)
        if options.turns:
            live_rules(source, len(events), sides, options.turns)


if __name__ == "__main__":
    main()
