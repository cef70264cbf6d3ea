"""Runs recorded events through the streaming pipeline, with their own time standing in for the wall clock."""

import time
from bisect import bisect_left, insort
from collections.abc import Callable, Iterator

from stream_uir.model.messages import Message
from stream_uir.model.updates import EARLIEST
from stream_uir.settings import Settings
from stream_uir.settings.values import HOUR
from stream_uir.stages.assembly.assembler import Witness
from stream_uir.stages.mining.job import MiningJob
from stream_uir.stages.pipeline import Pipeline
from uir_connectors.events import Event, known_at

# Mining is considered this many times in each period of `every`, on a fixed grid: what follows in the file can then
# change nothing before it.
_LOOKS_PER_PERIOD = 60


class Replay:
    """Mining takes no time here, and happens by `every` and at the end only, so a replay always gives the same."""

    def __init__(self, settings: Settings, witness: Witness | None = None) -> None:
        """A `witness` is given the alerts to score. Nobody reads the rules then, so they come without examples."""
        self._settings = settings.for_stream()
        self.pipeline = Pipeline(self._settings, durable=False)
        self.pipeline.assembler.witness = witness
        self._is_scored = witness is not None

    def run(
        self, events: list[Event], *, ordered: bool = True, progress: Callable[[float], None] = lambda _: None
    ) -> Iterator[Message]:
        """`ordered` says that the events are sorted by when they became known."""
        pipeline = self.pipeline
        times = list(map(known_at, events))
        if times and max(times) > time.time_ns() + self._settings.max_future:
            events = pipeline.intake.refuse_future(events, {"stage": "replay"}, time.time_ns())
            times = list(map(known_at, events))
        for position, now in self._play_in_order(events, times) if ordered else self._play_as_is(events, times):
            pipeline.forward(now)
            if jobs := pipeline.scopes.due(now, caught_up=False):
                self._mine(jobs, now, explain=False)
                progress(position / len(events))
            yield from pipeline.drain()
        if events:
            pipeline.assembler.finish(end := max(times))
            pipeline.forward(end)
            self._mine(pipeline.scopes.due_at_end(), end, explain=True)
        yield from pipeline.drain()

    def _play_in_order(self, events: list[Event], times: list[int]) -> Iterator[tuple[int, int]]:
        width = max(1, (self._settings.every or self._settings.window or HOUR) // _LOOKS_PER_PERIOD)
        position = 0
        while position < len(events):
            stop = bisect_left(times, (times[position] // width + 1) * width, position)
            self.pipeline.assembler.play(events[position:stop], times[position:stop])
            position = stop
            yield position, times[stop - 1]

    def _play_as_is(self, events: list[Event], times: list[int]) -> Iterator[tuple[int, int]]:
        """The clock is the third-latest time so far, so that one stray date does not age everything after it."""
        latest: list[int] = []
        now = EARLIEST
        for position, (event, known) in enumerate(zip(events, times, strict=True), 1):
            if known not in latest:
                insort(latest, known)
                del latest[:-3]
            now = max(now, latest[0])
            self.pipeline.assembler.play((event,), (now,))
            yield position, now

    def _mine(self, jobs: list[MiningJob], now: int, *, explain: bool) -> None:
        for job in jobs:
            self.pipeline.publish(job, job.run(explain=explain, brief=self._is_scored), now)
