"""Files that have a reader of their own."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from tests.support.inputs import T, read
from tests.support.intervals import SAMPLES
from uir_connectors.batch import InputError
from uir_connectors.events import SECOND, Interval, Reading, State
from uir_connectors.files import text
from uir_connectors.files.formats import recorder

S = SECOND
SEVEN = datetime(2026, 3, 4, 7)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"


def test_the_recorder_is_read_while_it_is_written_and_left_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_ROWS_IN_A_PAGE", 10)
    path = shutil.copy(SAMPLES / "home-assistant_v2.db", tmp_path / "what?#.db")
    before, content = read(path).events, path.read_bytes()
    assert (len(before), list(tmp_path.iterdir()), path.read_bytes()) == (47, [path], content)
    add = "INSERT INTO states (metadata_id, state, last_updated_ts) SELECT metadata_id, ?, 1797745000 "
    add += "FROM states_meta WHERE entity_id = 'light.hall'"
    with closing(sqlite3.connect(path)) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute(add, ("on",))
        writer.commit()
        writer.execute(add, ("not committed",))
        assert read(path).events == [*before, State("default", "light.hall", 1797745000 * S, "on")]


def test_an_old_recorder_has_its_times_in_utc(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE states (state_id, entity_id, state, attributes, last_changed, last_updated)")
        row = (1, "sensor.a", "5", '{"unit_of_measurement": "W"}', "2026-03-04 07:00:00.000000", "2026-03-04 08:00:00")
        database.execute("INSERT INTO states VALUES (?, ?, ?, ?, ?, ?)", row)
        database.commit()
    (event,) = read(path, keep_traits=True, timezone="Asia/Tokyo").events
    assert (event.time, event.value, event.traits.unit) == (T, 5, "W")


def test_another_database_is_named_as_such(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE orders (id)")
    with pytest.raises(InputError, match=r"not Home Assistant's.*'orders'"):
        read(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_a_workbook_with_a_cover_and_two_sheets(path):
    header = ["Machine", "Task", "Start", "Duration", "Cost"]
    workbook(
        path,
        Cover=[["Shift report"], ["Exported", SEVEN]],
        March=[
            ["Hall 2"],
            [],
            header,
            [101, "warm-up", SEVEN, timedelta(minutes=2), 1.234],
            ["Total", None, None, None, 1.234],
        ],
        April=[header, [102, "a, b", SEVEN, timedelta(hours=30), 2], [102, "c", "never", 1, 1]],
    )
    batch = read(path, timezone="Europe/Berlin")
    start = T - 3600 * S
    assert batch.events == [
        Interval("101", "warm-up", start, start + 120 * S, 1.234),
        Interval("102", "a, b", start, start + 108_000 * S, 2),
    ]
    assert [bad.place for bad in batch.rejected] == [f"{path} sheet 'April' line 3"]
    assert "sheet 'Cover' is left out" in batch.notes[0]


def test_a_parquet_file_with_zones_structs_and_durations(path):
    table = pa.table(
        {
            "start": pa.array([SEVEN.replace(tzinfo=UTC)], pa.timestamp("ns", "Asia/Tokyo")),
            "duration": pa.array([timedelta(seconds=1.5)], pa.duration("ms")),
            "job": [{"name": "a, b", "host": "h"}],
            "tags": [["x"]],
            "cost": [1.234],
        }
    )
    pyarrow.parquet.write_table(table, path)
    assert read(path, timezone="Europe/Berlin").events == [Interval("h", "a, b", T, T + 3 * S // 2, 1.234)]


@pytest.mark.parametrize(
    ("content", "module", "extra"),
    [(b"PAR1....", "pyarrow", "parquet"), (b"\xd0\xcf\x11\xe0....", "python_calamine", "excel")],
)
def test_a_damaged_file_and_a_missing_extra(path, monkeypatch, content, module, extra):
    with pytest.raises(InputError, match="cannot be read"):
        read(path, content)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{extra}\]"'):
        read(path)


def test_flux_tables_with_headers_of_their_own(path):
    batch = read(
        path,
        "#datatype,string,long\n,result,table,_time,_value,_field,_measurement,host,cpu\n"
        ",,0,1,5,idle,cpu,a,0\n,,1,1,6,idle,cpu,b,0\n\n"
        "#datatype,string,long\n,result,table,_time,_value,_field,_measurement,result,host\n"
        ",,2,1,4,result_code,http,timeout,a\n,,2,never,4,result_code,http,timeout,a\n",
    )
    assert batch.events == [
        Reading("a", "cpu.idle", S, 5, "cpu=0"),
        Reading("b", "cpu.idle", S, 6, "cpu=0"),
        Reading("a", "http.result_code", S, 4),
    ]
    assert [bad.place for bad in batch.rejected] == [f"{path} line 9"]


def test_openhab_4(path):
    start = "2026-03-04 07:00:00.000 [INFO ] [openhab.event.ItemStateChangedEvent ] - "
    changes = [
        "Item 'Kiln' changed from NULL to 1.5 kW (source: org.openhab.core.thing$kiln)",
        "Item 'Lamp' changed from 0,0,0 to 120,100,80",
        "Item 'Lights' changed from OFF to ON through Lamp",
        "Item 'Kiln' changed from 1.5 kW to UNDEF",
        "Thing 'a:b:c' changed from ONLINE to OFFLINE",
    ]
    batch = read(path, "".join(f"{start}{change}\n" for change in changes))
    assert [event[1:4:2] for event in batch.events] == [
        ("Kiln", 1.5),
        ("Lamp", 80),
        ("Lights", "ON"),
        ("Kiln", "unknown"),
    ]
    assert batch.ignored == {"other_event": 1}


def test_spmf_with_named_symbols_and_a_bad_interval(path):
    batch = read(path, "@ITEM=1=tea\n8,12,1;10,12,2;\n5,4,2;1,2,1\n")
    assert batch.events == [
        Interval("1", "tea", 8 * S, 12 * S),
        Interval("1", "2", 10 * S, 12 * S),
        Interval("2", "tea", S, 2 * S),
    ]
    assert [(bad.reason, bad.place) for bad in batch.rejected] == [("reversed_interval", f"{path} line 3")]


def test_karmalego_that_lacks_its_second_line(path):
    with pytest.raises(InputError, match="numberOfEntities"):
        read(path, "startToncepts\n7;\n1,2,5;\n")


def test_karmalego_with_variables_and_an_entity_without_intervals(path):
    batch = read(path, "\nstartToncepts\nnumberOfEntities,2\n7;\n\n9;\n1,2,5,1;\n")
    assert batch.events == [Interval("9", "5", S, 2 * S)]


@pytest.mark.parametrize("indent", [None, 2])
def test_a_prometheus_answer_may_be_larger_than_a_record(path, indent, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 1000)
    series = {"metric": {"__name__": "up"}, "values": [[time, "1"] for time in range(5000)]}
    answer = {"status": "success", "data": {"resultType": "matrix", "result": [series]}}
    assert len(read(path, json.dumps(answer, indent=indent), max_record_bytes=2000).events) == 5000


@pytest.mark.parametrize("block", [text.BLOCK_CHARACTERS, 10])
def test_a_string_of_line_protocol_may_span_lines(path, block, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", block)
    batch = read(path, 'm s="a\n\n# b\nc",v=1 1\nm v=2 2\nm s="open 3\nm v=4 4\nm v=5\n')
    assert [event[3] for event in batch.events] == ["a\n\n# b\nc", 1, 2, 4]
    assert [bad.place for bad in batch.rejected] == [f"{path} line 6", f"{path} line 8"]


def test_one_devices_minimal_history(path):
    content = json.dumps(
        [{"entity_id": "light.a", "state": "on", "last_changed": 1}, {"state": "off", "last_changed": 2}]
    )
    assert read(path, content).events == [
        State("default", "light.a", S, "on"),
        State("default", "light.a", 2 * S, "off"),
    ]
