"""Turns the rows of a table into the samples of signals: one from each row, or one from each of its cells."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, compress
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from uir_connectors.batch import NO_EFFECT, Batch, InputError, Refusal
from uir_connectors.events import Event, Reading, State
from uir_connectors.files.cells import Codes
from uir_connectors.files.columns import ColumnReader
from uir_connectors.files.empty_cells import EmptyCells, Mask, are_padding
from uir_connectors.files.rows import Rows
from uir_connectors.files.shape import HOME_ASSISTANT, Layout
from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.role_names import listed, plain
from uir_connectors.values.reader import (
    ON_CHANGE,
    UNKNOWN,
    ValueReader,
    in_entity,
    join_name,
    new_event,
    sample_of,
    with_unit,
)

_Name = TypeVar("_Name")
_SAMPLE_KINDS = np.array([Reading, State], object)
_STATE_COLUMN = 1


class SampleTable:
    """`rows` goes through the file afresh."""

    def __init__(
        self,
        file: TextFile,
        layout: Layout,
        mapping: FieldMapping,
        values: ValueReader,
        rows: Callable[[], Iterator[Rows]],
    ) -> None:
        self._file = file
        self._layout = layout
        self._roles = layout.roles
        self._mapping = mapping
        self._values = values
        self._rows = rows
        self._empty_cells = EmptyCells(len(layout.roles.signals))

    def events(self, columns: ColumnReader, batch: Batch) -> list[Event]:
        roles = self._roles
        times = columns.times("time")
        label, labels = columns.names("label")
        coded = columns.entities(self._mapping.entity), columns.names("series", ""), columns.names("group", "")
        unit, units = columns.names("unit", "")
        signals = [(self._signal_labels(labels, at), *columns.levels([at])) for at in roles.signals]
        signals = signals or [(labels, *self._levels(columns, batch))]
        good = columns.good_rows()
        entities, series, groups = (_spelled(codes[good], names) for codes, names in coded)
        moments = times[good].tolist()
        known = ON_CHANGE if self._layout.kind == HOME_ASSISTANT else None
        traits = _spelled(unit[good], [with_unit(known, name) for name in units])
        by_signal: list[Iterable[Event]] = []
        for names, levels, is_state in signals:
            fields = entities, _spelled(label[good], names), moments, levels[good].tolist(), series, groups, traits
            if columns.has_quantities:
                by_signal.append(map(sample_of, *fields))
            else:
                kinds = _SAMPLE_KINDS[is_state[good].view(np.uint8)].tolist()
                by_signal.append(map(new_event, kinds, zip(*fields, strict=True)))
        events = chain.from_iterable(zip(*by_signal, strict=True)) if roles.signals else by_signal[0]
        if roles.signals:
            blank = [columns.blanks(at, signal[2])[good] for at, signal in zip(roles.signals, signals, strict=True)]
            skipped = self._skipped_cells(np.stack(blank, axis=1), batch)
        else:
            skipped = self._skipped_rows(columns, label, signals[0][2], batch)
        if skipped is not None:
            events = compress(events, (~skipped).ravel().tolist())
        if self._mapping.overrides_entity and roles.of("entity"):
            return [in_entity(event, self._mapping.entity or "") for event in events]
        return list(events)

    def _skipped_cells(self, blank: Mask, batch: Batch) -> Mask | None:
        skipped = self._empty_cells.no_samples(blank)
        if (blank & ~skipped).any():
            batch.note("an empty cell is read as a gap in its signal")
        if not skipped.any():
            return None
        names = listed(
            [self._roles.names[at] for at in compress(self._roles.signals, np.count_nonzero(skipped, axis=0))]
        )
        batch.note(f"an empty cell between the samples of {names} is read as no sample, and not as a gap")
        return skipped

    def _skipped_rows(self, columns: ColumnReader, label: Codes, is_state: Mask, batch: Batch) -> Mask | None:
        """Grafana gives each series a row for every step, with `null` where it has no sample."""
        roles = self._roles
        if not roles.of("value") or roles.of("state") or plain(roles.names[roles.one("label")])[0] != "series":
            return None
        good = columns.good_rows()
        blank, label = columns.blanks(roles.one("value"), is_state)[good], label[good]
        padded = [code for code in np.unique(label[blank]).tolist() if are_padding(blank[label == code])]
        if not padded:
            return None
        batch.note("empty values stand between most samples of some series, so they are read as no sample")
        return blank & np.isin(label, padded)

    def _levels(self, columns: ColumnReader, batch: Batch) -> tuple[NDArray[Any], Mask]:
        positions = self._roles.of("state") + self._roles.of("value")
        if self._layout.kind != HOME_ASSISTANT or _STATE_COLUMN in positions:
            return columns.levels(positions)
        # The user follows an attribute. A device that never has it keeps its state, and one that loses it has a gap.
        if not self._devices_with_attribute:
            batch.note(f"no row has the attribute {self._roles.names[positions[0]]!r}, {NO_EFFECT}")
        levels, is_state = columns.levels([*positions, _STATE_COLUMN])
        device, devices = columns.distinct(0)
        has_attribute = np.array([name in self._devices_with_attribute for name in devices], np.bool_)[device]
        is_lost = columns.blanks(positions[0], has_attribute)
        levels = levels.astype(object)
        levels[is_lost] = UNKNOWN
        return levels, is_state | is_lost

    @cached_property
    def _devices_with_attribute(self) -> set[str]:
        at = (self._roles.of("state") + self._roles.of("value"))[0]
        return {
            device
            for rows in self._rows()
            for device in rows.columns[0].take(np.flatnonzero(rows.columns[at].ends > rows.columns[at].starts)).texts()
        }

    def _signal_labels(self, labels: list[str], at: int) -> list[str]:
        name = self._roles.names[at]
        if self._layout.is_guessed and not self._layout.has_header:
            # A column's number would be the same in every file.
            stem = PurePath(self._file.name).name.partition(".")[0]
            name = stem if len(self._roles.signals) == 1 else join_name((stem, name))
        try:
            return [self._values.name(join_name((label, name)), "label") for label in labels]
        except Refusal as refusal:
            raise InputError(f"{self._file.place(self._layout.first_line - 1)}: {refusal.detail}") from None


def _spelled(codes: Codes, names: list[_Name]) -> list[_Name]:
    return names * len(codes) if len(names) == 1 else np.fromiter(names, object, len(names))[codes].tolist()
