"""The bulk writers give the very bytes of the plain ones."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import uirminer
from stream_uir.cli.rule_formats import WRITERS
from stream_uir.cli.rule_lines import BULK_WRITERS
from stream_uir.stages.mining.search import describe, describe_all
from tests.miner.strategies import ODD_LABELS, databases, relabelled


class Trickle(io.BytesIO):
    """Takes a little at a time from a view, as an unbuffered pipe may."""

    def write(self, data):
        return super().write(data[:1000] if isinstance(data, memoryview) else data)


@pytest.mark.parametrize("output_format", BULK_WRITERS)
@given(
    rows=relabelled(databases()),
    tick=st.sampled_from([1, 10**9, 1_500_000_007]),
    scale=st.sampled_from([1, 1e-9, 1e17]),
    scopes=st.lists(st.sampled_from(ODD_LABELS), max_size=2, unique=True),
)
def test_bulk_equals_plain(output_format, rows, tick, scale, scopes):
    rows = [(number, label, start * tick, end * tick, worth * scale) for number, label, start, end, worth in rows]
    result = uirminer.mine(rows, min_utility=0, min_confidence=0, max_consequent=3, top_k=60)
    described = list(map(describe, result.rules))
    assert repr(list(describe_all(result))) == repr(described)
    plain, bulk = io.BytesIO(), Trickle()
    scoped = [{"scope": scope, **rule} for scope in scopes for rule in described]
    WRITERS[output_format](scoped if scopes else described, plain, bool(scopes))
    BULK_WRITERS[output_format](dict.fromkeys(scopes or ["fleet"], result.rules), bulk, bool(scopes))
    assert bulk.getvalue() == plain.getvalue()
