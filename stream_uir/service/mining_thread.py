"""Runs mining jobs away from the event loop."""

import asyncio
import threading
from concurrent.futures import Future
from queue import SimpleQueue

from stream_uir.stages.mining.job import MiningJob, MiningOutcome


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
