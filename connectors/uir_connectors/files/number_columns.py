"""Reads a column of numbers at once. Whatever is not plain is left to `ValueReader`, which defines the result."""

import numpy as np
from numpy.typing import NDArray

from uir_connectors.files.cells import Cells
from uir_connectors.values.conventions import Conventions

# Up to here both the digits and the power of ten are exact as floats, so their quotient is rounded correctly.
_EXACT_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])
_DOT, _COMMA, _MINUS, _ZERO = b".,-0"


def read_plain_numbers(cells: Cells, conventions: Conventions) -> NDArray[np.float64]:
    """NaN for each cell that is more than digits, a decimal mark and a leading minus."""
    matrix = cells.matrix()
    places = np.ascontiguousarray(matrix.T)
    digits = places - np.uint8(_ZERO)
    is_digit, is_mark = digits < 10, np.zeros(places.shape, np.bool_)
    for mark in (_DOT, _COMMA):
        if (found := places == mark).any() and conventions.decimal_mark(f"1{chr(mark)}234") == chr(mark):
            is_mark = found
    is_negative = places[0] == _MINUS
    is_allowed = is_digit | is_mark | (places == 0)
    is_allowed[0] |= is_negative
    digit_counts = is_digit.sum(axis=0, dtype=np.uint8)
    is_plain = is_allowed.all(axis=0) & (is_mark.sum(axis=0, dtype=np.uint8) <= 1) & (digit_counts > 0)
    numbers = np.full(len(cells), np.nan)
    if (is_short := is_plain & (digit_counts <= _EXACT_DIGITS)).any():
        whole, decimals = np.zeros(len(cells)), np.zeros(len(cells), np.uint8)
        past_mark = np.zeros(len(cells), np.bool_)
        for place in range(min(len(places), _EXACT_DIGITS + 2)):
            whole *= is_digit[place] * np.uint8(9) + np.uint8(1)
            whole += digits[place] * is_digit[place]
            decimals += is_digit[place] & past_mark
            past_mark |= is_mark[place]
        whole /= _POWERS.take(decimals, mode="clip")
        np.copyto(numbers, np.where(is_negative, -whole, whole), where=is_short)
    if (is_long := is_plain & ~is_short).any():
        spelled = matrix[is_long].tobytes().replace(b",", b".")
        numbers[is_long] = np.frombuffer(spelled, f"S{len(places)}").astype(np.float64)
    return numbers
