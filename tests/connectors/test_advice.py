"""Each message of the readers that names a flag is followed, and gives the right intervals."""

import gzip
import json

import pytest

from tests.support.inputs import decode
from tests.support.intervals import run_intervals, spans

A = [("a", "00:00:01", "00:00:05")]
HEADER = "label,start,end\n"
OWN = '{"entity": "e", "label": "a", "start": 1, "end": 5%s}\n'
SEVEN = [("a", "07:00:00", "07:05:00")]
MOMENTS = [("jam", "00:00:01", "00:00:01"), ("start", "00:00:05", "00:00:05")]
ALTERNATING = "time,plug,watts\n1,k,9\n2,t,0\n5,k,0\n6,t,0\n"
RUSSIAN = [("чайник", *A[0][1:])]

# A file, what the message says, the flags that follow from it, and the intervals.
ADVICE = [
    ("label,x,y\na,1,5\n", "set --start-field and --end-field", "--start-field x --end-field y", A),
    ("label,x,state\na,1,on\na,5,off\n", "or --time-field", "--time-field x", A),
    ("label,start,x\na,1,5\n", "set --end-field or", "--end-field x", A),
    ("label,start,x\na,1,4\n", "or --duration-field", "--duration-field x", A),
    ("x,y,start,end\n1.5,2.5,1,5\n", "set --label-field", "--label-field x", [("1.5", *A[0][1:])]),
    (
        "time,value,x\n1,9,1\n5,0,2\n",
        "--value-field if it is the only",
        "--value-field value --above 1",
        [("value", *A[0][1:])],
    ),
    (
        "time,state,x\n1,on,1\n5,off,2\n",
        "--state-field if it is the only",
        "--state-field state",
        [("state", *A[0][1:])],
    ),
    ("time,note\n1,on\n5,off\n", "or --state-field", "--state-field note", [("note", *A[0][1:])]),
    (
        "time,note\n1,jam\n5,start\n",
        "--start-field time --end-field time and a --label-field",
        "--start-field time --end-field time --label-field note",
        MOMENTS,
    ),
    ("label,x,start,end\n,a,1,5\nb,a,1,5\n", "another field, set --label-field", "--label-field x", A),
    (
        '{"time": 1, "x": "red"}\n{"time": 5, "x": "tan"}\n',
        "set --state-field",
        "--state-field x",
        [("x=red", *A[0][1:])],
    ),
    ("time,x\n1,4K\n5,3D\n", "for states, set --state-field", "--state-field x", [("x=4K", *A[0][1:])]),
    ("time,x\n1,low\n5,7\n6,8\n", "for states, set --state-field", "--state-field x --above 9", [("x=low", *A[0][1:])]),
    (
        "time,label,value\n1,x,4K\n5,x,3D\n",
        "for states, set --state-field",
        "--state-field value",
        [("x=4K", *A[0][1:])],
    ),
    (OWN % ', "utility": {"eur": 3}', "set --utility-field", "--utility-field utility.eur", A),
    (
        "a 1970-01-01 00:00:01 1970-01-01 00:00:05 x y z\n",
        "1 is 'a', 2 is '1970-01-01 00:00:01', 3 is",
        "--label-field 1 --start-field 2 --end-field 3",
        A,
    ),
    (
        "1,a,red\n5,a,tan\n",
        "--time-field 1 --label-field 2 --state-field 3",
        "--time-field 1 --label-field 2 --state-field 3",
        [("a=red", *A[0][1:])],
    ),
    ("1 9\n5 0\n", "--time-field 1 alone", "--time-field 1 --above 1", [("2", *A[0][1:])]),
    (HEADER + "a,03/04/2026 7:00,03/04/2026 7:05\n", "set --date-order", "--date-order dmy", SEVEN),
    (
        HEADER + "a,2026-03-04 8:00 CET,2026-03-04 8:05 CET\n",
        "--timezone, as in Europe/Berlin",
        "--timezone Europe/Berlin",
        SEVEN,
    ),
    (
        "Date,Time,door\n260304,070000,on\n260304,070500,off\n",
        "--date-order",
        "--date-order ymd",
        [("door", *SEVEN[0][1:])],
    ),
    (HEADER + "a,19700101,19700101\n", "--date-order ymd", "--date-order ymd", [("a", "00:00:00", "00:00:00")]),
    (HEADER + "a,46085.291666667,46085.295138889\n", "--time-unit excel", "--time-unit excel", SEVEN),
    (HEADER + "a,25200000000,25500000000\n", "check --time-unit", "--time-unit us", SEVEN),
    (HEADER + "a,0.5,0.75\n", "or set --time-unit", "--time-unit d", [("a", "12:00:00", "18:00:00")]),
    ("label,start,duration\na,1970-01-01 07:00,5\n", "for another unit, set --time-unit", "--time-unit m", SEVEN),
    ("label,start,duration\na,1772607600000000,300000000\n", "set --time-unit us", "--time-unit us", SEVEN),
    (
        '{"task": "a", "start": 1772607600000000000, "duration": 300000000000}',
        "--time-unit ns",
        "--time-unit ns",
        SEVEN,
    ),
    ('time,a\n1,"1,234"\n5,0\n', "set --decimal", "--decimal . --above 1000", A),
    ((HEADER + "чайник,1,5\n").encode("cp1251"), "--encoding (", "--encoding cp1251", RUSSIAN),
    ((HEADER + "čaj,1,5\n").encode("cp1250"), "looks wrong, set --encoding", "--encoding cp1250", [("čaj", *A[0][1:])]),
    ((HEADER + "a,1,5\n").encode("utf-32-le"), "name its encoding with --encoding", "--encoding utf-32-le", A),
    (
        (HEADER + "é,1,5\n" * 2 + "\udce8,1,5\n").encode(errors="surrogateescape"),
        "check --encoding",
        "--encoding latin-1 --include è",
        [("è", *A[0][1:])],
    ),
    (HEADER + "a" * 1001 + ",1,5\n", "--max-label-length", "--max-label-length 1001", [("a" * 1001, *A[0][1:])]),
    (HEADER + "a,1,5\nb,5,1\n", "--skip-bad-rows", "--skip-bad-rows", A),
    (
        "m,result=ok result_code=1 1\nm,result=bad result_code=1 2\nm,result=ok result_code=0 5\n",
        "set --label-field name,tags.result",
        "--label-field name,tags.result --above 0 --include m/ok*",
        [("m/ok.result_code", *A[0][1:])],
    ),
]


@pytest.mark.parametrize(("content", "said", "flags", "expected"), ADVICE, ids=[case[2] for case in ADVICE])
def test_advice_works(tmp_path, content, said, flags, expected):
    assert said in run_intervals(tmp_path / "in", "", content).err
    assert spans(run_intervals(tmp_path / "in", flags)) == expected


@pytest.mark.parametrize(
    ("wrong", "said", "right"),
    [
        *(
            (f"--input-format {name}", "check --input-format", "--input-format auto")
            for name in ("telegraf", "prometheus", "home-assistant")
        ),
        ("--encoding utf-16", "check --encoding", "--encoding utf-8"),
        ("--label-field tsak", "'tsak', which is not there (the fields are 'task'", "--label-field task"),
        ("--max-record-bytes 1000", "raise --max-record-bytes", "--max-record-bytes 3000000"),
    ],
)
def test_advice_on_a_wrong_setting_works(tmp_path, wrong, said, right):
    content = json.dumps({"task": "a", "start": 1, "end": 5, "note": "x" * (2_500_000 if "bytes" in wrong else 1)})
    assert said in run_intervals(tmp_path / "in", wrong, content + " " * (len(content) % 2 == 0)).err
    assert spans(run_intervals(tmp_path / "in", right)) == A


@pytest.mark.parametrize(
    ("content", "first", "second"),
    [
        ("device,type,start,end\np,hot,1,2\np,jam,3,4\nq,jam,1,2\n", ["p", "p", "q"], ["hot", "jam", "jam"]),
        ("x,y z,start,end\np,hot,1,2\np,jam,3,4\nq,jam,1,2\n", ["p", "p", "q"], ["hot", "jam", "jam"]),
        ("device,alarm_id,error_code,start,end\np,7,1,1,2\np,7,2,3,4\nq,8,2,1,2\n", ["1", "2", "2"], ["7", "7", "8"]),
        ("time,host,event\n1,a,jam\n5,a,start\n", ["jam", "start"], ["event=jam"]),
        ("time,user,activity\n1,u,nap\n5,u,eat\n", ["eat", "nap"], ["activity=nap"]),
        ("time,host,event,status\n1,a,login,good\n5,a,login,bad\n", ["login", "login"], ["login=good"]),
        ("time,host,event,bytes\n1,a,copy,9\n5,a,copy,0\n", ["copy", "copy"], ["copy"]),
        ("time,host,part\n1,a,fan\n1,a,psu\n5,a,fan\n", ["fan", "fan", "psu"], ["part=fan", "part=psu"]),
        ("time,host,failure,age\n1,a,fan,3\n5,a,psu,4\n", ["fan", "psu"], ["failure=fan"]),
        (ALTERNATING, ["k"], ["plug=k", "plug=k", "plug=t"]),
    ],
)
def test_two_readings_are_both_shown_and_both_work(tmp_path, content, first, second):
    ran = run_intervals(tmp_path / "in", "", content)
    assert (ran.status, ran.out) == (2, "")
    readings = ran.err.partition("two ways: ")[2].split("; or ")
    for reading, labels in zip(readings, (first, second), strict=True):
        flags = reading.partition(" gives ")[0]
        assert [label for label, *_ in spans(run_intervals(tmp_path / "in", flags + " --above 1"))] == labels


def test_advice_on_a_large_live_record_works():
    record = gzip.compress((OWN % "").encode() * 100)
    assert "raise --max-record-bytes" in decode(record, max_record_bytes=1000).rejected[0].detail
    assert len(decode(record, max_record_bytes=10_000).events) == 100
