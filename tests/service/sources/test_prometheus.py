"""A real Prometheus: its history, polling it, and its `remote_write`."""

import random
import time

import pytest

from tests.support.command import stream_uir
from tests.support.live_sources import spans, state_of, stored_intervals, wait_for_intervals
from tests.support.prometheus import WatchfulPrometheus
from tests.support.service import ServiceProcess

pytestmark = pytest.mark.slow

# Off the grid of steps, since versions of Prometheus differ on whether a sample of just 5 minutes ago is still seen.
MONTH_AGO = int(time.time() - 29 * 86_400) // 60 * 60 - 1


def last_month():
    """A full disk is followed by a slow database. One alert outlasts several pages."""
    dice, past = random.Random(1), [("OldKernel", "db-0", MONTH_AGO, MONTH_AGO + 86_400)]
    for number in range(80):
        host, at = f"db-{number % 4}", MONTH_AGO + number * 28_800 + dice.randrange(300) * 60
        past += [("DiskFull", host, at, at + 1200), ("SlowQueries", host, at + 240, at + 900)]
    return past


@pytest.fixture(scope="module")
def with_a_past(tmp_path_factory):
    # A whole page of the long alert is over this limit.
    flags = ["--query.max-samples=900"]
    with WatchfulPrometheus(tmp_path_factory.mktemp("past"), last_month(), flags=flags) as prometheus:
        yield prometheus


def test_history_gives_each_alert_once_in_pages_under_the_server_s_limit(with_a_past):
    ran = stream_uir("intervals", "--prometheus-url", with_a_past.url)
    assert sorted(spans(ran.lines)) == sorted((name, start + 1, end + 1) for name, _, start, end in last_month())
    assert {line["entity"] for line in ran.lines} == {"db-0", "db-1", "db-2", "db-3"}


def test_one_command_tells_which_alerts_lead_to_which(with_a_past):
    ran = stream_uir("mine", "--prometheus-url", with_a_past.url, "--output-format", "jsonl")
    best = ran.lines[0]
    assert (best["antecedent"], best["consequent"], best["confidence"]) == (["DiskFull"], ["SlowQueries"], 1)
    assert "--within 1h" in ran.err


@pytest.mark.parametrize(
    ("path", "query", "advice"),
    [("", "rate(", "mend --prometheus-query"), ("/elsewhere", "up", "give the address under which /api/v1 lies")],
)
def test_a_mistake_is_explained(with_a_past, path, query, advice):
    ran = stream_uir("mine", "--prometheus-url", with_a_past.url + path, "--prometheus-query", query)
    assert (ran.status, advice in ran.err) == (2, True), ran.err


def assert_near(intervals, expected):
    """The times that the test saw are a little after the true ones, by as much as the machine is busy."""
    assert len(intervals) == len(expected)
    for (_, start, end), (before, started, ended) in zip(intervals, expected, strict=True):
        assert before <= start <= started + 1 <= end <= ended + 1


def episode(prometheus, meanwhile=lambda: None):
    before, started = time.time(), prometheus.set_depth(9)
    meanwhile()
    return before, started, prometheus.set_depth(0)


def test_polling_loses_nothing_when_either_side_is_killed(tmp_path):
    with WatchfulPrometheus(tmp_path) as prometheus:
        expected = [episode(prometheus)]
        flags = "--prometheus-url", prometheus.url, "--prometheus-step", "500ms", "--history", "1h"
        with ServiceProcess(tmp_path, *flags) as service:
            wait_for_intervals(service, 1)

            def kill_the_service_once_it_has_seen_the_alert():
                service.wait_until(lambda: service.metric("source_events_total") == 3)
                service.kill()

            expected += [episode(prometheus, kill_the_service_once_it_has_seen_the_alert), episode(prometheus)]
            service.start()

            def restart_prometheus():
                prometheus.kill()
                service.wait_until(lambda: state_of(service, "prometheus") == "disconnected")
                prometheus.start()
                # It marks the end only of an alert that it has seen firing since it started.
                prometheus.set_depth(9)

            expected.append(episode(prometheus, restart_prometheus))
            assert_near(wait_for_intervals(service, 4), expected)
            assert service.metric("ignored_total", reason="repeated_sample") == 0


def test_remote_write_gives_alerts_and_readings_and_sends_again_after_a_kill(tmp_path):
    service = ServiceProcess(tmp_path, "--above", "5", "--include", "queue_depth,QueueFull")
    with service, WatchfulPrometheus(tmp_path, write_to=service.url) as prometheus:
        service.wait_until(lambda: service.metric("events_total") > 0)
        expected = [episode(prometheus), episode(prometheus, service.kill)]
        service.start()
        wait_for_intervals(service, 4)
        # An alert has no sample that says it is over, so its ends are Prometheus's staleness markers.
        for label in ("QueueFull", "queue_depth"):
            assert_near([span for span in stored_intervals(service) if span[0] == label], expected)
        assert service.metric("dead_letters_total") == service.metric("http_refusals_total") == 0
