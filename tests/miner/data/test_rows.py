"""Rows, DataFrames and columns on their way into a database."""

import math
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from tests.miner.samples import COLUMNS, ROWS
from uirminer import Database, mine


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((1, "A", 5, 4, 1), "row 1: it ends at 4, before it starts at 5"),
        ((1, "A", 0, 1, -1), "row 1: utility must be finite and not negative"),
        ((1, "A", 0, 1, math.nan), "row 1: utility must be finite"),
        ((1, "A", 0, 1, math.inf), "row 1: utility must be finite"),
        ((1, "A", 0, 1, 1e308), "row 1: utility .* is too large"),
        ((1, "A", 0, 1, 10**400), "row 1: utility .*is too large"),
        ((1, "A", 0, 1, "3"), "row 1: utility must be a number"),
        ((1, "A", 0.5, 1, 1), "row 1: start must be a whole number"),
        ((1, "A", 0, None, 1), "row 1: end must be a whole number"),
        ((1, "A", 0, 2**63, 1), "row 1: end .* does not fit in 64 bits"),
        ((1, None, 0, 1, 1), "row 1: label is missing"),
        ((math.nan, "A", 0, 1, 1), "row 1: sequence is missing"),
        ((1, "A", 0, 1), "row 1: expected"),
        ("1 A 0", "row 1: expected"),
    ],
)
def test_a_bad_row_is_named(row, message):
    with pytest.raises(ValueError, match=message):
        mine([ROWS[0], row])


@pytest.mark.parametrize(
    ("zone", "dtype"), [(None, "datetime64[s]"), ("UTC", "datetime64[ns, Europe/Berlin]"), ("Asia/Tokyo", object)]
)
def test_dataframes_with_dates(zone, dtype):
    frame = pd.DataFrame(ROWS, columns=COLUMNS)
    for column in ("start", "end"):
        frame[column] = (pd.Timestamp("2026-03-04", tz=zone) + pd.to_timedelta(frame[column], "min")).astype(dtype)
    expected = mine(ROWS, min_utility=1, max_gap=2, resolution=2).to_dataframe()
    found = mine(frame.iloc[:, ::-1], min_utility=1, max_gap=timedelta(minutes=2), resolution=pd.Timedelta("2min"))
    assert len(expected) > 3
    expected[["delay", "consequent_duration"]] *= 60 * 10**9
    pd.testing.assert_frame_equal(found.to_dataframe(), expected)


def test_other_shapes_of_rows():
    expected, frame = mine(ROWS, min_utility=35).rules, pd.DataFrame(ROWS, columns=COLUMNS)
    midnight = datetime(2026, 3, 4, tzinfo=UTC)
    for data in (
        pd.DataFrame(ROWS),
        frame.rename(columns={"sequence": "Entity"}).astype({"start": float, "end": "Int32", "label": "category"}),
        frame.itertuples(index=False),
        frame.to_dict("records"),
        frame.to_numpy(),
        [(*row[:2], *(midnight + timedelta(hours=time) for time in row[2:4]), row[4]) for row in ROWS],
    ):
        assert mine(data, min_utility=35).rules == expected
    with pytest.raises(ValueError, match="no column 'utility'"):
        mine(frame.drop(columns="utility"))
    with pytest.raises(ValueError, match="row 0: start is missing"):
        mine(frame.assign(start=frame.start.shift()))


def test_columns_are_sorted_and_merged():
    database = Database.from_columns(
        [70, 5, 70, 70, 70], [0, 0, 2, 0, 0], [1, 9, 1, 1, 0], [2, 9, 2, 2, 4], [3, 1, 2, 8, 1], ["b", "unused", "a"]
    )
    assert (len(database), database.labels) == (2, ("a", "b"))
    assert database.sequence(70) == [("b", 0, 4, 1), ("a", 1, 2, 2), ("b", 1, 2, 8)]
    with pytest.raises(KeyError):
        database.sequence(6)
    with pytest.raises(ValueError, match="row 0: label 1 is not an index"):
        Database.from_columns([0], [1], [0], [0], [0], ["only"])
    with pytest.raises(ValueError, match="start must be one column of signed 64-bit integers"):
        Database.from_columns([0], [0], [0.5], [1], [0], ["a"])
