"""Units of readings: finds them in text such as `1.5 kW`, and converts between those of one kind."""

import re
from typing import NamedTuple


class _Unit(NamedTuple):
    """A value in this unit is `value * scale + offset` in the base unit of its kind."""

    kind: str
    scale: float
    offset: float = 0.0


_SMALL = {"n": 1e-9, "\u00b5": 1e-6, "\u03bc": 1e-6, "u": 1e-6, "m": 1e-3}
_LARGE = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
_BINARY = {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40, "Pi": 2.0**50}

# Each kind's units, with their size in one of them.
_METRIC = {
    "power": {"W": 1.0},
    "energy": {"Wh": 3600.0, "J": 1.0, "cal": 4.184},
    "apparent power": {"VA": 1.0},
    "reactive power": {"var": 1.0, "VAr": 1.0},
    "voltage": {"V": 1.0},
    "current": {"A": 1.0},
    "charge": {"Ah": 1.0},
    "frequency": {"Hz": 1.0},
    "pressure": {"Pa": 1.0, "bar": 1e5},
}
_DATA = {
    "data": {"B": 8.0, "b": 1.0, "bit": 1.0},
    "data rate": {"B/s": 8.0, "Bps": 8.0, "b/s": 1.0, "bit/s": 1.0, "bps": 1.0},
}
_OTHERS = {
    "pressure": {"hPa": 100.0, "psi": 6894.757293168, "inHg": 3386.389, "mmHg": 133.322387415},
    "power": {"BTU/h": 0.29307107},
    "time": {"ns": 1e-9, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1.0}
    | dict.fromkeys(("min", "mins"), 60.0)
    | dict.fromkeys(("h", "hour", "hours"), 3600.0)
    | dict.fromkeys(("d", "day", "days"), 86_400.0)
    | dict.fromkeys(("week", "weeks"), 604_800.0),
    "length": {"mm": 1e-3, "cm": 0.01, "m": 1.0, "km": 1e3, "in": 0.0254, "ft": 0.3048, "mi": 1609.344},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600, "mm/h": 1 / 3.6e6, "in/h": 0.0254 / 3600},
    "mass": {"mg": 1e-3, "g": 1.0, "kg": 1e3, "oz": 28.349523125, "lb": 453.59237},
    "volume": {
        "mL": 1e-3,
        "ml": 1e-3,
        "L": 1.0,
        "l": 1.0,
        "m\u00b3": 1e3,
        "gal": 3.785411784,
        "ft\u00b3": 28.316846592,
    },
    "flow": {"L/s": 60.0, "L/min": 1.0, "l/min": 1.0, "L/h": 1 / 60, "m\u00b3/h": 1000 / 60, "gal/min": 3.785411784},
    "share": {"%": 1e4, "ppm": 1.0, "ppb": 1e-3},
    "density": {"\u00b5g/m\u00b3": 1.0, "\u03bcg/m\u00b3": 1.0, "mg/m\u00b3": 1e3, "g/m\u00b3": 1e6},
    "light": {"lx": 1.0, "lux": 1.0},
    "rotation": {"rpm": 1.0},
    "angle": {"\u00b0": 1.0},
    "sound": {"dB": 1.0},
    "signal strength": {"dBm": 1.0},
    "humidity": {"%H": 1.0, "%RH": 1.0},
}
_UNITS = {
    **{
        prefix + name: _Unit(kind, factor * size)
        for kinds, prefixes in ((_METRIC, _SMALL | _LARGE), (_DATA, _LARGE | _BINARY))
        for kind, units in kinds.items()
        for name, size in units.items()
        for prefix, factor in prefixes.items()
    },
    **{name: _Unit(kind, size) for kind, units in _OTHERS.items() for name, size in units.items()},
    **dict.fromkeys(("\u00b0C", "\u2103"), _Unit("temperature", 1.0)),
    **dict.fromkeys(("\u00b0F", "\u2109"), _Unit("temperature", 5 / 9, -32 * 5 / 9)),
    "K": _Unit("temperature", 1.0, -273.15),
}
# How Grafana shortens a large count. Its `K` is also kelvin, so only the rest of a column can tell.
MULTIPLES = {"K": 1e3, "Mil": 1e6, "Bil": 1e9, "Tri": 1e12}

_QUANTITY = re.compile(r"([+\-\u2212]?\d[\d.,]*+(?:[eE][+-]?\d+)?)([ \u00a0\u202f]?)([^\s\d.,][^\s,]{0,11})")
_RATE = re.compile(r"([A-Za-z]+)/(?:s|min|m|h)|([A-Za-z]*(?:ops|pps|rps))")


def split_quantity(text: str, any_unit: bool = False) -> tuple[str, str] | None:
    """The number and the unit as they are spelled, or None if the text is no number with a unit.

    With `any_unit`, a word after a space is a unit even if it is not a known one.
    """
    match = _QUANTITY.fullmatch(text.strip())
    if match is None:
        return None
    number, space, unit = match.groups()
    # Names such as `4K`, `3d` and `2A` are states.
    if not space and len(unit) == 1 and unit not in "WV%\u00b0\u2103\u2109":
        return None
    return (
        (number, unit)
        if unit in _UNITS
        or unit in MULTIPLES
        or (space and (_RATE.fullmatch(unit) or (any_unit and unit[0].isalpha())))
        else None
    )


def convert(value: float, unit: str, wanted: str) -> float | None:
    """The value in the wanted unit, or None if the two do not measure the same thing."""
    if unit == wanted:
        return value
    given, target = _find(unit, wanted), _find(wanted, unit)
    if given.kind != target.kind:
        return None
    # Rounding keeps 1.1 kW from becoming 1100.0000000000002 W, which would pass a threshold of 1100.
    return float(f"{(value * given.scale + given.offset - target.offset) / target.scale:.14g}")


def _find(unit: str, other: str) -> _Unit:
    """A unit that is not listed, such as `Kreq/s`, may still be a multiple of the other."""
    if unit in _UNITS:
        return _UNITS[unit]
    if len(unit) > 2 and unit[0] in _LARGE and unit[1:] in (other, other[1:]):
        return _Unit(unit[1:], _LARGE[unit[0]])
    return _Unit(unit, 1.0)
