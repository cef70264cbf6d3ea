"""The real OpenTelemetry SDK, with its defaults."""

import time

import pytest

from tests.support.live_sources import stored_intervals
from tests.support.service import PATIENCE, ServiceProcess
from tests.support.tracing import start_tracing, traced


@pytest.mark.slow
def test_the_sdk_s_spans_become_intervals_that_outlast_a_kill(tmp_path):
    start = int(time.time()) - 60
    with ServiceProcess(tmp_path) as service:
        _, complaints = start_tracing(service.url, start).communicate(timeout=PATIENCE)
        service.kill()
        service.start()
        assert (complaints, stored_intervals(service)) == ("", traced(start))
        assert service.status()["entities"] == 1
