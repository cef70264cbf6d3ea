"""A program that traces with the OpenTelemetry SDK, set up with its defaults."""

import os
import subprocess
import sys

from tests.support.data import PROJECT

SPANS = {"checkout": (0, 0.5), "charge card": (0.125, 0.375)}


def start_tracing(url, start):
    environment = {"OTEL_EXPORTER_OTLP_ENDPOINT": url, "OTEL_SERVICE_NAME": "shop", "NO_PROXY": "127.0.0.1"}
    command = [sys.executable, "-m", __name__, str(start)]
    return subprocess.Popen(command, env=os.environ | environment, cwd=PROJECT, stderr=subprocess.PIPE, text=True)


def traced(start):
    return [(f"shop/{name}", start + began, start + ended) for name, (began, ended) in SPANS.items()]


def _trace(start):
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor
    from opentelemetry.trace import set_span_in_context

    provider, context = TracerProvider(), None
    provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
    for name, offsets in SPANS.items():
        began, ended = (start * 10**9 + int(offset * 10**9) for offset in offsets)
        span = provider.get_tracer("test").start_span(name, context, start_time=began)
        span.end(ended)
        context = set_span_in_context(span)
    provider.force_flush()
    provider.shutdown()


if __name__ == "__main__":
    _trace(int(sys.argv[1]))
