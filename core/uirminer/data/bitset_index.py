"""Decides whether a database is searched as bitsets, and builds them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.data.view import View
from uirminer.kernels.pairs import fill_pairs
from uirminer.kernels.records import Pairs
from uirminer.native.instructions import LANES

_MOST_BYTES = 64 * 2**20
_LEAST_DENSITY = 0.2
_LEAST_SEQUENCES = 16
_MOST_ROUNDED_INTERVALS = 2**17  # With more, rounding each utility up would loosen the bounds noticeably.


def aligned(count: int, item: np.dtype[Any]) -> NDArray[np.uint8]:
    """Uninitialised memory that starts on a cache line, so that no vector of lanes straddles two."""
    memory = np.empty(count * item.itemsize + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][: count * item.itemsize]


def word_count(view: View) -> int:
    return -(-view.sequence_count // LANES)


def suits_bitsets(view: View, max_memory: int) -> bool:
    """Bitsets are faster than lists where most sequences hold a good share of the labels, and none holds one twice."""
    return (
        view.sequence_count >= _LEAST_SEQUENCES
        and len(view.label) >= _LEAST_DENSITY * view.sequence_count * view.label_count
        and view.label_count**2 * word_count(view) * 64 <= min(_MOST_BYTES, max_memory // 8)
        and (_fits_in_lanes(view) or len(view.label) <= _MOST_ROUNDED_INTERVALS)
        and not view.has_repeats
    )


def _fits_in_lanes(view: View) -> bool:
    return view.sums_are_exact and view.total_utility < 2**31


def index_pairs(view: View, max_gap: int | None) -> Pairs:
    words = word_count(view)
    exact = np.zeros((view.label_count, words * LANES))
    exact[view.label, view.sequence_of] = view.utility
    is_exact = _fits_in_lanes(view)
    # A power of two divides exactly, and this one keeps every sum within 31 bits. The extra unit covers float sums.
    unit = 1.0 if is_exact else math.ldexp(1, max(math.frexp(view.total_utility)[1] - 30, -1000))
    utilities = aligned(exact.size, np.dtype(np.int32)).view(np.int32)
    utilities[:] = (exact if is_exact else np.ceil(exact / unit) + 1).ravel()
    pairs = Pairs(
        word_count=words,
        bits=np.zeros(view.label_count**2 * words * 8, np.int64),
        commonest=np.empty(view.label_count**2, np.int64),
        utilities=utilities,
        exact_utilities=exact,
        unit=unit,
        is_exact=is_exact,
    )
    fill_pairs(view.record(max_gap), pairs, np.empty(7, np.int64))
    return pairs
