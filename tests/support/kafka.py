"""An app on a real broker, seen from outside: its workers as processes, and its topics."""

import asyncio
import json
import threading
import uuid
from contextlib import AsyncExitStack, aclosing
from pathlib import Path

from stream_uir.runners.kafka.state.topics import Topics
from stream_uir.settings import Settings
from tests.support.service import PATIENCE, ServiceProcess, wait_until
from uir_connectors.clients.kafka import (
    Cluster,
    Connection,
    ProducerRecord,
    TopicPlan,
    read_partition,
    running,
    send_all,
)
from uir_connectors.encoding import encode_event

_PROJECT = Path(__file__).resolve().parents[2]
# Old events close their windows, and a dead worker is replaced, within seconds.
BRISK = ("--idle", "1s", "--group-timeout", "3s", "--threads", "1")
EAGER_COMPACTION = {
    "cleanup_policy": "compact",
    "segment_ms": 100,
    "min_cleanable_dirty_ratio": 0,
    "delete_retention_ms": 0,
}


class App:
    """Has a name of its own, so that apps can share a broker. As a context manager, it kills its workers at the end."""

    def __init__(self, broker, folder, *flags, connection=None):
        self.broker, self.folder, self.flags = broker, Path(folder), list(flags)
        self.name = f"test-{uuid.uuid4().hex[:10]}"
        self.topics = Topics(Settings(app=self.name))
        self.input = self.topics.inputs[0]
        self.connection = connection or Connection(broker)
        self.workers = []
        self._loop = asyncio.new_event_loop()
        self._clients = AsyncExitStack()
        self._cluster = None
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()
        self.call(self._clients.aclose())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(coroutine, PATIENCE), self._loop).result()

    @property
    def cluster(self):
        self._cluster = self._cluster or self.call(self._clients.enter_async_context(Cluster.open(self.connection)))
        return self._cluster

    def worker(self, *flags, ready=True, env=None, crash=None, launcher=("-m", "stream_uir")):
        """Starts one. `crash` names a task and a step of the commit protocol after which it dies."""
        flags = ["--broker", self.broker, "--app", self.name, *self.flags, *flags]
        launcher = ("-m", "tests.support.kafka_crash", *map(str, crash)) if crash else launcher
        worker = ServiceProcess(
            self.folder, *flags, env={"PYTHONPATH": str(_PROJECT), **(env or {})}, launcher=launcher
        )
        self.workers.append(worker)
        return worker.start(ready=ready and not crash)

    def create(self, topic, partitions, **config):
        config = {key.replace("_", "."): str(value) for key, value in config.items()}
        self.call(self.cluster.create([TopicPlan(topic, partitions, config)]))

    def produce(self, records, **options):
        async def produce():
            async with running(self.connection.producer(**options)) as producer:
                await send_all(producer, records)

        self.call(produce())

    def record_of(self, event):
        return ProducerRecord(self.input, event.entity.encode(), encode_event(event))

    def send(self, events):
        self.produce(map(self.record_of, events))

    def partitions(self, *topics):
        return self.call(self.cluster.partitions(topics))

    def ends(self, *topics):
        return self.call(self.cluster.ends(self.partitions(*topics)))

    def committed(self, *topics):
        return self.call(self.cluster.committed(self.name, self.partitions(*topics)))

    def read(self, topic):
        """Every committed record, partition after partition."""

        async def read(partition, end):
            async with aclosing(read_partition(self.connection, partition, end)) as batches:
                return [record async for batch in batches for record in batch]

        async def read_all(ends):
            return await asyncio.gather(*map(read, ends, ends.values()))

        ends = self.call(self.cluster.readable_ends(self.partitions(topic)))
        return [record for records in self.call(read_all(dict(sorted(ends.items())))) for record in records]

    def latest(self, topic):
        """What compaction would leave of a topic: values by partition and key."""
        values = {(record.partition, record.key): record.value for record in self.read(topic)}
        return {key: value for key, value in values.items() if value is not None}

    def messages(self, output):
        return [json.loads(record.value) for record in self.read(self.topics.outputs[output]) if record.value]

    def rules(self):
        return [json.loads(value) for value in self.latest(self.topics.outputs["rules"]).values()]

    def applied(self, stage):
        """How many events or intervals a stage says that it has applied, in all its life."""
        state = self.latest(stage.changelog)
        return sum(json.loads(value)["applied"] for (_, key), value in state.items() if key == b"position")

    def is_drained(self, *inputs):
        """In the pipeline's order, so that nothing slips between two looks."""
        for topic in (*(inputs or [self.input]), self.topics.assembly.queue, self.topics.mining.queue):
            ends = self.ends(topic)
            committed = self.committed(topic)
            if any(committed.get(partition, 0) < end for partition, end in ends.items()):
                return False
        return True

    def wait_until(self, condition, timeout=PATIENCE, served=True):
        """Unless `served` is off, it fails as soon as no worker runs."""

        def while_served():
            assert any(worker.process.poll() is None for worker in self.workers), f"no worker runs:\n{self.logs()}"
            return condition()

        return wait_until(while_served if served else condition, timeout, self.logs)

    def logs(self):
        return "\n".join(f"--- worker at {worker.address}\n{worker.log()[-3000:]}" for worker in self.workers)
