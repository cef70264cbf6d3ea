"""A record of very many empty or bad items is refused early, or costs only a few dead letters."""

import gzip
import json

import pytest

from stream_uir.model.dead_letters import items_in, names_in, original_of
from tests.support.pipeline import DAY, T0, Stream, interval
from uir_connectors.encoding import encode_event

EMPTY_MESSAGES = b"\x0a\x02\x12\x00" + b"\x0a\x00" * 300_000
NESTED = b"[" + b",".join([b"[" + b"1," * 10_001 + b"1]"] * 40) + b"]"


@pytest.mark.parametrize(
    ("payload", "input_format", "problem"),
    [
        (b"[" + b"{}," * 1_100_000 + b"{}]", None, "objects and arrays"),
        (b"[" + b"0," * 3_000_000 + b"0]", None, "values"),
        (encode_event(interval("A", 0, 1)) + b"\n" * 2_000_000 + b"{}", None, "lines"),
        (b"[" + b"[{}]," * 110_000 + b"{}]", None, "are empty"),
        (NESTED, None, "are bad"),
        (EMPTY_MESSAGES, "otlp", "messages"),
        (EMPTY_MESSAGES, "prometheus", "messages"),
    ],
    ids=["objects", "values", "lines", "empty", "nested", "spans", "series"],
)
def test_a_record_of_too_many_items_is_one_dead_letter(payload, input_format, problem):
    stream = Stream()
    intake = stream.pipeline.intake
    assert intake.take([gzip.compress(payload, 1)], lambda _: {}, stream.now, input_format=input_format) == []
    [(_, _, letter)] = intake.drain()
    assert problem in letter["detail"]
    assert intake.counts["ignored", "empty_record"] == 0


@pytest.mark.parametrize(
    ("reason", "bad"),
    [
        ("future", lambda n: encode_event(interval("A", 10**6 + n, 10**6 + n, entity=f"e{n}"))),
        ("late", lambda n: encode_event(interval("A", -(10**6) - n, -(10**6), entity=f"e{n}"))),
        ("bad_time", lambda n: json.dumps({"entity": f"e{n}", "label": "A", "start": "never", "end": 1}).encode()),
    ],
)
def test_many_refused_items_share_letters_that_hold_them_all(reason, bad):
    stream = Stream(now=T0 + DAY)
    good = [encode_event(interval("A", n, n + 1)) for n in range(5)]
    stream.post(b"\n".join([*good, *map(bad, range(2000))]))
    letters = stream.of("dead-letter")
    assert len(stream.intervals()) == 5
    assert len(letters) <= 1001
    assert sum(map(items_in, letters)) == stream.pipeline.counts["dead_letter", reason] == 2000
    assert set().union(*map(names_in, letters)) >= {f"e{n}" for n in range(2000)}

    again = Stream(now=T0 + DAY)
    again.post(b"\n".join(good), *map(original_of, letters))
    assert again.pipeline.counts["dead_letter", reason] == 2000


def test_many_small_records_of_bad_items_share_letters_too():
    stream = Stream()
    stream.post(*[b"[" + b"1," * 99 + b"1]"] * 50)
    assert len(stream.of("dead-letter")) == 1000 + 40
    assert sum(map(items_in, stream.of("dead-letter"))) == 5000
