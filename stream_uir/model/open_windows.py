"""The windows of one entity that have yet to close."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from stream_uir.model.grid import Grid
from stream_uir.model.updates import EARLIEST, LATEST


@dataclass(slots=True)
class Window:
    start: int
    end: int
    size: int = 0


class OpenWindows(ABC):
    """A window is closed when its end is at or before `closed`. The window database cuts the same windows again from
    the intervals themselves; this class only tells it when they are over, and tells alerts where they end.
    """

    __slots__ = ("_grid", "closed", "next_end", "windows")

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.windows: list[Window] = []
        self.closed = EARLIEST
        self.next_end = LATEST

    @abstractmethod
    def place(self, start: int, end: int) -> Window:
        """Opens the windows of an interval, unless they have closed, and gives the one that ends last."""

    def last_holding(self, time: int) -> Window | None:
        """Of the open windows that hold this time, the one that ends last."""
        for window in reversed(self.windows):
            if window.start <= time:
                return window if time < window.end else None
        return None

    def reach(self, time: int) -> int:
        """The earliest start of a window that is still going at this time."""
        for window in self.windows:
            if window.end > time:
                return window.start
        return LATEST

    def close(self, time: int) -> None:
        windows = self.windows
        if time > self.closed:
            self.closed = time
        while windows and windows[0].end <= time:
            del windows[0]
        self.next_end = windows[0].end if windows else LATEST

    def _keep(self, windows: list[Window]) -> None:
        self.windows = sorted((window for window in windows if window.end > self.closed), key=lambda w: w.start)
        self.next_end = self.windows[0].end if self.windows else LATEST


class GridWindows(OpenWindows):
    __slots__ = ()

    def place(self, start: int, end: int) -> Window:
        grid, windows = self._grid, self.windows
        if grid.length == grid.step:
            if windows and (newest := windows[-1]).start <= start < newest.end:
                return newest
            window = Window(*grid.around(start))
            if window.end <= self.closed:
                return window
            if not windows or window.start > newest.start:
                windows.append(window)
                self.next_end = windows[0].end
                return window
        last = grid.last_holding(start)
        known = {window.start: window for window in self.windows}
        size = len(known)
        for index in range(grid.first_holding(start), last + 1):
            if (window_start := grid.start(index)) not in known:
                known[window_start] = Window(window_start, grid.end(index))
        if len(known) > size:
            self._keep(list(known.values()))
        return known[grid.start(last)]


class SessionWindows(OpenWindows):
    __slots__ = ("_gap",)

    def __init__(self, grid: Grid, gap: int) -> None:
        super().__init__(grid)
        self._gap = gap

    def place(self, start: int, end: int) -> Window:
        session = Window(start, min(end + self._gap, self._grid.around(start)[1]))
        apart = []
        for other in self.windows:
            if other.start < session.end and session.start < other.end:
                session = Window(
                    min(session.start, other.start), max(session.end, other.end), session.size + other.size
                )
            else:
                apart.append(other)
        self._keep([*apart, session])
        return session


def open_windows(grid: Grid, session_gap: int | None) -> OpenWindows:
    return SessionWindows(grid, session_gap) if session_gap else GridWindows(grid)
