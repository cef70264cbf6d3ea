"""A real Home Assistant on loopback, with a small home."""

import json
import time
from datetime import datetime
from pathlib import Path

import pytest
import yaml

from tests.support.service import ServerProcess, request
from tools import home_assistant

MOTION = {"device_class": "motion"}
POWER = {"device_class": "power", "unit_of_measurement": "W", "state_class": "measurement"}
# These come back after a restart, as a real home's devices do. The switches keep their states.
_DEVICES = {
    "input_boolean": {name: {"name": name.title()} for name in ("kettle", "toaster", "lamp")},
    "input_number": {"dryer": {"min": 0, "max": 5000}},
}
_DRYER = {"sensor": [{"name": "Dryer power", "state": "{{ states('input_number.dryer') }}", **POWER}]}


class HomeAssistantProcess(ServerProcess):
    """`past` holds states as (seconds, entity id, state, attributes), which its recorder has from the start."""

    def __init__(self, folder, past=(), diagnostics=(), zone="UTC", templates=(), **configuration):
        if not home_assistant.is_installed():
            pytest.skip("needs Home Assistant: run python -m tools.home_assistant")
        # Without its bytecode, each start takes several times as long.
        super().__init__(Path(folder, "home-assistant"), "home-assistant", {"PYTHONDONTWRITEBYTECODE": ""})
        integrations = {
            "homeassistant": {"name": "Test", "time_zone": zone, "country": "US"},
            "http": {"server_host": "127.0.0.1", "server_port": self.port},
            "template": [_DRYER, *templates],
            "recorder": {"commit_interval": 30},
            **dict.fromkeys(("api", "config", "history", "persistent_notification", "websocket_api")),
        }
        (self.folder / "configuration.yaml").write_text(yaml.safe_dump(integrations | _DEVICES | configuration))
        (self.folder / "categories.json").write_text(json.dumps(dict.fromkeys(diagnostics, "diagnostic")))
        if past:
            (self.folder / "past.json").write_text(json.dumps(list(past)))
        self.token_file = self.folder / "token"
        self.flags = ["--home-assistant-url", self.url, "--home-assistant-token-file", self.token_file]

    def command(self):
        return [home_assistant.PYTHON, "-P", Path(__file__).with_name("home_assistant_core.py"), self.folder]

    def is_ready(self):
        try:
            self.headers = {"Authorization": f"Bearer {self.token_file.read_text()}"}
            answer = self.get("/api/config")
            return answer.status == 200 and answer.json()["state"] == "RUNNING"
        except OSError:
            return False

    def post(self, path, body):
        answer = request(self.url + path, json.dumps(body).encode(), self.headers)
        assert answer.status in (200, 201), answer.text
        return answer.json()

    def state(self, entity_id):
        return self.get(f"/api/states/{entity_id}").json()

    def switch(self, name, state):
        """Returns when it changed, in seconds."""
        self.post(f"/api/services/input_boolean/turn_{state}", {"entity_id": f"input_boolean.{name}"})
        return self.changed_at(f"input_boolean.{name}")

    def draw(self, watts):
        self.post("/api/services/input_number/set_value", {"entity_id": "input_number.dryer", "value": watts})
        self.wait_until(lambda: self.state("sensor.dryer_power")["state"] == str(float(watts)))
        return self.changed_at("sensor.dryer_power")

    def changed_at(self, entity_id):
        return datetime.fromisoformat(self.state(entity_id)["last_changed"]).timestamp()


def spell(entity_id, start, seconds, /, **attributes):
    return [(start, entity_id, "on", attributes), (start + seconds, entity_id, "off", attributes)]


def days_ago(days):
    return int(time.time() - days * 86400)
