"""One Kafka worker's rate: beside readers that only parse, beside the release, and with a thousand live rules.

Each file is `entity,label,start,end` in seconds, and is sent as on and off events. Simulated homes follow, as finished
intervals. There is one event to a record. It uses KAFKA_BOOTSTRAP, or starts a broker.
"""

import argparse
import logging
import re
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import orjson

from benchmarks.backtest import as_signals
from benchmarks.services import Side, about_so_many_events, add_side_flags, processor_seconds, sides_of
from benchmarks.side_by_side import CHECKOUT, header, row, run
from benchmarks.stream import CROWD_FLAGS, crowd_of_rules
from stream_uir.model.messages import Message
from stream_uir.simulators import homes
from tests.support.kafka import App
from tests.support.service import ServiceProcess
from tools.kafka import provided_or_own
from uir_connectors.clients.kafka import ProducerRecord, Transactions
from uir_connectors.events import Interval

_NO_MINING = ("--every", "3650d", "--idle", "1h")
_OLD_EVENTS_ALERT = ("--alert-max-age", "3650d")
_RECORDS_FOR_FAUST = 50_000


class Load(NamedTuple):
    rate: float
    processor_microseconds: float
    alerts: float
    mining_runs: int


def load(source: App, count: int, side: Side) -> Load:
    """From the moment that a new worker is given its partitions."""
    with App(source.broker, source.folder, "--topics", source.input, *_OLD_EVENTS_ALERT, *side.flags) as app:
        worker = app.worker(**side.launch)
        (given, *_) = worker.wait_until(lambda: re.findall(r"(?m)^(\S+) .*this worker has partitions", worker.log()))
        return _until_drained(app, worker, source.input, count, datetime.fromisoformat(given).timestamp())


def load_with_rules(source: App, events: list[Interval], side: Side, rules: list[Message]) -> Load:
    """A worker retires rules that it does not know when it starts. So they come later, while the input is held back."""
    with App(source.broker, source.folder, *_OLD_EVENTS_ALERT, *_NO_MINING, *CROWD_FLAGS, *side.flags) as app:
        app.create(app.input, partitions=4)
        worker, clients = app.worker(**side.launch), AsyncExitStack()
        app.produce(
            ProducerRecord(app.topics.outputs["rules"], key.encode(), orjson.dumps(value)) for _, key, value in rules
        )
        worker.wait_until(lambda: worker.metric("rules") == len(rules))
        held = app.call(clients.enter_async_context(Transactions.open(app.connection, f"{app.name}.sender")))
        app.call(held.begin())
        app.call(held.send(map(app.record_of, events)))
        app.call(held.commit())
        app.call(clients.aclose())
        found = _until_drained(app, worker, app.input, len(events), time.time())
        assert (bool(found.alerts), found.mining_runs) == (bool(rules), 0)
        return found


def _until_drained(app: App, worker: ServiceProcess, topic: str, count: int, started: float) -> Load:
    """Until the last interval is committed to the database."""
    while not app.is_drained(topic):
        assert worker.process.poll() is None, worker.log()
        time.sleep(0.1)
    rate, spent = count / (time.time() - started), processor_seconds(worker)
    assert (worker.metric("events_total"), worker.metric("dead_letters_total")) == (count, 0)
    runs = int(worker.metric("mining_duration_seconds_count"))
    return Load(rate, 1e6 * spent / count, worker.metric("alerts_total") / count, runs)


def rates(title: str, source: App, count: int, sides: list[Side]) -> None:
    columns = ("records a second", "times the release", "CPU µs each", "alerts each", "mining runs")
    header(f"{title}, {count:,} records", *columns)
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
        row(f"one worker: {side.name}", found.rate, release and found.rate / release, *found[1:])


def live_rules(source: App, events: list[Interval], sides: list[Side], turns: int) -> None:
    """Mining is held off. The two cases take turns."""
    header("", "live rules", "records a second", "share of the rate with none", "alerts each")
    past = homes(entities=100, days=30).events
    for side in (side for side in sides if side.tree == CHECKOUT):
        books = [[], crowd_of_rules(past, timed=bool(side.flags))]
        loads = [[load_with_rules(source, events, side, rules) for rules in books] for _ in range(turns)]
        best = [max(own) for own in zip(*loads, strict=True)]
        for rules, found in zip(books, best, strict=True):
            row(side.name, len(rules), found.rate, found.rate / best[0].rate, found.alerts)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kafka_load", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--records", type=int, default=400_000, help="about how many of simulated homes; 0 for none")
    parser.add_argument("--turns", type=int, default=2, help="for the live rules, the best of so many; 0 for none")
    add_side_flags(parser)
    options = parser.parse_args(argv)
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    sides = sides_of(options)
    with provided_or_own() as broker, tempfile.TemporaryDirectory() as folder:
        for path in options.files:
            lines = as_signals(path).splitlines()
            with App(broker, folder) as source:
                source.create(source.input, partitions=4)
                source.produce(ProducerRecord(source.input, orjson.loads(x)["entity"].encode(), x) for x in lines)
                rates(path.name.partition(".")[0], source, len(lines), sides)
        if not options.records:
            return
        events = about_so_many_events(options.records)
        with App(broker, folder) as source:
            source.create(source.input, partitions=4)
            source.send(events)
            rates("simulated homes", source, len(events), sides)
            if options.turns:
                live_rules(source, events, sides, options.turns)


if __name__ == "__main__":
    main()
