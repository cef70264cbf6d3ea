"""Workers that come, go and freeze, and brokers that are absent or say no."""

import signal
import time

import pytest

from stream_uir.runners.kafka.state.watermarks import MOST_QUEUED
from tests.support.kafka import BRISK, App
from tests.support.kafka_stories import configure, mined, send, teach
from tests.support.kafka_verifier import LOAD_FLAGS, Verifier, mixed_load
from tests.support.routines import HOUR, command, interval, json_lines, routine
from tests.support.service import free_port
from tools.chaos import run_chaos
from tools.kafka import Broker
from uir_connectors.clients.kafka import ProducerRecord


def in_parts(records, parts):
    size = -(-len(records) // parts)
    return (records[start : start + size] for start in range(0, len(records), size))


@pytest.mark.slow
def test_work_spreads_from_one_worker_to_three_and_back(app):
    flags = (*LOAD_FLAGS, "--scope", "entity")
    app.flags += [*flags, "--readers", "4"]
    parts = in_parts(mixed_load(app, seed=2, entities=12, days=20), 5)
    workers = [app.worker()]
    for _ in range(2):
        app.produce(next(parts))
        workers.append(app.worker())
    app.wait_until(lambda: app.is_drained() and all(worker.is_ready() for worker in workers))
    taken = [worker.metric("events_total") for worker in workers]
    app.produce(next(parts))
    app.wait_until(app.is_drained)
    for worker, before in zip(workers, taken, strict=True):
        assert worker.metric("events_total") > before
        assert 0 < worker.metric("entities") < 12
        assert worker.metric("database_intervals") > 0
    assert sum(worker.metric("entities") for worker in workers) == 12

    for worker in workers[:2]:
        app.produce(next(parts))
        assert worker.stop() == 0
    audit = Verifier(app, flags).settled()
    assert audit.problems == []
    workers[2].wait_until(lambda: len(workers[2].rules()) == audit.seen["rules"] > 0)

    # What has been applied leaves the queues.
    app.wait_until(lambda: not app.read(app.topics.assembly.queue) and not app.read(app.topics.mining.queue))


def test_a_spare_worker_stands_by_and_takes_over(app):
    app.flags += ["--partitions", "1"]
    workers = [app.worker(), app.worker()]
    teach(app)
    spare, busy = sorted(workers, key=lambda worker: worker.metric("entities"))
    assert (spare.metric("entities"), spare.is_ready()) == (0, True)
    busy.kill()
    assert spare.post([interval("home-0", "lamp", 24 * HOUR)]).status == 200
    mined(app, len(routine()) + 1)


def test_a_worker_joins_again_when_faust_cannot_start(app):
    """As when the broker goes away at just that moment."""
    launcher = f"""
import sys
from dataclasses import replace
from stream_uir.cli import main
from stream_uir.runners.kafka.group.app import Group

def init_with_no_broker(self, connection, *rest):
    Group.__init__ = init
    init(self, replace(connection, servers="127.0.0.1:{free_port()}"), *rest)

init, Group.__init__ = Group.__init__, init_with_no_broker
sys.exit(main(sys.argv[1:]))
"""
    worker = app.worker(launcher=("-c", launcher))
    teach(app)
    assert "could not stay in the group" in worker.log()
    assert worker.stop() == 0
    assert "Traceback" not in worker.log()


@pytest.mark.slow
def test_a_frozen_worker_overwrites_nothing_when_it_wakes(app):
    app.flags += LOAD_FLAGS
    before, after = in_parts(mixed_load(app, seed=3, entities=10, days=20), 2)
    frozen = app.worker()
    app.produce(before)
    frozen.process.send_signal(signal.SIGSTOP)
    successor = app.worker()
    app.produce(after)
    verifier = Verifier(app)
    assert verifier.settled().problems == []

    frozen.process.send_signal(signal.SIGCONT)
    app.wait_until(
        lambda: successor.metric("entities") + frozen.metric("entities") == 10 > successor.metric("entities")
    )
    assert successor.stop() == 0
    frozen.wait_until(lambda: frozen.is_ready() and frozen.metric("entities") == 10)
    assert verifier.settled().problems == []


@pytest.mark.slow
def test_a_rejected_send_loses_nothing_pauses_intake_and_turns_the_worker_unhealthy(app):
    worker = app.worker("--stall-timeout", "2s", "--partitions", "1")
    teach(app)
    changelog = app.topics.assembly.changelog
    configure(app, changelog, cleanup_policy="compact", max_message_bytes=100)
    send(app, [interval("home-0", "lamp", 24 * HOUR)])
    worker.wait_until(lambda: worker.get("/-/healthy").status == 503)
    worker.wait_until(lambda: f"rejected a record for the topic {changelog}" in worker.get("/-/healthy").text)

    lamps = 1

    def is_input_left_unread():
        nonlocal lamps
        for _ in range(20):
            send(app, [interval("home-0", "lamp", 24 * HOUR + lamps)])
            lamps += 1
            time.sleep(0.05)
        return sum(app.ends(app.input).values()) > sum(app.committed(app.input).values()) + 30

    app.wait_until(is_input_left_unread)
    queue = app.topics.assembly.queue
    assert sum(app.ends(queue).values()) - sum(app.committed(queue).values()) > MOST_QUEUED

    configure(app, changelog, cleanup_policy="compact")
    mined(app, len(routine()) + lamps)
    assert app.applied(app.topics.assembly) == len(routine()) + lamps
    worker.wait_until(lambda: worker.get("/-/healthy").status == 200)


def test_a_backlog_upstream_closes_no_window(app):
    """The reader cannot get a dead letter accepted, so input waits, though the assembler itself has nothing to do."""
    worker = app.worker("--idle", "4s", "--stall-timeout", "4s")
    dead_letters = app.topics.outputs["dead-letter"]
    configure(app, dead_letters, max_message_bytes=100)
    send(app, [interval("home", "kettle", 0)])
    worker.wait_until(lambda: worker.metric("open_windows") == 1)
    app.produce([ProducerRecord(app.input, b"home", b"broken")])
    send(app, [interval("home", "toaster", 300)])
    # The third failure comes well after `idle`.
    worker.wait_until(lambda: worker.log().count("rejected a record") >= 3)
    assert worker.metric("open_windows") == 1
    assert "reader-0 has made no progress" in worker.get("/-/healthy").text

    configure(app, dead_letters, max_message_bytes=1_000_000)
    mined(app, 2)
    assert worker.metric("late_total") == 0


@pytest.mark.slow
@pytest.mark.usefixtures("can_start_brokers")
def test_a_worker_waits_for_an_absent_broker_and_outlives_a_killed_one(tmp_path):
    broker = Broker(tmp_path / "broker")
    with App(broker.address, tmp_path, *BRISK) as app:
        worker = app.worker(ready=False)
        worker.wait_until(lambda: f"cannot reach Kafka ({broker.address}" in worker.log())
        assert (worker.get("/-/ready").status, worker.get("/-/healthy").status) == (503, 200)
        assert worker.post(routine()).status == 503
        with broker:
            worker.wait_until(worker.is_ready)
            assert worker.post(routine(range(12))).status == 200
            broker.kill()
            worker.wait_until(lambda: not worker.is_ready())
            assert worker.get("/-/healthy").status == 200
            broker.start()
            worker.wait_until(lambda: worker.post(routine(range(12, 24))).status == 200)
            assert len(mined(app, len(routine()))) == 1
        assert worker.stop() == 0
        assert "Traceback" not in worker.log()


def test_send_says_when_the_broker_is_absent():
    address = f"127.0.0.1:{free_port()}"
    done = command("send", "-", "--broker", address, stdin=json_lines(routine()))
    assert done.returncode == 1
    assert f"cannot reach Kafka ({address}" in done.stderr.decode()
    assert b"Traceback" not in done.stderr


def test_the_audit_notices_what_is_lost_doubled_or_different(app):
    app.flags += LOAD_FLAGS
    app.worker()
    app.produce(mixed_load(app, seed=4, entities=6, days=20))
    verifier = Verifier(app)
    assert verifier.settled().problems == []
    app.workers[0].kill()

    outputs = app.topics.outputs
    letter, (_, rule_key) = app.read(outputs["dead-letter"])[0], next(iter(app.latest(outputs["rules"])))
    forgetful = b'{"format": 1, "partitions": 4, "offset": 0, "applied": 0}'
    app.produce(
        [
            ProducerRecord(letter.topic, letter.key, letter.value),
            ProducerRecord(outputs["rules"], rule_key, None),
            *(ProducerRecord(app.topics.assembly.changelog, b"position", forgetful, number) for number in range(4)),
        ]
    )
    app.wait_until(lambda: all(verifier.audit().faults.values()), served=False)


@pytest.mark.slow
@pytest.mark.usefixtures("can_start_brokers")
def test_a_short_run_of_chaos(tmp_path):
    """Each kind of fault once, on three brokers."""
    audit = run_chaos(tmp_path, seed=1, count=11, say=print)
    assert audit.problems == []
    assert audit.seen["rules"]
    assert audit.seen["alerts"]
    assert audit.seen["records deleted unread"]
