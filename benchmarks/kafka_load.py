"""A Kafka worker under load: its rate against a plain Faust agent, the delay from event to alert, and /-/healthy.

Events are those of simulated homes, one to a record. It uses KAFKA_BOOTSTRAP, or starts a broker.
"""

import argparse
import asyncio
import logging
import re
import subprocess
import sys
import tempfile
import threading
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import orjson

from benchmarks.stream import crowd_of_rules
from stream_uir.simulators import homes
from tests.support.kafka import App
from tests.support.service import ServiceProcess
from tools.kafka import provided_or_own
from uir_connectors.clients.kafka import ProducerRecord, consumer_at, running, send_all
from uir_connectors.events import SECOND, Interval
from uir_connectors.values.times import format_time

_DAY = 86_400 * SECOND
_EVENTS_PER_HOME_DAY = 73
_SENDS_PER_SECOND = 100
_TURNS = 3
_NO_MINING = ("--every", "3650d", "--idle", "1h")


def simulated(count: int, days: int) -> list[Interval]:
    start = (time.time_ns() // _DAY - days - 1) * _DAY
    return homes(seed=1, entities=max(1, count // (days * _EVENTS_PER_HOME_DAY)), days=days, start=start).events


def throughput(broker: str, folder: Path, count: int) -> None:
    events = simulated(count, days=2)
    with App(broker, folder) as source:
        source.create(source.input, partitions=4)
        source.send(events)
        plain = [sys.executable, Path(__file__).with_name("_plain_faust.py"), broker, source.input, str(len(events))]
        seconds = float(subprocess.run([*plain, folder], capture_output=True, check=True, timeout=600).stdout)
        rates = {"plain Faust agent, parsing only": len(events) / seconds}
        for name, flags in (("to the window database", _NO_MINING), ("the same, mining and alerting too", ())):
            with App(broker, folder, "--topics", source.input, "--alert-max-age", "3650d", *flags) as app:
                rates[f"one worker, {name}"] = len(events) / _seconds_to_store(app, source.input, len(events))
                if flags:
                    takeover = _seconds_to_take_over(app)
    print(f"| {len(events):,} records | records a second | times Faust's |\n|---|--:|--:|")
    for name, rate in rates.items():
        print(f"| {name} | {rate:,.0f} | {rate * seconds / len(events):.1f} |")
    print(f"\nA killed worker's replacement, with these intervals to restore, was ready in {takeover:.0f} s.")


def live_rules(broker: str, folder: Path, count: int) -> None:
    """Mining is held off, and the rules are put on their topic beforehand. The two cases take turns."""
    events = simulated(count, days=2)
    rules = crowd_of_rules(homes(entities=100, days=30).events)
    flags = (*_NO_MINING, "--alert-max-age", "3650d", "--alert-rules", "all", "--alert-min-support", "2")
    rates, alerts = {0: 0.0, len(rules): 0.0}, {}
    with App(broker, folder) as source:
        source.create(source.input, partitions=4)
        source.send(events)
        for number in [*rates] * _TURNS:
            with App(broker, folder, "--topics", source.input, *flags) as app:
                topic = app.topics.outputs["rules"]
                app.create(topic, partitions=1, cleanup_policy="compact")
                app.produce(
                    ProducerRecord(topic, key.encode(), orjson.dumps(value)) for _, key, value in rules[:number]
                )
                rates[number] = max(rates[number], len(events) / _seconds_to_store(app, source.input, len(events)))
                alerts[number] = app.workers[-1].metric("alerts_total") / len(events)
    print(
        "\n| live rules | alerts for each event | records a second | share of the rate with none |\n|--:|--:|--:|--:|"
    )
    for number, rate in rates.items():
        print(f"| {number:,} | {alerts[number]:.2f} | {rate:,.0f} | {rate / rates[0]:.2f} |")


def _seconds_to_take_over(app: App) -> float:
    app.workers[-1].kill()
    killed = time.monotonic()
    app.worker()
    return time.monotonic() - killed


def _seconds_to_store(app: App, topic: str, count: int) -> float:
    """From the moment that the worker is given its partitions until the last interval is committed."""
    worker = app.worker()
    while not app.is_drained(topic):
        assert worker.process.poll() is None, worker.log()
        time.sleep(0.1)
    ended = time.time()
    assert worker.metric("database_intervals") == count
    started = re.findall(r"^(\S+) .*this worker has partitions", worker.log(), re.MULTILINE)[0]
    return ended - datetime.fromisoformat(started).timestamp()


def latency(broker: str, folder: Path, rate: int, seconds: int) -> None:
    events = simulated(2 * rate * seconds, days=2)
    history, future = events[: len(events) // 2], events[len(events) // 2 :]
    print(
        f"\n| for {seconds} s | events a second | time mining | alerts "
        "| to alert, median ms | p99 ms | /-/healthy p99 ms |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for name, every, pace in (
        ("between mining runs", "3650d", rate),
        ("mining again and again", "1s", rate // 10),
        ("mining again and again", "1s", rate),
    ):
        with App(broker, folder, "--alert-max-age", "3650d", "--every", every, "--idle", "3s") as app:
            app.create(app.input, partitions=4)
            app.send(history)
            teacher = app.worker("--every", "3650d")
            teacher.wait_until(lambda teacher=teacher: teacher.status()["mining"] and teacher.rules())
            teacher.stop()
            # A silent home's windows must not be closed by the wall clock, which stands still beside the events'.
            worker = app.worker("--idle", "1h")
            worker.wait_until(lambda worker=worker: worker.metric("mining_duration_seconds_count"))
            mined_before = worker.metric("mining_duration_seconds_sum")
            with HealthProbe(worker) as probe:
                delays = app.call(_delays_to_alert(app, future[: pace * seconds], pace))
            share = (worker.metric("mining_duration_seconds_sum") - mined_before) / probe.seconds
            median, p99 = 1000 * np.percentile(delays, [50, 99])
            health = 1000 * np.percentile(probe.delays, 99)
            figures = f"{pace:,} | {share:.0%} | {len(delays):,} | {median:.0f} | {p99:.0f} | {health:.0f}"
            print(f"| {name} | {figures} |", flush=True)


async def _delays_to_alert(app: App, events: list[Interval], rate: int) -> list[float]:
    """From when an event is due to be sent, so a slow sender counts against us, until its prediction is read."""
    records = list(map(app.record_of, events))
    batch = max(1, rate // _SENDS_PER_SECOND)
    due = {
        (e.entity, format_time(e.end)): number // batch * batch / rate
        for number, e in reversed(list(enumerate(events)))
    }
    partitions = await app.cluster.partitions([app.topics.outputs["alerts"]])
    delays = []

    async def feed() -> None:
        sends = []
        for first in range(0, len(records), batch):
            await asyncio.sleep(started + first / rate - time.monotonic())
            sends.append(asyncio.create_task(send_all(producer, records[first : first + batch])))
        await asyncio.gather(*sends)
        await asyncio.to_thread(app.wait_until, app.is_drained)
        await asyncio.sleep(1)

    async with (
        running(app.connection.producer()) as producer,
        consumer_at(app.connection, partitions, await app.cluster.ends(partitions)) as consumer,
    ):
        await producer.partitions_for(app.input)
        started = time.monotonic()
        feeding = asyncio.create_task(feed())
        while not feeding.done():
            fetched = await consumer.getmany(timeout_ms=100)
            now = time.monotonic() - started
            for alert in (orjson.loads(record.value) for found in fetched.values() for record in found):
                if alert["status"] == "predicted":
                    delays.append(now - due[alert["entity"], alert["time"]])
        await feeding
    return delays


class HealthProbe(threading.Thread):
    def __init__(self, worker: ServiceProcess) -> None:
        super().__init__(daemon=True)
        self.delays: list[float] = []
        self.seconds = 0.0
        self._worker, self._ending = worker, threading.Event()

    def __enter__(self) -> "HealthProbe":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.set()
        self.join()

    def run(self) -> None:
        started = time.monotonic()
        while not self._ending.wait(0.05):
            asked = time.monotonic()
            self._worker.get("/-/healthy")
            self.delays.append(time.monotonic() - asked)
        self.seconds = time.monotonic() - started


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kafka_load", description=__doc__)
    parser.add_argument("--records", type=int, default=400_000, help="about how many, for the rate; 0 leaves it out")
    parser.add_argument("--rate", type=int, default=5000, help="events a second, for the delays")
    parser.add_argument("--seconds", type=int, default=15, help="about how long, for the delays; 0 leaves them out")
    options = parser.parse_args(argv)
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    with provided_or_own() as broker, tempfile.TemporaryDirectory() as folder:
        if options.records:
            throughput(broker, Path(folder), options.records)
            live_rules(broker, Path(folder), options.records)
        if options.seconds:
            latency(broker, Path(folder), options.rate, options.seconds)


if __name__ == "__main__":
    main()
