"""The page on workers that share a real Kafka."""

import pytest
from playwright.sync_api import expect

from tests.runners.kafka.conftest import app, broker  # noqa: F401
from tests.support.kafka_stories import send, teach
from tests.support.routines import kettle


@pytest.mark.slow
def test_any_worker_shows_the_rules_and_the_alerts(page, app):  # noqa: F811
    workers = [app.worker("--alert-max-age", "18000d") for _ in range(2)]
    page.goto(workers[0].url)
    expect(page.locator("#rules .empty")).to_contain_text("stream-uir send FILE --broker")
    rule = teach(app)
    send(app, [kettle("guest", 30)])
    for worker in workers:
        page.goto(worker.url)
        expect(page.locator("#about")).to_contain_text(f"{app.name} · kafka")
        expect(page.locator(".rule .sentence")).to_have_text(rule["text"])
        expect(page.locator(".alert", has_text="guest")).to_contain_text("toaster")
        expect(page.locator("#strip")).to_contain_text("sequences in")
