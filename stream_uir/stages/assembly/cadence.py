"""Learns whether a signal is polled and how often, so that its silence can end an interval."""

from typing import NamedTuple

from uir_connectors.events import SECOND

_GAPS_KEPT = 5
_MISSED_POLLS = 5
_SHORTEST_SILENCE = 60 * SECOND
# Readings that are regular but never repeat may come from a source that polls and then sends only the changes.
_MISSED_POLLS_IN_DOUBT = 60
_SHORTEST_SILENCE_IN_DOUBT = 3600 * SECOND


class Cadence(NamedTuple):
    gaps: tuple[int, ...] = ()
    period: int = 0
    """The usual time between samples, or 0 if there is none."""
    repeats: bool = False
    """A value has been sent again on schedule, which a source of changes never does."""
    is_steady: bool = False
    silence: int = 0
    """After a longer silence the signal is stale. With 0 it never is."""


def after_gap(cadence: Cadence, gap: int, *, is_repeat: bool, is_polled: bool, is_reading: bool) -> Cadence:
    """The cadence after one more sample. `is_polled` says that the source is known to poll."""
    period = cadence.period
    if cadence.is_steady and 4 * abs(gap - period) <= period and (cadence.repeats or not is_repeat):
        return cadence
    gaps = (*cadence.gaps[1 - _GAPS_KEPT :], gap)
    usual = sorted(gaps)[(len(gaps) - 1) // 2]
    on_time = len([each for each in gaps if 4 * abs(each - usual) <= usual])
    # One odd gap is an outage, and no change of schedule.
    if on_time < len(gaps) - 1:
        return Cadence(gaps, period, silence=cadence.silence) if is_polled else Cadence(gaps)
    repeats = cadence.repeats or (is_repeat and 4 * abs(gap - usual) <= usual)
    if on_time >= (2 if is_polled else 3) and (is_polled or repeats):
        silence = max(_MISSED_POLLS * usual, _SHORTEST_SILENCE)
    elif on_time >= 4 and is_reading:
        silence = max(_MISSED_POLLS_IN_DOUBT * usual, _SHORTEST_SILENCE_IN_DOUBT)
    else:
        return Cadence(gaps, repeats=repeats)
    return Cadence(gaps, usual, repeats, on_time == _GAPS_KEPT, silence)
