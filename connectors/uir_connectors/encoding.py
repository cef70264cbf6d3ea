"""Events as JSON, in the form that `Decoder` reads back unchanged."""

import orjson

from uir_connectors.events import RETRACTED, SECOND, Event, Interval, State, Traits
from uir_connectors.values.times import format_time
from uir_connectors.values.traits import DURATION_TRAITS


def encode_event(event: Event) -> bytes:
    """One line of JSON, without the line's end."""
    record: dict[str, object] = {"entity": event.entity, "label": event.label}
    if isinstance(event, Interval):
        record["start"] = format_time(event.start)
        record["end"] = format_time(event.end)
        if event.utility == RETRACTED:
            record["retract"] = True
        elif event.utility is not None:
            record["utility"] = _shortest(event.utility)
    else:
        record["time"] = format_time(event.time)
        if isinstance(event, State):
            record["state"] = event.state
        else:
            record["value"] = _shortest(event.value)
        if event.series:
            record["series"] = event.series
        if event.traits is not None:
            record["traits"] = _encode_traits(event.traits)
    if event.group:
        record["group"] = event.group
    return orjson.dumps(record)


def _encode_traits(traits: Traits) -> dict[str, object]:
    written = {name: value for name, value in traits._asdict().items() if value != Traits._field_defaults[name]}
    return written | {name: _shortest(written[name] / SECOND) for name in DURATION_TRAITS if name in written}


def _shortest(number: float) -> float:
    return int(number) if abs(number) < 2**53 and number == int(number) else float(number)
