"""Rules described in bulk equal the same rules read one by one."""

from unittest.mock import patch

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uirminer
from tests.miner.strategies import databases, relabelled
from uirminer.results import ranking
from uirminer.rules import lines
from uirminer.rules.rule import FIELDS

SETTINGS = st.fixed_dictionaries(
    {
        "max_antecedent": st.integers(1, 5),
        "max_consequent": st.integers(1, 4),
        "min_confidence": st.sampled_from([0, 0.6]),
        "max_gap": st.sampled_from([None, 2]),
        "top_k": st.sampled_from([7, 150]),
    }
)


def in_bulk(result):
    columns = [batch.columns() for batch in result.rules.batches()]
    return [dict(zip(part, values, strict=True)) for part in columns for values in zip(*part.values(), strict=True)]


@given(relabelled(databases()), SETTINGS, st.sampled_from([(5, 1), (40, 700), (10_000, 1 << 19)]))
def test_columns_hold_what_each_rule_gives(rows, settings, sizes):
    result = uirminer.mine(rows, min_utility=0, **settings)
    with patch.object(ranking, "_RULES_PER_BATCH", sizes[0]), patch.object(lines, "_BUFFER_BYTES", sizes[1]):
        # The texts also tell 1 from 1.0 and from True.
        assert list(map(repr, in_bulk(result))) == [repr(rule.to_dict()) for rule in result.rules]


def test_the_longest_rule_with_the_largest_codes():
    rows = [(0, f"{n:02}", min(n, 1), 30 + n, 1) for n in range(23)]
    result = uirminer.mine(rows, min_utility=23, max_antecedent=1, max_consequent=22)
    assert in_bulk(result) == [result.rules[0].to_dict()]
    assert result.rules[0].relation_codes[-1] > 7**21


@pytest.mark.parametrize(
    ("worth", "min_utility"),
    [(1, 0), (0.5, 0), (0.25, 0), (2**60, 0), (1, 99)],
    ids=["whole", "mixed", "fractions", "huge", "none"],
)
def test_a_dataframe_has_the_values_and_types_of_one_built_from_rules(worth, min_utility):
    rows = [(day, label, start, start + day, worth) for day in range(3) for start, label in enumerate("ABCD")]
    result = uirminer.mine(rows, min_utility=min_utility, min_confidence=0)
    with patch.object(ranking, "_RULES_PER_BATCH", 1):
        frame = result.to_dataframe()
    plain = pd.DataFrame([rule.to_dict() for rule in result.rules], columns=FIELDS)
    pd.testing.assert_frame_equal(frame, plain, check_exact=True)
    assert len({id(cell) for cell in frame["relations"]}) == len(frame)
