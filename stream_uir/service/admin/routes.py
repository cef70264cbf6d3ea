"""Where each maintenance task is served."""

from aiohttp import web

from stream_uir.service.admin.backend import Maintained
from stream_uir.service.admin.intervals import IntervalRoutes
from stream_uir.service.admin.mutes import MuteRoutes
from stream_uir.service.admin.reload import Reloader
from stream_uir.service.admin.retry import RetryRoutes
from stream_uir.service.admin.signals import SignalRoutes


def admin_routes(service: Maintained, reloader: Reloader) -> list[web.RouteDef]:
    mutes, intervals = MuteRoutes(service), IntervalRoutes(service)
    return [
        web.get("/v1/mutes", mutes.list_all),
        web.post("/v1/mutes", mutes.add),
        web.delete("/v1/mutes/{id}", mutes.remove),
        web.get("/v1/signals", SignalRoutes(service).list_all),
        web.get("/v1/intervals", intervals.export, allow_head=False),
        # A name may hold any character, slashes and braces among them.
        web.delete(r"/v1/entities/{entity:[\s\S]+}", intervals.delete_entity),
        web.post("/v1/dead-letters/retry", RetryRoutes(service).retry),
        web.post("/-/reload", reloader.route),
    ]
