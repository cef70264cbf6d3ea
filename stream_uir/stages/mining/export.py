"""Reads the stored intervals out of the mining stage's state records, as events that would store them again."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import orjson

from stream_uir.model import state_codec
from stream_uir.model.columns import Columns
from stream_uir.model.grid import Grid, Integers
from stream_uir.model.labels import LabelPolicies
from stream_uir.settings import Settings
from stream_uir.stages.mining.database import WindowDatabase
from uir_connectors.encoding import encode_event
from uir_connectors.events import Interval

_ROWS_AT_ONCE = 2000


def exported_lines(
    records: Iterable[tuple[str, bytes]], settings: Settings, entity: str | None = None, label: str | None = None
) -> Iterator[bytes]:
    """JSON Lines in pieces, scope by scope, each in the order of its intervals' ends."""
    policies = LabelPolicies(settings)
    for scope, columns in _stored_columns(records, settings):
        wanted = np.ones(len(columns), dtype=bool)
        for name, names, codes in ((entity, columns.entities, columns.entity), (label, columns.labels, columns.label)):
            if name is not None:
                wanted &= codes == (names.index(name) if name in names else -1)
        order = _distinct_in_order(columns, np.flatnonzero(wanted))
        # Whoever takes these events in applies the weights again.
        weights = [policies[name].weight or 1 for name in columns.labels]
        group = scope if settings.scope == "group" else ""
        for first in range(0, len(order), _ROWS_AT_ONCE):
            fields = (array[order[first : first + _ROWS_AT_ONCE]].tolist() for array in columns.arrays)
            intervals = (
                Interval(columns.entities[owner], columns.labels[code], start, end, utility / weights[code], group)
                for owner, code, start, end, utility in zip(*fields, strict=True)
            )
            yield b"".join(encode_event(interval) + b"\n" for interval in intervals)


def _stored_columns(records: Iterable[tuple[str, bytes]], settings: Settings) -> Iterator[tuple[str, Columns]]:
    tails: dict[str, list[Any]] = {}
    segments: dict[str, dict[int, tuple[Any, bytes]]] = {}
    for key, fields, arrays in state_codec.checked(records, settings):
        kind, scope, *number = orjson.loads(key)
        if kind == "scope":
            tails[scope] = fields[2]
        elif kind == "segment":
            segments.setdefault(scope, {})[number[0]] = fields, arrays
    for scope in sorted(tails):
        database = WindowDatabase(settings, Grid.of(settings))
        with state_codec.reading(f"of scope {scope!r}"):
            database.load(tails[scope], segments.pop(scope, {}))
        yield scope, database.snapshot().columns()


def _distinct_in_order(columns: Columns, rows: Integers) -> Integers:
    """Of the copies of an interval that was delivered more than once, the most valuable counts."""
    keys = [array[rows] for array in (columns.label, columns.entity, columns.start, columns.end)]
    order = np.lexsort((-columns.utility[rows], *keys))
    is_first = np.zeros(len(rows), dtype=bool)
    is_first[:1] = True
    for key in keys:
        is_first[1:] |= np.diff(key[order]) != 0
    return rows[order[is_first]]
