"""Local times on the nights when clocks change. The order of a file's rows tells the two passes of an hour apart."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

from uir_connectors.batch import Batch
from uir_connectors.events import SECOND, Event, Interval

# A smaller step against the order is a logger's own disorder.
_SMALLEST_STEP_BACK = 60 * SECOND
_REPEATED = (
    "some times lie in the hour that repeats when the clocks go back; "
    "they are taken as its first pass, unless their order shows the second"
)


def settle_clock_changes(batches: Iterable[Batch], repeated: dict[int, int]) -> Iterator[Batch]:
    """Readers put each time of a repeated hour in its first pass, and enter it in `repeated` with its second."""
    held: Batch | None = None
    previous: list[int] = []
    for batch in batches:
        _ignore_skipped_times(batch)
        if repeated:
            batch.events, batch.table = batch.all_events(), None
            held = _joined(held, batch)
            if held.events and held.events[-1][2] in repeated:
                continue
            batch, held = _settled(held, repeated, previous), None
        previous = [event[2] for event in batch.events[-1:]] or previous
        yield batch
    if held:
        yield _settled(held, repeated, previous)


def _ignore_skipped_times(batch: Batch) -> None:
    """Exports on a regular grid fill in the hour that never was. Its rows would mix with those of the next hour."""
    if skipped := [rejection for rejection in batch.rejected if rejection.reason == "nonexistent_time"]:
        batch.rejected = [rejection for rejection in batch.rejected if rejection.reason != "nonexistent_time"]
        batch.ignored["nonexistent_time"] += len(skipped)
        batch.note(f"{skipped[0].detail}; rows at such times are left out")


def _joined(first: Batch | None, second: Batch) -> Batch:
    if first is None:
        return second
    first.events += second.events
    first.rejected += second.rejected
    first.ignored += second.ignored
    first.notes += second.notes
    first.has_entity &= second.has_entity
    return first


def _settled(batch: Batch, repeated: dict[int, int], previous: list[int]) -> Batch:
    events = batch.events
    times = [event[2] for event in events]
    steps = [pair for pair in pairwise(previous + times) if not (pair[0] in repeated and pair[1] in repeated)]
    is_falling = sum((later < time) - (later > time) for time, later in steps) > 0
    for is_repeated, run in groupby(range(len(events)), key=lambda at: times[at] in repeated):
        if is_repeated:
            places = sorted(run, reverse=is_falling)
            for at in _second_pass(places, events):
                event, time = events[at], repeated[times[at]]
                if not isinstance(event, Interval):
                    events[at] = event._replace(time=time)
                elif event.start == event.end:
                    events[at] = event._replace(start=time, end=time)
    repeated.clear()
    batch.note(_REPEATED)
    return batch


def _second_pass(places: list[int], events: Sequence[Event]) -> list[int]:
    """Of the events at these places, which are in rising order, those that came after the clock was set back."""
    by_signal: dict[tuple[object, ...], list[int]] = {}
    for at in places:
        event = events[at]
        by_signal.setdefault((*event[:2], getattr(event, "series", "")), []).append(at)
    common = _steps_back(places, events)
    after_common = set(places[common[0] :]) if len(common) == 1 else set()
    found = []
    for own in by_signal.values():
        counts = Counter(events[at][2] for at in own)
        if steps := _steps_back(own, events):
            found += own[steps[0] :]
        elif after_common:
            found += after_common.intersection(own)
        elif set(counts.values()) == {2} and (len(counts) > 2 or not any(time % (300 * SECOND) for time in counts)):
            # Samples come every hour, or the rows were sorted by their local time.
            found += own[1::2]
    return found


def _steps_back(places: list[int], events: Sequence[Event]) -> list[int]:
    pairs = enumerate(pairwise(events[at][2] for at in places), 1)
    return [index for index, (time, following) in pairs if time - following >= _SMALLEST_STEP_BACK]
