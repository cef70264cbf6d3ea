"""Alerts out to a webhook and to a real Alertmanager, and a real Alertmanager's own alerts in."""

import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest

from stream_uir.service.delivery import DeliveryQueue, deliveries_for
from stream_uir.settings import Settings, SettingsError
from tests.support.monitoring import AlertmanagerProcess, RecordingWebhook
from tests.support.routines import kettle, mined_all, statuses, teach, toaster
from tests.support.service import PATIENCE
from uir_connectors.clients.receivers import Alertmanager, Webhook


def test_alerts_wait_for_a_failing_webhook_across_a_kill_and_never_hold_up_events(launch):
    with RecordingWebhook(status=500) as webhook:
        service = launch("--webhook-url", webhook.url, env={"STREAM_UIR_WEBHOOK_TOKEN": "sesame"})
        teach(service)
        service.post(kettle("first", 30))
        service.wait_until(lambda: len(webhook.attempts) >= 2)
        webhook.answering.clear()
        assert service.post([kettle("second", 30), toaster("second", 30)]).status == 200
        service.wait_until(lambda: service.metric("pending_deliveries", receiver="webhook") == 4)
        service.kill()
        webhook.answering.set()

        service.start()
        service.wait_until(lambda: service.metric("deliveries_total", outcome="retried") > 0)
        webhook.status = 200
        service.wait_until(lambda: service.metric("pending_deliveries") == 0)
        assert webhook.accepted == service.alerts()[::-1]
        assert webhook.attempts[-1]["Authorization"] == "Bearer sesame"
        assert "answered 500" in service.log()
        assert "sesame" not in service.log()
        assert "secret-path" not in service.log()

        service.stop()
        service.start()
        service.post(kettle("third", 30))
        service.wait_until(lambda: webhook.statuses("third") == ["predicted", "missed"])
        assert len(webhook.accepted) == 6


def test_predictions_fire_and_resolve_in_alertmanager(launch, tmp_path, dead_url):
    alertmanager = AlertmanagerProcess(tmp_path)
    members = f"{dead_url},{alertmanager.url}"
    service = launch("--alertmanager-url", members)
    rule = teach(service)
    service.stop()
    # From here on only its own later events close an entity's window.
    service = launch("--alertmanager-url", members, "--idle", "1h")
    service.post([kettle("kept", 30), kettle("broken", 30)])
    service.wait_until(lambda: service.metric("deliveries_total", outcome="retried") > 0)

    def firing():
        return sorted((alert["labels"]["entity"], alert["labels"]["alertname"]) for alert in alertmanager.firing())

    with alertmanager:
        service.wait_until(lambda: firing() == [("broken", "StreamUirPredicted"), ("kept", "StreamUirPredicted")])
        assert {(a["labels"]["rule_id"], a["labels"]["predicts"]) for a in alertmanager.firing()} == {
            (rule["id"], "toaster")
        }
        service.post([toaster("kept", 30), toaster("broken", 33)])
        service.wait_until(lambda: firing() == [("broken", "StreamUirMissed")])
        service.post(toaster("broken", 30))
        service.wait_until(lambda: firing() == [])
    assert statuses(service, "broken") == ["predicted", "missed", "confirmed"]


def test_alertmanager_s_firing_and_resolved_alert_become_one_interval(launch, tmp_path):
    service = launch("--min-utility", "1", "--window", "1d", "--grace", "0s")
    began = (datetime.now(UTC) - timedelta(days=1)).replace(hour=10, minute=0, second=0, microsecond=0)
    alert = {"labels": {"alertname": "HighLoad", "instance": "web-1"}, "startsAt": began.isoformat()}
    with AlertmanagerProcess(tmp_path, f"{service.url}/v1/events") as alertmanager:
        alertmanager.add(alert)
        service.wait_until(lambda: service.metric("events_total") > 0)
        assert service.metric("database_intervals") == 0
        alertmanager.add(alert | {"endsAt": (began + timedelta(minutes=20)).isoformat()})
        service.wait_until(lambda: service.metric("database_intervals") == 1)
    later = (began + timedelta(hours=1)).isoformat()
    service.post({"entity": "web-1", "label": "reboot", "start": later, "end": later})
    [rule] = mined_all(service, 2)
    assert (rule["antecedent"], rule["consequent"], rule["utility"]) == (["HighLoad"], ["reboot"], 20 * 60)
    assert service.metric("dead_letters_total") == 0


async def deliver(webhook, alerts, most_pending=100):
    delivery = DeliveryQueue(Webhook(webhook.url), most_pending)
    delivery.offer(enumerate(({"id": str(number)} for number in range(1, alerts + 1)), 1))
    running = asyncio.create_task(delivery.run())
    await asyncio.wait_for(delivery.emptied(), PATIENCE)
    running.cancel()
    await asyncio.gather(running, return_exceptions=True)
    return delivery


async def test_an_alert_that_is_rejected_does_not_block_the_next():
    with RecordingWebhook(status=400) as webhook:
        delivery = await deliver(webhook, 3)
    assert (delivery.outcomes, delivery.done_through, len(webhook.attempts)) == ({"rejected": 3}, 3, 3)


async def test_a_full_queue_drops_its_oldest_alerts_and_counts_them():
    with RecordingWebhook() as webhook:
        delivery = await deliver(webhook, 5, most_pending=2)
    assert delivery.outcomes == {"dropped": 3, "delivered": 2}
    assert webhook.accepted == [{"id": "4"}, {"id": "5"}]


@pytest.mark.parametrize("url", ["hooks/secret", "ftp://hooks/secret", "http://hooks:secret/", "http:///secret"])
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(SettingsError, match="webhook_url") as refusal:
        deliveries_for(Settings(webhook_url=url))
    assert "secret" not in str(refusal.value)


def prediction(number, status="predicted", age=timedelta()):
    now = datetime.now(UTC) - age
    rule = {"id": "r", "text": "kettle, then toaster", "consequent": ["toaster"]}
    times = {"time": now.isoformat(), "deadline": (now + timedelta(minutes=10)).isoformat()}
    alert = {"id": str(number), "status": status, "entity": f"home-{number}", "scope": "fleet", "probability": 0.8}
    return alert | times | {"rule": rule, "text": "expect toaster"}


@asynccontextmanager
async def delivering_to(alertmanager, recent=()):
    receiver = Alertmanager([alertmanager.url], "test")
    receiver.repeat_seconds = 0.2
    delivery = DeliveryQueue(receiver)
    delivery.recent_alerts = lambda: recent
    running = asyncio.create_task(delivery.run())
    try:
        yield delivery
    finally:
        running.cancel()
        await asyncio.gather(running, return_exceptions=True)


async def until_firing(alertmanager, *expected):
    def firing():
        return sorted((a["labels"]["alert_id"], a["annotations"]["status"]) for a in alertmanager.firing())

    await asyncio.to_thread(alertmanager.wait_until, lambda: firing() == list(expected))


@pytest.mark.slow
async def test_a_restarted_alertmanager_gets_the_open_alerts_again_and_no_others(tmp_path):
    from_an_earlier_process = [
        prediction(5, "confirmed", timedelta(minutes=1)),
        prediction(5, "predicted", timedelta(minutes=2)),
        prediction(4, "predicted", timedelta(minutes=2)),
        prediction(6, "missed", timedelta(hours=2)),
    ]
    with AlertmanagerProcess(tmp_path) as alertmanager:
        async with delivering_to(alertmanager, from_an_earlier_process) as delivery:
            alerts = [*map(prediction, (1, 2, 3)), prediction(2, "confirmed"), prediction(3, "missed")]
            delivery.offer(enumerate(alerts, 1))
            await asyncio.wait_for(delivery.emptied(), PATIENCE)
            alertmanager.kill()
            await asyncio.to_thread(alertmanager.start)
            await until_firing(alertmanager, ("1", "predicted"), ("3", "missed"), ("4", "predicted"))


@pytest.mark.slow
async def test_alerts_raised_one_after_another_make_one_notification(tmp_path):
    with RecordingWebhook() as webhook, AlertmanagerProcess(tmp_path, webhook.url, group_wait="10s") as alertmanager:
        async with delivering_to(alertmanager) as delivery:
            for number in range(1, 4):
                delivery.offer([(number, prediction(number))])
                await until_firing(alertmanager, *((str(each), "predicted") for each in range(1, number + 1)))
            await asyncio.to_thread(alertmanager.wait_until, lambda: webhook.accepted)
    assert len(webhook.accepted[0]["alerts"]) == 3
