"""An app's own topics, deleted or altered: repaired from what is left, or refused with the cause."""

import json

import pytest

from stream_uir.model.messages import Message
from stream_uir.model.names import LabelNames
from stream_uir.runners.kafka.state.rules_topic import corrections
from tests.support.kafka_stories import delete_topics, mined, send, statuses, teach
from tests.support.routines import HOUR, QUICK, batch_rules, figures, interval, kettle, routine
from uir_connectors.clients.kafka import ProducerRecord


def test_a_rule_that_differs_only_by_a_sources_names_needs_no_correction():
    rule = {"text": "switch.kettle, then toaster", "antecedent": ["switch.kettle"], "support": 5}
    message = Message("rules", "fleet/a", {"type": "rule", "version": 1, "rule": rule})
    names = LabelNames()
    names.set("home-assistant", {"switch.kettle": "Kettle"})
    named = json.dumps(names.applied(message.value)).encode()
    assert b"Kettle" in named
    assert list(corrections([message], {b"fleet/a": named, b"stray": b"[1]"}, "now")) == []
    assert list(corrections([message], {b"fleet/a": named.replace(b"5", b"6")}, "now")) == [message]


def test_the_rules_topic_is_restored_from_the_state(app):
    app.flags += [*QUICK, "--partitions", "2"]
    topic = app.topics.outputs["rules"]
    worker = app.worker()
    rule = teach(app)
    before = app.rules()
    delete_topics(app, topic)
    assert worker.exit_status() == 1
    assert f"the topic {topic} was deleted while this worker ran" in worker.log()

    worker = app.worker()
    app.wait_until(lambda: app.rules() == before)
    worker.wait_until(lambda: [shown["id"] for shown in worker.rules()] == [rule["id"]])
    assert "publishing 1 rules again, and retiring 0" in worker.log()
    send(app, [kettle("new", 30)])
    app.wait_until(lambda: "predicted" in statuses(app, "new"))
    mined(app, len(routine()) + 1)
    assert worker.stop() == 0

    [right] = app.rules()
    wrong = right | {"rule": rule | {"support": 1}}
    app.produce(
        ProducerRecord(topic, f"{message['scope']}/{rule['id']}".encode(), json.dumps(message).encode())
        for message in (wrong, right | {"scope": "gone"}, right | {"scope": "also gone"})
    )
    app.worker()
    app.wait_until(lambda: [(m["scope"], m["rule"]["support"]) for m in app.rules()] == [("fleet", rule["support"])])
    assert sorted(m["scope"] for m in app.messages("rules") if m["change"] == "retired") == ["also gone", "gone"]


@pytest.mark.parametrize("stage", ["assembly", "mining"])
def test_a_deleted_changelog_is_rebuilt_from_a_whole_queue_and_else_refused(app, stage):
    queue, changelog = getattr(app.topics, stage)
    lamp = interval("home-0", "lamp", 24 * HOUR)
    app.flags += ["--partitions", "1"]
    # However slow the machine is, this worker must not get as far as trimming its queues.
    untrimmed = (
        "-c",
        "import sys; from stream_uir.runners.kafka import worker; worker._TRIMMING_SECONDS = 9999; "
        "from stream_uir.cli import main; sys.exit(main(sys.argv[1:]))",
    )
    worker = app.worker(launcher=untrimmed)
    teach(app)
    assert worker.stop() == 0
    delete_topics(app, changelog)
    send(app, [lamp])
    worker = app.worker()
    assert figures(mined(app, len(routine()) + 1)) == figures(batch_rules([*routine(), lamp]))
    assert f"the state in {changelog} is gone, and is built again" in worker.log()
    assert worker.stop() == 0

    app.call(app.cluster.delete_before(app.committed(queue)))
    delete_topics(app, changelog)
    refused = app.worker(ready=False)
    assert refused.exit_status() == 1
    assert f"the state in {changelog} is gone" in refused.log()
    assert f"delete both {changelog} and {queue}" in refused.log()

    delete_topics(app, changelog, queue)
    app.worker()
    send(app, [interval("home-0", "lamp", 25 * HOUR)])
    assert len(mined(app, len(routine()) + 2 if stage == "assembly" else 1)) == (stage == "assembly")


def test_a_queue_that_was_created_again_is_read_from_its_start(app):
    app.flags += ["--partitions", "1"]
    worker = app.worker()
    teach(app)
    assert worker.stop() == 0
    delete_topics(app, app.topics.assembly.queue)
    send(app, routine(range(24, 30)))
    worker = app.worker()
    mined(app, len(routine(range(30))))
    assert f"{app.topics.assembly.queue} was deleted and created again" in worker.log()
