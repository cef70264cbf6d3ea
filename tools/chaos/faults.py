"""The faults. Each does its harm and says what it did."""

import random
import signal
import time
from collections.abc import Callable

from tests.support.kafka import App
from tests.support.service import ServiceProcess
from tools.kafka import Broker

_MOST_WORKERS = 3
_PAST_THE_GROUP_TIMEOUT = (5, 8)
_SECONDS_TO_CRASH = 15


class Faults:
    def __init__(self, app: App, broker: Broker, dice: random.Random) -> None:
        self._app, self._broker, self._dice = app, broker, dice
        self._workers: list[ServiceProcess] = [app.worker()]

    def draw(self, count: int) -> list[Callable[[], str]]:
        """Like cards from a shuffled deck, so that even a short run has most kinds."""
        deck = [self.join, self.kill, self.freeze, self.kill_broker, self.crash_in_commit, self.leave]
        drawn: list[Callable[[], str]] = []
        while len(drawn) < count:
            drawn += self._dice.sample(deck, len(deck))
            deck = [*dict.fromkeys(deck), self.join, self.kill, self.crash_in_commit]
        return drawn[:count]

    def join(self) -> str:
        if len(self._workers) == _MOST_WORKERS:
            return self.leave()
        self._add_worker()
        return f"a worker joins, making {len(self._workers)}"

    def leave(self) -> str:
        if len(self._workers) == 1:
            return self.join()
        self.wait_for_recovery()
        worker = self._remove_worker()
        assert worker.stop() == 0, f"a worker did not stop cleanly:\n{worker.log()}"
        return f"a worker stops, leaving {len(self._workers)}"

    def kill(self) -> str:
        self._remove_worker().kill()
        self._add_worker()
        return f"one worker of {len(self._workers)} is killed and replaced"

    def freeze(self) -> str:
        if len(self._workers) == 1:
            self._add_worker()
        self.wait_for_recovery()
        worker, seconds = self._dice.choice(self._workers), self._dice.uniform(*_PAST_THE_GROUP_TIMEOUT)
        worker.process.send_signal(signal.SIGSTOP)
        time.sleep(seconds)
        worker.process.send_signal(signal.SIGCONT)
        return f"one worker of {len(self._workers)} is frozen for {seconds:.0f} s, past its group timeout"

    def kill_broker(self) -> str:
        self._broker.kill()
        self._broker.start()
        return "the broker is killed and restarted"

    def crash_in_commit(self) -> str:
        """The doomed worker is the only one, so that it has every task."""
        task, step = self._dice.choice(["reader", "by-entity", "by-scope"]), self._dice.randint(3, 7)
        while self._workers:
            self._remove_worker().kill()
        doomed = self._app.worker(crash=(task, step))
        deadline = time.monotonic() + _SECONDS_TO_CRASH
        while doomed.process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
        reached = doomed.process.poll() is not None
        doomed.kill()
        assert doomed.process.returncode == -signal.SIGKILL, f"a worker ended by itself:\n{doomed.log()}"
        self._add_worker()
        when = f"after step {step} of a {task} commit" if reached else "at a random moment"
        return f"all workers are killed, and the next one {when}"

    def wait_for_recovery(self) -> None:
        for worker in self._workers:
            worker.wait_until(worker.is_ready)

    def check_that_none_has_ended(self) -> None:
        for worker in self._workers:
            assert worker.process.poll() is None, f"a worker ended by itself:\n{worker.log()}"

    def _add_worker(self) -> None:
        self._workers.append(self._app.worker(ready=False))

    def _remove_worker(self) -> ServiceProcess:
        self.check_that_none_has_ended()
        return self._workers.pop(self._dice.randrange(len(self._workers)))
