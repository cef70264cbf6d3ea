"""Tells the two meanings of an empty cell in a wide table: a gap in its signal, or no sample at that time.

A logger that writes all its signals in each row leaves a cell empty when a sensor fails. A table that joins series by
time has an empty cell wherever only another series was sampled.
"""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

_FEWEST_BREAKS = 3
# Sensors do not fail after every fourth sample.
_SAMPLES_PER_BREAK = 4


class EmptyCells:
    """Judges each stretch of rows by all the rows so far."""

    def __init__(self, signals: int) -> None:
        # For each pair of signals, the rows that have both.
        self._together = np.zeros((signals, signals))
        self._breaks = np.zeros(signals, np.int64)
        self._was_filled = np.zeros(signals, np.bool_)

    def no_samples(self, blank: Mask) -> Mask:
        """Of the blank cells, by row and signal, those that are no gap."""
        if not blank.any():
            self._together += len(blank)
            self._was_filled[:] = True
            return blank
        filled = (~blank).astype(np.float32)
        self._together += filled.T @ filled
        samples = self._together.diagonal()
        # A companion is in most of a signal's rows. A row that has one would have had the signal too.
        is_companion = (2 * self._together > samples).astype(np.float32)
        is_expected: Mask = (filled @ is_companion > 0) | blank.all(axis=1, keepdims=True)
        for signal in range(blank.shape[1]):
            own = np.append(self._was_filled[signal], ~blank[is_expected[:, signal], signal])
            self._breaks[signal] += np.count_nonzero(own[:-1] & ~own[1:])
            self._was_filled[signal] = own[-1]
        is_sparse = _are_too_many(self._breaks, samples)
        # An empty cell has one meaning in a table, so where many signals show it, it holds for the others too.
        return blank & (~is_expected | is_sparse | (4 * np.count_nonzero(is_sparse) >= len(is_sparse)))


def are_padding(blank: Mask) -> bool:
    """Whether the blanks of one series cut it up so much that they must stand for steps with no sample."""
    return bool(_are_too_many(np.count_nonzero(~blank[:-1] & blank[1:]), np.count_nonzero(~blank)))


def _are_too_many(breaks: NDArray[np.int64] | np.intp, samples: NDArray[np.float64] | np.intp) -> Mask:
    return np.asarray((breaks >= _FEWEST_BREAKS) & (breaks * _SAMPLES_PER_BREAK >= samples))
