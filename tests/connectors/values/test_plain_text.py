import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uir_connectors.values.plain_text import for_spreadsheet, for_terminal


@pytest.mark.parametrize("formula", ["=1+1", "+1", "-1", "@SUM(A1)", "  =1", "\uff1d1"])
def test_a_formula_becomes_text(formula):
    assert for_spreadsheet(formula) == "'" + formula


def test_a_control_character_cannot_hide_a_formula():
    assert for_spreadsheet("\t=1\r=2") == "\\t=1\\r=2"


def test_ordinary_text_is_unchanged():
    assert for_spreadsheet("Küche 1-2 = 厨房") == for_terminal("Küche 1-2 = 厨房") == "Küche 1-2 = 厨房"


def test_escapes_are_spelled_out():
    assert for_terminal("\x1b[2J\x9b\u202eok\ud800") == "\\x1b[2J\\x9b\\u202eok\\ud800"


@given(st.text(st.characters(categories=["Cc", "Cf", "Cs", "Zl", "Zp"])))
def test_nothing_active_is_left(text):
    for character in for_terminal(text):
        assert unicodedata.category(character) not in ("Cc", "Cs", "Zl", "Zp")
        assert unicodedata.bidirectional(character) not in ("LRO", "RLO", "LRE", "RLE", "LRI", "RLI", "FSI")
