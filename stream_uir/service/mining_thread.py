"""Runs mining jobs away from the event loop."""

import asyncio
import os
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue

from stream_uir.stages.mining.job import MiningJob, MiningOutcome

_NICENESS = 10


class MiningThread:
    """Jobs take turns, since each one searches on every core.

    An executor's threads are joined at exit, which would make a stop wait for the job in hand.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[MiningJob, Future[MiningOutcome]] | None] = SimpleQueue()
        threading.Thread(target=self._work, name="mining", daemon=True).start()

    async def run(self, job: MiningJob) -> MiningOutcome:
        """The job's outcome. Cancelling the wait cancels the job."""
        outcome: Future[MiningOutcome] = Future()
        self._jobs.put((job, outcome))
        try:
            return await asyncio.wrap_future(outcome)
        except asyncio.CancelledError:
            job.cancel()
            raise

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        _give_way()
        while self._run_next():
            pass

    def _run_next(self) -> bool:
        """A function of its own, so that a finished job's snapshot is freed while the thread waits."""
        if (waiting := self._jobs.get()) is None:
            return False
        job, outcome = waiting
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(job.run())
            except BaseException as error:
                outcome.set_exception(error)
        return True


def _give_way() -> None:
    """A search fills every core, and alerts would queue behind it. The threads that it starts inherit its priority."""
    # Elsewhere this would lower the priority of the whole process.
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
