"""The readers that work on arrays are held against those that take one line or cell at a time."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from uir_connectors.files import cells as cells_module
from uir_connectors.files.cells import Cells
from uir_connectors.files.number_columns import read_plain_numbers
from uir_connectors.files.rows import split_line_by_line, split_rows
from uir_connectors.files.splitters import Splitter
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.numbers import plain_number

cell = st.sampled_from(["a", "b1", "é", "", " ", '"q"', '"x,y"', '"a""b"', '""', '""""']) | st.text(
    'a," \n\t\0', max_size=3
)
lines = st.lists(st.lists(cell, min_size=2, max_size=4), max_size=4)


def spelled(rows):
    columns = [[text.strip() for text in column.texts()] for column in rows.columns]
    return columns, rows.lines.texts(), list(rows.line_numbers), [misfit[:2] for misfit in rows.misfits]


@settings(max_examples=600)
@given(lines, st.sampled_from([",", "space"]), st.booleans())
def test_cutting_a_chunk_at_once(lines, kind, may_overflow):
    chunk = "".join(("," if kind == "," else " ").join(line) + "\n" for line in lines)
    arguments = chunk, 7, Splitter(kind), 3, may_overflow
    assert spelled(split_rows(*arguments)) == spelled(split_line_by_line(*arguments))


@given(st.lists(st.text("ab\0é", max_size=2) | st.text("ab", min_size=8, max_size=70), max_size=20))
def test_codes_stand_for_their_cells(texts):
    codes, spellings = Cells.of(texts).distinct()
    assert [spellings[code] for code in codes] == texts
    assert sorted(spellings) == sorted(set(texts))


def test_cells_whose_hashes_collide_stay_apart(monkeypatch):
    monkeypatch.setattr(cells_module, "_MIXER", np.uint64(0))
    assert sorted(Cells.of(["kitchen_lamp", "bedroom_lamp"]).distinct()[1]) == ["bedroom_lamp", "kitchen_lamp"]


numerals = st.from_regex(r"-?[0-9]{0,18}[.,]?[0-9]{0,18}", fullmatch=True) | st.text("01.,-e ", max_size=5)


@settings(max_examples=300)
@given(st.lists(numerals, max_size=8), st.sampled_from([None, ".", ","]))
def test_whatever_the_number_reader_reads_is_right(texts, mark):
    conventions = Conventions(FieldMapping(decimal=mark))
    for text, number in zip(texts, read_plain_numbers(Cells.of(texts), conventions), strict=True):
        assert math.isnan(number) or number == float(plain_number(text, conventions))


def test_plain_numbers_take_the_quick_way():
    cells = Cells.of(["7", "-0,25", "161,66666666666669"])
    assert read_plain_numbers(cells, Conventions(FieldMapping(decimal=","))).tolist() == [7, -0.25, 161.66666666666669]
