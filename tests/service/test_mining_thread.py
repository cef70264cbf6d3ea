"""The thread that mines gives way to the one that alerts."""

import asyncio
import os
import sys
from types import SimpleNamespace

import pytest

from stream_uir.service.mining_thread import MiningThread


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux gives each thread a priority of its own.")
def test_a_job_runs_at_a_lower_priority_and_the_caller_keeps_its_own():
    before, thread = os.nice(0), MiningThread()
    in_job = asyncio.run(thread.run(SimpleNamespace(run=lambda: os.nice(0))))
    thread.close()
    assert (in_job, os.nice(0)) == (min(before + 10, 19), before)
