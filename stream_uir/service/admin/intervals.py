"""The stored intervals: `GET /v1/intervals` exports them, and `DELETE /v1/entities/{entity}` deletes an entity's."""

import asyncio
import logging

from aiohttp import web

from stream_uir.service.admin.backend import Maintained
from stream_uir.service.answers import allow_parameters, json_answer
from stream_uir.service.contract import RequestRefused
from stream_uir.stages.mining.export import exported_lines

_SECONDS_TO_READ = 300

log = logging.getLogger(__name__)


class IntervalRoutes:
    def __init__(self, service: Maintained) -> None:
        self._service = service
        # An export holds a copy of all the intervals in memory.
        self._one_export = asyncio.Lock()

    async def export(self, request: web.Request) -> web.StreamResponse:
        allow_parameters(request, "entity", "label")
        self._service.access.check_trusted()
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})
        async with self._one_export:
            records, query = await self._service.backend.database_records(), request.query
            pieces = exported_lines(records, self._service.settings, query.get("entity"), query.get("label"))
            del records
            try:
                await response.prepare(request)
                while piece := await asyncio.to_thread(next, pieces, b""):
                    # A reader that has stopped must not keep the next export waiting.
                    await asyncio.wait_for(response.write(piece), _SECONDS_TO_READ)
                await response.write_eof()
            except (ConnectionError, TimeoutError):
                # Without its last chunk, the answer cannot be taken for a whole export.
                if request.transport:
                    request.transport.abort()
        return response

    async def delete_entity(self, request: web.Request) -> web.Response:
        allow_parameters(request)
        entity, longest = request.match_info["entity"], self._service.settings.max_label_length
        if len(entity) > longest:
            raise RequestRefused("bad_request", f"an entity's name has at most {longest} characters")
        is_done = await self._service.backend.delete_entity(entity)
        # The name stays out of the log, which would otherwise be one more place that keeps it.
        log.info("deleted an entity" if is_done else "relayed the deletion of an entity")
        return json_answer({"deleted": True} if is_done else {"relayed": True})
