"""`demo --serve`: the embedded service on a throwaway folder, fed by simulators on a clock that runs fast."""

import asyncio
import tempfile
import time
from collections.abc import Iterator
from itertools import chain, count, groupby
from pathlib import Path
from typing import TYPE_CHECKING

from stream_uir import simulators
from stream_uir.cli.terminal import say, show_warnings
from stream_uir.runners.embedded import run_embedded
from stream_uir.settings import Settings
from stream_uir.settings.values import DAY, HOUR, MINUTE
from stream_uir.simulators.states import as_states
from uir_connectors.events import Event, known_at

if TYPE_CHECKING:
    from stream_uir.runners.embedded import EmbeddedService

_SPEED = 60
_LEARNING_DAYS = 10


def serve(settings: Settings, seed: int) -> None:
    first_day = (time.time_ns() // DAY - 2 * _LEARNING_DAYS) * DAY
    live_from = first_day + _LEARNING_DAYS * DAY + 12 * HOUR
    now = first_day

    def step_of(event: Event) -> int:
        return known_at(event) // (HOUR if known_at(event) < live_from else MINUTE)

    async def feed(embedded: "EmbeddedService") -> None:
        nonlocal now
        say(f"Simulated homes and servers, at {_SPEED} times real speed: {embedded.service.url}  (Ctrl-C stops)")
        # The days to learn from go in by the hour, and without waiting.
        for _, same_step in groupby(_events(seed, first_day), step_of):
            events = list(same_step)
            until = known_at(events[-1])
            if until >= live_from:
                await asyncio.sleep(min(until - now, 10 * MINUTE) / _SPEED / 1e9)
            now = until
            await embedded.feed(events)

    show_warnings()
    with tempfile.TemporaryDirectory(prefix="stream-uir-demo-") as folder:
        demo = {"state_dir": Path(folder), "scope": "group", "every": 6 * HOUR, "broker": None}
        run_embedded(settings.model_copy(update=demo).for_stream(), feed, lambda: now)


def _events(seed: int, first_day: int) -> Iterator[Event]:
    for week in count():
        start = first_day + week * 7 * DAY
        fleets = [
            [event._replace(group=name) for event in world(seed=seed + week, days=7, start=start).events]
            for name, world in (("homes", simulators.homes), ("servers", simulators.servers))
        ]
        yield from as_states(chain(*fleets))
