"""Prometheus, and the servers that share its HTTP API."""

from uir_connectors.clients.prometheus.source import PrometheusSource

__all__ = ["PrometheusSource"]
