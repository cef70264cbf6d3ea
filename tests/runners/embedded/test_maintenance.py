"""Looking after an embedded service, by the commands and routes that its operator has."""

import asyncio
import gzip
import json
import threading

import pytest

from stream_uir.runners.embedded import EmbeddedService, large_bodies
from stream_uir.service import Posted
from stream_uir.settings import Settings
from tests.support.maintenance import (
    CONFIG,
    ENVIRONMENT,
    HEADERS,
    STORIES,
    admin,
    call,
    floods,
    needs_the_token,
    wait_for_rules,
)
from tests.support.monitoring import RecordingWebhook
from tests.support.routines import command, json_lines, kettle, routine, teach
from tests.support.service import PATIENCE, ServiceProcess


class Site:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.config = folder / "settings.toml"
        self.config.write_text(CONFIG)
        self.service = self.other = ServiceProcess(folder, "--idle", "1s", "--config", self.config, env=ENVIRONMENT)
        self.service.headers = HEADERS

    def post(self, events, query=""):
        assert self.service.post(events, query).status in (200, 400)

    def restart(self):
        self.service.kill()
        self.service.start()

    def stored_bytes(self):
        return b"".join(file.read_bytes() for file in self.service.state_dir.iterdir())


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    with site.service:
        yield site


@pytest.mark.slow
@pytest.mark.parametrize("story", [*STORIES, needs_the_token])
def test_story(site, story):
    story(site)


@pytest.mark.slow
def test_an_export_restores_the_rules_elsewhere(site, tmp_path):
    site.post(routine())
    backup = tmp_path / "backup.jsonl"
    admin(site, "export", "--output", backup)
    new = Site(tmp_path / "new")
    with new.service:
        assert command("send", backup, "--url", new.service.url, env=ENVIRONMENT).returncode == 0
        assert wait_for_rules(new, routine())
    before = backup.read_bytes()
    assert "cannot connect" in admin(new, "export", "--output", backup, status=1).err
    assert backup.read_bytes() == before


@pytest.mark.slow
def test_floods_are_refused_at_little_cost_and_can_be_retried(site):
    for body, reason in floods():
        answer = site.service.post(body, headers={"Content-Encoding": "gzip"})
        assert (answer.status, answer.json()["reason"]) == (400, reason)
    assert answer.json()["dead_letters"] == site.service.metric("dead_letters_total", reason="future") == 130_000
    assert site.service.stop() == 0
    assert len(site.stored_bytes()) < 5_000_000

    site.config.write_text(CONFIG + 'max_future = "100d"')
    site.service.start()
    assert "retried 130,000 dead letters" in admin(site, "retry", "--reason", "future").err
    assert site.service.metric("events_total") == 130_000


@pytest.mark.slow
def test_the_waiting_alerts_of_a_deleted_entity_are_dropped_and_later_ones_are_delivered(launch, dead_url):
    service = launch("--webhook-url", dead_url)
    teach(service)
    service.post([kettle("anna", 30)])
    assert call(service, "DELETE", "/v1/entities/anna").json() == {"deleted": True}
    assert service.metric("pending_deliveries") == 0
    service.post([kettle("bert", 30)])
    service.kill()
    with RecordingWebhook() as webhook:
        service = launch("--webhook-url", webhook.url)
        service.wait_until(lambda: len(webhook.accepted) == 2)
    assert [(alert["entity"], alert["status"]) for alert in webhook.accepted] == [
        ("bert", "predicted"),
        ("bert", "missed"),
    ]


@pytest.mark.parametrize(
    "large", [gzip.compress(json_lines([kettle("a", 0)])), b"[" + b"{}," * 70_000 + b"{}]"], ids=len
)
async def test_other_callers_are_served_while_a_large_body_is_decoded(tmp_path, monkeypatch, large):
    decode, begun, may_end = large_bodies.decode, threading.Event(), threading.Event()

    def slow_decode(*arguments):
        begun.set()
        assert may_end.wait(PATIENCE)
        return decode(*arguments)

    monkeypatch.setattr(large_bodies, "decode", slow_decode)
    async with EmbeddedService(Settings(listen="127.0.0.1:0", state_dir=tmp_path)) as embedded:
        waiting = asyncio.ensure_future(embedded.service.take(Posted(large)))
        assert await asyncio.to_thread(begun.wait, PATIENCE)
        receipt = await embedded.service.take(Posted(json.dumps(kettle("b", 0)).encode()))
        assert (receipt.events, waiting.done()) == (1, False)
        may_end.set()
        await waiting
