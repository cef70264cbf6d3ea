"""What the records of monitoring systems mean, beyond their shape."""

import pytest

from tests.support.inputs import T, decode, reasons
from uir_connectors.batch import Batch
from uir_connectors.events import SECOND, Interval, State, Traits
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder

S = SECOND


def matrix(*series):
    result = [{"metric": labels, "values": [[time, "1"] for time in times]} for labels, times in series]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}}


def levels(batch):
    return [(event.label, event.time // S, event[3]) for event in batch.events]


def test_an_alert_is_labelled_by_its_name_and_ends_at_its_first_missing_step():
    labels = {"__name__": "ALERTS", "alertname": "Disk", "instance": "a"}
    batch = decode(
        matrix((labels | {"alertstate": "pending"}, [0]), (labels | {"alertstate": "firing"}, [60, 120, 600]))
    )
    assert levels(batch) == [
        ("Disk", *change) for change in [(60, "on"), (120, "on"), (180, "off"), (600, "on"), (660, "off")]
    ]
    assert {event.entity for event in batch.events} == {"a"}


def test_a_series_that_misses_a_step_has_a_gap_unless_the_range_ends():
    batch = decode(matrix(({"__name__": "a"}, [0, 60, 240]), ({}, [0])))
    assert levels(batch) == [
        *[("a", 0, 1), ("a", 60, 1), ("a", 120, "unknown"), ("a", 240, 1)],
        *[("value", 0, 1), ("value", 60, "unknown")],
    ]


def test_samples_as_they_were_scraped_have_no_grid():
    assert len(decode(matrix(({"__name__": "a"}, [0, 15.002, 29.9, 45]))).events) == 4


@pytest.mark.parametrize(
    "answer",
    [
        {"status": "error", "errorType": "bad_data", "error": "parse error"},
        {"status": "success", "data": {"resultType": "scalar", "result": [1, "1"]}},
        {"type": "result", "success": False, "error": {}},
    ],
)
def test_an_answer_with_no_series_is_refused(answer):
    assert reasons(decode(answer)) == ["unsupported_format"]


@pytest.mark.parametrize(
    ("line", "is_one_series"),
    [
        ("net_response,result={} result_code=1i", True),
        ("systemd_units,name=a,active={} active_code=1i", True),
        ("docker_container_status,container_status={} pid=1i", True),
        ("backup,status={} age=1", True),
        ("jobs,status={} count=1i", False),
        ("prometheus,state={} node_unit_state=1", False),
    ],
)
def test_a_tag_that_tells_an_outcome_starts_no_series(line, is_one_series):
    first, second = (decode(line.format(word) + " 1").events[0] for word in ("ok", "failed"))
    assert (first.series == second.series) == is_one_series


@pytest.mark.parametrize(
    ("written", "state"),
    [(r"C:\dir\,x\\", "C:\\dir\\,x\\"), ("a\nb", "a\nb"), ("1,234", "1,234"), (r"say \"a\"", 'say "a"')],
)
def test_strings_of_line_protocol(written, state):
    assert decode(f'm s="{written}" 1').events == [State("default", "m.s", S, state)]


@pytest.mark.parametrize("payload", [b"m v=1", b'{"entity": "e", "label": "l", "state": "on"}'])
def test_a_live_record_with_no_time_has_that_of_its_arrival(payload):
    batch = Batch(arrival=T + 1)
    Decoder(FieldMapping(time_unit="ms")).decode(payload, batch)
    assert [event.time for event in batch.events] == [T + 1]


def test_spans_of_zipkin_1_and_jaeger():
    began = T // 1000
    zipkin = {"traceId": "A", "id": "1", "name": "get", "annotations": [{"endpoint": {"serviceName": "shop"}}]}
    span = {"traceID": "a", "operationName": "get", "startTime": began, "duration": 25, "processID": "p"}
    jaeger = {"data": [{"traceID": "a", "spans": [span], "processes": {"p": {"serviceName": "shop"}}}]}
    batch = decode([[zipkin | {"timestamp": began, "duration": 25}, zipkin], jaeger])
    assert (batch.events, batch.ignored) == ([Interval("a", "shop/get", T, T + 25_000)] * 2, {"unfinished": 1})


def test_home_assistants_other_messages_are_counted():
    other = {"event_type": "call_service", "data": {"domain": "light"}, "time_fired": 1}
    batch = decode([{"type": "auth_ok", "ha_version": "1"}, {"type": "result", "success": True, "result": None}, other])
    assert (batch.events, batch.rejected, batch.ignored) == ([], [], {"other_event": 3})


def state(**attributes):
    return {"entity_id": "sensor.a", "state": "1", "attributes": attributes, "last_changed": 1}


def alert(start, end):
    return {"status": "resolved", "labels": {"alertname": "a"}, "startsAt": start, "endsAt": end}


@pytest.mark.parametrize(
    ("record", "traits"),
    [
        (state(), Traits(polled=False)),
        (state(unit_of_measurement="kWh", state_class="total_increasing"), Traits("kWh", polled=False, counter=True)),
        (state(entity_id=["light.a"]), Traits(polled=False, is_group=True)),
        ({"sensor.a": [{"s": "1", "lu": 1, "a": {"unit_of_measurement": "W"}}]}, Traits("W", polled=False)),
        ("cpu idle=1 1", Traits(polled=True)),
        ("mqtt_consumer,topic=a idle=1 1", None),
        (matrix(({"__name__": "bytes_total"}, [1])), Traits(polled=True, counter=True)),
        (alert(1, 2), Traits(polled=False, episode=True)),
        (alert(2, 2), Traits(polled=False)),
        ({"entity": "e", "label": "l", "time": 1, "value": 1, "unit": "kW"}, Traits("kW")),
    ],
)
def test_a_sample_carries_what_its_source_knows(record, traits):
    assert decode(record, keep_traits=True).events[0].traits == traits
