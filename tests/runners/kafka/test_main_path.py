"""Events in through real Kafka, rules and alerts out."""

import gzip
import json
import random

from aiokafka.admin import NewPartitions

from tests.support.data import shared
from tests.support.kafka_stories import mined, send, statuses, teach
from tests.support.routines import (
    HOUR,
    MIDNIGHT,
    QUICK,
    batch_rules,
    command,
    figures,
    interval,
    kettle,
    routine,
    toaster,
)
from uir_connectors.clients.kafka import Partition, ProducerRecord, running


def test_the_papers_data_gives_exactly_the_expected_rules(app):
    data = shared("paper/ASL_BU_2.txt")
    listing = shared("expected/ASL_BU_2_strongest_0.2.tsv").read_text().splitlines()
    expected = {(sides, *map(int, numbers)) for sides, _, *numbers in (line.split("\t") for line in listing)}
    rows = data.read_text().split("\n")
    events = sum(bool(row.strip()) for row in rows)
    app.create(app.input, partitions=4)
    sent = command("send", data, "--broker", app.broker, "--app", app.name)
    assert sent.returncode == 0, sent.stderr
    assert all(app.ends(app.input).values())

    flags = "--window 1d --repeats strongest --min-utility 0.2% --max-antecedent 9 --max-consequent 9"
    worker = app.worker(*flags.split())

    def published():
        return {
            (
                f"{' '.join(rule['antecedent'])} => {' '.join(rule['consequent'])}",
                *(rule[name] for name in ("utility", "support", "antecedent_support")),
            )
            for rule in (message["rule"] for message in app.rules())
        }

    app.wait_until(lambda: published() == expected)
    assert len(app.rules()) == len(expected) == 46
    runs = app.messages("metrics")
    assert (runs[-1]["type"], runs[-1]["rules"], runs[-1]["complete"]) == ("mining", 46, True)
    worker.wait_until(lambda: worker.metric("rules") == 46 and worker.metric("consumer_lag_records") == 0)
    assert worker.metric("events_total") == worker.metric("database_intervals") == events
    assert worker.metric("mining_candidates_total") == sum(run["candidates"] for run in app.messages("metrics"))
    assert worker.stop() == 0
    assert "Traceback" not in worker.log()


def test_windows_close_when_one_of_two_partitions_has_no_data(app):
    app.create(app.input, partitions=2)
    send(app, routine(), partition=1)
    worker = app.worker()
    assert figures(mined(app, len(routine()))) == figures(batch_rules(routine()))
    assert worker.metric("open_windows") == 0


def test_a_partition_added_to_the_input_is_read(app):
    async def add_partition():
        async with running(app.connection.admin()) as admin:
            await admin.create_partitions({app.input: NewPartitions(5)})

    app.worker()
    app.call(add_partition())
    app.wait_until(lambda: len(app.partitions(app.input)) == 5)
    send(app, routine(), partition=4)
    mined(app, len(routine()))


def test_bad_records_are_accounted_for_and_passed(app):
    app.create(app.input, partitions=1)
    send(app, [kettle("home", 0), None, b'{"entity": "ho', toaster("home", 0)])
    worker = app.worker()
    mined(app, 2)
    assert app.committed(app.input) == {Partition(app.input, 0): 4}
    [letter] = app.messages("dead-letter")
    assert (letter["reason"], letter["source"]) == ("malformed", {"topic": app.input, "partition": 0, "offset": 2})
    assert worker.metric("ignored_total", reason="empty_record") == 1
    assert worker.metric("records_total") == 4

    # Nor does what strays into the worker's own topics stop it.
    for topic in (app.topics.assembly.queue, app.topics.mining.queue, *app.topics.outputs.values()):
        app.produce([ProducerRecord(topic, b"stray", b"[1]", 0)])
    send(app, [kettle("home", 1)])
    worker.wait_until(lambda: [run["intervals"] for run in worker.status()["mining"]] == [3])


def test_every_codec_is_read_and_the_topic_names_the_entity(app):
    codecs = {f"{app.name}-{codec}": codec for codec in ("gzip", "snappy", "lz4", "zstd")}
    changes = [("on", "07:00"), ("off", "07:03")]
    for topic, codec in codecs.items():
        app.create(topic, partitions=1)
        states = [
            {"entity_id": "switch.kettle", "state": state, "last_changed": f"2025-03-04T{at}:00+00:00"}
            for state, at in changes
        ]
        send(app, [json.dumps(state).encode() for state in states], topic, compression_type=codec)
    app.worker("--topics", ",".join(codecs), "--scope", "entity")
    mined(app, 4)
    assert {run["scope"] for run in app.messages("metrics")} == set(codecs)


def test_what_is_posted_is_relayed_to_the_input_topic(app):
    worker = app.worker("--scope", "entity")
    alert = {"labels": {"alertname": "HighLoad", "instance": "web-1"}, "startsAt": "2025-03-04T10:00:00Z"}
    firing = {**alert, "status": "firing", "endsAt": "0001-01-01T00:00:00Z", "fingerprint": "c3"}
    for each in (firing, firing | {"status": "resolved", "endsAt": "2025-03-04T10:20:00Z"}):
        assert worker.post({"version": "4", "alerts": [each]}, "?format=alertmanager").status == 200
    assert sum(app.ends(app.input).values()) == 2

    over_a_megabyte = [{"label": "x" * 100, "start": MIDNIGHT + at, "end": MIDNIGHT + at + 1} for at in range(8000)]
    assert worker.post(over_a_megabyte, "?entity=shed").status == 200
    assert worker.post(random.Random(0).randbytes(1_100_000).hex().encode()).status == 413
    unfit_hints = [("stream-uir-format", b"nonsense"), ("stream-uir-entity", b"\xff\n"), ("trace", None)]
    app.produce(
        [ProducerRecord(app.input, None, gzip.compress(json.dumps(over_a_megabyte[0]).encode()), headers=unfit_hints)]
    )
    mined(app, 8002)
    runs = {run["scope"]: run["intervals"] for run in app.messages("metrics")}
    assert runs == {"web-1": 1, "shed": 8000, app.input: 1}


def test_a_keyless_backlog_keeps_its_order_across_partitions(app):
    """Several fetches' worth, with a partition of larger records that would otherwise fall behind."""
    app.create(app.input, partitions=3)
    samples = [
        {"entity": "home", "label": "pump", "time": MIDNIGHT + 30 * step, "state": "off" if step % 2 else "on"}
        for step in range(24_000)
    ]
    padding = [b"", b"", b" " * 400]
    app.produce(
        ProducerRecord(app.input, None, json.dumps(sample).encode() + padding[step % 3], step % 3)
        for step, sample in enumerate(samples)
    )
    # Here one millisecond of Kafka's timestamps spans hours of the samples' own.
    worker = app.worker("--grace", "12h")
    mined(app, len(samples) // 2)
    assert worker.metric("late_total", reason="sample_dropped") == 0


def test_predictions_survive_a_restart_and_a_rebalance(app):
    app.flags += QUICK
    first = app.worker()
    teach(app)
    assert first.stop() == 0
    app.flags += ["--idle", "1h"]
    homes = [f"new-{number}" for number in range(12)]
    send(app, [kettle(home, 30) for home in homes])
    second = app.worker()
    app.wait_until(lambda: statuses(app, homes[-1]) == ["predicted"])
    app.wait_until(app.is_drained)
    second.kill()

    workers = [app.worker(ready=False), app.worker(ready=False)]
    app.wait_until(lambda: all(worker.is_ready() and worker.metric("entities") for worker in workers))
    send(app, [toaster(home, 30) for home in homes[:6]] + [interval(home, "lamp", 33 * HOUR) for home in homes[6:]])
    outcomes = {home: ["predicted", "confirmed" if home in homes[:6] else "missed"] for home in homes}
    for worker in workers:
        worker.wait_until(lambda worker=worker: sum(alert["entity"] in homes for alert in worker.alerts()) == 24)
    assert {home: statuses(app, home) for home in homes} == outcomes
    raised = [worker.metric("alerts_total") for worker in workers]
    assert sum(raised) == 12
    assert all(raised)
