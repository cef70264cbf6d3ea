"""Explains a request for a route that does not exist. A sender with a wrong address often says nothing itself."""

import logging
import time

from aiohttp import web

_QUIET_SECONDS = 60
_MOST_ROUTES_LOGGED = 20
_LONGEST_SHOWN = 100
_ONLY_SPANS = "of OTLP only spans are read, at /v1/traces"
_HINTS = {"/v1/metrics": _ONLY_SPANS, "/v1/logs": _ONLY_SPANS}
_POSTING_ROUTES = "events go to /v1/events, remote_write to /api/v1/write, and OTLP over HTTP to /v1/traces"

log = logging.getLogger(__name__)


class UnknownRoutes:
    """Each is logged once a minute at most, and only so many of them, so that a scan cannot fill the log."""

    def __init__(self) -> None:
        self._logged: set[str] = set()
        self._since = time.monotonic()

    def explain(self, request: web.Request) -> str:
        # The query is left out, as it can hold a secret.
        route = f"{request.method} {request.rel_url.raw_path[:_LONGEST_SHOWN]}"
        hint = _HINTS.get(request.path, _POSTING_ROUTES if request.method in ("POST", "PUT") else "the page is at /")
        if time.monotonic() > self._since + _QUIET_SECONDS:
            self._logged, self._since = set(), time.monotonic()
        if route not in self._logged and len(self._logged) < _MOST_ROUTES_LOGGED:
            self._logged.add(route)
            agent = request.headers.get("User-Agent", "")[:_LONGEST_SHOWN]
            log.warning("unknown route %s, from %s (%r): %s", route, request.remote, agent, hint)
        return f"there is no route {route}: {hint}"
