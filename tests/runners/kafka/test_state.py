"""State in changelogs: restarts, compaction, size, expiry and changed settings."""

import json
import time

import pytest

from stream_uir.runners.kafka.state.changelog import PIECE_BYTES
from tests.support.kafka import EAGER_COMPACTION
from tests.support.kafka_stories import configure, mined, send, teach
from tests.support.routines import HOUR, MIDNIGHT, batch_rules, figures, interval, routine
from uir_connectors.clients.kafka import ProducerRecord


def switch(entity, state, seconds):
    return {"entity": entity, "label": "kettle", "time": MIDNIGHT + seconds, "state": state}


def test_a_signal_stays_on_through_a_kill(app):
    before = [*routine(), switch("home-0", "on", 24 * HOUR + 300)]
    after = [switch("home-0", "off", 24 * HOUR + 420), interval("home-0", "toaster", 24 * HOUR + 600)]
    worker = app.worker()
    send(app, before)
    mined(app, len(routine()))
    worker.kill()

    send(app, after)
    app.worker()
    assert figures(mined(app, len(routine()) + 2)) == figures(batch_rules(before + after))
    assert [message["change"] for message in app.messages("rules")].count("new") == 1


def test_the_state_of_entities_seen_once_goes_away(app):
    def stored():
        changelogs = (app.topics.assembly.changelog, app.topics.mining.changelog)
        return {key for topic in changelogs for _, key in app.latest(topic) if b"visitor" in key}

    app.flags += ["--window", "1s", "--grace", "0", "--scope", "entity"]
    worker = app.worker()
    now = time.time()
    send(app, [{"entity": f"visitor-{n}", "label": "door", "start": now - 1, "end": now} for n in range(100)])
    mined(app, 100)
    assert len(stored()) >= 200
    worker.kill()

    worker = app.worker("--history", "3s")
    app.wait_until(lambda: not stored())
    assert worker.metric("entities") == worker.metric("database_intervals") == 0


@pytest.mark.slow
def test_recovery_ends_on_compacted_changelogs_and_on_tombstones_alone(app):
    changelogs = (app.topics.assembly.changelog, app.topics.mining.changelog, app.topics.outputs["rules"])
    for topic in changelogs:
        app.create(topic, partitions=1, **EAGER_COMPACTION)
    app.produce(ProducerRecord(topic, b"0:gone", None) for topic in changelogs)
    worker = app.worker()
    rule = teach(app)
    worker.kill()

    def positions():
        return {(r.topic, r.offset) for topic in changelogs for r in app.read(topic) if r.key == b"position"}

    first_workers = positions()
    worker = app.worker()
    hours = iter(range(24, 10_000))

    def is_compacted():
        send(app, [interval("home-0", "lamp", next(hours) * HOUR)])
        time.sleep(0.5)
        return not first_workers & positions()

    app.wait_until(is_compacted)
    lamps = next(hours) - 24
    mined(app, len(routine()) + lamps)
    worker.kill()

    worker = app.worker()
    assert worker.metric("database_intervals") == len(routine()) + lamps
    assert [shown["id"] for shown in worker.rules()] == [rule["id"]]


def test_a_window_of_over_a_megabyte_is_kept_whole(app):
    labels = [f"{number:04}" + "x" * 150 for number in range(9000)]
    events = [interval("busy", label, number % 3000, 1) for number, label in enumerate(labels)]
    # What matters here is the state, so mining is kept trivial.
    app.flags += ["--min-support", "2"]
    worker = app.worker("--idle", "1h")
    send(app, events)
    app.wait_until(app.is_drained)
    assert max(map(len, app.latest(app.topics.assembly.changelog).values())) == PIECE_BYTES
    assert worker.stop() == 0

    worker = app.worker()
    mined(app, len(events))
    assert app.messages("dead-letter") == []


def test_new_thresholds_apply_at_once_and_what_the_state_cannot_follow_is_refused(app):
    worker = app.worker()
    teach(app)
    assert worker.stop() == 0

    for flags, way_out in [(("--scope", "entity"), "a new --app"), (("--partitions", "6"), "a new --app")]:
        refused = app.worker(*flags, ready=False)
        assert refused.exit_status() == 2
        assert way_out in refused.log()
        assert "Traceback" not in refused.log()

    worker = app.worker("--min-support", "1000")
    app.wait_until(lambda: app.rules() == [])
    assert app.messages("rules")[-1]["change"] == "retired"
    assert worker.stop() == 0

    newer = json.dumps({"format": 99}).encode()
    app.produce([ProducerRecord(app.topics.mining.changelog, b"position", newer, 0)])
    refused = app.worker(ready=False)
    assert refused.exit_status() == 1
    assert "format 99, from a newer stream-uir" in refused.log()


def test_a_changelog_that_would_expire_is_refused(app):
    app.create(app.topics.mining.changelog, partitions=4, cleanup_policy="delete")
    refused = app.worker(ready=False)
    assert refused.exit_status() == 1
    assert "Set cleanup.policy=compact" in refused.log()

    configure(app, app.topics.mining.changelog, cleanup_policy="compact")
    assert app.worker().is_ready()
