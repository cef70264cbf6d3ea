import gzip
import json
import sys
import tracemalloc
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.inputs import T, decode, reasons
from uir_connectors.batch import Batch
from uir_connectors.encoding import encode_event
from uir_connectors.events import SECOND, Interval, Reading, State
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder
from uir_connectors.values.times import EARLIEST_PLAUSIBLE, LATEST_PLAUSIBLE

GOOD = {"entity": "home", "label": "kettle", "start": 1, "end": 2}
KETTLE = Interval("home", "kettle", SECOND, 2 * SECOND)
LINE = json.dumps(GOOD)


def test_the_three_kinds_of_event():
    batch = decode(
        '{"entity": "h", "label": "k", "start": "2026-03-04T07:00:00Z", "end": "2026-03-04T07:03:00Z", "utility": 9}\n'
        '{"entity": "h", "label": "door", "time": 1772607600, "state": "on"}\n'
        '{"entity": "w", "label": "cpu", "time": 1772607600000, "value": 91.5, "group": "eu"}\n'
    )
    assert batch.events == [
        Interval("h", "k", T, T + 180 * SECOND, 9),
        State("h", "door", T, "on"),
        Reading("w", "cpu", T, 91.5, "", "eu"),
    ]
    assert [type(event) for event in batch.events] == [Interval, State, Reading]
    assert (batch.rejected, batch.notes, batch.has_entity) == ([], [], True)


@pytest.mark.parametrize(
    "payload",
    [
        f"[{LINE},\n{LINE}]".encode(),
        f"{LINE}\r\n\r\n{LINE}".encode(),
        f"\ufeff{LINE}\n{LINE}".encode(),
        f"[{LINE},{LINE}]".encode("utf-16"),
        f'{{"count": 2, "events": [{LINE},{LINE}]}}'.encode(),
        gzip.compress(f"{LINE}\n{LINE}".encode(), mtime=0),
        gzip.compress(f"{LINE}\n".encode(), mtime=0) * 2,
    ],
)
def test_ways_to_pack_events(payload):
    batch = decode(payload)
    assert (batch.events, batch.rejected, batch.ignored) == ([KETTLE, KETTLE], [], {})


@pytest.mark.parametrize("payload", [None, b"", b" \n", b"null", b"[]", b"{}"])
def test_an_empty_record_is_counted(payload):
    batch = decode(payload)
    assert (batch.events, batch.rejected, batch.ignored) == ([], [], {"empty_record": 1})


def test_a_bad_item_costs_only_itself_and_keeps_its_bytes():
    batch = decode(f'[{LINE}, {{ "label" : 1.50 }}, {LINE},\n 7 ]')
    assert batch.events == [KETTLE, KETTLE]
    assert [(bad.place, bad.raw) for bad in batch.rejected] == [("item 2", b'{ "label" : 1.50 }'), ("item 4", b"7")]
    batch = decode(f"{{broken\n{LINE}")
    assert (batch.events, [(bad.place, bad.raw) for bad in batch.rejected]) == ([KETTLE], [("line 1", b"{broken")])


def test_a_broken_document_is_rejected_whole():
    payload = f"[\n{LINE},\n{LINE}\n".encode()
    batch = decode(payload)
    assert (batch.events, [(bad.reason, bad.raw) for bad in batch.rejected]) == ([], [("malformed", payload)])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"utility": float("nan")}, "bad_utility"),
        ({"utility": float("inf")}, "bad_utility"),
        ({"utility": 10**400}, "bad_utility"),
        ({"utility": -1}, "bad_utility"),
        ({"utility": True}, "bad_utility"),
        ({"utility": [1]}, "bad_utility"),
        ({"utility": "1,234"}, "ambiguous_number"),
        ({"end": 0}, "reversed_interval"),
        ({"end": 10**30}, "absurd_time"),
        ({"end": "yesterday"}, "bad_time"),
        ({"end": None}, "missing_field"),
        ({"label": ""}, "missing_field"),
        ({"entity": None}, "missing_field"),
        ({"label": "x" * 1001}, "bad_name"),
        ({"entity": "x" * 1001}, "bad_name"),
        ({"group": "x" * 1001}, "bad_name"),
        ({"label": "\ud800"}, "bad_name"),
        ({"label": {}}, "missing_field"),
    ],
)
def test_bad_values_are_rejected_with_their_reason(change, reason):
    batch = decode(GOOD | change)
    assert (batch.events, reasons(batch)) == ([], [reason])


@pytest.mark.parametrize(
    ("field", "given_value", "expected"),
    [
        ("state", True, "true"),
        ("state", "Heating", "Heating"),
        ("state", "21.5", 21.5),
        ("state", "192.168.100.200", "192.168.100.200"),
        ("value", "off", "off"),
        ("value", None, "unknown"),
        ("value", "", "unknown"),
        ("value", float("nan"), "unknown"),
        ("value", "+Inf", sys.float_info.max),
        ("state", " Heating ", "Heating"),
        ("state", "1,234", "1,234"),
    ],
)
def test_what_a_sample_shows(field, given_value, expected):
    kind = State if isinstance(expected, str) else Reading
    (event,) = decode({"entity": "e", "label": "l", "time": 0, field: given_value}).events
    assert (type(event), event) == (kind, kind("e", "l", 0, expected))


def test_size_is_limited_before_and_after_decompression():
    assert decode(LINE, max_record_bytes=len(LINE)).events == [KETTLE]
    assert reasons(decode(LINE, max_record_bytes=len(LINE) - 1)) == ["too_large"]
    bomb = gzip.compress(b" " * 50_000_000)
    tracemalloc.start()
    batch = decode(bomb, max_record_bytes=100_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reasons(batch) == ["too_large"]
    assert "--max-record-bytes" in batch.rejected[0].detail
    assert peak < 2_000_000


@pytest.mark.parametrize("depth", [100, 100_000])
@pytest.mark.parametrize("brackets", [("[", "]"), ('{"a":', "}")])
def test_nesting_is_limited(depth, brackets):
    assert reasons(decode(brackets[0] * depth + "1" + brackets[1] * depth)) == ["too_deep"]


def test_a_flood_of_bad_items_is_one_rejection():
    payload = f"[{LINE}{',1' * 50_000}]".encode()
    batch = decode(payload)
    assert (batch.events, [bad.raw for bad in batch.rejected]) == ([], [payload])


def test_damaged_gzip():
    packed = gzip.compress(LINE.encode())
    assert reasons(decode(packed[:-5])) == reasons(decode(packed[:10] + b"\xff" * 20)) == ["malformed"]


def test_where_the_entity_comes_from():
    nameless = b'{"label": "kettle", "start": 1, "end": 2}'
    batch = Batch()
    Decoder(FieldMapping()).decode(nameless, batch, "home")
    assert (batch.events, batch.has_entity) == ([KETTLE], False)
    assert decode(nameless, entity="home").events == [KETTLE]
    assert decode(GOOD, entity="all").events[0].entity == "all"
    assert decode(GOOD, entity="all", entity_field=("entity",)).events == [KETTLE]


def test_one_entity_for_all_keeps_signals_apart():
    batch = decode([{"entity": host, "label": "cpu", "time": 0, "value": 1} for host in "ab"], entity="fleet")
    assert [(event.entity, event.series) for event in batch.events] == [("fleet", "a"), ("fleet", "b")]


def normalised(text):
    return unicodedata.normalize("NFC", text.strip())


names = st.text(min_size=1, max_size=20).map(normalised).filter(bool)
optional_names = st.text(max_size=3).map(normalised)
times = st.integers(EARLIEST_PLAUSIBLE, LATEST_PLAUSIBLE - 1)
numbers = st.floats(allow_nan=False, allow_infinity=False)
events = st.one_of(
    st.builds(
        lambda entity, label, ends, utility, group: Interval(entity, label, *sorted(ends), utility, group),
        *(names, names, st.tuples(times, times), st.none() | numbers.map(abs), optional_names),
    ),
    st.builds(State, names, names, times, st.sampled_from(["on", "unknown", "Heiß"]), optional_names, names, st.none()),
    st.builds(Reading, names, names, times, numbers, names, optional_names, st.none()),
)
mappings = st.sampled_from(
    [
        {},
        {"input_format": "telegraf"},
        {"label_field": ("job.name",), "time_field": "ts", "time_unit": "d", "timezone": "Asia/Tokyo"},
        {"entity_field": ("tags.site",), "value_field": "watts", "decimal": ","},
    ]
)


@given(events, mappings)
def test_an_encoded_event_reads_back_whatever_the_mapping(event, settings):
    line = encode_event(event)
    assert b"\n" not in line
    (back,) = decode(line, **settings).events
    assert (type(back), back) == (type(event), event)
