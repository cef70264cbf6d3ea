"""A real Home Assistant, given nothing but its address and a token."""

import random
import re

import pytest
import yaml

from tests.support.command import stream_uir
from tests.support.data import PROJECT
from tests.support.home_assistant import MOTION, POWER, HomeAssistantProcess, days_ago, spell
from tests.support.live_sources import spans, state_of, stored_intervals, wait_for_intervals
from tests.support.service import ServiceProcess

pytestmark = pytest.mark.slow

BEGINNING = days_ago(9)
DOOR = {"friendly_name": "Front door", "device_class": "door"}
HALL = {"friendly_name": "Hall", **MOTION}
WASHER = {"friendly_name": "Washer", **POWER}


def life():
    """The front door is followed by motion in the hall. The washer pauses as it runs, and the house is never idle."""
    dice, past = random.Random(1), []
    for number in range(60):
        at = BEGINNING + number * 12_000 + dice.randrange(8000)
        past += spell("binary_sensor.front", at, 4, **DOOR) + spell("binary_sensor.hall", at + 7, 30, **HALL)
        past += spell("binary_sensor.downstairs", at + 7, 30, entity_id=["binary_sensor.hall"])
        past += spell("binary_sensor.door_radio", at - 1, 8)
    for day in range(8):
        start = BEGINNING + day * 86_400 + 5000
        draws = [(-900, 1.2), (-600, 1.4), *((60 * n, 2 if n % 7 == 3 else 400 + n) for n in range(40)), (2400, 1.1)]
        past += [(start + offset, "sensor.washer", str(watts), WASHER) for offset, watts in draws]
    for number in range(400):
        past.append((BEGINNING + number * 1800, "sensor.attic", str(number % 30), {"unit_of_measurement": "°C"}))
    return past


def automation_in_the_manual():
    blocks = re.findall(r"^```yaml\n(.*?)^```", (PROJECT / "docs" / "sources.md").read_text(), re.DOTALL | re.MULTILINE)
    [automation] = next(yaml.safe_load(block) for block in blocks if "stream_uir_alert" in block)["automation"]
    return automation


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A notification cannot be read back over HTTP, so an entity copies its text."""
    copy = {
        "trigger": [{"trigger": "persistent_notification", "update_type": ["added"]}],
        "sensor": [{"name": "stream_uir notified", "state": "{{ trigger.notification.message }}"}],
    }
    with HomeAssistantProcess(
        tmp_path_factory.mktemp("home"),
        life(),
        diagnostics=["binary_sensor.door_radio"],
        zone="Europe/Berlin",
        automation=[automation_in_the_manual()],
        templates=[copy],
    ) as home:
        yield home


def lived(entity_id):
    times = [seconds for seconds, each, *_ in life() if each == entity_id]
    return [(entity_id, *pair) for pair in zip(times[::2], times[1::2], strict=True)]


def all_that_happened():
    washes = [("sensor.washer", start, start + 2400) for start in range(BEGINNING + 5000, days_ago(1) - 9000, 86_400)]
    return sorted(lived("binary_sensor.front") + lived("binary_sensor.hall") + washes, key=lambda s: (s[1], s[0]))


def test_history_gives_what_happened_without_groups_diagnostics_or_temperatures(home):
    ran = stream_uir("intervals", *home.flags)
    assert spans(ran.lines) == all_that_happened(), ran.err
    assert "sensor.washer counts as on above" in ran.err
    assert {line["entity"] for line in ran.lines} == {"home"}


def test_a_threshold_in_the_settings_wins_over_the_one_that_is_found(home):
    ran = stream_uir("intervals", *home.flags, "--above", "430", "--include", "sensor.washer")
    assert len(ran.lines) == 2 * 8
    assert spans(ran.lines)[0] == ("sensor.washer", BEGINNING + 5000 + 32 * 60, BEGINNING + 5000 + 38 * 60)


def test_mine_inspect_and_backtest_take_the_address(home):
    mined = stream_uir("mine", *home.flags, "--output-format", "jsonl")
    [rule] = [rule for rule in mined.lines if rule["consequent"] == ["binary_sensor.hall"]]
    assert ("timing" in rule, "Front door open" in rule["text"], "Hall motion" in rule["text"]) == (True,) * 3
    assert "sensor.washer" in stream_uir("inspect", *home.flags).out
    [score] = stream_uir("backtest", *home.flags, "--every", "1d", "--output-format", "json").lines
    assert score["confirmed"] == score["predicted"] > 20


def test_a_wrong_token_is_explained_and_not_repeated(home, monkeypatch):
    monkeypatch.setenv("STREAM_UIR_HOME_ASSISTANT_TOKEN", "sesame")
    ran = stream_uir("mine", "--home-assistant-url", home.url)
    assert (ran.status, "refused the token" in ran.err, "sesame" in ran.err) == (2, True, False)


def test_the_service_learns_from_history_and_has_home_assistant_notify_of_a_broken_routine(home, tmp_path):
    with ServiceProcess(tmp_path, *home.flags, "--grace", "1s", "--idle", "1s") as service:
        assert wait_for_intervals(service, len(all_that_happened())) == all_that_happened()
        service.wait_until(lambda: [rule for rule in service.rules() if rule["support"] >= 50])
        assert "Front door open" in service.rules("?label=front+door")[0]["text"]
        for state in ("on", "off"):
            home.post("/api/states/binary_sensor.front", {"state": state, "attributes": DOOR})
        service.wait_until(lambda: "Hall motion" in home.state("sensor.stream_uir_notified")["state"])
        assert home.state("sensor.stream_uir_notified")["state"] == service.alerts("?status=missed")[0]["text"]
        assert "Europe/Berlin" in service.log()
        assert home.token_file.read_text() not in service.log()


def test_a_break_on_either_side_loses_and_doubles_nothing(tmp_path):
    home = HomeAssistantProcess(tmp_path)
    with home, ServiceProcess(tmp_path, *home.flags) as service:
        service.wait_until(lambda: state_of(service, "home-assistant") == "following")
        lamp_on = home.switch("lamp", "on")
        expected = [("input_boolean.kettle", home.switch("kettle", "on"), home.switch("kettle", "off"))]
        dryer_on = home.draw(800)
        wait_for_intervals(service, 1)

        # The recorder has not yet written these when the service is back.
        service.kill()
        expected.append(("input_boolean.toaster", home.switch("toaster", "on"), home.switch("toaster", "off")))
        service.start()
        wait_for_intervals(service, 2)

        # A restart makes every entity unknown for a moment, and ends nothing.
        home.stop()
        service.wait_until(lambda: service.metric("source_state", state="disconnected") == 1)
        assert (service.get("/-/ready").status, service.get("/-/healthy").status) == (503, 200)
        assert "home-assistant" in service.get("/-/ready").text
        home.start()
        expected.append(("input_boolean.kettle", home.switch("kettle", "on"), home.switch("kettle", "off")))
        wait_for_intervals(service, 3)

        home.kill()
        home.start()
        expected += [("input_boolean.lamp", lamp_on, home.switch("lamp", "off"))]
        dryer_off = home.draw(0)
        service.wait_until(service.is_ready)
        service.wait_until(lambda: len(stored_intervals(service)) >= 5)
        expected.append(("sensor.dryer_power", dryer_on, dryer_off))
        assert sorted(stored_intervals(service)) == sorted(expected)
        assert service.metric("late_total", reason="sample_dropped") == 0
