"""Reads the settings again, on SIGHUP or `POST /-/reload`."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web

from stream_uir.model.messages import Json
from stream_uir.model.updates import ScopeUpdate
from stream_uir.service.admin.backend import Maintained
from stream_uir.service.answers import allow_parameters, json_answer
from stream_uir.service.contract import RequestRefused
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.reloading import reload_wanted, reloaded
from stream_uir.stages.mining.stage import MiningStage

_SECONDS_BETWEEN_LOOKS = 0.2

log = logging.getLogger(__name__)


class Reloader:
    """`read_settings` gathers them as at the start: the same flags and environment, and the file as it is now."""

    def __init__(self, service: Maintained) -> None:
        self.read_settings: Callable[[], Settings] | None = None
        self.problem: str | None = None
        """Why the last reload changed nothing."""
        self._service = service
        self._one_at_a_time = asyncio.Lock()

    async def follow_hangups(self) -> None:
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            if reload_wanted.is_set():
                reload_wanted.clear()
                with suppress(RequestRefused):
                    await self.reload()

    async def route(self, request: web.Request) -> web.Response:
        allow_parameters(request)
        return json_answer(await self.reload())

    async def reload(self) -> Json:
        service = self._service
        async with self._one_at_a_time:
            try:
                wanted = await asyncio.to_thread(self.read_settings) if self.read_settings else service.settings
                settings, changed, waiting = reloaded(service.settings.for_stream(), wanted.for_stream())
                if changed:
                    await asyncio.to_thread(check_for_mining, settings)
                    await service.backend.apply_settings(settings)
            except (SettingsError, RequestRefused) as error:
                self.problem = f"the settings were not reloaded, and stay as they were: {error}"
                log.error("%s", self.problem)
                raise RequestRefused(getattr(error, "reason", "bad_request"), self.problem) from None
            service.settings, self.problem = settings, None
        log.info("reloaded the settings; changed: %s", ", ".join(changed) or "nothing")
        if waiting:
            log.warning("a change of %s takes effect only at a restart", ", ".join(waiting))
        return {"changed": changed, "needs_restart": waiting}


def check_for_mining(settings: Settings) -> None:
    """The miner has checks of its own. A run on no data finds now what would otherwise stop the service later."""
    stage = MiningStage(settings, durable=False)
    stage.apply(ScopeUpdate("fleet", [], {}, [], {}), 0)
    for job in stage.due_at_end():
        job.run(explain=False)
