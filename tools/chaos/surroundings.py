"""Faults in what surrounds the workers: the brokers, the network, the topics and the receiver of alerts."""

import random
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import TypeVar

from tests.support.kafka import App
from tests.support.kafka_stories import expire_offsets, paused
from tests.support.kafka_verifier import Deletions
from tests.support.monitoring import RecordingWebhook
from tests.support.service import PATIENCE
from tools.chaos.feeder import Feeder
from tools.chaos.workers import WorkerFaults
from tools.kafka import ThreeBrokers
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, Offsets
from uir_connectors.events import SECOND, Interval

# A broker holds a fetch for 0.2 s, and would answer it with records that are produced in that time.
_SECONDS_FOR_FETCHES_TO_END = 1.5
_FEWEST_CONNECTIONS = 10

_Answer = TypeVar("_Answer")


class SurroundingFaults:
    """Each does its harm and says what it did."""

    def __init__(
        self,
        app: App,
        cluster: ThreeBrokers,
        webhook: RecordingWebhook,
        workers: WorkerFaults,
        feeder: Feeder,
        dice: random.Random,
    ) -> None:
        self.deletions = Deletions()
        self._app, self._cluster, self._webhook = app, cluster, webhook
        self._workers, self._feeder, self._dice = workers, feeder, dice
        self._dead_broker: int | None = None

    def kill_leader(self) -> str:
        """It stays down through the next fault. Only one may be down, as two of three replicas must be in sync."""
        app = self._app
        self.restart_broker()
        app.wait_until(lambda: _insisting(self._is_all_in_sync), served=False)
        topic = self._dice.choice([app.input, *app.topics.own])
        partitions = _insisting(lambda: app.call(app.cluster.describe([topic])))[topic].partitions
        partition = self._dice.choice(sorted(partitions))
        self._dead_broker = partitions[partition].leader
        self._cluster.nodes[self._dead_broker].kill()
        name = topic.removeprefix(f"{app.name}.")
        return f"broker {self._dead_broker}, the leader of {name} partition {partition.partition}, is killed"

    def restart_broker(self) -> None:
        if self._dead_broker:
            self._cluster.nodes[self._dead_broker].launch()
            self._dead_broker = None

    def cut_connections(self) -> str:
        self._wait_for_connections()
        proxy, seconds = self._cluster.proxy, self._dice.choice([0, 0, 1, 4])
        proxy.refuses = bool(seconds)
        cut = proxy.cut()
        time.sleep(seconds)
        proxy.refuses = False
        return f"{cut} connections are cut" + (f", and new ones refused for {seconds} s" if seconds else "")

    def drop_answers(self) -> str:
        self._wait_for_connections()
        self._cluster.proxy.drops_answers = True
        time.sleep(self._dice.uniform(0.5, 1.5))
        return f"the brokers' answers are dropped, and then {self._cluster.proxy.cut()} connections cut"

    def stop_receiver(self) -> str:
        """It stays down through the next fault."""
        self._webhook.status = 503
        return "the webhook goes down"

    def restart_receiver(self) -> None:
        self._webhook.status = 200

    def expire_offsets(self) -> str:
        with self._workers.all_killed():
            _insisting(lambda: expire_offsets(self._app))
        return "all workers are killed, and the group's offsets are deleted"

    def delete_records(self) -> str:
        """All that has been read goes, and some that has not. The audit must know which is which, so input pauses."""
        app, count = self._app, self._dice.randint(1, 200)
        unread = [Interval(f"unread-{number}", "lamp", 0, SECOND) for number in range(count)]
        with self._feeder.paused(), ExitStack() as frozen:
            read_to = app.wait_until(lambda: _insisting(self._ends_if_all_read))
            records = _insisting(lambda: app.read(app.input))
            for worker in self._workers.running:
                frozen.enter_context(paused(worker))
            time.sleep(_SECONDS_FOR_FETCHES_TO_END)
            _insisting(lambda: app.send(unread))
            ends = _insisting(lambda: app.ends(app.input))
            _insisting(lambda: app.call(app.cluster.delete_before(ends)))
        lost = sum(ends.values()) - sum(read_to.values())
        self.deletions.read += [record for record in records if record.offset < read_to[record.topic, record.partition]]
        self.deletions.unread += lost
        return f"the input is deleted under frozen workers, with {lost} records unread"

    def _wait_for_connections(self) -> None:
        """A fault that finds nothing to strike should not count as one."""
        self._app.wait_until(lambda: self._cluster.proxy.connections >= _FEWEST_CONNECTIONS)

    def _ends_if_all_read(self) -> Offsets | None:
        ends = self._app.ends(self._app.input)
        return ends if self._app.committed(self._app.input) == ends else None

    def _is_all_in_sync(self) -> bool:
        app = self._app
        topics = app.call(
            app.cluster.describe([app.input, *app.topics.own, "__consumer_offsets", "__transaction_state"])
        )
        return all(len(state.in_sync) == 3 for topic in topics.values() for state in topic.partitions.values())


def _insisting(ask: Callable[[], _Answer]) -> _Answer:
    """Our own requests fail too, while the cluster gets over the last fault."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return ask()
        except RETRIABLE_ERRORS:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)
