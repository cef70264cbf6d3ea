"""Posts events to a service over HTTP."""

import asyncio
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import aiohttp
import orjson
from yarl import URL

from stream_uir.errors import ServiceError
from stream_uir.model.messages import Json
from uir_connectors.encoding import encode_event
from uir_connectors.events import Event

_PATH = "/v1/events"
# Small enough for a Kafka worker to relay as one record.
_BODY_BYTES = 512 * 1024
# A service that was never there is most likely a wrong address. One that has gone is most likely restarting.
_SECONDS_TO_APPEAR, _SECONDS_TO_RETURN = 3, 60


@dataclass
class Tally:
    events: int = 0
    dead_letters: int = 0
    first_problem: str | None = None


class Sender:
    """Bodies go one at a time, so that the service sees the events in their order."""

    def __init__(self, url: str, token: str | None) -> None:
        base = URL(url)
        self.tally = Tally()
        self._url = base.with_path(base.path.rstrip("/").removesuffix(_PATH) + _PATH).with_query(format="events")
        self._headers = {"Content-Type": "application/x-ndjson"}
        if token:
            self._url = self._url.with_user(None)
            self._headers["Authorization"] = f"Bearer {token}"

    def send(self, events: Iterable[Event]) -> None:
        asyncio.run(self._send(events))

    async def _send(self, events: Iterable[Event]) -> None:
        async with aiohttp.ClientSession(headers=self._headers) as session:
            for lines in _bodies(events):
                await self._deliver(session, lines)

    async def _deliver(self, session: aiohttp.ClientSession, lines: list[bytes]) -> None:
        status, answer = await self._post_until_answered(session, b"\n".join(lines))
        if status == 413 and len(lines) > 1:
            await self._deliver(session, lines[: len(lines) // 2])
            await self._deliver(session, lines[len(lines) // 2 :])
        elif "events" in answer or "relayed" in answer:
            self.tally.events += len(lines)
            self.tally.dead_letters += answer.get("dead_letters", 0)
            for problem in answer.get("problems", ())[:1]:
                self.tally.first_problem = self.tally.first_problem or problem["detail"]
        elif status == 401:
            raise self._failure("it needs its token: set STREAM_UIR_HTTP_TOKEN or `http_token_file`")
        else:
            raise self._failure(answer.get("error") or f"it answered {status}, and not as stream-uir does")

    async def _post_until_answered(self, session: aiohttp.ClientSession, body: bytes) -> tuple[int, Json]:
        began = time.monotonic()
        patience = _SECONDS_TO_RETURN if self.tally.events else _SECONDS_TO_APPEAR
        while True:
            try:
                async with session.post(self._url, data=body, allow_redirects=False) as response:
                    answer = _as_object(await response.read())
                if response.status not in (502, 503, 504):
                    return response.status, answer
                patience, problem = _SECONDS_TO_RETURN, answer.get("error") or f"it answered {response.status}"
            except aiohttp.ClientConnectorError as error:
                problem = f"cannot connect ({error.os_error}); is `stream-uir run` up?"
            except (aiohttp.ClientError, OSError) as error:
                problem = f"no answer ({type(error).__name__})"
            if time.monotonic() - began > patience:
                raise self._failure(problem)
            await asyncio.sleep(0.5)

    def _failure(self, problem: str) -> ServiceError:
        return ServiceError(f"sending to {self._url.origin()} stopped after {self.tally.events:,} events: {problem}")


def _bodies(events: Iterable[Event]) -> Iterator[list[bytes]]:
    lines: list[bytes] = []
    size = 0
    for line in map(encode_event, events):
        lines.append(line)
        size += len(line) + 1
        if size >= _BODY_BYTES:
            yield lines
            lines, size = [], 0
    if lines:
        yield lines


def _as_object(text: bytes) -> Json:
    try:
        answer = orjson.loads(text)
    except orjson.JSONDecodeError:
        return {}
    return answer if isinstance(answer, dict) else {}
