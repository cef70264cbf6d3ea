"""One scope's window database: a log of intervals in immutable segments, which takes amendments and evicts."""

from bisect import insort
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stream_uir.model import state_codec
from stream_uir.model.columns import Columns
from stream_uir.model.grid import Grid
from stream_uir.model.sequences import latest_distinct
from stream_uir.model.updates import EARLIEST, Row
from stream_uir.settings import Settings
from stream_uir.stages.mining.retractions import settle_retractions
from uir_connectors.events import RETRACTED

# The tail is rewritten at every checkpoint, so a checkpoint leaves it short. Between checkpoints it may grow to a full
# segment, which spares a backlog the merges that smaller segments go through as they pile up.
_TAIL_ROWS = 32
_FULL_SEGMENT_ROWS = 8192
_BYTES_IN_COLUMNS, _BYTES_IN_TAIL = 32, 200
# More than the three that make the clock, so that a withdrawal leaves enough.
_STARTS_REMEMBERED = 8


class _Segment(NamedTuple):
    columns: Columns
    closed: dict[str, int]
    """Kept beside the intervals, so that an entity's time leaves storage along with them."""


class Snapshot(NamedTuple):
    """The database at one moment. Taking it copies no intervals."""

    segments: tuple[_Segment, ...]

    @property
    def size(self) -> int:
        return sum(len(segment.columns) for segment in self.segments)

    def columns(self) -> Columns:
        return Columns.join([segment.columns for segment in self.segments]).without_withdrawn()

    def closed(self) -> dict[str, int]:
        closed: dict[str, int] = {}
        for segment in self.segments:
            _raise_to(closed, segment.closed)
        return closed


class WindowDatabase:
    """Each interval is kept once, however many windows hold it. Sequences are cut from a snapshot when it is mined."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        self._settings, self._grid = settings, grid
        self._segments: dict[int, _Segment] = {}
        self._tail: list[Row] = []
        self._tail_closed: dict[str, int] = {}
        self._changed_segments: set[int] = set()
        self._latest_starts = [EARLIEST] * _STARTS_REMEMBERED
        self._labels: set[str] = set()
        self.size = 0
        self.has_closed_windows = False
        self.has_retractions = False

    @property
    def clock(self) -> int:
        """The third-latest distinct start, so that one stray date cannot move it."""
        return self._latest_starts[-3]

    @property
    def labels(self) -> set[str]:
        return self._labels

    @property
    def nbytes(self) -> int:
        return _BYTES_IN_COLUMNS * (self.size - len(self._tail)) + _BYTES_IN_TAIL * len(self._tail)

    def add(self, rows: list[Row], closed: dict[str, int]) -> list[tuple[str, Row]]:
        """Gives the rows that it refused, each with the reason."""
        refused = []
        latest, labels, tail = self._latest_starts, self._labels, self._tail
        history, most_labels = self._settings.history, self._settings.max_labels
        tail_limit = len(tail) + self._settings.max_scope_intervals - self.size
        self.size -= len(tail)
        for row in rows:
            _, label, start, _, utility = row
            if utility < 0:
                self.has_retractions |= utility == RETRACTED
                if start in latest:
                    latest.remove(start)
                    latest.insert(0, EARLIEST)
                tail.append(row)
                continue
            if history and start < latest[-3] - history and start < self._oldest_wanted():
                refused.append(("late", row))
                continue
            # Even a refused row moves the clock, or a full database would never evict.
            if start > latest[0] and start not in latest:
                insort(latest, start)
                del latest[0]
            if len(tail) >= tail_limit:
                refused.append(("too_many_intervals", row))
            elif label in labels:
                tail.append(row)
            elif len(labels) < most_labels:
                labels.add(label)
                tail.append(row)
            else:
                refused.append(("too_many_labels", row))
        self.size += len(tail)
        _raise_to(self._tail_closed, closed)
        self.has_closed_windows |= bool(closed)
        if len(tail) + len(self._tail_closed) >= _FULL_SEGMENT_ROWS:
            self._seal_tail()
        return refused

    def snapshot(self) -> Snapshot:
        self._seal_tail()
        self._evict()
        return Snapshot(tuple(self._segments.values()))

    def settle_retractions(self) -> int:
        """Removes the retracted intervals for good. Gives the number of retractions that met none."""
        self._seal_tail()
        segments = list(self._segments.items())
        parts, unmatched = settle_retractions([segment.columns for _, segment in segments])
        for (number, segment), columns in zip(segments, parts, strict=True):
            if columns is not segment.columns:
                self._shrink(number, _Segment(columns, segment.closed))
        self.has_retractions = False
        self._recount()
        self._reset_clock()
        return unmatched

    def delete_entity(self, entity: str) -> bool:
        """False if there was nothing of it."""
        if entity in self._tail_closed or any(row[0] == entity for row in self._tail):
            self._seal_tail()
        holders = [
            (number, segment)
            for number, segment in self._segments.items()
            if entity in segment.closed or entity in segment.columns.entities
        ]
        for number, (columns, closed) in holders:
            if entity in columns.entities:
                columns = columns.take(columns.entity != columns.entities.index(entity))
            self._shrink(number, _Segment(columns, {name: time for name, time in closed.items() if name != entity}))
        if holders:
            self._seal_tail()
            self._recount()
            self._reset_clock()
        return bool(holders)

    def dump_tail(self) -> list[Any]:
        """Call it before `segment_changes`."""
        if len(self._tail) + len(self._tail_closed) >= _TAIL_ROWS:
            self._seal_tail()
        return [self._tail, self._tail_closed, list(self._segments)]

    def segment_changes(self) -> Iterator[tuple[int, bytes | None]]:
        for number in self._changed_segments:
            if number in self._segments:
                columns, closed = self._segments[number]
                fields = [columns.entities, columns.labels, len(columns), closed]
                yield number, state_codec.encode(fields, columns.array_bytes())
            else:
                yield number, None
        self._changed_segments = set()

    def clear(self) -> None:
        self._changed_segments.update(self._segments)
        self._segments, self._tail, self._tail_closed, self.size = {}, [], {}, 0

    def load(self, tail: list[Any], segments: dict[int, tuple[Any, bytes]]) -> None:
        rows, closed, numbers = tail
        for number in numbers:
            (entities, labels, size, segment_closed), arrays = segments[number]
            self._segments[number] = _Segment(Columns.from_bytes(entities, labels, size, arrays), segment_closed)
            self.has_closed_windows |= bool(segment_closed)
        self._recount()
        self._reset_clock()
        self.has_retractions = any((each.columns.utility == RETRACTED).any() for each in self._segments.values())
        self.add([tuple(row) for row in rows], closed)

    def _reset_clock(self) -> None:
        starts = Snapshot(tuple(self._segments.values())).columns().start
        self._latest_starts = ([EARLIEST] * _STARTS_REMEMBERED + latest_distinct(starts, 3))[-_STARTS_REMEMBERED:]

    def _oldest_wanted(self) -> int:
        """An interval that starts before this is in no window that is still within `history`."""
        if not self._settings.history or self.clock == EARLIEST:
            return EARLIEST
        return self._grid.start(self._grid.first_holding(self.clock - self._settings.history))

    def _seal_tail(self) -> None:
        if not (self._tail or self._tail_closed):
            return
        rows, closed, self._tail, self._tail_closed = self._tail, self._tail_closed, [], {}
        # A remainder goes with the last full part, where it needs no merge later.
        firsts = range(0, max(len(rows) - _FULL_SEGMENT_ROWS + 1, 1), _FULL_SEGMENT_ROWS)
        earlier, last = [rows[at : at + _FULL_SEGMENT_ROWS] for at in firsts[:-1]], rows[firsts[-1] :]
        for part in earlier:
            self._append(_Segment(Columns.from_rows(part), {}))
        self._append(_Segment(Columns.from_rows(last), closed))

    def _append(self, segment: _Segment) -> None:
        number = next(reversed(self._segments), -1) + 1
        while self._segments:
            previous_number, previous = next(reversed(self._segments.items()))
            if _weight(previous) >= _FULL_SEGMENT_ROWS or _weight(previous) > 2 * _weight(segment):
                break
            both = Snapshot((previous, segment))
            segment = _Segment(Columns.join([previous.columns, segment.columns]), both.closed())
            number = previous_number
            self._replace(number, None)
        self._replace(number, segment)

    def _replace(self, number: int, segment: _Segment | None) -> None:
        if segment is None:
            del self._segments[number]
        else:
            self._segments[number] = segment
        self._changed_segments.add(number)

    def _shrink(self, number: int, rest: _Segment) -> None:
        self._replace(number, rest if _weight(rest) else None)

    def _evict(self) -> None:
        oldest = self._oldest_wanted()
        for number, segment in list(self._segments.items()):
            wanted = segment.columns.start >= oldest
            expired = len(wanted) - int(np.count_nonzero(wanted))
            if not expired and len(wanted):
                continue
            # A large segment is not rewritten for a few rows. Those stay out of mining all the same.
            if 4 * expired >= len(wanted) or len(wanted) < _FULL_SEGMENT_ROWS:
                closed = {entity: time for entity, time in segment.closed.items() if time > oldest}
                rest = _Segment(segment.columns.take(wanted), closed)
                if _weight(rest) < _weight(segment):
                    self._shrink(number, rest)
        self._recount()

    def _recount(self) -> None:
        self.size = Snapshot(tuple(self._segments.values())).size
        self._labels = set().union(*(segment.columns.labels for segment in self._segments.values()))


def _weight(segment: _Segment) -> int:
    return len(segment.columns) + len(segment.closed)


def _raise_to(closed: dict[str, int], newer: dict[str, int]) -> None:
    for entity, time in newer.items():
        if time > closed.get(entity, EARLIEST):
            closed[entity] = time
