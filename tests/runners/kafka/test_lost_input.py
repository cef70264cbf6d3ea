"""Input that Kafka deletes, replaces or holds back, and offsets that it forgets."""

import json
import re
import time
from contextlib import AsyncExitStack

import pytest

from stream_uir.runners.kafka.state.positions import InputPosition, resume
from tests.support.kafka_stories import delete_topics, expire_offsets, mined, paused, send, statuses, teach
from tests.support.routines import QUICK, interval, kettle, toaster
from uir_connectors.clients.kafka import Partition, ProducerRecord, Transactions

INPUT = Partition("events", 0)


def lamps(start, end):
    return [interval("home", "lamp", 10 * number, 5) for number in range(start, end)]


def applied(app):
    return app.applied(app.topics.assembly)


def start_with(app, events, *flags):
    app.flags += ["--partitions", "1", *flags]
    worker = app.worker()
    send(app, events)
    app.wait_until(lambda: applied(app) == len(events))
    return worker


def let_fetches_end():
    """A broker holds a fetch for 0.2 s, and would answer it with records that are produced in that time."""
    time.sleep(1)


@pytest.mark.parametrize(
    ("stored", "group", "first", "end", "offset", "lost", "warning"),
    [
        (None, None, 70, 90, 70, 0, None),
        (None, 50, 70, 90, 70, 20, "deleted 20 records"),
        (None, 500, 0, 90, 0, 0, "as if created again"),
        (InputPosition("a", 80), 80, 70, 90, 80, 0, None),
        (InputPosition("a", 80), None, 70, 90, 80, 0, None),
        (InputPosition("a", 80), 75, 70, 90, 75, 0, "moved from 80 to 75"),
        (InputPosition(None, 80), 80, 70, 90, 80, 0, None),
        (InputPosition("former", 80, 80), 80, 0, 90, 0, 0, "deleted and created again"),
        (InputPosition("former", 80, 100), None, 5, 90, 5, 25, "at least 20 records.*deleted 5 records"),
    ],
)
def test_where_a_reader_goes_on(stored, group, first, end, offset, lost, warning):
    resumed = resume(INPUT, "a", first, end, stored, group)
    assert resumed.position == InputPosition("a", offset, end, lost)
    assert resumed.newly_lost == lost
    assert re.search(warning, resumed.warning) if warning else resumed.warning is None


@pytest.mark.slow
def test_a_position_outlives_the_groups_offsets(app):
    worker = start_with(app, lamps(0, 100))
    assert worker.stop() == 0
    expire_offsets(app)
    worker = app.worker()
    send(app, lamps(100, 150))
    mined(app, 150)
    assert (applied(app), worker.metric("events_total"), worker.metric("lost_records_total")) == (150, 50, 0)

    assert worker.stop() == 0
    expire_offsets(app)
    send(app, lamps(150, 200))
    app.call(app.cluster.delete_before({Partition(app.input, 0): 180}))
    worker = app.worker()
    mined(app, 170)
    assert (applied(app), worker.metric("lost_records_total"), worker.status()["lost_records"]) == (170, 30, 30)
    assert f"Kafka deleted 30 records of {app.input} partition 0 before they were read" in worker.log()


@pytest.mark.slow
def test_records_deleted_under_a_running_worker_are_counted(app):
    worker = start_with(app, lamps(0, 10))
    with paused(worker):
        let_fetches_end()
        send(app, lamps(10, 1010))
        app.call(app.cluster.delete_before({Partition(app.input, 0): 910}))
    mined(app, 110)
    assert worker.metric("lost_records_total") == 900

    queue = Partition(app.topics.assembly.queue, 0)
    with paused(worker):
        let_fetches_end()
        app.produce([ProducerRecord(queue.topic, None, b"", 0)] * 3)
        app.call(app.cluster.delete_before(app.ends(queue.topic)))
    send(app, lamps(1010, 1011))
    mined(app, 111)
    assert worker.metric("lost_records_total") >= 903
    assert f"records of {queue.topic}, each a batch of events, were deleted" in worker.log()


@pytest.mark.slow
def test_an_input_topic_that_is_deleted_is_named_and_its_successor_read_whole(app):
    worker = start_with(app, lamps(0, 1000))
    with paused(worker):
        delete_topics(app, app.input)
        app.create(app.input, partitions=1)
        send(app, lamps(1000, 4000))
    mined(app, 4000)
    assert applied(app) == 4000
    assert f"{app.input} partition 0 was deleted and created again" in worker.log()

    delete_topics(app, app.input)
    cause = f"the input topic {app.input} has been deleted"
    worker.wait_until(lambda: cause in worker.get("/-/ready").text and cause in worker.log())
    assert cause in worker.post(lamps(0, 1)).text
    assert worker.get("/-/healthy").status == 200
    app.create(app.input, partitions=2)
    worker.wait_until(lambda: worker.post(lamps(4000, 4005)).status == 200)
    mined(app, 4005)
    assert worker.metric("lost_records_total") == 0
    assert "does not answer" not in worker.log()


def leave_a_transaction_open(app, clients):
    async def begin():
        transactions = await clients.enter_async_context(Transactions.open(app.connection, f"other-{app.name}"))
        await transactions.begin()
        await transactions.send(
            [ProducerRecord(app.input, b"other", json.dumps(interval("other", "lamp", 0)).encode())]
        )
        return transactions

    return app.call(begin())


@pytest.mark.slow
def test_the_clock_waits_for_input_behind_an_open_transaction(app):
    app.flags += [*QUICK, "--partitions", "1", "--idle", "6s"]
    worker = app.worker()
    teach(app)
    clients = AsyncExitStack()
    # One fetch brings the kettle, and stops at the open transaction.
    with paused(worker):
        send(app, [kettle("new", 30)])
        transactions = leave_a_transaction_open(app, clients)
        send(app, [toaster("new", 30)])
    app.wait_until(lambda: statuses(app, "new") == ["predicted"])
    worker.wait_until(lambda: worker.metric("consumer_lag_records") == 2)
    # Nothing must happen, for longer than `idle`.
    time.sleep(8)
    assert statuses(app, "new") == ["predicted"]
    app.call(transactions.commit())
    app.call(clients.aclose())
    app.wait_until(lambda: statuses(app, "new") == ["predicted", "confirmed"])


@pytest.mark.slow
def test_the_clock_does_not_wait_for_ever(app):
    app.create(app.input, partitions=1)
    send(app, lamps(0, 5))
    clients = AsyncExitStack()
    leave_a_transaction_open(app, clients)
    worker = app.worker("--partitions", "1", "--stall-timeout", "3s")
    mined(app, 5)
    worker.wait_until(lambda: "has left a transaction open" in str(worker.status()["warnings"]))
    worker.wait_until(lambda: worker.get("/-/healthy").status == 200 and worker.metric("consumer_lag_records") == 1)
    app.call(clients.aclose())
    worker.wait_until(lambda: not worker.status()["warnings"])
