import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.support.inputs import at, decode, read, reasons
from uir_connectors.events import SECOND
from uir_connectors.files import text

ZONE = "America/New_York"


def night(minutes):
    """Moments around the change of the clocks, with their local spellings."""
    moments = range(at("2026-11-01T03:00"), at("2026-11-01T09:00"), minutes * 60 * SECOND)
    return [(time, f"{datetime.fromtimestamp(time // SECOND, ZoneInfo(ZONE)):%Y-%m-%d %H:%M:%S}") for time in moments]


ORDERS = {
    "by time": lambda row: row[0],
    "newest first": lambda row: -row[0],
    "by device": lambda row: (row[2], row[0]),
    "by device, newest first": lambda row: (row[2], -row[0]),
    "by local time": lambda row: row[1],
}


@pytest.mark.parametrize("block", [text.BLOCK_CHARACTERS, 50])
@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("order", ORDERS)
def test_both_passes_of_the_repeated_hour(tmp_path, monkeypatch, order, minutes, as_json, block):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", block)
    rows = sorted(((time, local, device) for time, local in night(minutes) for device in "ab"), key=ORDERS[order])
    if as_json:
        lines = [json.dumps({"entity": "e", "label": device, "time": local, "value": 1}) for _, local, device in rows]
    else:
        lines = ["time,device,value", *(f"{local},{device},1" for _, local, device in rows)]
    events = read(tmp_path / "in", "\n".join(lines), timezone=ZONE).events
    assert [(event.time, event.label) for event in events] == [(time, device) for time, _, device in rows]


def test_a_log_of_moments_through_the_repeated_hour(tmp_path):
    lines = [f"{local},e{number}" for number, (_, local) in enumerate(night(20))]
    events = read(tmp_path / "in", "\n".join(["time,event", *lines]), timezone=ZONE).events
    assert [(event.start, event.end) for event in events] == [(time, time) for time, _ in night(20)]


def test_two_changes_in_one_second_are_not_an_hour_apart(tmp_path):
    content = "time,door\n2026-11-01 01:10:07,on\n2026-11-01 01:10:07,off\n"
    assert {event.time for event in read(tmp_path / "in", content, timezone=ZONE).events} == {at("2026-11-01T05:10:07")}


def test_a_live_sample_at_a_time_that_does_not_exist_is_refused():
    record = {"entity": "e", "label": "l", "time": "2026-03-08 02:30", "value": 1}
    assert reasons(decode(record, timezone=ZONE)) == ["nonexistent_time"]


@pytest.mark.parametrize("month", ["Oct", "Nov", "Dec", "Sept"])
def test_a_month_after_the_time_of_day_is_no_zone(month):
    (event,) = decode({"entity": "e", "label": "l", "time": f"10:00 {month} 3 2026", "value": 1}).events
    assert event.time == at(f"2026-{datetime.strptime(month[:3], '%b').month:02}-03T10:00")
