"""The quick way through a valid event in our own form: the path that most of a stream takes."""

from collections.abc import Callable
from math import inf
from typing import Any

from uir_connectors.batch import Refusal
from uir_connectors.events import Event, Interval, Reading, State
from uir_connectors.values.reader import COMMON_STATES, ValueReader, new_event
from uir_connectors.values.times import TimeReader
from uir_connectors.values.traits import decode_traits

_MOST_NAMES, _LONGEST_NAME_KEPT = 50_000, 100


def plain_event_reader(times: TimeReader, values: ValueReader) -> Callable[[Any], Event | None]:
    """The reader gives what `AnyJson` would, or None to leave the item to it."""
    read_time = times.read
    read_sample_time = times.read_sample
    # Looking a name up is quicker than checking and normalising it again.
    names: dict[str, str] = {}

    def learn(text: Any) -> str:
        if type(text) is not str:
            raise TypeError
        if len(names) >= _MOST_NAMES:
            names.clear()
        name = values.name(text, "name")
        if len(text) <= _LONGEST_NAME_KEPT:
            names[text] = name
        return name

    def read(item: Any) -> Event | None:
        try:
            entity, label = item["entity"], item["label"]
            entity, label = names.get(entity) or learn(entity), names.get(label) or learn(label)
            size, group = len(item), ""
            if "group" in item:
                size, group = size - 1, values.optional_name(item["group"], "group")
            if "end" in item:
                start, end = read_time(item["start"]), read_time(item["end"])
                if start > end:
                    return None
                if size == 4:
                    return new_event(Interval, (entity, label, start, end, None, group))
                if size > 5 and "retract" in item:
                    return None
                utility = item["utility"]
                if (type(utility) is int or type(utility) is float) and 0 <= utility < inf:
                    return new_event(Interval, (entity, label, start, end, float(utility), group))
                return None
            series = ""
            if "series" in item:
                size, series = size - 1, values.optional_name(item["series"], "series")
            traits = None
            if size != 4:
                if size != 5:
                    return None
                traits = decode_traits(item["traits"])
            time = read_sample_time(item["time"])
            if "state" in item:
                state = item["state"]
                if state in COMMON_STATES:
                    return new_event(State, (entity, label, time, state, series, group, traits))
                return values.sample(entity, label, time, values.as_programs_write(state), series, group, traits)
            value = item["value"]
            if (type(value) is float or type(value) is int) and -inf < value < inf:
                return new_event(Reading, (entity, label, time, float(value), series, group, traits))
        except (KeyError, TypeError, AttributeError, UnicodeError, OverflowError, Refusal):
            pass
        return None

    return read
