"""The live sources' Prometheus metrics."""

from collections.abc import Iterator, Sequence

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from stream_uir.service.sources.follower import STATES, Follower


class SourceMetrics:
    def __init__(self, followers: Sequence[Follower]) -> None:
        self._followers = followers

    def collect(self) -> Iterator[Metric]:
        states = GaugeMetricFamily(
            "stream_uir_source_state", "1 for the state that each live source is in.", labels=["source", "state"]
        )
        events = CounterMetricFamily("stream_uir_source_events", "Events stored from a live source.", labels=["source"])
        failures = CounterMetricFamily(
            "stream_uir_source_failures", "Connections to a live source that failed or broke.", labels=["source"]
        )
        for follower in self._followers:
            name = follower.source.name
            for state in STATES:
                states.add_metric([name, state], follower.state == state)
            events.add_metric([name], follower.events)
            failures.add_metric([name], follower.failures)
        yield from (states, events, failures)
