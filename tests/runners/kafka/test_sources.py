"""Live sources on Kafka: one worker at a time holds the connection, and another carries on when it dies."""

import time

import pytest

from tests.support.home_assistant import MOTION, HomeAssistantProcess, days_ago, spell
from tests.support.live_sources import state_of, stored_intervals
from tests.support.mqtt import MosquittoProcess
from tests.support.prometheus import WatchfulPrometheus
from tests.support.service import PATIENCE
from tests.support.tracing import start_tracing, traced
from uir_connectors.clients.kafka import ProducerRecord

pytestmark = pytest.mark.slow
SOURCES = ("home-assistant", "prometheus", "mqtt")


def test_all_three_sources_move_to_another_worker_with_nothing_lost_or_doubled(app, tmp_path):
    past = []
    for at in range(days_ago(5), days_ago(1), 11_000):
        past += spell("binary_sensor.front", at, 4, friendly_name="Front door")
        past += spell("binary_sensor.hall", at + 7, 30, friendly_name="Hall", **MOTION)
    home = HomeAssistantProcess(tmp_path, past)
    with home, WatchfulPrometheus(tmp_path) as prometheus, MosquittoProcess(tmp_path) as broker:
        app.flags += [*home.flags, "--mqtt-url", broker.url, "--mqtt-topics", "home/#", "--history", "6d"]
        app.flags += ["--prometheus-url", prometheus.url, "--prometheus-step", "1s"]
        workers = [app.worker(), app.worker()]

        def states():
            return sorted([state_of(worker, source) for source in SOURCES] for worker in workers)

        app.wait_until(lambda: states() == [["following"] * 3, ["standby"] * 3])
        holder, other = sorted(workers, key=lambda worker: state_of(worker, "mqtt"))
        app.wait_until(lambda: any("Hall motion" in rule["text"] for rule in other.rules()))
        assert any("Hall motion" in message["rule"]["text"] for message in app.rules())

        kettle_on = home.switch("kettle", "on")
        broker.publish(("home/fan", "ON"))
        prometheus.set_depth(9)
        app.wait_until(lambda: len(app.read(app.input)) >= len(past) + 3)
        holder.kill()
        kettle_off = home.switch("kettle", "off")
        broker.publish(("home/fan", "OFF"))
        prometheus.set_depth(0)

        app.wait_until(lambda: other.is_ready() and len(stored_intervals(other)) >= len(past) // 2 + 3)
        live = stored_intervals(other)[len(past) // 2 :]
        assert sorted(label for label, *_ in live) == ["QueueFull", "home/fan", "input_boolean.kettle"]
        assert ("input_boolean.kettle", kettle_on, kettle_off) in live
        relayed = [record.value for record in app.read(app.input)]
        assert len(relayed) == len(set(relayed))


def test_remote_write_and_spans_are_relayed_and_protobuf_is_read_from_a_topic(app, tmp_path):
    worker, start = app.worker("--include", "QueueFull,shop/*"), int(time.time()) - 60
    start_tracing(worker.url, start).communicate(timeout=PATIENCE)
    [relayed] = app.read(app.input)
    # As the Collector's Kafka exporter sends it: with no key and no headers.
    app.produce([ProducerRecord(app.input, None, relayed.value.replace(b"checkout", b"homepage"))])
    with WatchfulPrometheus(tmp_path, write_to=worker.url) as prometheus:
        app.wait_until(lambda: len(app.read(app.input)) > 2)
        prometheus.set_depth(9)
        prometheus.set_depth(0)
        app.wait_until(lambda: len(stored_intervals(worker)) >= 4)
    *spans, alert = stored_intervals(worker)
    assert (sorted(spans), alert[0]) == (sorted([*traced(start), ("shop/homepage", start, start + 0.5)]), "QueueFull")
