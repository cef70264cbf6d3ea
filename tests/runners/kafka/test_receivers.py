"""A worker between a real Alertmanager, or a webhook, and Kafka."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.kafka_stories import mined, send, statuses, teach
from tests.support.monitoring import AlertmanagerProcess, RecordingWebhook
from tests.support.routines import HOUR, QUICK, interval, kettle, routine, toaster
from uir_connectors.clients.kafka import Transactions, partition_of


def test_alerts_that_a_killed_worker_had_not_delivered_come_from_its_successor(app):
    def undelivered():
        return [key for _, key in app.latest(app.topics.assembly.changelog) if b"undelivered" in key]

    with RecordingWebhook(status=503) as webhook:
        app.flags += [*QUICK, "--webhook-url", webhook.url]
        worker = app.worker()
        teach(app)
        send(app, [kettle("new", 30), toaster("new", 30)])
        app.wait_until(lambda: statuses(app, "new") == ["predicted", "confirmed"])
        worker.kill()
        assert undelivered()

        webhook.status = 200
        app.worker()
        app.wait_until(lambda: not undelivered())
        assert webhook.statuses("new") == ["predicted", "confirmed"]


def test_alertmanagers_webhook_becomes_an_interval(app, tmp_path):
    worker = app.worker()
    with AlertmanagerProcess(tmp_path, webhook_url=f"{worker.url}/v1/events") as alertmanager:
        now = datetime.now(UTC)
        alert = {
            "labels": {"alertname": "HighLoad", "instance": "web-1"},
            "startsAt": (now - timedelta(hours=3)).isoformat(),
        }
        alertmanager.add(alert)
        worker.wait_until(lambda: worker.metric("events_total") >= 1)
        alertmanager.add(alert | {"endsAt": (now - timedelta(hours=2)).isoformat()})
        mined(app, 1)
    assert app.messages("dead-letter") == []


@pytest.mark.slow
def test_each_alert_waits_once_however_often_its_task_starts_over_or_moves(app):
    async def shut_out():
        async with Transactions.open(app.connection, f"{app.name}.by-entity-{partition_of('new', 2)}"):
            pass

    def pending():
        return sum(worker.metric("pending_deliveries") for worker in app.workers)

    homes = ["new", next(home for home in "abcdef" if partition_of(home, 2) != partition_of("new", 2))]
    with RecordingWebhook(status=503) as webhook:
        app.flags += [*QUICK, "--partitions", "2", "--webhook-url", webhook.url]
        worker = app.worker()
        teach(app)
        send(app, [event(home, 30) for home in homes for event in (kettle, toaster)])
        app.wait_until(lambda: all(statuses(app, home) == ["predicted", "confirmed"] for home in homes))
        for restarts in (1, 2, 3):
            app.call(shut_out())
            send(app, [interval("new", "lamp", 40 * HOUR + restarts)])
            mined(app, len(routine()) + 4 + restarts)
            assert worker.log().count("starting over") >= restarts
        assert pending() == len(app.messages("alerts")) == 4

        app.worker()
        app.wait_until(lambda: [worker.metric("pending_deliveries") for worker in app.workers] == [2, 2])
        webhook.status = 200
        app.wait_until(lambda: not pending())
        assert [webhook.statuses(home) for home in homes] == [["predicted", "confirmed"]] * 2
