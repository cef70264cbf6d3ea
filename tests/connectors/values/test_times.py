from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.inputs import T, at
from uir_connectors.batch import Refusal
from uir_connectors.events import SECOND
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.times import EARLIEST_PLAUSIBLE, LATEST_PLAUSIBLE, TimeReader, format_time


def reader(**settings):
    mapping = FieldMapping(**settings)
    return TimeReader(mapping, Conventions(mapping))


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-03-04T07:00:00Z",
        "2026-03-04t07:00:00z",
        "2026-03-04 07:00",
        " 2026-03-04T07:00:00.000+00:00 ",
        "2026-03-04T08:00:00+01:00",
        "2026-03-04T12:30:00+0530",
        "2026-03-03 23:00:00-08",
        "2026-03-04 08:00:00 +0100 CET",
        "2026-03-04T08:00:00+01:00[Europe/Berlin]",
        "2026-03-04 07:00:00 UTC",
        "2026/3/4 7:00",
        "2026年3月4日 07:00",
        "04.03.2026 07:00",
        "4.3.26 7.00.00",
        "20260304T070000Z",
        "20260304070000",
        "4 March 2026, 07:00",
        "March 4th, 2026 at 7:00 a.m.",
        "04-Mar-26 07:00:00 AM",
        "Wed, 04 Mar 2026 07:00:00 GMT",
        "Wed Mar  4 07:00:00 UTC 2026",
        "Wed Mar 04 2026 08:00:00 GMT+0100 (Central European Standard Time)",
        "04/Mar/2026:07:00:00 +0000",
        "2026-03-04T06:59:60Z",
        1772607600,
        1772607600.0,
        1772607600_000,
        1772607600_000_000,
        1772607600_000_000_000,
        "1772607600000000000",
        "1,772,607,600",
        "1.7726076e9",
    ],
)
def test_spellings_of_one_moment(spelling):
    assert reader().read(spelling) == T


@pytest.mark.parametrize(
    ("spelling", "settings", "expected"),
    [
        (5, {}, 5 * SECOND),
        (-5, {}, -5 * SECOND),
        (1772607600.123, {}, T + 123_000_000),
        ("1772607600.123456789", {}, T + 123_456_789),
        ("2026-03-04T07:00:00,1234567891Z", {}, T + 123_456_789),
        (3.8955, {"time_unit": "d"}, 336_571_200_000_000),
        (5, {"time_unit": "ms"}, 5_000_000),
        (46085.291666667, {"time_unit": "excel"}, T),
        ("46085.29167", {"time_unit": "excel", "timezone": "Europe/Berlin"}, T - 3600 * SECOND),
        ("2026-03-04", {}, at("2026-03-04T00:00")),
        ("2026-03-03T24:00:00Z", {}, at("2026-03-04T00:00")),
        ("3/14/2026 12:05 AM", {}, at("2026-03-14T00:05")),
        ("14/3/2026 12:05 PM", {}, at("2026-03-14T12:05")),
        ("03/04/2026 07:00", {"date_order": "mdy"}, T),
        ("04/03/2026 07:00", {"date_order": "dmy"}, T),
        ("26-03-04 07:00", {"date_order": "ymd"}, T),
        ("2026-03-04 08:00", {"timezone": "Europe/Berlin"}, T),
        ("2026-03-04T07:00:00Z", {"timezone": "Europe/Berlin"}, T),
        ("2026-10-25 02:30 CET", {"timezone": "Europe/Berlin"}, at("2026-10-25T01:30")),
        ("2026-10-25 02:30 CEST", {"timezone": "Europe/Berlin"}, at("2026-10-25T00:30")),
    ],
)
def test_exact_values(spelling, settings, expected):
    assert reader(**settings).read(spelling) == expected


@pytest.mark.parametrize(
    ("spelling", "reason", "advice"),
    [
        ("03/04/2026 07:00", "ambiguous_time", "--date-order"),
        ("26-03-04 07:00", "ambiguous_time", "--date-order"),
        ("2026-03-04 07:00 CST", "ambiguous_time", "--timezone"),
        ("2026-02-30T07:00:00Z", "bad_time", "2026-02-30"),
        ("2026-03-04T07:0", "bad_time", "not a time"),
        ("2026-03-04T07:00:0", "bad_time", "not a time"),
        ("07:00:00", "bad_time", "not a time"),
        ("1.77261E+09", "bad_time", "rounded"),
        (True, "bad_time", "True"),
        (float("nan"), "bad_time", "nan"),
        ("", "missing_field", "missing"),
        ("0001-01-01T00:00:00Z", "absurd_time", "1900"),
        ("9999-12-31T23:59:59Z", "absurd_time", "2149"),
        (5 * 10**10, "absurd_time", "--time-unit"),
        (1e300, "absurd_time", "--time-unit"),
    ],
)
def test_refusals_name_their_cause(spelling, reason, advice):
    with pytest.raises(Refusal, match=advice) as caught:
        reader().read(spelling)
    assert caught.value.reason == reason


@pytest.mark.parametrize(
    "spelling", [5400, "5400", "90m", "1h30m", "1.5 hours", "PT1H30M", "1:30:00", "0 days 01:30:00"]
)
def test_durations(spelling):
    assert reader().end_after(spelling, T) == T + 5400 * SECOND


@pytest.mark.parametrize("spelling", ["1:30", "P1M", "soon", -1, None, True, "1e300"])
def test_what_is_no_duration(spelling):
    with pytest.raises(Refusal):
        reader().end_after(spelling, T)


def test_an_interval_may_end_in_the_repeated_hour():
    berlin = reader(timezone="Europe/Berlin")
    start = berlin.read("2026-10-25 02:50")
    assert berlin.read_end("2026-10-25 02:10", start) - start == 1200 * SECOND


def test_formatting_has_no_needless_digits():
    assert format_time(T) == "2026-03-04T07:00:00Z"
    assert format_time(T + 10 * SECOND + 250_000_000) == "2026-03-04T07:00:10.25Z"
    assert format_time(-1) == "1969-12-31T23:59:59.999999999Z"


@given(st.integers(EARLIEST_PLAUSIBLE, LATEST_PLAUSIBLE - 1))
def test_a_formatted_time_reads_back(time):
    assert reader().read(format_time(time)) == time


@given(st.datetimes(datetime(1901, 1, 1), datetime(2149, 1, 1)), st.integers(-14 * 60, 14 * 60))
def test_offsets_agree_with_the_standard_library(local, minutes):
    moment = local.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    since_epoch = moment - datetime.fromisoformat("1970-01-01T00:00Z")
    assert reader().read(moment.isoformat()) == since_epoch // timedelta(microseconds=1) * 1000
