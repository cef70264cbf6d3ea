"""The quick way through JSON Lines of our own intervals and states, as programs write them.

Where every line has the same keys and spacing, the values stand at fixed distances from the line's quotes, and so form
columns. A chunk with anything else in it is left, whole, to `Decoder`, which alone defines the result.
"""

import re
from datetime import UTC
from itertools import accumulate, repeat

import numpy as np
import orjson
from numpy.lib.stride_tricks import sliding_window_view

from uir_connectors.batch import Batch, IntervalTable, Refusal
from uir_connectors.events import State
from uir_connectors.files.cells import CellBytes, Cells, Codes
from uir_connectors.files.number_columns import read_plain_numbers
from uir_connectors.files.time_columns import Times, read_regular_times
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.reader import COMMON_STATES, ValueReader, new_event
from uir_connectors.values.times import TimeReader

_PAIR = rb'"(entity|label|start|end|utility|group|time|state)": ?(?:"([^"]*)"|([0-9.]+))'
_LINE = re.compile(rb"\{%b(?:, ?%b){3,5}\}\n" % (_PAIR, _PAIR))
_OF_INTERVALS = {"entity", "label", "start", "end"}
_OF_STATES = {"entity", "label", "time", "state"}
_TEXTS = {"entity", "label", "group", "state"}
_QUOTE, _SPACE, _DOT, _ZERO = b'" .0'
# A longer number with a fraction is rounded on its way through a JSON parser.
_EXACT_LENGTH = 16
_JSON_NUMBERS = Conventions(FieldMapping(decimal="."))


class UniformLines:
    def __init__(self, mapping: FieldMapping, conventions: Conventions) -> None:
        self._times = TimeReader(mapping, conventions)
        self._values = ValueReader(mapping, conventions)
        self._is_unmapped = not mapping.fields() and not mapping.overrides_entity

    def read(self, chunk: bytes) -> Batch | None:
        found = _columns(chunk) if self._is_unmapped else None
        if found is None:
            return None
        columns, bare = found
        if bare & _TEXTS or not all(_are_json_numbers(columns[key]) for key in bare):
            return None
        try:
            if columns.keys() - {"group"} == _OF_STATES:
                return self._read_states(columns, bare)
            if columns.keys() - {"group", *bare & {"utility"}} == _OF_INTERVALS:
                return self._read_intervals(columns, bare)
        except (Refusal, ValueError):  # Also invalid UTF-8, and an escape that JSON does not have.
            pass
        return None

    def _read_intervals(self, columns: dict[str, Cells], bare: set[str]) -> Batch | None:
        start, end = (self._read_times(columns[key], key in bare) for key in ("start", "end"))
        if start is None or end is None or (start > end).any():
            return None
        utility = np.full(len(start), np.nan)
        if "utility" in columns and not ((utility := read_plain_numbers(columns["utility"], _JSON_NUMBERS)) >= 0).all():
            return None
        (entity, entities), (label, labels), (group, groups) = self._read_all_names(columns)
        return Batch(table=IntervalTable(entity, label, group, start, end, utility, entities, labels, groups))

    def _read_states(self, columns: dict[str, Cells], bare: set[str]) -> Batch | None:
        # A sample's local time may be one that a clock change repeats or skips, and only `Decoder` settles those.
        if "time" not in bare and self._times.zone is not UTC:
            return None
        states, times = columns["state"].distinct(), self._read_times(columns["time"], "time" in bare)
        if times is None or not COMMON_STATES.issuperset(states[1]):
            return None
        entity, label, group, state = (
            np.array(names, object).take(codes).tolist() for codes, names in (*self._read_all_names(columns), states)
        )
        fields = zip(entity, label, times.tolist(), state, repeat(""), group, repeat(None), strict=False)
        return Batch(list(map(new_event, repeat(State), fields)))

    def _read_all_names(self, columns: dict[str, Cells]) -> list[tuple[Codes, list[str]]]:
        """The entities, the labels and the groups."""
        found = [self._read_names(columns[key], key) for key in ("entity", "label", "group") if key in columns]
        return found if "group" in columns else [*found, (np.zeros_like(found[0][0]), [""])]

    def _read_times(self, cells: Cells, is_bare: bool) -> Times | None:
        if is_bare and (cells.matrix()[cells.ends - cells.starts > _EXACT_LENGTH] == _DOT).any():
            return None
        times, done = read_regular_times(cells, self._times, None, numbers_only=is_bare)
        return times if done.all() else None

    def _read_names(self, cells: Cells, role: str) -> tuple[Codes, list[str]]:
        codes, spellings = cells.distinct()
        if "\\" not in "".join(spellings) and self._values.are_plain_names(spellings):
            return codes, spellings
        check = self._values.optional_name if role == "group" else self._values.name
        names: dict[str, int] = {}
        renumbered = [names.setdefault(check(orjson.loads(f'"{text}"'), role), len(names)) for text in spellings]
        return np.array(renumbered, np.int32)[codes], list(names)


def _columns(chunk: bytes) -> tuple[dict[str, Cells], set[str]] | None:
    """The values under each key, and the keys whose values have no quotes."""
    line = _LINE.match(chunk)
    if line is None or (b"\\" in chunk and b'\\"' in chunk):
        return None
    pairs = list(re.finditer(_PAIR, line[0]))
    keys = [pair[1].decode() for pair in pairs]
    if len(set(keys)) < len(keys):
        return None
    edges = [0, *(edge for pair in pairs for edge in pair.span(3 if pair[3] else 2)), line.end()]
    # What stands before each value, and after the last.
    frames = [line[0][start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    source = CellBytes(chunk)
    text = source.array[: len(chunk)]
    line_ends, quotes = np.flatnonzero(text < _SPACE) + 1, np.flatnonzero(text == _QUOTE)
    if len(quotes) != len(line_ends) * line[0].count(b'"'):
        return None
    by_line = quotes.reshape(len(line_ends), -1)
    quotes_before = accumulate((frame.count(b'"') for frame in frames), initial=0)
    places = [by_line[:, before] - frame.index(b'"') for frame, before in zip(frames[:-1], quotes_before, strict=False)]
    places.append(line_ends - len(frames[-1]))
    if places[0][0] != 0 or not np.array_equal(places[0][1:], line_ends[:-1]):
        return None
    for frame, place in zip(frames, places, strict=True):
        if sliding_window_view(source.array, len(frame))[place].tobytes() != frame * len(place):
            return None
    columns = {key: Cells(source, places[at] + len(frames[at]), places[at + 1]) for at, key in enumerate(keys)}
    if any((cells.starts > cells.ends).any() for cells in columns.values()):
        return None
    return columns, {key for key, pair in zip(keys, pairs, strict=True) if pair[3]}


def _are_json_numbers(cells: Cells) -> bool:
    """Rules out what the readers of tables take and JSON does not, such as `.5`, `5.` and `05`."""
    text = cells.source.array
    first, second, last = (text[place] - np.uint8(_ZERO) for place in (cells.starts, cells.starts + 1, cells.ends - 1))
    return bool(((first < 10) & (last < 10) & ((first > 0) | (second >= 10))).all())
