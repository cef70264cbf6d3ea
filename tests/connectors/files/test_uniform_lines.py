"""The quick way through JSON Lines is held against the decoder."""

import json
import random

import pytest

from tests.support.inputs import decode
from uir_connectors.files.uniform_lines import UniformLines
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions

RECORDS = [
    {"entity": "h", "label": "é a", "start": "2026-03-04T07:00:00Z", "end": "2026-03-04T08:00:00.5Z", "utility": 10.25},
    {"start": 1772607600.125, "end": 1772607600000000000 + 10**9, "group": "", "label": "a", "entity": "home-1"},
    {"entity": "h", "label": "a", "start": 0, "end": 10},
    {"entity": "h", "label": "door", "time": 1772607600125, "state": "on"},
    {"time": "2026-03-04T07:00:00Z", "state": "closed", "entity": "h", "label": "door", "group": "eu"},
]
STYLES = [{}, {"separators": (",", ":"), "ensure_ascii": False}]


def quickly(chunk, **settings):
    mapping = FieldMapping(**settings)
    return UniformLines(mapping, Conventions(mapping)).read(chunk)


def chunk_of(record, style):
    return "".join(json.dumps(record | {"label": record["label"] * n}, **style) + "\n" for n in (1, 2, 1)).encode()


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("record", RECORDS)
def test_lines_of_one_shape_take_the_quick_way(record, style):
    chunk = chunk_of(record, style)
    assert quickly(chunk).all_events() == decode(chunk, keep_traits=True).events
    assert quickly(chunk, entity="all") is quickly(chunk, label_field=("entity",)) is None


def test_whatever_it_reads_is_what_the_decoder_reads():
    rng = random.Random(0)
    taken = 0
    for _ in range(4000):
        chunk = chunk_of(rng.choice(RECORDS), rng.choice(STYLES))
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(chunk) - 1)
            odd = rng.choice([b"", b"123456789", *(bytes([byte]) for byte in b'019.,-e "\\\n\t\0{}:\xff')])
            chunk = chunk[:at] + odd + chunk[at + rng.randint(0, 1) :]
        settings = rng.choice([{}, {"max_label_length": 6}, {"timezone": "Asia/Tokyo", "decimal": ","}])
        if (quick := quickly(chunk, **settings)) is not None:
            taken += 1
            batch = decode(chunk, **settings)
            assert (quick.all_events(), []) == (batch.events, batch.rejected), chunk
    assert taken > 100
