"""One pass of the fast engine: threads that advance compiled workers in short turns.

The calling thread works too, and starts the others only once the search has proved large. Between turns it is in
Python, where it notices Ctrl-C.
"""

import ctypes
import threading
import time

from uirminer.kernels import walk
from uirminer.kernels.records import Frame
from uirminer.search.collector import RuleCollector
from uirminer.search.limits import SearchPass
from uirminer.search.problem import Problem
from uirminer.search.workspace import MemoryBudget, OutOfRoom, Workspace

_WORK_ALONE = 100_000
_WORK_PER_TURN = 4_000_000


class FastSearch:
    def __init__(self, problem: Problem, collector: RuleCollector, search_pass: SearchPass) -> None:
        self._problem, self._collector, self._pass = problem, collector, search_pass
        self._budget = MemoryBudget(problem.settings.max_memory // 2)
        self._spaces: list[Workspace] = []
        self._threads: list[threading.Thread] = []
        self._errors: list[BaseException] = []
        self._root_children = 0

    def run(self) -> None:
        first = self._add_workspace()
        try:
            first.make_room_for_root()
            self._root_children = walk.begin(first.worker)
            first.worker.depth = 0
            self._work(first)
            self._join()
        except OutOfRoom:
            self._pass.stopped_by = "max_memory"
        except BaseException:
            self._pass.stopped_by = "cancel"
            raise
        finally:
            self._join()
        if self._errors:
            raise self._errors[0]
        self._pass.work = sum(space.worker.work for space in self._spaces)
        self._pass.candidates = sum(space.worker.candidates_seen for space in self._spaces)

    def _join(self) -> None:
        for thread in self._threads:
            thread.join()

    def _add_workspace(self) -> Workspace:
        space = Workspace(self._problem, self._budget)
        space.worker.bind(plan=self._collector.plan)
        self._spaces.append(space)
        return space

    def _start_helpers(self) -> None:
        root = self._spaces[0].frames[0]
        spaces = [self._add_workspace() for _ in range(min(self._problem.settings.threads, 256) - 1)]
        for space in spaces:
            ctypes.memmove(ctypes.byref(space.frames[0]), ctypes.byref(root), ctypes.sizeof(Frame))
        for space in spaces:
            thread = threading.Thread(target=self._help, args=(space,), name="uirminer", daemon=True)
            thread.start()
            self._threads.append(thread)

    def _help(self, space: Workspace) -> None:
        try:
            self._work(space)
        except OutOfRoom:
            self._pass.stopped_by = "max_memory"
        except BaseException as error:
            self._errors.append(error)
            self._pass.stopped_by = "cancel"

    def _work(self, space: Workspace) -> None:
        worker, search_pass, is_caller = space.worker, self._pass, space is self._spaces[0]
        has_top_k = self._problem.settings.top_k is not None
        while not search_pass.should_stop():
            is_early = worker.work < _WORK_ALONE and is_caller
            if not is_early and len(self._spaces) == 1 < self._problem.settings.threads:
                self._start_helpers()
            status = walk.advance(worker, _WORK_ALONE if is_early else worker.work + _WORK_PER_TURN)
            if status == walk.NEEDS_ROOM:
                space.make_room_for_child()
            elif status == walk.OUTPUT_FULL or (has_top_k and worker.found_count):
                self._hand_in(space, enlarge=status == walk.OUTPUT_FULL)
            if status == walk.IDLE and not self._find_work(space):
                break
            search_pass.work = sum(other.worker.work for other in self._spaces)
            search_pass.fraction = self._fraction()
            if is_caller:
                search_pass.report(search_pass.fraction)
        if worker.found_count:
            self._hand_in(space, enlarge=False)

    def _fraction(self) -> float:
        """The share of the root's children that are done. The first worker holds them, and the others take from it."""
        first = self._spaces[0]
        taken = self._root_children if first.worker.route_length else first.frames[0].next_child
        return max(taken - len(self._spaces), 0) / max(self._root_children, 1)

    def _hand_in(self, space: Workspace, *, enlarge: bool) -> None:
        self._collector.add(space.take_output(enlarge=enlarge), lambda: space.examiner, self._pass.should_stop)

    def _find_work(self, space: Workspace) -> bool:
        """Tries to take work from a busy thread, and returns whether any is still busy.

        A thread that gave up too early would cost only time, as each worker finishes what it holds.
        """
        busy = [other.worker for other in self._spaces if other.worker.depth >= 0]
        if busy and not any(walk.steal(space.worker, victim, self._root_children) for victim in busy):
            time.sleep(0.0001 * len(self._spaces))
        return bool(busy)
