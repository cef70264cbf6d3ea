"""State files of each released format must go on loading. Never remake one: for a new format, add another with

python -m tests.runners.embedded.test_stored_sample
"""

import asyncio
import base64
import shutil
import tempfile
from pathlib import Path

import pytest

from stream_uir.runners.embedded import EmbeddedService
from stream_uir.runners.embedded.store import FORMAT
from stream_uir.service import Posted
from stream_uir.settings import Settings
from tests.support.routines import HOUR, MIDNIGHT, json_lines, kettle, routine, toaster
from tests.support.service import wait_until
from uir_connectors.events import SECOND

SAMPLES = Path(__file__).parents[2] / "service" / "samples"


class Scene:
    """The service on a clock that stands still until it is moved."""

    def __init__(self, folder, seconds):
        self.seconds = seconds
        settings = Settings(listen="127.0.0.1:0", state_dir=folder)
        self.embedded = EmbeddedService(settings, lambda: (MIDNIGHT + self.seconds) * SECOND)
        self.read_model = self.embedded.service.read_model

    async def post(self, *events):
        await self.embedded.service.take(Posted(json_lines(events)))

    async def mined(self, intervals):
        def is_mined():
            self.seconds += 5
            return [run["intervals"] for run in self.read_model.mining()] == [intervals]

        await asyncio.to_thread(wait_until, is_mined)

    def alerts(self):
        return [(alert["entity"], alert["status"]) for alert in reversed(self.read_model.alerts())]


def oven(second, state):
    return {"entity": "baker", "label": "oven", "time": MIDNIGHT + 30 * HOUR + second, "state": state}


async def make_sample(folder):
    """A rule, an open prediction, a signal that is on, and a dead letter."""
    scene = Scene(folder, 25 * HOUR)
    async with scene.embedded:
        await scene.post(*routine())
        await scene.mined(len(routine()))
        scene.seconds = 30 * HOUR + 450
        await scene.post(kettle("home-0", 30), oven(0, "on"))
        await scene.embedded.service.take(Posted(b"{broken"))


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
async def test_the_service_carries_on_from_a_stored_sample(tmp_path, version):
    shutil.copy(SAMPLES / f"state-{version}.sqlite3", tmp_path / "state.sqlite3")
    scene = Scene(tmp_path, 30 * HOUR + 800)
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(make_sample(scratch))
        with (SAMPLES / f"state-{FORMAT}.sqlite3").open("xb") as sample:
            sample.write(Path(scratch, "state.sqlite3").read_bytes())
