"""State files of each released format must go on loading. Never remake one: for a new format, add another with

python -m tests.runners.embedded.test_stored_sample
"""

import asyncio
import base64
import json
import shutil
import tempfile
from pathlib import Path

import pytest

from stream_uir.runners.embedded import EmbeddedService
from stream_uir.runners.embedded.store import FORMAT
from stream_uir.service import Posted
from stream_uir.settings import Settings
from tests.support.routines import HOUR, MIDNIGHT, json_lines, kettle, routine, toaster
from tests.support.service import request, wait_until
from uir_connectors.events import SECOND
from uir_connectors.values.times import format_time

SAMPLES = Path(__file__).parents[2] / "service" / "samples"
JSON = {"Content-Type": "application/json"}


class Scene:
    """The service on a clock that stands still until it is moved."""

    def __init__(self, folder, seconds, **settings):
        self.seconds = seconds
        settings = Settings(listen="127.0.0.1:0", state_dir=folder, **settings)
        self.embedded = EmbeddedService(settings, lambda: (MIDNIGHT + self.seconds) * SECOND)
        self.read_model = self.embedded.service.read_model

    async def post(self, *events):
        await self.embedded.service.take(Posted(json_lines(events)))

    async def mined(self, intervals):
        def is_mined():
            self.seconds += 5
            return [run["intervals"] for run in self.read_model.mining()] == [intervals]

        await asyncio.to_thread(wait_until, is_mined)

    def alerts(self, label=None):
        alerts = [alert for alert in self.read_model.alerts() if not label or label in alert["rule"]["consequent"]]
        return [(alert["entity"], alert["status"]) for alert in reversed(alerts)]


def oven(second, state):
    return {"entity": "baker", "label": "oven", "time": MIDNIGHT + 30 * HOUR + second, "state": state}


def kiln(second, value, unit):
    time = MIDNIGHT + 30 * HOUR + second
    return {
        "entity_id": "sensor.kiln",
        "state": str(value),
        "last_changed": format_time(time * SECOND),
        "attributes": {"unit_of_measurement": unit},
    }


async def make_sample(folder, **settings):
    """A rule, an open prediction, a signal that is on, and a dead letter. Since format 2, a mute and a unit too."""
    scene = Scene(folder, 25 * HOUR, above=10, **settings)
    async with scene.embedded:
        await scene.post(*routine())
        await scene.mined(len(routine()))
        scene.seconds = 30 * HOUR + 450
        await scene.post(kettle("home-0", 30), oven(0, "on"))
        await scene.post(kiln(0, 500, "W"))
        await scene.embedded.service.take(Posted(b"{broken"))
        muted = await asyncio.to_thread(request, f"{scene.embedded.service.url}/v1/mutes", b'{"label": "lamp"}', JSON)
        assert muted.status == 200


def opened(sample, folder, seconds, **settings):
    shutil.copy(SAMPLES / sample, folder / "state.sqlite3")
    return Scene(folder, 30 * HOUR + seconds, **settings)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
async def test_the_service_carries_on_from_a_stored_sample(tmp_path, version):
    scene = opened(f"state-{version}.sqlite3", tmp_path, 800, above=10 if version > 1 else None)
    async with scene.embedded:
        [rule] = scene.read_model.rules()
        assert (rule["antecedent"], rule["consequent"], rule["support"]) == (["kettle"], ["toaster"], 40)
        assert scene.alerts() == [("home-0", "predicted")]
        [(_, letter)] = await scene.embedded.service.read_dead_letters(0, 10)
        assert base64.b64decode(letter["original_base64"]) == b"{broken"

        await scene.post(toaster("home-0", 30), oven(700, "off"))
        assert scene.alerts() == [("home-0", "predicted"), ("home-0", "confirmed")]
        scene.seconds = 32 * HOUR
        await scene.mined(len(routine()) + 3)
        assert [rule["support"] for rule in scene.read_model.rules()] == [41]


@pytest.mark.parametrize("version", range(2, FORMAT + 1))
async def test_timed_rules_mutes_and_units_carry_on_from_a_stored_sample(tmp_path, version):
    scene = opened(f"state-{version}-timed.sqlite3", tmp_path, 500, above=10, within="1h")
    async with scene.embedded:
        assert ("kettle", ["toaster"]) in [(r["timing"]["trigger"], r["consequent"]) for r in scene.read_model.rules()]
        assert [mute.label for mute in scene.read_model.control.mutes.values()] == ["lamp"]
        assert scene.alerts("toaster") == [("home-0", "predicted")]

        scene.seconds = 30 * HOUR + 730
        await scene.post(toaster("home-0", 30), oven(700, "off"))
        assert scene.alerts("toaster") == [("home-0", "predicted"), ("home-0", "confirmed")]
        await scene.post(kiln(600, 1, "kW"), kiln(700, 0, "kW"))
        scene.seconds = 32 * HOUR
        await scene.mined(len(routine()) + 4)
        exported = await asyncio.to_thread(request, f"{scene.embedded.service.url}/v1/intervals")
        [fired] = [json.loads(line) for line in exported.text.splitlines() if "kiln" in line]
        assert fired["utility"] == 500 * 600 + 1000 * 100


if __name__ == "__main__":
    for suffix, settings in (("", {}), ("-timed", {"within": "1h"})):
        with tempfile.TemporaryDirectory() as scratch:
            asyncio.run(make_sample(scratch, **settings))
            with (SAMPLES / f"state-{FORMAT}{suffix}.sqlite3").open("xb") as sample:
                sample.write(Path(scratch, "state.sqlite3").read_bytes())
