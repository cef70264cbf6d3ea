"""The intervals that a matcher, or one prediction, has seen: a short list for each label, in the order of arrival."""

from typing import Any

from stream_uir.alerts.prediction import RUNNING, ObservedInterval

# Bounds the work and the state for one entity, however busy it is.
_MOST_PER_LABEL = 64

Seen = dict[str, list[ObservedInterval]]


def remember(seen: Seen, interval: ObservedInterval) -> None:
    same_label = seen.get(interval.label)
    if same_label is None:
        seen[interval.label] = [interval]
    elif interval not in same_label:
        same_label.append(interval)
        if len(same_label) > _MOST_PER_LABEL:
            # The first and the last few are the ones most likely to come before or after something else.
            del same_label[_MOST_PER_LABEL // 4]


def forget(seen: Seen, label: str, start: int, end: int) -> None:
    same_label = seen.get(label, [])
    # A signal is running only once from a given start, and that is nearly always the last thing seen of it.
    if end == RUNNING and same_label and same_label[-1].exact_end == end and same_label[-1].exact_start == start:
        same_label.pop()
    else:
        same_label[:] = [each for each in same_label if each.exact_start != start or each.exact_end != end]
    if not same_label:
        seen.pop(label, None)


def by_label(stored: list[list[Any]]) -> Seen:
    seen: Seen = {}
    for fields in stored:
        interval = ObservedInterval(*fields)
        seen.setdefault(interval.label, []).append(interval)
    return seen
