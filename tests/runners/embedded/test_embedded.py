"""The embedded service as its users meet it: a real process, over HTTP."""

import asyncio
import base64
import json
import signal
import threading

import pytest

from stream_uir.runners.embedded import EmbeddedService
from stream_uir.settings import Settings
from stream_uir.stages.mining.job import MiningJob
from tests.support.command import stream_uir
from tests.support.data import shared
from tests.support.routines import (
    HOUR,
    MIDNIGHT,
    batch_rules,
    command,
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
from tests.support.service import PATIENCE, request, wait_until
from uir_connectors.events import SECOND, Interval


def test_the_paper_s_data_gives_the_expected_rules(launch):
    data = shared("paper/ASL_BU_2.txt")
    flags = ["--window", "1d", "--repeats", "strongest", "--min-utility", "0.2%"]
    flags += ["--max-antecedent", "9", "--max-consequent", "9"]
    service = launch(*flags)
    assert command("send", data, "--url", service.url).returncode == 0
    expected = stream_uir("mine", data, *flags, "--output-format", "jsonl").lines
    listing = shared("expected/ASL_BU_2_strongest_0.2.tsv").read_text().splitlines()
    assert sorted(rule["utility"] for rule in expected) == sorted(int(line.split("\t")[2]) for line in listing)
    service.wait_until(lambda: figures(service.rules()) == figures(expected))
    assert service.metric("rules") == 46
    assert service.metric("events_total") == len(data.read_text().split("\n")) - 1
    assert service.metric("top_rule_utility", rule_id=expected[0]["id"]) == expected[0]["utility"]


def test_rules_and_alerts_outlast_a_restart_and_are_not_announced_again(launch):
    service = launch()
    assert figures([teach(service)]) == figures(batch_rules(routine()))
    service.post([kettle("kept", 30), toaster("kept", 30), kettle("broken", 30)])
    service.wait_until(lambda: statuses(service, "broken") == ["predicted", "missed"])
    assert statuses(service, "kept") == ["predicted", "confirmed"]
    assert [service.metric("alerts_total", status=status) for status in ("predicted", "confirmed", "missed")] == [
        2,
        1,
        1,
    ]
    rules, alerts = mined_all(service, len(routine()) + 3), service.alerts()
    assert service.stop() == 0
    assert "Traceback" not in service.log()

    service.start()
    assert (figures(service.rules()), service.alerts()) == (figures(rules), alerts)
    service.post(routine(range(31, 37)))
    mined_all(service, len(routine()) + 3 + len(routine(range(31, 37))))
    assert service.metric("rule_changes_total", change="new") == 0


def test_bad_records_are_reported_and_can_be_fetched_after_a_restart(launch):
    service = launch()
    reversed_interval = json.dumps(interval("home", "door", 0, -5)).encode()
    receipt = service.post(json_lines([kettle("home", 0)]) + b"\n" + reversed_interval)
    assert (receipt.status, receipt.json()["events"], receipt.json()["dead_letters"]) == (200, 1, 1)
    refusal = service.post(b'{"entity": \xff')
    assert (refusal.status, refusal.json()["reason"]) == (400, "malformed")
    assert service.metric("dead_letters_total") == 2
    service.kill()

    service.start()
    first = service.get("/v1/dead-letters?limit=1").json()
    rest = service.get(f"/v1/dead-letters?after={first['last']}").json()
    letters = first["dead_letters"] + rest["dead_letters"]
    assert [base64.b64decode(letter["original_base64"]) for letter in letters] == [
        reversed_interval,
        b'{"entity": \xff',
    ]
    assert service.get(f"/v1/dead-letters?after={rest['last']}").json() == {"dead_letters": [], "last": rest["last"]}
    assert service.status()["dead_letters"]["total"] == 2


def test_json_logs_are_json_to_the_last_line_and_hold_no_secret(launch):
    service = launch("--log-format", "json", "--log-level", "debug", env={"STREAM_UIR_HTTP_TOKEN": "sesame"})
    assert service.post(b"{broken", headers={"Authorization": "Bearer sesame"}).status == 400
    second = launch("--log-format", "json", ready=False)
    assert second.exit_status() == 1
    service.process.send_signal(signal.SIGINT)
    assert service.exit_status() == 0
    lines = [json.loads(line) for line in (service.log() + second.log()).splitlines()]
    assert {"info", "warning", "critical"} <= {line["level"] for line in lines}
    assert "sesame" not in service.log()


def test_it_will_not_start_beyond_loopback_without_a_token(tmp_path):
    done = command("run", "--listen", "0.0.0.0:0", "--state-dir", tmp_path)
    assert done.returncode == 2
    assert b"STREAM_UIR_HTTP_TOKEN" in done.stderr
    assert b"--allow-anonymous" in done.stderr


def test_a_port_in_use_is_named(launch, tmp_path):
    service = launch()
    done = command("run", "--listen", service.address, "--state-dir", tmp_path / "other")
    assert done.returncode == 1
    assert f"cannot listen on {service.address}: Address already in use" in done.stderr.decode()


def as_events(records):
    return [Interval(r["entity"], r["label"], r["start"] * SECOND, r["end"] * SECOND) for r in records]


async def test_it_answers_and_takes_events_while_mining_and_a_stop_cancels_the_run(tmp_path, monkeypatch):
    running, cancelled = threading.Event(), threading.Event()
    monkeypatch.setattr(MiningJob, "run", lambda job: (running.set(), cancelled.wait(PATIENCE)))
    monkeypatch.setattr(MiningJob, "cancel", lambda job: cancelled.set())
    async with EmbeddedService(Settings(listen="127.0.0.1:0", state_dir=tmp_path, idle="1s")) as embedded:
        await embedded.feed(as_events(routine()))
        assert await asyncio.to_thread(running.wait, PATIENCE)
        for path, body in (("/-/healthy", None), ("/v1/events", json_lines([kettle("home", 30)]))):
            assert (await asyncio.to_thread(request, embedded.service.url + path, body)).status == 200
        assert not cancelled.is_set()
    assert cancelled.is_set()


async def test_a_failure_in_mining_ends_the_service(tmp_path, monkeypatch):
    monkeypatch.setattr(MiningJob, "run", lambda job: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        async with EmbeddedService(Settings(listen="127.0.0.1:0", state_dir=tmp_path, idle="1s")) as embedded:
            await embedded.feed(as_events(routine()))
            await asyncio.wait_for(embedded.stopped(), PATIENCE)


async def test_silent_entities_leave_memory_and_storage_after_a_restart(tmp_path):
    """Case F2."""
    settings = Settings(listen="127.0.0.1:0", state_dir=tmp_path, history="2d")
    now = (MIDNIGHT + HOUR) * SECOND

    def stored():
        return (tmp_path / "state.sqlite3").read_bytes()

    async with EmbeddedService(settings, lambda: now) as embedded:
        await embedded.feed(as_events(kettle(f"visitor-{number}", 0) for number in range(100)))
    assert b"visitor-99" in stored()

    async with EmbeddedService(settings, lambda: now) as embedded:
        assert embedded.service.health().entities == 100
        for hour in range(1, 120):
            now = (MIDNIGHT + (hour + 1) * HOUR) * SECOND
            await embedded.feed(as_events([kettle("resident", hour)]))
            await embedded.feed([])

        def only_the_resident_is_left():
            nonlocal now
            now += 10 * SECOND
            health = embedded.service.health()
            return health.entities == 1 and health.intervals <= 52

        await asyncio.to_thread(wait_until, only_the_resident_is_left)
    assert b"visitor" not in stored()


@pytest.mark.slow
async def test_memory_and_storage_stay_level_over_ten_histories_of_entities_that_come_and_go(tmp_path):
    settings = Settings(listen="127.0.0.1:0", state_dir=tmp_path, history="1d", every="1d")
    now = MIDNIGHT * SECOND
    sizes = []
    async with EmbeddedService(settings, lambda: now) as embedded:
        for hour in range(10 * 24):
            now = (MIDNIGHT + (hour + 1) * HOUR) * SECOND
            homes = [f"home-{hour // 6}-{number}" for number in range(200)]
            await embedded.feed(as_events(event(home, hour) for event in (kettle, toaster) for home in homes))
            health = embedded.service.health()
            sizes.append((health.entities, health.nbytes, (tmp_path / "state.sqlite3").stat().st_size))
    for measure in zip(*sizes, strict=True):
        assert max(measure[7 * 24 :]) <= 1.25 * max(measure[: 4 * 24])
