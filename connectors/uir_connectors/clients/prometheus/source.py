"""Loads a query's history from Prometheus, page by page, and then polls for what is new."""

import asyncio
from collections.abc import AsyncGenerator, Iterator

import aiohttp
from yarl import URL

from uir_connectors.batch import Batch
from uir_connectors.clients.live import Checkpoint, Fetched, LiveSource, SourceRefusal
from uir_connectors.clients.prometheus.api import Api, TooMuch
from uir_connectors.events import SECOND, Event, Interval, Traits, known_at
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.prometheus import Prometheus
from uir_connectors.sources.source import Record, each_part
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.times import TimeReader

# Prometheus allows 11,000. Fewer keep each answer small where there are many series.
_STEPS_PER_PAGE = 2000
# A sample is written a moment after the time that it carries, so the latest seconds are left for the next poll.
_LONGEST_SETTLING = 10 * SECOND
# The checkpoint names each of them.
_MOST_SERIES = 20_000
_MILLISECOND = 1_000_000

_Labels = tuple[tuple[str, str], ...]
_Sample = tuple[int, float | None]


class PrometheusSource(LiveSource):
    """Steps lie on a fixed grid, so the events are the same however the time is cut into pages and polls.

    Only changes become events: a series that appears, takes a new value, or is gone.
    """

    name = "prometheus"

    def __init__(self, url: URL, token: str | None, query: str, step: int, history: int, mapping: FieldMapping) -> None:
        self.address = str(url.origin())
        self._url, self._token = url, token
        self._query, self._step, self._history = query, step, history
        self._reader = Prometheus(mapping, TimeReader(mapping, Conventions(mapping)))

    async def follow(self, checkpoint: Checkpoint) -> AsyncGenerator[Fetched, None]:
        step, steps_per_page = self._step, _STEPS_PER_PAGE
        # The latest value of each series that was present at `through`.
        present = {tuple(map(tuple, labels)): value for labels, value in checkpoint.get("present", ())}
        async with aiohttp.ClientSession() as session:
            api = Api(session, self._url, self._token)
            latest = await self._latest_step(api)
            through = checkpoint.get("through", 0) // step * step
            batch = Batch()
            if checkpoint.get("query") != self._query or through < latest - self._history:
                # Nothing will say when these series ended, so they end where they were last seen.
                self._read([(labels, [(through + step, None)]) for labels in present], batch)
                present, through = {}, (latest - self._history) // step * step
            yield Fetched(batch, self._checkpoint(through, present), caught_up=through >= latest)
            while True:
                while through >= latest:
                    await asyncio.sleep(step / SECOND)
                    latest = await self._latest_step(api)
                last = min(latest, through + steps_per_page * step)
                try:
                    series, warnings = await api.query_range(self._query, through + step, last, step)
                except TooMuch:
                    if not (steps_per_page := (last - through) // step // 2):
                        raise
                    continue
                batch = Batch(notes=[f"the server warns: {warning}" for warning in warnings])
                present = await asyncio.to_thread(self._read_page, series, present, through + step, last, batch)
                through = last
                yield Fetched(batch, self._checkpoint(through, present), caught_up=through >= latest)

    async def _latest_step(self, api: Api) -> int:
        return (await api.now() - min(self._step, _LONGEST_SETTLING)) // self._step * self._step

    def _checkpoint(self, through: int, present: dict[_Labels, str]) -> Checkpoint:
        return {"query": self._query, "through": through, "present": list(present.items())}

    def _read_page(
        self, series: list[Record], before: dict[_Labels, str], first: int, last: int, into: Batch
    ) -> dict[_Labels, str]:
        """Returns the series that are present at the page's last step."""
        points: dict[_Labels, list[tuple[float, str]]] = {labels: [] for labels in before}
        points |= {self._labels_of(each["metric"]): each.get("values", []) for each in series}
        present = {labels: each[-1][1] for labels, each in points.items() if each and _time_of(each[-1][0]) >= last}
        if len(present) > _MOST_SERIES:
            raise SourceRefusal(f"the query gives over {_MOST_SERIES:,} series at once: narrow --prometheus-query")
        changes = [
            (labels, list(_changes(each, before.get(labels), first, last, self._step)))
            for labels, each in points.items()
        ]
        self._read(changes, into)
        return present

    def _read(self, changes: list[tuple[_Labels, list[_Sample]]], into: Batch) -> None:
        changed = [(dict(labels), samples) for labels, samples in changes if samples]
        each_part(
            changed, "series", into, lambda series: self._reader.add_series(series[0], series[1], into, "default")
        )
        into.events[:] = sorted(map(_as_change, into.events), key=known_at)

    def _labels_of(self, metric: Record) -> _Labels:
        """Functions and sums drop a metric's name."""
        name = "ALERTS" if "alertname" in metric and "ALERTS" in self._query else self._query[:200]
        return tuple(sorted(({"__name__": name} | metric).items()))


def _as_change(event: Event) -> Event:
    """A value that stays the same is not sent again, so silence must not make it stale."""
    if isinstance(event, Interval):
        return event
    return event._replace(traits=(event.traits or Traits())._replace(polled=False))


def _changes(points: list[tuple[float, str]], value: str | None, first: int, last: int, step: int) -> Iterator[_Sample]:
    """`value` is the one before the first step. None stands for a step at which the series is absent."""
    expected = first
    for seconds, new_value in points:
        time = _time_of(seconds)
        if time > expected and value is not None:
            yield expected, None
            value = None
        if new_value != value:
            yield time, float(new_value)
        value, expected = new_value, time + step
    if expected <= last and value is not None:
        yield expected, None


def _time_of(seconds: float) -> int:
    return round(seconds * 1000) * _MILLISECOND
