"""Shares tasks out among threads, each with a scan of its own, until they are done or a limit stops them."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from uirminer.kernels.timed.records import Plan, Scan, Timeline
from uirminer.search.limits import Progress
from uirminer.timed.problem import TimedProblem
from uirminer.timed.workspace import new_scan, scan_bytes

_Task = TypeVar("_Task")
_SECONDS_BETWEEN_REPORTS = 0.1


class Pool:
    def __init__(self, problem: TimedProblem, deadline: float, cancel: threading.Event | None, bar: Progress) -> None:
        self._problem, self._deadline, self._cancel, self._bar = problem, deadline, cancel, bar
        self.stopped_by: str | None = None

    def should_stop(self) -> bool:
        """Once this is true it stays true."""
        if self.stopped_by is None:
            if self._cancel is not None and self._cancel.is_set():
                self.stopped_by = "cancel"
            elif time.monotonic() >= self._deadline:
                self.stopped_by = "time_budget"
        return self.stopped_by is not None

    def run(self, timeline: Timeline, plan: Plan, work: Callable[[Scan, _Task], None], tasks: Sequence[_Task]) -> None:
        settings, intervals = self._problem.settings, len(self._problem.view.label)
        triggers = int(np.diff(vars(timeline)["trigger_offsets"]).max(initial=0))
        room_for = settings.max_memory // max(scan_bytes(timeline, triggers, intervals), 1)
        if not tasks:
            return
        if not room_for:
            self.stopped_by = self.stopped_by or "max_memory"
            return
        waiting, report = list(reversed(tasks)), self._bar.part(0.8)

        def work_through() -> None:
            scan = new_scan(timeline, plan, triggers, intervals)
            while not self.should_stop():
                try:
                    task = waiting.pop()
                except IndexError:
                    return
                work(scan, task)

        threads = min(settings.threads, len(tasks), room_for)
        with ThreadPoolExecutor(threads, thread_name_prefix="uirminer") as executor:
            futures = [executor.submit(work_through) for _ in range(threads)]
            try:
                while wait(futures, _SECONDS_BETWEEN_REPORTS).not_done:
                    report(1 - len(waiting) / len(tasks))
            except BaseException:
                self.stopped_by = "cancel"
                raise
            for future in futures:
                future.result()
