"""The delay from an event to its alert, and that of /-/healthy, in a Kafka worker that mines again and again.

Events are those of simulated homes, one to a record. It uses KAFKA_BOOTSTRAP, or starts a broker.
"""

import argparse
import asyncio
import gc
import logging
import tempfile
import threading
import time

import numpy as np
import orjson

from benchmarks.services import Side, about_so_many_events, add_side_flags, sides_of
from benchmarks.side_by_side import CHECKOUT, header, row
from tests.support.kafka import App
from tests.support.service import ServiceProcess
from tools.kafka import provided_or_own
from uir_connectors.clients.kafka import consumer_at, running, send_all
from uir_connectors.events import Interval
from uir_connectors.values.times import format_time

_SENDS_PER_SECOND = 100


def latency(app: App, side: Side, events: list[Interval], rate: int) -> tuple[float, int, float, float, float]:
    """A first worker learns rules from the first half of the events. A second takes over, and is sent the rest."""
    history, future = events[: len(events) // 2], events[len(events) // 2 :]
    app.create(app.input, partitions=4)
    app.send(history)
    teacher = app.worker("--every", "3650d", "--idle", "2s", **side.launch)
    teacher.wait_until(lambda: teacher.status()["mining"] and teacher.rules())
    teacher.stop()
    # A silent home's windows must not be closed by the wall clock, which stands still beside the events'.
    worker = app.worker("--every", "1s", "--idle", "1h", **side.launch)
    worker.wait_until(lambda: worker.metric("mining_duration_seconds_count"))
    mined_before = worker.metric("mining_duration_seconds_sum")
    with HealthProbe(worker) as probe:
        delays = app.call(_delays_to_alert(app, future, rate))
    share = (worker.metric("mining_duration_seconds_sum") - mined_before) / probe.seconds
    median, p99 = (1000 * np.percentile(delays, [50, 99])).tolist()
    return share, len(delays), median, p99, 1000 * float(np.percentile(probe.delays, 99))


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
        sent = 0
        while sent < len(records):
            await asyncio.sleep(started + sent / rate - time.monotonic())
            # All that is due goes in whole batches. One by one, sending would take a third of a core.
            upto = max(sent, int((time.monotonic() - started) * rate) // batch * batch) + batch
            await send_all(producer, records[sent:upto], is_only_caller=True)
            sent = upto
        await asyncio.to_thread(app.wait_until, app.is_drained)
        await asyncio.sleep(1)

    async with (
        running(app.connection.producer()) as producer,
        consumer_at(app.connection, partitions, await app.cluster.ends(partitions)) as consumer,
    ):
        await producer.partitions_for(app.input)
        # A full collection over this process's own events would pass for a delay of the worker's.
        gc.freeze()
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
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kafka_latency", description=__doc__)
    parser.add_argument("--rate", type=int, default=5000, help="events a second")
    parser.add_argument("--seconds", type=int, default=15, help="about how long")
    parser.add_argument("--turns", type=int, default=3, help="each figure is the median of so many runs")
    add_side_flags(parser)
    options = parser.parse_args(argv)
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    sides, events = sides_of(options), about_so_many_events(2 * options.rate * options.seconds)
    title = f"{options.rate:,} events a second"
    header(title, "time mining", "alerts", "to alert, median ms", "p99 ms", "over the release's", "/-/healthy p99 ms")
    runs: dict[Side, list[tuple[float, ...]]] = {side: [] for side in sides}
    with provided_or_own() as broker, tempfile.TemporaryDirectory() as folder:
        for side in sides * options.turns:
            with App(broker, folder, "--alert-max-age", "3650d", *side.flags) as app:
                runs[side].append(latency(app, side, events, options.rate))
    release = None
    for side, own in runs.items():
        share, alerts, median, p99, health = np.median(own, axis=0).tolist()
        release = release if side.tree == CHECKOUT else p99
        row(side.name, f"{share:.0%}", alerts, median, p99, release and p99 / release, health)


if __name__ == "__main__":
    main()
