"""The reader of whole columns is held against the reader of single times."""

from datetime import datetime

from hypothesis import given, settings
from hypothesis import strategies as st

from uir_connectors.files.cells import Cells
from uir_connectors.files.time_columns import read_regular_times
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.times import TimeReader

FORMATS = ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.%f", "%Y/%m/%d %H:%M-07:30", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p"]
moments = st.datetimes(datetime(1890, 1, 1), datetime(2160, 1, 1)) | st.datetimes(
    datetime(2026, 10, 24, 20), datetime(2026, 10, 26, 4)
)
regular = st.builds(datetime.strftime, moments, st.sampled_from(FORMATS))
one_digit_off = st.builds(
    lambda text, place, digit: text[:place] + digit + text[place + 1 :],
    *(regular, st.integers(0, 24), st.sampled_from("0123456789")),
)
numbers = st.from_regex(r"[0-9]{1,20}(\.[0-9]{1,10})?", fullmatch=True) | st.just("20260304070000")
mappings = st.builds(
    FieldMapping,
    timezone=st.sampled_from(["UTC", "Europe/Berlin", "America/Havana"]),
    date_order=st.sampled_from([None, "dmy", "mdy", "ymd"]),
    time_unit=st.sampled_from([None, None, "ms", "d", "excel"]),
    decimal=st.sampled_from([None, ","]),
)


@settings(max_examples=300)
@given(st.lists(regular | one_digit_off | numbers | st.text(max_size=3), max_size=12), mappings)
def test_whatever_the_column_reader_reads_is_right(cells, mapping):
    reader = TimeReader(mapping, Conventions(mapping))
    times, done = read_regular_times(Cells.of(cells), reader, None)
    assert times[done].tolist() == [reader.read(cell) for cell, was_read in zip(cells, done, strict=True) if was_read]


def test_the_usual_spellings_take_the_quick_way():
    mapping = FieldMapping(timezone="Europe/Berlin", date_order="mdy")
    cells = [datetime(2026, 3, 4, 7).strftime(spelling) for spelling in FORMATS] + [
        "17",
        "1772607600123",
        "1772607600.5",
    ]
    assert read_regular_times(Cells.of(cells), TimeReader(mapping, Conventions(mapping)), None)[1].all()
