"""Which sequence an interval belongs to, held against arithmetic written out in full."""

from collections import defaultdict
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_uir.model.columns import Columns
from stream_uir.model.grid import Grid
from stream_uir.model.sequences import cut_sequences
from stream_uir.settings import Settings
from tests.support.pipeline import DAY, HOUR, MINUTE, SECOND, at

MILLISECOND = SECOND // 1000


def cut(spans, **settings):
    columns = Columns.from_rows([("home", "A", start, end, 1.0) for start, end in spans])
    sequences = cut_sequences(columns, Settings(**settings).for_batch())
    return {
        start: [row[1:3] for row in sequences.database.sequence(number)]
        for number, start in enumerate(sequences.window_start.tolist())
    }


def test_fractional_hopping_windows_match_integer_arithmetic():
    window, hop = 1600 * MILLISECOND, 700 * MILLISECOND
    base = at("2026-03-04T07:00:00Z") // hop * hop
    times = sorted({base + tick * 100 * MILLISECOND + nudge for tick in range(60) for nudge in (-1, 0)})
    expected = defaultdict(list)
    for start in range(base - 5 * hop, base + 15 * hop, hop):
        for time in times:
            if start <= time < start + window:
                expected[start].append((time, time))
    assert cut([(time, time) for time in times], window="1.6s", hop="0.7s") == expected


def test_days_follow_the_time_zone():
    evening, night = at("2026-01-10T22:30:00Z"), at("2026-01-10T23:30:00Z")
    days = cut([(evening, evening), (night, night)], window="1d", timezone="Europe/Berlin")
    assert days == {at("2026-01-09T23:00:00Z"): [(evening, evening)], at("2026-01-10T23:00:00Z"): [(night, night)]}


@pytest.mark.parametrize(("noon", "hours"), [("2026-03-29T12:00:00Z", 23), ("2026-10-25T12:00:00Z", 25)])
def test_clock_changes_make_short_and_long_days(noon, hours):
    grid = Grid(DAY, DAY, "Europe/Berlin")
    day = grid.last_holding(at(noon))
    assert grid.end(day) - grid.start(day) == hours * HOUR
    hourly = [(time, time) for time in range(at(noon) - 2 * DAY, at(noon) + 2 * DAY, HOUR)]
    assert len(cut(hourly, window="1d", timezone="Europe/Berlin")[grid.start(day)]) == hours
    assert len(cut(hourly, window="1h", timezone="Europe/Berlin")) == len(hourly)


@given(
    st.sampled_from(["Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kolkata", "America/Havana"]),
    st.integers(at("2015-01-01T00:00:00Z") // HOUR, at("2027-01-01T00:00:00Z") // HOUR),
)
def test_a_daily_window_is_a_local_date(zone, hour):
    grid = Grid(DAY, DAY, zone)
    times = np.arange(hour * HOUR, (hour + 24 * 200) * HOUR, 7 * HOUR + 30 * MINUTE)
    dates = [datetime.fromtimestamp(time // SECOND, ZoneInfo(zone)).toordinal() - 719163 for time in times.tolist()]
    assert grid.holding(times)[1].tolist() == dates
    assert [grid.last_holding(time) for time in times.tolist()] == dates


@given(st.sets(st.tuples(st.integers(0, 100), st.integers(0, 12)), min_size=1, max_size=20))
def test_a_session_ends_after_quiet_and_on_the_grid(drawn):
    spans = sorted((start * MINUTE, (start + length) * MINUTE) for start, length in drawn)
    sessions = []
    for start, end in spans:
        same_cell = sessions and start // (40 * MINUTE) == sessions[-1][0][0] // (40 * MINUTE)
        if same_cell and start < max(end for _, end in sessions[-1]) + 5 * MINUTE:
            sessions[-1].append((start, end))
        else:
            sessions.append([(start, end)])
    assert cut(spans, session_gap="5m", max_session="40m") == {session[0][0]: session for session in sessions}


def test_a_sequence_leaves_history_whole_by_the_third_latest_start():
    starts = [10, 50, 70, 180, 181, 100_000]
    windows = cut([(start * MINUTE, start * MINUTE) for start in starts], window="1h", history="2h")
    assert sorted(start // MINUTE for start in windows) == [60, 180, 99_960]
