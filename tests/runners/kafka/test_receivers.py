"""A worker between a real Alertmanager, or a webhook, and Kafka."""

from datetime import UTC, datetime, timedelta

from tests.support.kafka_stories import mined, send, statuses, teach
from tests.support.monitoring import AlertmanagerProcess, RecordingWebhook
from tests.support.routines import QUICK, kettle, toaster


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
