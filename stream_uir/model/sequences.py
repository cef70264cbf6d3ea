"""Cuts intervals into sequences. Batch mining and the stream both come through here, which is why they agree."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

import uirminer
from stream_uir.model.columns import Columns
from stream_uir.model.grid import Grid, Integers
from stream_uir.model.updates import EARLIEST, LATEST
from stream_uir.settings import Settings


class Sequences(NamedTuple):
    """A database, with the entity and the window of each sequence number."""

    database: uirminer.Database
    entities: list[str]
    entity: Integers
    window_start: Integers
    strays: list[int]
    """Starts so far past all the others that their dates are probably wrong."""


class _Membership(NamedTuple):
    """One entry for each interval in each of its windows. `window` grows with time within an entity."""

    row: Integers
    window: Integers
    start: Integers
    end: Integers


def cut_sequences(columns: Columns, settings: Settings, closed: Mapping[str, int] | None = None) -> Sequences:
    """The sequences within `history`; with `closed`, only those whose window ended by their entity's time in it.

    For timed rules each entity is one sequence, which holds its latest intervals too.
    """
    members = _membership(columns, settings)
    latest = latest_distinct(columns.start, 3)
    wanted = np.ones(len(members.row), dtype=bool)
    if settings.history and len(latest) == 3:
        wanted &= members.end > latest[0] - settings.history
    if closed is not None and not settings.within:
        closed_by = np.array([closed.get(entity, EARLIEST) for entity in columns.entities], dtype=np.int64)
        wanted &= members.end <= closed_by[columns.entity[members.row]]
    if not wanted.all():
        members = _Membership(*(array[wanted] for array in members))

    row = members.row
    entity = columns.entity[row].astype(np.int64)
    sequence, count = _number_pairs(entity, members.window)
    entity_of, start_of = np.zeros(count, np.int64), np.zeros(count, np.int64)
    entity_of[sequence], start_of[sequence] = entity, members.start
    database = uirminer.Database.from_columns(
        sequence, columns.label[row], columns.start[row], columns.end[row], columns.utility[row], columns.labels
    )
    return Sequences(database, columns.entities, entity_of, start_of, _strays(columns.start, latest, settings))


def latest_distinct(starts: Integers, count: int) -> list[int]:
    """Up to `count` of the latest distinct starts, earliest first. The first of three is a scope's clock."""
    found: list[int] = []
    while len(starts) and len(found) < count:
        found.append(int(starts.max()))
        starts = starts[starts < found[-1]]
    return found[::-1]


def _strays(starts: Integers, latest: list[int], settings: Settings) -> list[int]:
    if len(latest) < 3 or len(starts) < 10:
        return []
    usual_reach = min(latest[0] - int(starts.min()), settings.history or LATEST)
    return [start for start in latest[1:] if start - latest[0] > max(usual_reach, settings.max_future)]


def _membership(columns: Columns, settings: Settings) -> _Membership:
    rows = np.arange(len(columns))
    if settings.session_gap and len(columns):
        return _sessions(columns, Grid.of(settings), settings.session_gap)
    if settings.within:
        grid, zeros = Grid.of(settings), np.zeros(len(columns), np.int64)
        return _Membership(rows, zeros, zeros, grid.ends(grid.holding(columns.start)[1]) if settings.history else zeros)
    if not settings.window:
        # One sequence for each entity, which leaves `history` with its last interval.
        entity_end = np.full(len(columns.entities), EARLIEST)
        np.maximum.at(entity_end, columns.entity, columns.end)
        zeros = np.zeros(len(columns), np.int64)
        return _Membership(rows, zeros, zeros, entity_end[columns.entity])
    grid = Grid.of(settings)
    window, last = grid.holding(columns.start)
    if grid.length != grid.step:
        copies = last - window + 1
        rows = np.repeat(rows, copies)
        window = np.arange(len(rows)) + (window - (np.cumsum(copies) - copies))[rows]
    return _Membership(rows, window, grid.starts(window), grid.ends(window))


def _sessions(columns: Columns, grid: Grid, gap: int) -> _Membership:
    rows = np.lexsort((columns.start, columns.entity))
    entity, start, end = columns.entity[rows], columns.start[rows], columns.end[rows]
    cell = grid.holding(start)[1]
    new_cell = np.r_[True, (entity[1:] != entity[:-1]) | (cell[1:] != cell[:-1])]
    # A running maximum that starts afresh in each cell: ranks are lifted so that every cell lies above the last.
    distinct_ends, rank = np.unique(end, return_inverse=True)
    lift = np.cumsum(new_cell) * len(distinct_ends)
    quiet_at = np.minimum(distinct_ends[np.maximum.accumulate(rank + lift) - lift] + gap, grid.ends(cell))
    new_session = new_cell | np.r_[True, start[1:] >= quiet_at[:-1]]
    session = np.cumsum(new_session) - 1
    is_last = np.r_[new_session[1:], True]
    return _Membership(rows, session, start[new_session][session], quiet_at[is_last][session])


def _number_pairs(entity: Integers, window: Integers) -> tuple[Integers, int]:
    """Numbers the distinct pairs from zero, in order."""
    if not len(window):
        return window, 0
    entities = int(entity.max()) + 1
    span = int(window.max()) - int(window.min()) + 1
    if entities * span <= 4 * len(window):
        pair = entity * span + (window - window.min())
        numbers = np.cumsum(np.bincount(pair) > 0)
        return numbers[pair] - 1, int(numbers[-1])
    windows, rank = np.unique(window, return_inverse=True)
    pairs, number = np.unique(entity * len(windows) + rank, return_inverse=True)
    return number, len(pairs)
