"""Crashes, full disks, damage and changed settings, against real processes."""

import random
import resource
import signal
import threading
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path

import pytest

from tests.support.monitoring import RecordingWebhook
from tests.support.routines import (
    HOUR,
    MIDNIGHT,
    batch_rules,
    figures,
    interval,
    kettle,
    mined_all,
    routine,
    statuses,
    teach,
    toaster,
)

CRASHING = Path(__file__).with_name("crashing.py")


@pytest.mark.parametrize(
    ("step", "is_stored"), [("apply", False), ("write", False), ("commit", True), ("announce", True), ("deliver", True)]
)
def test_a_crash_after_each_step_of_the_commit_protocol(launch, step, is_stored):
    events = [kettle("doomed", 30), toaster("doomed", 30)]
    with RecordingWebhook() as webhook:
        service = launch("--webhook-url", webhook.url, launcher=[CRASHING, step])
        rule = teach(service)
        answered = False
        with suppress(OSError, HTTPException):
            answered = service.post(events).status == 200
        assert service.exit_status() == -signal.SIGKILL
        assert step == "deliver" or not answered
        assert is_stored or webhook.attempts == []

        service = launch("--webhook-url", webhook.url)
        assert statuses(service, "doomed") == (["predicted", "confirmed"] if is_stored else [])
        assert service.post(events).status == 200
        [after] = mined_all(service, len(routine()) + 2)
        assert (after["support"], after["utility"]) == (rule["support"] + 1, rule["utility"] + 240)
        assert statuses(service, "doomed") == ["predicted", "confirmed"]
        service.wait_until(lambda: "confirmed" in webhook.statuses("doomed"))
        assert webhook.statuses("doomed") == ["predicted"] * (2 if step == "deliver" else 1) + ["confirmed"]
        assert len({alert["id"] for alert in webhook.accepted}) == 1


@pytest.mark.slow
def test_kills_under_load_lose_nothing_that_was_acknowledged(launch):
    chance = random.Random(1)
    labels = ["kettle", "toaster", "door", "lamp"]
    events = [interval(f"home-{n % 7}", chance.choice(labels), n * 97, chance.randrange(900)) for n in range(3000)]
    bodies = [events[start : start + 10] for start in range(0, len(events), 10)]
    flags = ("--min-utility", "0.5%", "--min-confidence", "0.3")
    service = launch(*flags)
    for kill_at in (220, 150, 60, None):
        with suppress(OSError, HTTPException):
            while bodies:
                if len(bodies) == kill_at:
                    threading.Timer(chance.random() / 50, service.process.kill).start()
                assert service.post(bodies[0]).status == 200
                del bodies[0]
        if kill_at:
            assert service.exit_status() == -signal.SIGKILL
            service.start()
    assert not bodies
    expected = batch_rules(events, *flags)
    assert expected
    assert figures(mined_all(service, len(events))) == figures(expected)


def test_a_signal_that_is_on_at_a_kill_ends_after_it(launch):
    """Case F1."""
    on, off = (
        {"entity": "home", "label": "oven", "time": MIDNIGHT + t, "state": s} for t, s in ((0, "on"), (90, "off"))
    )
    service = launch("--min-utility", "1")
    assert service.post(on).status == 200
    service.kill()
    service.start()
    service.post([off, toaster("home", 0)])
    expected = batch_rules([on, off, toaster("home", 0)], "--min-utility", "1")
    assert [rule["utility"] for rule in expected] == [90 + 120]
    assert figures(mined_all(service, 2)) == figures(expected)


@pytest.mark.slow
def test_a_window_of_megabytes_survives_a_kill(launch):
    """Case F5."""
    service = launch("--window", "1d", "--repeats", "strongest")
    events = [interval("busy", f"label-{number % 3}", number, 1) for number in range(80_000)]
    for start in range(0, len(events), 20_000):
        assert service.post(events[start : start + 20_000]).json()["dead_letters"] == 0
    service.kill()
    assert sum(file.stat().st_size for file in service.state_dir.iterdir()) > 2**20
    service.start()
    service.wait_until(lambda: service.metric("database_intervals") == len(events))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits a running process's files, which needs Linux")
@pytest.mark.parametrize("killed", [False, True], ids=["space is freed", "killed while full"])
def test_a_full_disk_refuses_events_and_loses_none(launch, killed):
    service = launch()
    resource.prlimit(service.pid, resource.RLIMIT_FSIZE, (300_000, resource.RLIM_INFINITY))
    sent = 0
    for hour in range(500):
        body = [interval(f"home-{number}", "door", hour * HOUR) for number in range(1000)]
        sent += len(body)
        if (answer := service.post(body)).status != 200:
            break
    assert answer.status == 507
    assert "free space" in answer.json()["error"]
    service.wait_until(lambda: "no events are accepted" in service.log())
    assert service.get("/-/healthy").status == 200
    if killed:
        service.kill()
        service.start()
    else:
        resource.prlimit(service.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        service.wait_until(service.is_ready)
    assert service.post(body).status == 200
    service.kill()
    service.start()
    mined_all(service, sent)


def test_a_second_process_on_the_folder_is_refused(launch):
    first = launch()
    second = launch(ready=False)
    assert second.exit_status() == 1
    assert f"another process is using the state folder {first.state_dir}" in second.log()
    assert first.post(kettle("home", 0)).status == 200


def test_a_damaged_state_file_is_refused_and_left_as_it_is(launch):
    service = launch()
    service.post(routine())
    service.stop()
    database = service.state_dir / "state.sqlite3"
    damaged = database.read_bytes()[:10_000]
    database.write_bytes(damaged)
    assert service.start(ready=False).exit_status() == 1
    assert f"{database} is damaged" in service.log()
    assert "Traceback" not in service.log()
    assert database.read_bytes() == damaged


def test_changed_settings_apply_at_once_or_are_refused_with_the_way_out(launch):
    service = launch()
    teach(service)
    service.stop()
    for flags, way_out in ((["--scope", "entity"], "--state-dir"), (["--weight", "2"], "--keep-old-intervals")):
        refused = launch(*flags, ready=False)
        assert refused.exit_status() == 2
        assert way_out in refused.log()
    stricter = launch("--min-support", "1000", "--weight", "2", "--keep-old-intervals")
    stricter.wait_until(lambda: stricter.rules() == [])
    assert stricter.metric("rule_changes_total", change="retired") == 1
