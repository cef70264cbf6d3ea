"""Which status makes each kind of sender do the right thing: send again after a passing fault, and only then."""

from collections.abc import Mapping
from typing import NamedTuple

from aiohttp import web

from uir_connectors.sources.line_protocol import is_line_protocol
from uir_connectors.sources.otlp import is_protobuf

_SAMPLE_BYTES = 4096


class Sender(NamedTuple):
    statuses: Mapping[int, int]
    """The status that it needs in place of our usual one."""
    retries_bad_bodies: bool = False
    """It sends a body again after any error, so one that is now a dead letter must be answered as stored."""


ANYONE = Sender({})
TELEGRAF = Sender({}, retries_bad_bodies=True)
# Prometheus and Alertmanager send again after a 5xx alone.
PROMETHEUS = Sender({408: 503})
# OTLP's exporters send again after 429, 502, 503 and 504 alone.
OTLP = Sender({408: 503, 507: 503})

_BY_ROUTE = {"/api/v1/write": PROMETHEUS, "/v1/traces": OTLP}
_BY_FORMAT = {"telegraf": TELEGRAF, "alertmanager": PROMETHEUS, "prometheus": PROMETHEUS, "otlp": OTLP}
_BY_AGENT = {"telegraf": TELEGRAF, "alertmanager": PROMETHEUS, "otel": OTLP, "opentelemetry": OTLP}
_NOTED = web.RequestKey("sender", Sender)


def sender_of(request: web.Request) -> Sender:
    agent = request.headers.get("User-Agent", "").lower()
    return (
        _BY_ROUTE.get(request.path)
        or next((sender for name, sender in _BY_AGENT.items() if agent.startswith(name)), None)
        or _BY_FORMAT.get(request.query.get("format", ""))
        or request.get(_NOTED, ANYONE)
    )


def note_body(request: web.Request, body: bytes) -> None:
    """A proxy or a setting can replace the sender's name, so the start of its body is looked at too."""
    start = body[:_SAMPLE_BYTES]
    if b'"resourceSpans"' in start or is_protobuf(body):
        request[_NOTED] = OTLP
    elif (b'"fields"' in start and b'"name"' in start) or is_line_protocol(
        start.partition(b"\n")[0].decode(errors="replace").strip()
    ):
        request[_NOTED] = TELEGRAF
