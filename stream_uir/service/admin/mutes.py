"""`/v1/mutes`: lists, adds and removes mutes."""

import re
import time

import orjson
from aiohttp import web

from stream_uir.model.control import MUTE, control_record, control_tombstone
from stream_uir.model.messages import Json
from stream_uir.model.mutes import Mute
from stream_uir.service.admin.backend import Maintained
from stream_uir.service.answers import allow_parameters, json_answer
from stream_uir.service.bodies import BodyReader
from stream_uir.service.contract import RequestRefused
from stream_uir.settings.values import parse_duration
from uir_connectors.events import SECOND
from uir_connectors.values.times import format_time

_MOST_MUTES = 1000
_LONGEST_TEXT = 1000
_MOST_BODY_BYTES = 32 * 1024
_TEXT_FIELDS = ("rule", "label", "scope", "comment")
_EXAMPLE = 'such as {"rule": "<its id>", "for": "2h"} or {"label": "door*"}'


class MuteRoutes:
    def __init__(self, service: Maintained) -> None:
        self._service = service
        self._bodies = BodyReader(_MOST_BODY_BYTES)

    async def list_all(self, request: web.Request) -> web.Response:
        allow_parameters(request)
        now, mutes = time.time_ns(), self._service.read_model.control.mutes
        return json_answer({"mutes": [_shown(mute) for mute in mutes.values() if not mute.has_ended(now)]})

    async def add(self, request: web.Request) -> web.Response:
        """`rules` in the answer counts the published rules that it covers, which shows up a misspelt name."""
        allow_parameters(request)
        now, read_model = time.time_ns(), self._service.read_model
        async with self._bodies.read(request) as body:
            mute = _read_mute(body, now)
        ended = [mute_id for mute_id, other in read_model.control.mutes.items() if other.has_ended(now)]
        if len(read_model.control.mutes.keys() - {mute.id, *ended}) >= _MOST_MUTES:
            raise RequestRefused(
                "bad_request", f"there are {_MOST_MUTES:,} mutes already: remove some, or mute by label"
            )
        records = [control_tombstone(MUTE, mute_id) for mute_id in ended]
        await self._service.backend.store([*records, control_record(MUTE, mute.id, **mute._asdict())])
        covered = sum(mute.covers(rule["scope"], rule) for rule in read_model.rules())
        return json_answer({**_shown(mute), "rules": covered})

    async def remove(self, request: web.Request) -> web.Response:
        allow_parameters(request)
        mute_id = request.match_info["id"]
        if (mute := self._service.read_model.control.mutes.get(mute_id)) is None:
            return json_answer({"error": f"there is no mute with the id {mute_id!r}"}, 404)
        await self._service.backend.store([control_tombstone(MUTE, mute_id)])
        return json_answer(_shown(mute))


def _shown(mute: Mute) -> Json:
    return {"id": mute.id, **mute._asdict(), "until": None if mute.until is None else format_time(mute.until)}


def _read_mute(body: bytes, now: int) -> Mute:
    try:
        given = orjson.loads(body)
    except orjson.JSONDecodeError:
        given = None
    if not isinstance(given, dict):
        raise RequestRefused("bad_request", f"the body must be a JSON object, {_EXAMPLE}")
    if unknown := given.keys() - {*_TEXT_FIELDS, "for"}:
        raise RequestRefused(
            "bad_request", f"unknown field {min(unknown)!r}; a mute has {', '.join(_TEXT_FIELDS)} and for"
        )
    for name in _TEXT_FIELDS:
        if not (given.get(name) is None or (isinstance(given[name], str) and len(given[name]) <= _LONGEST_TEXT)):
            raise RequestRefused("bad_request", f"{name} must be text of at most {_LONGEST_TEXT:,} characters")
    rule, label, scope, comment = (given.get(name) or None for name in _TEXT_FIELDS)
    if (rule is None) == (label is None):
        raise RequestRefused("bad_request", f"give either a rule or a label, {_EXAMPLE}")
    if rule and not re.fullmatch(r"[\w-]+", rule):
        raise RequestRefused("bad_request", "rule must be a rule's id, as /v1/rules gives it")
    # It is rounded up to a whole second.
    until = None if given.get("for") is None else -((now + _length(given["for"])) // -SECOND) * SECOND
    return Mute(rule, label, scope, until, comment or "")


def _length(written: object) -> int:
    try:
        # The length is checked first, since a long run of digits would take long to refuse.
        if len(str(written)) <= 30 and (length := parse_duration(written)):
            return length
    except ValueError:
        pass
    raise RequestRefused("bad_request", "for must be a duration such as 30m, 8h or 7d; leave it out to mute for good")
