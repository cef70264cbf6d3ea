"""No input raises out of a reader, and whatever comes out is fit for the later stages."""

import copy
import gzip
import json
import math
import random

import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.data import PROJECT
from tests.support.inputs import decode, read
from uir_connectors.batch import IGNORED_REASONS, REJECTION_REASONS, InputError
from uir_connectors.encoding import encode_event
from uir_connectors.events import Interval, Reading, known_at
from uir_connectors.mapping import INPUT_FORMATS
from uir_connectors.values.times import EARLIEST_PLAUSIBLE, LATEST_PLAUSIBLE

SAMPLES = sorted(path for path in (PROJECT / "examples" / "sources").iterdir() if path.suffix != ".toml")
RECORDS = [json.loads(line) for path in SAMPLES if path.suffix == ".jsonl" for line in path.read_text().splitlines()]
ODD_VALUES = [
    *(None, True, 0, -1, 1.5, 10**19, 10**400, -1e308, math.nan, math.inf, [], {}, [[]], [None], {"": {}}, [1, "a"]),
    *(
        "",
        " ",
        "\0",
        "\ud800",
        "\udcff",
        "²",
        "٣",
        "1e999",
        "1,234",
        "nan",
        "-",
        "x" * 2000,
        "9" * 5000,
        "P",
        "\x1b[2J",
    ),
    *("03/04/2026", "0000-00-00", "9999-12-31 24:00", "2026-03-04T07:00:00+99:99", "1900-01-01T00:00:00+01:00"),
]
ODD_BYTES = [*(bytes([byte]) for byte in b'\0\n\r\t "\\,;:.-{}[]=#9\xff\xc3'), b"NaN", b"\\ud800", b"\xef\xbb\xbf"]
MAPPINGS = [
    *[{}] * 6,
    *({"input_format": name} for name in INPUT_FORMATS),
    {"entity": "all", "timezone": "America/New_York", "date_order": "ymd"},
    {"label_field": ("name", "tags"), "entity_field": ("host",), "group_field": "labels", "utility_field": "cost"},
    {"value_field": "attributes", "time_unit": "excel", "decimal": ","},
    {"time_field": "timestamp", "state_field": "name", "time_unit": "d"},
    {"encoding": "utf-16"},
]


def assert_sound(batch):
    assert set(batch.ignored) <= set(IGNORED_REASONS)
    orjson.dumps(batch.notes)
    for rejection in batch.rejected:
        assert rejection.reason in REJECTION_REASONS
        assert isinstance(rejection.raw, bytes)
        assert (rejection.detail + rejection.place).isprintable()
    for event in batch.events:
        assert type(known_at(event)) is int
        assert EARLIEST_PLAUSIBLE <= event[2] <= known_at(event) < LATEST_PLAUSIBLE
        assert 0 < len(event.entity) <= 1000
        assert 0 < len(event.label) <= 1000
        if isinstance(event, Interval):
            assert event.utility is None or 0 <= event.utility < math.inf
        elif isinstance(event, Reading):
            assert math.isfinite(event.value)
    if batch.events:
        assert decode(b"\n".join(map(encode_event, batch.events))).events == batch.events


def with_odd_value(record, rng):
    record = copy.deepcopy(record)
    parent = record
    while parent:
        key = rng.choice(list(parent)) if isinstance(parent, dict) else rng.randrange(len(parent))
        if isinstance(parent[key], dict | list) and rng.random() < 0.85:
            parent = parent[key]
            continue
        if isinstance(parent, dict) and rng.random() < 0.2:
            parent[str(rng.choice(ODD_VALUES))] = parent.pop(key)
        else:
            parent[key] = rng.choice(ODD_VALUES)
        break
    return record


def with_odd_bytes(content, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        odd = rng.choice(ODD_BYTES) if rng.random() < 0.7 else str(rng.choice(ODD_VALUES)).encode(errors="replace")
        content = content[:start] + odd + content[start + rng.choice([0, 0, 1, 1, 3, 20, 10_000]) :]
    return content


@pytest.mark.parametrize("seed", range(4))
def test_records_with_odd_values(seed):
    rng = random.Random(seed)
    for _ in range(1500):
        record = with_odd_value(with_odd_value(rng.choice(RECORDS), rng), rng)
        batch = decode(rng.choice([record, [record]]), **rng.choice(MAPPINGS))
        assert batch.events or batch.rejected or batch.ignored
        assert_sound(batch)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_payloads_and_files(seed, tmp_path):
    rng = random.Random(seed)
    for _ in range(300):
        content = rng.choice(SAMPLES).read_bytes()
        content = with_odd_bytes(gzip.compress(content, mtime=0) if rng.random() < 0.05 else content, rng)
        assert_sound(decode(content, **rng.choice(MAPPINGS)))
        try:
            assert_sound(read(tmp_path / "input", content, **rng.choice(MAPPINGS)))
        except InputError as error:
            assert str(error).startswith(str(tmp_path))
            assert str(error).isprintable()


@settings(max_examples=300)
@given(st.binary())
def test_any_bytes(payload):
    batch = decode(payload)
    assert batch.events or batch.rejected or batch.ignored
    assert_sound(batch)
