"""What a column means, where its name alone would mislead."""

import json

import pytest

from tests.support.inputs import decode, read
from uir_connectors.events import SECOND, Interval, Reading, State
from uir_connectors.files import text

S = SECOND


def table(*rows):
    return "".join(row + "\n" for row in rows)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "in.csv"


def short(event):
    if isinstance(event, Interval):
        return f"{event.entity} {event.label} {event.start // S}-{event.end // S}"
    return f"{event.entity} {event.label} {event.time // S} {event[3]}"


ROLES = {
    "a code beside an asset": (["asset,fault_code,start,end", "P1,E1,1,2", "P2,E1,3,4"], ["P1 E1 1-2", "P2 E1 3-4"]),
    "a code beside a number": (["lift_no,code,start,end", "1,40,1,2", "2,41,3,4"], ["1 40 1-2", "2 41 3-4"]),
    "codes that pandas wrote": (["device_id,code,start,end", "1.0,40.0,1,2"], ["1.0 40.0 1-2"]),
    "thousands in spaces": (["time,a,b", "1,1 000,", "2,,2"], ["default a 1 1000.0", "default b 2 2.0"]),
    "a label that is blank": (["Label,time,host,EventId", "-,1,a,E1", "-,2,a,E2"], ["a E1 1-1", "a E2 2-2"]),
    "a constant name": (
        ["name,room,start,end", "run,hall,1,2", "run,den,3,4"],
        ["default hall 1-2", "default den 3-4"],
    ),
    "a constant metric": (
        ["time,metric,device,value", "1,power,a,5", "1,power,b,6"],
        ["default a 1 5.0", "default b 1 6.0"],
    ),
    "only a constant": (["name,start,end", "run,1,2", "run,3,4"], ["default run 1-2", "default run 3-4"]),
    "a query's bounds": (
        ["from,to,time,sensor,value", "0,9,1,k,5", "0,9,2,k,6"],
        ["default k 1 5.0", "default k 2 6.0"],
    ),
    "signals that share times": (["time,plug,watts", "1,k,5", "1,t,6"], ["default k 1 5.0", "default t 1 6.0"]),
    "signals one after another": (
        ["time,plug,watts", "1,k,5", "4,k,0", "2,t,6"],
        ["default k 1 5.0", "default k 4 0.0", "default t 2 6.0"],
    ),
    "a second key": (
        ["time,metric,disk,value", "1,used,a,5", "1,used,b,6", "1,free,a,7"],
        ["default used/a 1 5.0", "default used/b 1 6.0", "default free/a 1 7.0"],
    ),
    "a state that changes in each row": (
        ["time,mode", "1,heat", "2,cool", "3,heat", "4,cool"],
        ["default mode 1 heat", "default mode 2 cool", "default mode 3 heat", "default mode 4 cool"],
    ),
    "a latency among readings": (["time,cpu,latency", "1,0.5,30"], ["default cpu 1 0.5", "default latency 1 30.0"]),
    "a change from and to": (["time,device,from,to", "1,a,off,on"], ["default a 1 on"]),
    "events that switch": (["time,device,event", "1,a,start", "2,a,stop"], ["default a 1 start", "default a 2 stop"]),
    "events that do not": (["time,device,event,severity", "1,a,jam,3", "2,b,reset,1"], ["a jam 1-1", "b reset 2-2"]),
    "error codes": (["datetime,machineID,errorID", "1,7,e1", "2,8,e2"], ["7 e1 1-1", "8 e2 2-2"]),
    "a polled error code": (["time,device,error_code", "1,a,0", "2,a,0"], ["default a 1 0.0", "default a 2 0.0"]),
    "an alarm's states": (["time,device,alarm,status", "1,a,hot,ACTIVE"], ["a hot 1 ACTIVE"]),
    "a log's messages": (["time,level,host,message", "1,INFO,a,boot", "2,WARN,a,slow"], ["a boot 1-1", "a slow 2-2"]),
    "a case's steps": (["case_id,activity,timestamp", "c,pay,1", "c,ship,2"], ["c pay 1-1", "c ship 2-2"]),
    "the calendar": (["time,Month,Hour of the Day,oven", "1,May,3,5"], ["default oven 1 5.0"]),
    "Zabbix's history": (["itemid,clock,value,ns", "23,1,5,0", "24,1,6,0"], ["default 23 1 5.0", "default 24 1 6.0"]),
    "a pivoted Flux table": (
        [
            ",result,table,_start,_stop,_time,_measurement,device,watts",
            ",_result,0,0,9,1,plug,k,5",
            ",_result,0,0,9,2,plug,k,6",
        ],
        ["default k 1 5.0", "default k 2 6.0"],
    ),
    "R's row numbers": (
        ['"date","a"', '"1","1970-01-01 00:00:01",5', '"2","1970-01-01 00:00:02",6', '"3","1970-01-01 00:00:03",7'],
        ["default a 1 5.0", "default a 2 6.0", "default a 3 7.0"],
    ),
    "no header, and remarks": (
        [
            "1970-01-01\t00:00:01\tM1\tON\tSleep\tbegin",
            "1970-01-01\t00:00:02\tT1\t21.5",
            "1970-01-01\t00:00:03\tM1\tOFF",
        ],
        ["default M1 1 ON", "default T1 2 21.5", "default M1 3 OFF"],
    ),
    "no header, and one signal": (
        ["1303132929 0.5", "1303132930 7"],
        ["default in 1303132929 0.5", "default in 1303132930 7.0"],
    ),
    "no header, and two dates": (["1970-01-01 00:00:01,1970-01-01 00:00:02,tea"], ["default tea 1-2"]),
}


@pytest.mark.parametrize("kind", ROLES)
def test_roles_follow_from_values(path, kind):
    rows, expected = ROLES[kind]
    batch = read(path, table(*rows))
    assert (list(map(short, batch.events)), batch.rejected) == (expected, [])


def test_an_id_that_numbers_the_rows_is_no_label(path):
    rows = [f"{number},d{number % 2},1,2" for number in range(20)]
    assert {event.label for event in read(path, table("alarm_id,device,start,end", *rows)).events} == {"d0", "d1"}


@pytest.mark.parametrize("block", [text.BLOCK_CHARACTERS, 4096])
def test_a_column_is_not_taken_for_a_constant_by_the_first_rows(path, block, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", block)
    rows = [f"{task},d{number % 2},1,2" for task in ("wash", "dry") for number in range(20_000)]
    events = read(path, table("task,device,start,end", *rows)).events
    assert {event[:2] for event in events} == {("d0", "wash"), ("d1", "wash"), ("d0", "dry"), ("d1", "dry")}


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ({"alarm_id": 7, "device_id": 101, "start": 1, "end": 2}, Interval("101", "7", S, 2 * S)),
        ({"time": 1, "host": "n", "event": "link flap"}, Interval("n", "link flap", S, S, 1)),
        ({"time": 1, "device": "d", "event": "start"}, State("default", "d", S, "start")),
        ({"time": 1, "device": "d", "alarm": True}, State("default", "d", S, "true")),
        ({"time": 1, "device": "d", "value": 5, "code": 200}, Reading("default", "d", S, 5)),
        ({"_start": 0, "_stop": 9, "_time": 1, "_value": 5, "_field": "w"}, Reading("default", "w", S, 5)),
        ({"entity": " a", "label": "cafe\u0301 ", "time": 1, "state": " on"}, State("a", "caf\u00e9", S, "on")),
        ({"host": " a", "task": "cafe\u0301 ", "start": 1, "end": 2}, Interval("a", "caf\u00e9", S, 2 * S)),
    ],
)
def test_json_has_the_same_roles_and_the_same_text(record, expected, path):
    assert decode(record).events == read(path, json.dumps(record)).events == [expected]


@pytest.mark.parametrize("total", ["Total,,,7", "Grand total:,1,4,7", ",TOTAL,,7", "Summe,,,"])
def test_a_total_is_a_layout_row(path, total):
    batch = read(path, table("label,start,end,utility", "a,1,2,3", "b,3,4,4", total))
    assert ([event.label for event in batch.events], batch.ignored, batch.rejected) == (
        ["a", "b"],
        {"layout_row": 1},
        [],
    )


def test_a_column_of_labels_that_is_empty_gives_bad_rows(path):
    assert len(read(path, table("label,start,end", *[",1,2"] * 3)).rejected) == 3


def test_an_event_may_be_called_total(path):
    assert len(read(path, table("label,start,end", "a,1,2", "b,3,9", "Total,3,4")).events) == 3


@pytest.mark.parametrize(
    "header",
    [
        "Severity,Time,Recovery time,Status,Host,Problem,Duration,Ack,Actions,Tags",
        "Schweregrad,Zeit,Wiederherstellung,Zustand,Rechner,Störung,Dauer,Bestätigt,Aktionen,Tags",
    ],
)
def test_zabbixs_problems_in_any_language(path, header):
    rows = [
        "High,1970-01-01 12:02:00 AM,,PROBLEM,b,Down,3m 5s,No,,",
        "High,1970-01-01 12:00:01 AM,1970-01-01 12:01:01 AM,RESOLVED,a,Slow,1m,No,,",
    ]
    batch = read(path, table(header, *rows))
    assert (list(map(short, batch.events)), batch.ignored, batch.rejected) == (["a Slow 1-61"], {"unfinished": 1}, [])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["time,a", "1,900 W", "2,1.5 kW"], [(900, "W"), (1.5, "kW")]),
        (["time;a", "1;1,5 kW", "2;45%"], [(1.5, "kW"), (45, "%")]),
        (["time,a", "1,0", "2,0", "3,12 W"], [(0, None), (0, None), (12, "W")]),
        (["time,a", "1,900", "2,1.2 K", "3,2 Mil"], [(900, None), (1200, None), (2e6, None)]),
        (["time,a", "1,3 apples"], [(3, "apples")]),
        (["time,name,value,unit", "1,a,900,W", "2,a,1.5,kW"], [(900, "W"), (1.5, "kW")]),
    ],
)
def test_a_reading_keeps_its_unit(path, rows, expected):
    events = read(path, table(*rows), keep_traits=True).events
    assert [(event.value, event.traits and event.traits.unit) for event in events] == expected


def gaps(batch):
    return [(event.label, event.time // S) for event in batch.events if isinstance(event, State)]


def test_a_slow_series_beside_a_quick_one_has_no_gaps(path):
    rows = [f"{time},1,{'' if time % 3 else 2}" for time in range(30)]
    batch = read(path, table("time,quick,slow", *rows))
    assert (len(batch.events), gaps(batch)) == (40, [])


def test_a_sensor_that_fails_has_a_gap_even_in_a_joined_table(path):
    rows = [f"{time},,,3" if time % 2 else f"{time},1,{'' if time == 10 else 2}," for time in range(30)]
    assert gaps(read(path, table("time,a,b,c", *rows))) == [("b", 10)]


def test_grafanas_nulls_between_samples_are_no_gaps(path):
    rows = [f"a;{time};{'null' if time % 2 else 5}" for time in range(10)]
    rows += [f"b;{time};{'null' if time == 4 else 5}" for time in range(10)]
    assert gaps(read(path, table("Series;Time;Value", *rows))) == [("b", 4)]


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("label,start,end,x\na,1,2,3\n", {"start_field": "start", "value_field": "x"}),
        ("label,start,end,x\na,1,2,3\n", {"end_field": "end", "duration_field": "x"}),
        ("label,time,state,x\na,1,on,3\n", {"utility_field": "x"}),
        ('{"label":"a","time":1,"state":"on","x":3}\n', {"utility_field": "x"}),
        ("entity_id,state,last_changed,x\nlight.a,on,1,\n", {"state_field": "x"}),
        ("1,2,3;\n", {"label_field": ("x",)}),
    ],
)
def test_a_field_that_applies_to_nothing_is_told(path, content, settings):
    batch = read(path, content, **settings)
    assert len(batch.events) == 1
    assert sum(note.endswith("had no effect") for note in batch.notes) == 1


def test_a_table_of_changes_has_no_gaps(path):
    rows = [f"{time},{'' if time == 10 else 1},2,{'' if time % 3 else 3}" for time in range(30)]
    assert gaps(read(path, table("time,a,b,c", *rows))) == []
