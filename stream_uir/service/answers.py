"""What the routes share: reading parameters, and writing JSON."""

import asyncio
from collections.abc import Sequence

import orjson
from aiohttp import web

from stream_uir.model.messages import Json
from stream_uir.service.contract import RequestRefused

_ITEMS_PER_WRITE = 500


async def listing(request: web.Request, name: str, items: Sequence[Json], **more: object) -> web.StreamResponse:
    """Written piece by piece, so that a million rules do not keep the health routes waiting."""
    shown = items[: number_parameter(request, "limit")]
    summary = {"total": len(items), **more}
    if len(shown) <= _ITEMS_PER_WRITE or request.method == "HEAD":
        return json_answer({name: shown[:_ITEMS_PER_WRITE], **summary})
    response = web.StreamResponse(headers={"Content-Type": "application/json"})
    try:
        await response.prepare(request)
        await response.write(b'{"%s":[' % name.encode())
        for start in range(0, len(shown), _ITEMS_PER_WRITE):
            await response.write(b"," * bool(start) + orjson.dumps(shown[start : start + _ITEMS_PER_WRITE])[1:-1])
            await asyncio.sleep(0)
        await response.write_eof(b"]," + orjson.dumps(summary)[1:])
    except ConnectionError:
        response.force_close()
    return response


def json_answer(value: Json, status: int = 200) -> web.Response:
    return web.Response(body=orjson.dumps(value), status=status, content_type="application/json")


def allow_parameters(request: web.Request, *known: str) -> None:
    for name in request.query:
        if name not in known:
            raise RequestRefused("bad_request", f"unknown parameter {name!r}; this route takes {', '.join(known)}")


def choice_parameter(request: web.Request, name: str, choices: Sequence[str]) -> str | None:
    value = request.query.get(name) or None
    if value and value not in choices:
        raise RequestRefused("bad_request", f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def number_parameter(request: web.Request, name: str) -> int | None:
    text = request.query.get(name)
    if text and not (text.isascii() and text.isdigit() and len(text) <= 18):
        raise RequestRefused("bad_request", f"{name} must be a whole number, not {text!r}")
    return int(text) if text else None
