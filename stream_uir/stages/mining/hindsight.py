"""What window rules would have predicted in past sequences. This lays the sequences out for a compiled matcher."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_uir.alerts.window.rules import LiveRule
from stream_uir.model.grid import Grid, Integers
from stream_uir.model.sequences import Sequences
from stream_uir.model.updates import LATEST
from stream_uir.settings import Settings
from uirminer.kernels import hindsight, sightings
from uirminer.kernels.hindsight import BEGINS, ECHOES, ENDS, PAUSES
from uirminer.kernels.records import MAX_SIZE

_STEPS_PER_ROW = 3


class Hindsight:
    """Can play the sequences of `numbers`, which ascend. `signals` has the merge gap of each label that is a signal."""

    def __init__(self, settings: Settings, sequences: Sequences, signals: Mapping[str, int], numbers: Integers) -> None:
        database = sequences.database
        view = database.view("all", None)
        self._numbers = numbers
        self._label_numbers = {label: number for number, label in enumerate(database.labels)}
        lengths = view.offsets[numbers + 1] - view.offsets[numbers]
        self._longest = int(lengths.max(initial=0))
        offsets = np.append(0, np.cumsum(lengths))
        rows = np.arange(offsets[-1]) + np.repeat(view.offsets[numbers] - offsets[:-1], lengths)
        label, start, end = view.label[rows], view.start[rows], view.end[rows]
        merge_gap = np.array([signals.get(label, -1) for label in database.labels], np.int64)
        resolution = settings.resolution or 1

        steps, times, turns = _steps(start, end, merge_gap[label], resolution)
        sequence = np.repeat(np.arange(len(numbers), dtype=np.int32), lengths)[steps >> 2]
        order = np.lexsort((turns, times, sequence))
        grid = Grid.of(settings)
        window = grid.holding(start)[1]
        self._past = hindsight.Past(
            label=label,
            start=start,
            end=end,
            window_start=grid.starts(window),
            window_end=grid.ends(window),
            row_offsets=offsets,
            steps=steps[order],
            step_times=times[order],
            step_offsets=np.searchsorted(sequence, np.arange(len(numbers) + 1)),
            sequence_start=sequences.window_start[numbers],
            merge_gap=merge_gap,
            session_gap=settings.session_gap or 0,
            resolution=resolution,
        )
        self._search = sightings.Search(
            sightings=np.empty(_STEPS_PER_ROW * self._longest, sightings.Sighting.dtype),
            slots=np.empty(MAX_SIZE, sightings.Slot.dtype),
            max_gap=LATEST if settings.max_gap is None else settings.max_gap,
        )

    def play(self, rivals: Sequence[LiveRule], numbers: Integers) -> dict[str, tuple[int, int]]:
        """For rules that predict the same labels: how many predictions each would have made, and how many came true."""
        rivals = sorted(rivals, key=lambda rule: rule.rank)
        labels = [[self._label_numbers[label] for label in rule.arrangement.labels] for rule in rivals]
        shapes = [list(chain(own, *rule.arrangement.columns)) for own, rule in zip(labels, rivals, strict=True)]
        places = accumulate(map(len, shapes), initial=0)
        table = np.array(
            [
                (place, len(rule.arrangement.labels), len(rule.antecedent.labels), rule.delay, 0, 0)
                for place, rule in zip(places, rivals, strict=False)
            ],
            hindsight.Rival.dtype,
        )
        watched = list(set(chain(*labels)))
        list_of_label = np.zeros(len(self._label_numbers), np.int32)
        list_of_label[watched] = range(1, len(watched) + 1)
        # Each window, and each prediction, begins with an interval of its own. Little of this room is ever touched.
        width, most = max(map(len, labels)), self._longest + 1
        lists = np.empty((len(watched) + 1 + most * width) * sightings.LIST_SIZE, np.int32)
        self._search.bind(lists=lists, relations=np.array(list(chain(*shapes)), np.int32))
        player = hindsight.Player(
            past=self._past,
            search=self._search,
            rivals=table,
            rival_count=len(table),
            list_of_label=list_of_label,
            list_count=len(watched) + 1,
            width=width,
            windows=np.empty(most, hindsight.Span.dtype),
            predictions=np.empty(most, hindsight.Span.dtype),
        )
        hindsight.play_sequences(player, np.searchsorted(self._numbers, numbers), len(numbers))
        return {rule.id: (made, hits) for rule, (*_, made, hits) in zip(rivals, table.tolist(), strict=True)}


def _steps(start: Integers, end: Integers, merge_gap: Integers, resolution: int) -> tuple[NDArray[Any], ...]:
    """The steps in which rows were seen, row by row, with their times and their turns among steps of the same time.

    Ends come before starts, except that a signal of no length starts before it ends. Echoes come last.
    """
    is_signal, pauses = merge_gap >= 0, merge_gap > 0
    happens = np.empty((len(start), 4), bool)
    happens[:, BEGINS], happens[:, PAUSES], happens[:, ENDS] = is_signal, pauses, True
    happens[:, ECHOES] = ~pauses & is_signal.any()
    times = np.empty((len(start), 4), np.int64)
    times[:, BEGINS], times[:, PAUSES] = start, end
    times[:, ENDS], times[:, ECHOES] = end + merge_gap * pauses, end + resolution
    turns = np.zeros((len(start), 4), np.int8)
    turns[:, BEGINS], turns[:, ECHOES] = np.where(start < end, 1, -1), 2
    steps = np.flatnonzero(happens)
    return steps, times.take(steps), turns.take(steps)
