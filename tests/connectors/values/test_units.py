import math

import pytest

from uir_connectors.values.units import convert, split_quantity


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.50 kW", ("1.50", "kW")),
        ("1500W", ("1500", "W")),
        ("-3,5\u00a0°C", ("-3,5", "°C")),
        ("12.5%", ("12.5", "%")),
        ("3 MiB/s", ("3", "MiB/s")),
        ("7 req/s", ("7", "req/s")),
        *((text, None) for text in ("4K", "5G", "1st floor", "2 stars", "12", "W", "10:00", "1.2.3-rc")),
    ],
)
def test_a_number_with_a_unit_is_told_from_a_name(text, expected):
    assert split_quantity(text) == expected


@pytest.mark.parametrize(
    ("value", "unit", "wanted", "expected"),
    [
        (1.1, "kW", "W", 1100),
        (500, "mW", "W", 0.5),
        (2, "MW", "kW", 2000),
        (1, "kWh", "MJ", 3.6),
        (212, "°F", "°C", 100),
        (0, "°C", "K", 273.15),
        (2, "GiB", "MiB", 2048),
        (1, "MB/s", "Mb/s", 8),
        (1.5, "min", "ms", 90_000),
        (1013, "hPa", "bar", 1.013),
        (1.2, "Kreq/s", "req/s", 1200),
        (3, "widgets", "widgets", 3),
        (math.inf, "kW", "W", math.inf),
        (1, "kWh", "kW", None),
        (1, "widgets", "W", None),
    ],
)
def test_conversion(value, unit, wanted, expected):
    assert convert(value, unit, wanted) == expected
