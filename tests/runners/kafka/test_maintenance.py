"""Looking after workers on a real broker."""

import pytest

from tests.runners.embedded.test_maintenance import Site as EmbeddedSite
from tests.support.maintenance import (
    CONFIG,
    ENVIRONMENT,
    HEADERS,
    STORIES,
    admin,
    floods,
    forgets_an_entity,
    mutes_a_rule_and_a_label,
    needs_the_token,
    wait_for_rules,
)
from tests.support.routines import command, routine
from uir_connectors.clients.kafka import ProducerRecord

pytestmark = pytest.mark.slow


class Site:
    """After a restart one worker has it all, which shows that nothing was left only in the other's memory."""

    def __init__(self, app, workers):
        self._app = app
        self.config = app.folder / "settings.toml"
        self.config.write_text(CONFIG)
        self._start(workers)

    def _start(self, count):
        flags = ("--config", self.config, "--partitions", "2")
        workers = [self._app.worker(*flags, env=ENVIRONMENT, ready=False) for _ in range(count)]
        self.service, self.other = workers[0], workers[-1]
        for worker in workers:
            worker.headers = HEADERS
            worker.wait_until(worker.is_ready)

    def post(self, events, query=""):
        self.service.wait_until(lambda: self.service.post(events, query).status == 200)

    def restart(self):
        for worker in {self.service, self.other}:
            assert worker.stop() == 0
        self._start(1)

    def stored_bytes(self):
        """What compaction leaves of the topics that are kept for good."""
        topics = self._app.topics
        kept = (topics.assembly.changelog, topics.mining.changelog, topics.outputs["rules"], topics.outputs["control"])
        return b"".join(key + value for topic in kept for (_, key), value in self._app.latest(topic).items())


@pytest.mark.parametrize("story", STORIES)
def test_story(app, story):
    # These are about what one worker learns from another.
    story(Site(app, workers=2 if story in (forgets_an_entity, mutes_a_rule_and_a_label) else 1))


def test_floods_cost_a_few_dead_letters_and_what_follows_them_is_mined(app):
    site = Site(app, workers=1)
    needs_the_token(site)
    app.produce([ProducerRecord(app.input, b"flood", body) for body, _ in floods()])
    site.post(routine())
    assert wait_for_rules(site, routine())
    site.service.wait_until(lambda: site.service.metric("dead_letters_total") == 130_003)
    assert sum(len(record.value) for record in app.read(app.topics.outputs["dead-letter"])) < 2_000_000


def test_intervals_move_from_embedded_to_kafka_and_back(app, tmp_path):
    embedded, first, second = EmbeddedSite(tmp_path / "embedded"), tmp_path / "first.jsonl", tmp_path / "second.jsonl"
    with embedded.service:
        embedded.post(routine())
        admin(embedded, "export", "--output", first)
    site = Site(app, workers=1)
    assert command("send", first, "--broker", app.broker, "--app", app.name).returncode == 0
    assert wait_for_rules(site, routine())
    admin(site, "export", "--output", second)
    assert second.read_bytes() == first.read_bytes()
