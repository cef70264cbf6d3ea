"""The HTTP routes. docs/operations.md describes each."""

import time
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Protocol, get_args

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import generate_latest

from stream_uir.model.dead_letters import items_in
from stream_uir.model.messages import Json
from stream_uir.model.names import LabelNames
from stream_uir.service.access import Access
from stream_uir.service.answers import allow_parameters, choice_parameter, json_answer, listing, number_parameter
from stream_uir.service.bodies import BodyReader
from stream_uir.service.contract import STATUS_OF, Health, Posted, Receipt, RequestRefused
from stream_uir.service.metrics import Metrics
from stream_uir.service.pushed import TRACES_ROUTE, PushRoutes, traces_refusal
from stream_uir.service.read_model import ReadModel
from stream_uir.service.senders import note_body, sender_of
from stream_uir.service.sources.follower import Follower
from stream_uir.service.unknown_routes import UnknownRoutes
from stream_uir.settings import Settings
from stream_uir.settings.alerts import Status
from uir_connectors.mapping import INPUT_FORMATS

_MEDIA_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
    "Server": "stream-uir",
}
_PROBLEMS_IN_A_RECEIPT = 10


class Served(Protocol):
    """What the routes need of the service."""

    settings: Settings
    access: Access
    metrics: Metrics
    read_model: ReadModel
    names: LabelNames
    followers: list[Follower]
    take: Callable[[Posted], Awaitable[Receipt]]
    read_dead_letters: Callable[[int, int], Awaitable[list[tuple[int, Json]]]] | None
    admin_routes: list[web.RouteDef]
    turned_away_at: float

    def health(self) -> Health: ...

    def status(self) -> Json: ...


def make_application(service: Served) -> web.Application:
    routes = _Routes(service)
    application = web.Application(middlewares=[routes.guard])
    application.on_response_prepare.append(_add_headers)
    application.add_routes(
        [
            web.get("/", routes.page),
            web.get("/static/{name}", routes.page),
            web.get("/-/healthy", routes.healthy),
            web.get("/-/ready", routes.ready),
            web.get("/metrics", routes.metrics),
            web.get("/v1/status", routes.status),
            web.get("/v1/rules", routes.rules),
            web.get("/v1/alerts", routes.alerts),
            web.get("/v1/dead-letters", routes.dead_letters),
            web.post("/v1/events", routes.events),
            web.post("/api/v1/write", routes.pushed.remote_write),
            web.post(TRACES_ROUTE, routes.pushed.traces),
            *service.admin_routes,
        ]
    )
    return application


class _Routes:
    def __init__(self, service: Served) -> None:
        self._service = service
        self._mapping = service.settings.field_mapping()
        self._bodies = BodyReader(self._mapping.max_record_bytes)
        self.pushed = PushRoutes(self._bodies, service.take)
        self._unknown = UnknownRoutes()
        self._public = (self.page, self.healthy, self.ready)
        self._page_files = {file.name: file for file in (files("stream_uir") / "page" / "static").iterdir()}

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if request.match_info.handler not in self._public:
                self._service.access.check(request)
            if unmatched := request.match_info.http_exception:
                return self._unknown_route(request, unmatched)
            return await handler(request)
        except RequestRefused as refusal:
            self._service.metrics.refusals.labels(refusal.reason).inc()
            status = sender_of(request).statuses.get(STATUS_OF[refusal.reason], STATUS_OF[refusal.reason])
            if request.path == TRACES_ROUTE:
                response = traces_refusal(request, str(refusal), status)
            else:
                response = json_answer({"error": str(refusal), "reason": refusal.reason}, status)
            if response.status == 401:
                response.headers["WWW-Authenticate"] = "Bearer"
            elif response.status >= 500:
                response.headers["Retry-After"] = "1"
                self._service.turned_away_at = time.monotonic()
            return response

    def _unknown_route(self, request: web.Request, unmatched: web.HTTPException) -> web.Response:
        self._service.metrics.refusals.labels("unknown_route").inc()
        response = json_answer({"error": self._unknown.explain(request), "reason": "unknown_route"}, unmatched.status)
        if "Allow" in unmatched.headers:
            response.headers["Allow"] = unmatched.headers["Allow"]
        return response

    async def page(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        media_type = _MEDIA_TYPES.get(name.rpartition(".")[2])
        if name not in self._page_files or not media_type:
            raise web.HTTPNotFound
        return web.Response(body=self._page_files[name].read_bytes(), content_type=media_type, charset="utf-8")

    async def healthy(self, request: web.Request) -> web.Response:
        return _verdict("healthy", self._service.health().unhealthy)

    async def ready(self, request: web.Request) -> web.Response:
        sources = [follower.summary for follower in self._service.followers if not follower.not_ready]
        return _verdict("ready", self._service.health().not_ready, *sources)

    async def metrics(self, request: web.Request) -> web.Response:
        text = generate_latest(self._service.metrics.registry)
        return web.Response(body=text, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def status(self, request: web.Request) -> web.Response:
        return json_answer(self._service.status())

    async def rules(self, request: web.Request) -> web.StreamResponse:
        allow_parameters(request, "scope", "label", "limit")
        rules, names = self._service.read_model.rules(), self._service.names
        scopes = sorted({rule["scope"] for rule in rules})
        if scope := request.query.get("scope"):
            rules = [rule for rule in rules if rule["scope"] == scope]
        if text := request.query.get("label", "").casefold():
            rules = [rule for rule in rules if names.mentions(rule["antecedent"] + rule["consequent"], text)]
        limit = number_parameter(request, "limit")
        rules = self._service.read_model.control.with_mutes_marked(rules, limit, time.time_ns())
        return await listing(request, "rules", names.applied_to_all(rules), scopes=scopes)

    async def alerts(self, request: web.Request) -> web.StreamResponse:
        allow_parameters(request, "entity", "status", "limit")
        entity, status = request.query.get("entity"), choice_parameter(request, "status", get_args(Status))
        alerts = self._service.read_model.alerts()
        alerts = [a for a in alerts if (not entity or a["entity"] == entity) and (not status or a["status"] == status)]
        return await listing(request, "alerts", self._service.names.applied_to_all(alerts))

    async def dead_letters(self, request: web.Request) -> web.Response:
        allow_parameters(request, "after", "limit")
        if self._service.read_dead_letters is None:
            return json_answer(
                {"error": f"dead letters are on the topic {self._service.settings.app}.dead-letter"}, 404
            )
        after, limit = number_parameter(request, "after") or 0, number_parameter(request, "limit")
        numbered = await self._service.read_dead_letters(after, 100 if limit is None else limit)
        return json_answer(
            {"dead_letters": [letter for _, letter in numbered], "last": numbered[-1][0] if numbered else after}
        )

    async def events(self, request: web.Request) -> web.Response:
        allow_parameters(request, "format", "entity")
        input_format = choice_parameter(request, "format", INPUT_FORMATS)
        entity = request.query.get("entity") or None
        if entity and not (entity.isprintable() and len(entity) <= self._mapping.max_label_length):
            raise RequestRefused(
                "bad_request", f"entity must be at most {self._mapping.max_label_length} printable characters"
            )
        async with self._bodies.read(request) as body:
            note_body(request, body)
            events, letters = await self._service.take(Posted(body, input_format, entity))
        if events is None:
            return json_answer({"relayed": True})
        problems = [
            {key: letter[key] for key in ("id", "reason", "detail")} for letter in letters[:_PROBLEMS_IN_A_RECEIPT]
        ]
        receipt = {"events": events, "dead_letters": sum(map(items_in, letters)), "problems": problems}
        if letters and not events and not sender_of(request).retries_bad_bodies:
            return json_answer({"error": problems[0]["detail"], "reason": problems[0]["reason"], **receipt}, 400)
        return json_answer(receipt)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _verdict(quality: str, problem: str | None, *details: str) -> web.Response:
    lines = (f"not {quality}: {problem}" if problem else quality, *details)
    return web.Response(text="".join(f"{line}\n" for line in lines), status=503 if problem else 200)
