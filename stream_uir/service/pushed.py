"""The routes that speak another system's protocol: Prometheus's `remote_write`, and OTLP over HTTP."""

import asyncio
from collections.abc import Awaitable, Callable

import orjson
from aiohttp import web

from stream_uir.model.dead_letters import items_in
from stream_uir.service.bodies import BodyReader
from stream_uir.service.contract import Posted, Receipt, RequestRefused
from uir_connectors.batch import Refusal
from uir_connectors.sources.item_limits import ItemLimits

PROTOBUF, JSON = "application/x-protobuf", "application/json"
TRACES_ROUTE = "/v1/traces"


class PushRoutes:
    """A body is parsed here as well as in the pipeline, since on Kafka that comes too late for the answer."""

    def __init__(self, bodies: BodyReader, take: Callable[[Posted], Awaitable[Receipt]]) -> None:
        self._bodies, self._take = bodies, take

    async def remote_write(self, request: web.Request) -> web.Response:
        from uir_connectors.sources.remote_write import parse_write_request

        if "io.prometheus.write.v2" in request.headers.get("Content-Type", ""):
            raise RequestRefused(
                "bad_encoding", "remote_write 2.0 is not read: set protobuf_message: prometheus.WriteRequest"
            )
        async with self._bodies.read(request) as body:
            try:
                written = await asyncio.to_thread(parse_write_request, body)
            except Refusal as refusal:
                raise RequestRefused("bad_request", refusal.detail) from None
            # Every minute, Prometheus also sends its metrics' descriptions, in requests of their own.
            if written.timeseries:
                await self._take(Posted(written.SerializeToString(), "prometheus"))
        return web.Response(status=204)

    async def traces(self, request: web.Request) -> web.Response:
        if request.content_type not in (PROTOBUF, JSON):
            raise RequestRefused("bad_encoding", f"Content-Type must be {PROTOBUF} or {JSON}")
        async with self._bodies.read(request) as body:
            has_spans = await asyncio.to_thread(_has_spans, request, body)
            receipt = await self._take(Posted(body, "otlp")) if has_spans else Receipt()
        return _traces_answer(request, receipt)


def _has_spans(request: web.Request, body: bytes) -> bool:
    from uir_connectors.sources.otlp_protobuf import parse_traces

    try:
        if request.content_type == PROTOBUF:
            return any(each.scope_spans for each in parse_traces(body).resource_spans)
        ItemLimits(len(body)).check_json(body)
        document = orjson.loads(body)
    except Refusal as refusal:
        raise RequestRefused("bad_request", refusal.detail) from None
    except orjson.JSONDecodeError as error:
        raise RequestRefused("bad_request", f"the body is not JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("resourceSpans") or [], list):
        raise RequestRefused("bad_request", "the body must be an object with the array resourceSpans")
    if document and "resourceSpans" not in document:
        raise RequestRefused("bad_request", "the body has no resourceSpans; of OTLP only spans are read")
    return bool(document.get("resourceSpans"))


def _traces_answer(request: web.Request, receipt: Receipt) -> web.Response:
    """Spans that became dead letters make a partial success, which the sender logs and does not send again."""
    from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceResponse

    rejected = sum(map(items_in, receipt.dead_letters))
    problem = receipt.dead_letters[0]["detail"] if rejected else ""
    if request.content_type == JSON:
        partial = {"partialSuccess": {"rejectedSpans": str(rejected), "errorMessage": problem}}
        return web.Response(body=orjson.dumps(partial if rejected else {}), content_type=JSON)
    answer = ExportTraceServiceResponse()
    if rejected:
        answer.partial_success.rejected_spans, answer.partial_success.error_message = rejected, problem
    return web.Response(body=answer.SerializeToString(), content_type=PROTOBUF)


def traces_refusal(request: web.Request, text: str, status: int) -> web.Response:
    """OTLP asks for a `google.rpc.Status`, encoded as the request was. Its field 2 is the message."""
    if request.content_type != PROTOBUF:
        return web.Response(body=orjson.dumps({"message": text}), status=status, content_type=JSON)
    message = text[:1000].encode(errors="replace")
    length = bytes([len(message) & 0x7F | 0x80, len(message) >> 7])
    return web.Response(body=b"\x12" + length + message, status=status, content_type=PROTOBUF)
