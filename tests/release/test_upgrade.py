"""The real release writes its state, with signals running and predictions open, and today's code carries on from it."""

from contextlib import ExitStack

import pytest

from tests.runners.kafka.conftest import app, broker  # noqa: F401
from tests.support.command import stream_uir
from tests.support.kafka_stories import mined, send
from tests.support.monitoring import RecordingWebhook
from tests.support.release import LAUNCHER, release_environment
from tests.support.routines import (
    HOUR,
    MIDNIGHT,
    QUICK,
    batch_rules,
    figures,
    interval,
    json_lines,
    kettle,
    mined_all,
    routine,
    statuses,
    teach,
    toaster,
)
from tests.support.service import ServiceProcess

pytestmark = pytest.mark.slow

# Windows and predictions stay open under these, as they do in a live stream.
PATIENT = ("--idle", "1h")
THRESHOLD = ("--above", "10")


def sample(label, seconds, **content):
    return {"entity": "baker", "label": label, "time": MIDNIGHT + 30 * HOUR + seconds, **content}


# The baker's kettle is a reading and the toaster a state, so the rule's utility shows whether both ran on unharmed.
BEFORE = [
    kettle("kept", 30),
    kettle("broken", 30),
    sample("kettle", 300, value=20),
    sample("kettle", 330, value=50),
    {**sample("oven", 0, state="on"), "entity": "cook"},
]
AFTER = [
    toaster("kept", 30),
    interval("broken", "lamp", 33 * HOUR),
    sample("kettle", 420, value=0),
    sample("toaster", 600, state="on"),
    sample("toaster", 700, state="off"),
    {**sample("oven", 900, state="off"), "entity": "cook"},
]
INTERVALS = len(routine()) + 7


@pytest.fixture(params=["embedded", "kafka"])
def start(request, tmp_path):
    """Starts the service on the state that the last one left."""

    def start(*flags, release=False):
        options = {"env": release_environment(), "launcher": LAUNCHER} if release else {}
        flags = (*QUICK, *THRESHOLD, *flags)
        if request.param == "kafka":
            return request.getfixturevalue("app").worker("--partitions", "2", *flags, **options)
        return stack.enter_context(ServiceProcess(tmp_path, *flags, **options))

    with ExitStack() as stack:
        yield start


def test_signals_predictions_and_undelivered_alerts_carry_on(start):
    with RecordingWebhook(status=503) as webhook:
        old = start(release=True)
        teach(old)
        assert old.stop() == 0
        old = start(*PATIENT, "--webhook-url", webhook.url, release=True)
        assert old.post(BEFORE).status == 200
        old.wait_until(lambda: statuses(old, "kept") == statuses(old, "broken") == ["predicted"])
        open_alerts = {alert["entity"]: alert["id"] for alert in old.alerts()}
        old.kill()

        webhook.status = 200
        new = start(*PATIENT, "--webhook-url", webhook.url)
        assert new.post(AFTER).status == 200
        outcomes = {"kept": ["predicted", "confirmed"], "broken": ["predicted", "missed"]}
        new.wait_until(lambda: {entity: webhook.statuses(entity) for entity in outcomes} == outcomes)
        assert {(a["entity"], a["id"]) for a in webhook.accepted if a["entity"] in outcomes} <= open_alerts.items()
        assert new.stop() == 0

    new = start()
    expected = batch_rules([*routine(), *BEFORE, *AFTER], *THRESHOLD)
    assert figures(mined_all(new, INTERVALS)) == figures(expected)
    assert [rule["support"] for rule in expected] == [42]
    assert new.status()["dead_letters"]["total"] == 0


def test_a_new_worker_beside_a_released_one_loses_and_doubles_nothing(app):  # noqa: F811
    """Whether the released worker meets a newer record, and ends, depends on which partition it is left with."""
    app.flags += ["--partitions", "2"]
    old = app.worker(env=release_environment(), launcher=LAUNCHER)
    teach(old)
    new = app.worker()
    send(app, routine(range(24, 30)))
    mined(app, len(routine(range(30))))
    assert old.stop() == 0 or "from a newer stream-uir" in old.log()
    send(app, routine(range(30, 36)))
    events = routine(range(36))
    assert figures(mined(app, len(events))) == figures(batch_rules(events))
    assert app.applied(app.topics.assembly) == len(events)

    assert new.stop() == 0
    rolled_back = app.worker(env=release_environment(), launcher=LAUNCHER, ready=False)
    assert rolled_back.exit_status() == 1
    assert "from a newer stream-uir" in rolled_back.log()


def test_the_stored_intervals_are_mined_as_timed_rules(start, tmp_path):
    old = start(release=True)
    window_rule = teach(old)
    assert old.stop() == 0

    new = start("--within", "1h")
    (tmp_path / "events.jsonl").write_bytes(json_lines(routine()))
    expected = stream_uir("mine", tmp_path / "events.jsonl", "--within", "1h", "--output-format", "jsonl").lines
    assert ("kettle", ["toaster"]) in [(rule["timing"]["trigger"], rule["consequent"]) for rule in expected]
    new.wait_until(lambda: figures(new.rules()) == figures(expected))
    assert window_rule["id"] not in [rule["id"] for rule in new.rules()]
