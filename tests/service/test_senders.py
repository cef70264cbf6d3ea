"""Each kind of sender gets the status that its own rules for retrying need, and a wrong address is noticed."""

import logging

import cramjam
import orjson
import pytest
from aiohttp.test_utils import TestClient, TestServer
from google.rpc.status_pb2 import Status
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import (
    ExportTraceServiceRequest,
    ExportTraceServiceResponse,
)

from stream_uir.service import Health, Receipt, RequestRefused, Service
from stream_uir.service.routes import make_application
from stream_uir.settings import Settings
from stream_uir.stages.intake import Intake
from tests.support.routines import MIDNIGHT
from uir_connectors.events import SECOND, Interval
from uir_connectors.sources.remote_write import parse_write_request

START = MIDNIGHT * SECOND
PROTOBUF, JSON = ({"Content-Type": f"application/{kind}"} for kind in ("x-protobuf", "json"))
SNAPPY = PROTOBUF | {"Content-Encoding": "snappy"}


class Runner:
    """Decodes what is posted, as the embedded runner does, unless its disk is to be full."""

    def __init__(self):
        self.intake, self.events, self.refusal = Intake(Settings()), [], None

    async def take(self, posted):
        if self.refusal:
            raise RequestRefused(self.refusal, "it did not work")
        events = self.intake.take([posted.body], lambda _: {}, 2 * START, "default", posted.input_format)
        self.events += events
        return Receipt(len(events), [message.value for message in self.intake.drain()])


@pytest.fixture
def runner():
    return Runner()


@pytest.fixture
async def client(runner):
    service = Service(Settings(max_record_bytes=100_000), "embedded", Health, runner.take)
    async with TestClient(TestServer(make_application(service), auto_decompress=False)) as client:
        yield client


def spans(*ends):
    export = ExportTraceServiceRequest()
    scope = export.resource_spans.add().scope_spans.add()
    for end in ends:
        scope.spans.add(trace_id=b"\xab" * 16, name="pay", start_time_unix_nano=START, end_time_unix_nano=START + end)
    return export.SerializeToString()


def json_spans(end):
    span = {"traceId": "AB" * 16, "name": "pay", "startTimeUnixNano": str(START), "endTimeUnixNano": str(START + end)}
    return orjson.dumps({"resourceSpans": [{"scopeSpans": [{"spans": [span]}]}]})


def otlp_metrics():
    export = ExportMetricsServiceRequest()
    export.resource_metrics.add().scope_metrics.add().metrics.add(name="requests")
    return export.SerializeToString()


def snappy(body):
    return bytes(cramjam.snappy.compress_raw(body))


def samples(*times):
    request = parse_write_request(b"")
    series = request.timeseries.add()
    series.labels.add(name="__name__", value="load")
    for time in times:
        series.samples.add(value=2, timestamp=time)
    return snappy(request.SerializeToString())


async def test_spans_are_answered_in_their_own_encoding_and_a_bad_one_is_a_partial_success(client, runner):
    whole = await client.post("/v1/traces", data=spans(5), headers=PROTOBUF)
    assert (whole.status, whole.content_type, await whole.read()) == (200, "application/x-protobuf", b"")
    partial = await client.post("/v1/traces", data=spans(5, -5), headers=PROTOBUF)
    success = ExportTraceServiceResponse.FromString(await partial.read()).partial_success
    assert (partial.status, success.rejected_spans, "before" in success.error_message) == (200, 1, True)

    assert await (await client.post("/v1/traces", data=json_spans(5), headers=JSON)).json() == {}
    partial = await client.post("/v1/traces", data=json_spans(-5), headers=JSON)
    assert (partial.status, (await partial.json())["partialSuccess"]["rejectedSpans"]) == (200, "1")
    assert runner.events == [Interval("ab" * 16, "pay", START, START + 5)] * 3


@pytest.mark.parametrize(("body", "headers"), [(b"", PROTOBUF), (b"{}", JSON), (b'{"resourceSpans": []}', JSON)])
async def test_an_export_without_spans_succeeds(client, body, headers):
    assert (await client.post("/v1/traces", data=body, headers=headers)).status == 200


@pytest.mark.parametrize("body", [b"\xff\xff", spans(5)[:-3], otlp_metrics()])
async def test_protobuf_that_holds_no_spans_is_refused_with_a_status_message(client, body):
    answer = await client.post("/v1/traces", data=body, headers=PROTOBUF)
    assert answer.status == 400
    assert "not OTLP spans" in Status.FromString(await answer.read()).message


@pytest.mark.parametrize(
    ("route", "body", "headers", "status"),
    [
        ("/v1/traces", b"{", JSON, 400),
        ("/v1/traces", b'{"resourceLogs": []}', JSON, 400),
        ("/v1/traces", b"{}", {"Content-Type": "text/plain"}, 415),
        ("/api/v1/write", b"\x05not snappy", SNAPPY, 400),
        ("/api/v1/write", snappy(b"\xff\xff"), SNAPPY, 400),
        ("/api/v1/write", snappy(bytes(200_000)), SNAPPY, 413),
        ("/api/v1/write", b"", {"Content-Type": "application/x-protobuf;proto=io.prometheus.write.v2.Request"}, 415),
        ("/api/v1/write", snappy(b"\x1a\x02\x08\x01"), SNAPPY, 204),
    ],
    ids=range(8),
)
async def test_what_can_never_work_is_not_sent_again(client, runner, route, body, headers, status):
    assert (await client.post(route, data=body, headers=headers)).status == status
    assert runner.events == []


async def test_one_bad_sample_does_not_cost_the_others(client, runner):
    assert (await client.post("/api/v1/write", data=samples(2**62, MIDNIGHT * 1000), headers=SNAPPY)).status == 204
    assert [(event.label, event.time, event.value) for event in runner.events] == [("load", START, 2)]
    assert runner.intake.counts["dead_letter", "bad_time"] == 1


@pytest.mark.parametrize(
    ("route", "body", "headers", "refusal", "status"),
    [
        ("/v1/traces", spans(5), PROTOBUF, "storage", 503),
        ("/v1/traces", spans(5), PROTOBUF, "too_slow", 503),
        ("/v1/events", json_spans(5), JSON, "storage", 503),
        ("/v1/events", spans(5), PROTOBUF, "storage", 503),
        ("/api/v1/write", samples(1), SNAPPY, "too_slow", 503),
        ("/v1/events", b"{}", {"User-Agent": "Alertmanager/0.25.0"}, "too_slow", 503),
        ("/v1/events", b"{}", {}, "too_slow", 408),
        ("/v1/events", b"{}", {}, "storage", 507),
    ],
    ids=range(8),
)
async def test_a_passing_fault_gets_a_status_that_its_sender_retries(
    client, runner, route, body, headers, refusal, status
):
    runner.refusal = refusal
    assert (await client.post(route, data=body, headers=headers)).status == status


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (b"cpu usage=oops 1736121600", {}, 200),
        (b'{"fields": {"usage": 1}, "name": "cpu", "timestamp": "soon"}', {}, 200),
        (b"anything", {"User-Agent": "Telegraf/1.33.0 Go/1.23"}, 200),
        (b"anything", {}, 400),
    ],
)
async def test_telegraf_is_told_that_a_bad_metric_is_stored(client, body, headers, status):
    answer = await client.post("/v1/events", data=body, headers=headers)
    assert (answer.status, (await answer.json())["dead_letters"]) == (status, 1)


async def test_an_unknown_route_is_explained_counted_and_logged_once(client, caplog):
    with caplog.at_level(logging.WARNING):
        for _ in range(3):
            answer = await client.post("/v1/metrics?key=sesame", data=b"")
        wrong_method = await client.get("/v1/events")
        for number in range(100):
            await client.get(f"/scan-{number}")
    assert (answer.status, "/v1/traces" in (await answer.json())["error"]) == (404, True)
    assert (wrong_method.status, wrong_method.headers["Allow"]) == (405, "POST")
    assert 'http_refusals_total{reason="unknown_route"} 104.0' in await (await client.get("/metrics")).text()
    assert (caplog.text.count("POST /v1/metrics"), len(caplog.records)) == (1, 20)
    assert "sesame" not in caplog.text
