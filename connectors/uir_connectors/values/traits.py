"""What a source knows about a signal, as our own form of an event spells it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from uir_connectors.batch import Refusal, quoted
from uir_connectors.events import SECOND, Traits

DURATION_TRAITS = ("merge_gap", "min_duration")
_TRAIT_CHECKS: dict[str, Callable[[Any], bool]] = {
    "unit": lambda value: type(value) is str and len(value) <= 100 and value.isprintable(),
    **dict.fromkeys(("polled", "counter", "episode", "is_group"), lambda value: type(value) is bool),
    "above": lambda value: type(value) in (int, float) and abs(value) < 1e300,
    **dict.fromkeys(DURATION_TRAITS, lambda value: type(value) in (int, float) and 0 <= value < 1e9),
}


def decode_traits(written: object) -> Traits:
    """The `traits` object of a sample in our own form."""
    if not isinstance(written, dict):
        raise Refusal("bad_value", f"traits must be an object, not {quoted(written)}")
    for name, value in written.items():
        if name not in _TRAIT_CHECKS:
            raise Refusal("bad_value", f"{quoted(name)} is no trait; the traits are {', '.join(_TRAIT_CHECKS)}")
        if not _TRAIT_CHECKS[name](value):
            raise Refusal("bad_value", f"the trait {name} cannot be {quoted(value)}")
    return _shared_traits(**written)


@lru_cache(maxsize=4096)
def _shared_traits(above: float | None = None, **others: Any) -> Traits:
    others.update({name: round(others[name] * SECOND) for name in DURATION_TRAITS if name in others})
    return Traits(above=None if above is None else float(above), **others)
