"""Faults in the workers. Each does its harm and says what it did."""

import random
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tests.support.kafka import App
from tests.support.kafka_stories import paused
from tests.support.service import ServiceProcess

_MOST_WORKERS = 3
_PAST_THE_GROUP_TIMEOUT = (4, 6)
_SECONDS_TO_CRASH = 20


class WorkerFaults:
    def __init__(self, app: App, dice: random.Random) -> None:
        self._app, self._dice = app, dice
        self.running: list[ServiceProcess] = [app.worker()]

    def join(self) -> str:
        if len(self.running) == _MOST_WORKERS:
            return self.leave()
        self._add_worker()
        return f"a worker joins, making {len(self.running)}"

    def leave(self) -> str:
        if len(self.running) == 1:
            return self.join()
        self.wait_for_recovery()
        worker = self._remove_worker()
        assert worker.stop() == 0, f"a worker did not stop cleanly:\n{worker.log()}"
        return f"a worker stops, leaving {len(self.running)}"

    def kill(self) -> str:
        self._remove_worker().kill()
        self._add_worker()
        return f"one worker of {len(self.running)} is killed and replaced"

    def freeze(self) -> str:
        if len(self.running) == 1:
            self._add_worker()
        self.wait_for_recovery()
        worker, seconds = self._dice.choice(self.running), self._dice.uniform(*_PAST_THE_GROUP_TIMEOUT)
        with paused(worker):
            time.sleep(seconds)
        return f"one worker of {len(self.running)} is frozen for {seconds:.0f} s, past its group timeout"

    def crash_in_commit(self) -> str:
        """The doomed worker is the only one, so that it has every task."""
        task, step = self._dice.choice(["reader", "by-entity", "by-scope"]), self._dice.randint(3, 7)
        with self.all_killed():
            doomed = self._app.worker(crash=(task, step))
            deadline = time.monotonic() + _SECONDS_TO_CRASH
            while doomed.process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.1)
            reached = doomed.process.poll() is not None
            doomed.kill()
            assert doomed.process.returncode == -signal.SIGKILL, f"a worker ended by itself:\n{doomed.log()}"
        when = f"after step {step} of a {task} commit" if reached else "at a random moment"
        return f"all workers are killed, and the next one {when}"

    @contextmanager
    def all_killed(self) -> Iterator[None]:
        """A new one starts afterwards."""
        while self.running:
            self._remove_worker().kill()
        yield
        self._add_worker()

    def wait_for_recovery(self) -> None:
        for worker in self.running:
            worker.wait_until(worker.is_ready)

    def check_that_none_has_ended(self) -> None:
        for worker in self.running:
            assert worker.process.poll() is None, f"a worker ended by itself:\n{worker.log()}"

    def _add_worker(self) -> None:
        self.running.append(self._app.worker(ready=False))

    def _remove_worker(self) -> ServiceProcess:
        self.check_that_none_has_ended()
        return self.running.pop(self._dice.randrange(len(self.running)))
