"""Sums over sequences of the best value in each."""

from uirminer.kernels.records import Tally
from uirminer.native.instructions import add_best
from uirminer.native.language import kernel


@kernel
def add_to_tally(tally: Tally, sequence: int, first: float, second: float) -> None:
    """Counts a sequence's values, if they beat its best so far.

    Sequences arrive in order, so float sums are the same however the search got here.
    """
    is_new = tally.sequence != sequence + 1
    add_best(tally, is_new, first, second)
    tally.sequence, tally.support, tally.count = sequence + 1, tally.support + is_new, tally.count + 1


@kernel
def clear_tally(tally: Tally) -> None:
    tally.first = tally.second = tally.first_base = tally.second_base = 0.0
    tally.sequence = tally.support = tally.count = tally.kind = 0
