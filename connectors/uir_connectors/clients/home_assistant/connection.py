"""One logged-in WebSocket to Home Assistant: commands with their results, and the events of subscriptions."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any, Self

import aiohttp
import orjson
from yarl import URL

from uir_connectors.clients.http import explained
from uir_connectors.clients.live import SourceError, SourceRefusal

_API = "/api/websocket"
_LOGIN_SECONDS = 15
# A small computer can take minutes over a query of its recorder.
_ANSWER_SECONDS = 300
_HEARTBEAT_SECONDS = 60


class CommandFailed(SourceError):
    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.code = code


@dataclass(frozen=True)
class Server:
    url: URL
    token: str = field(repr=False)

    @property
    def address(self) -> str:
        return str(self.url.origin())


class Connection:
    """A task reads all the time, because Home Assistant drops a client that lets messages pile up."""

    def __init__(self, server: Server, socket: aiohttp.ClientWebSocketResponse) -> None:
        self._server, self._socket = server, socket
        self._last_id = 0
        self._results: dict[int, Any] = {}
        self._events: defaultdict[int, list[Any]] = defaultdict(list)
        self._changed = asyncio.Event()
        self._is_closed = False

    @classmethod
    @asynccontextmanager
    async def open(cls, server: Server) -> AsyncIterator[Self]:
        async with aiohttp.ClientSession() as session:
            with explained(server.url):
                async with asyncio.timeout(_LOGIN_SECONDS):
                    connection = cls(server, await _log_in(session, server))
            reading = asyncio.create_task(connection._read())
            try:
                yield connection
            finally:
                reading.cancel()

    async def call(self, command: str, **arguments: object) -> Any:
        return await self._result_of(command, await self._send(command, arguments))

    async def call_if_known(self, command: str, **arguments: object) -> Any:
        """None where the integration that answers the command is not loaded."""
        try:
            return await self.call(command, **arguments)
        except CommandFailed as failure:
            if failure.code != "unknown_command":
                raise
            return None

    async def subscribe(self, command: str, **arguments: object) -> int:
        """The number by which to ask for its events."""
        await self._result_of(command, number := await self._send(command, arguments))
        return number

    def take_events(self, subscription: int) -> list[Any]:
        return self._events.pop(subscription, [])

    async def wait_for_events(self, *subscriptions: int, at_least: int = 1) -> None:
        await self._until(lambda: any(len(self._events[number]) >= at_least for number in subscriptions))

    async def _send(self, command: str, arguments: dict[str, object]) -> int:
        self._last_id += 1
        number = self._last_id
        with explained(self._server.url):
            await self._socket.send_str(orjson.dumps({"id": number, "type": command, **arguments}).decode())
        return number

    async def _result_of(self, command: str, number: int) -> Any:
        with explained(self._server.url):
            async with asyncio.timeout(_ANSWER_SECONDS):
                await self._until(lambda: number in self._results)
        answer = self._results.pop(number)
        if not answer["success"]:
            error = answer["error"]
            raise CommandFailed(error["code"], f"{self._server.address} refused {command}: {error['message']}")
        return answer.get("result")

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            if self._is_closed:
                raise SourceError(f"{self._server.address} closed the connection")
            self._changed.clear()
            await self._changed.wait()

    async def _read(self) -> None:
        try:
            async for frame in self._socket:
                if frame.type != aiohttp.WSMsgType.TEXT:
                    break
                message = orjson.loads(frame.data)
                if message["type"] == "event":
                    self._events[message["id"]].append(message["event"])
                else:
                    self._results[message["id"]] = message
                self._changed.set()
        finally:
            self._is_closed = True
            self._changed.set()


async def _log_in(session: aiohttp.ClientSession, server: Server) -> aiohttp.ClientWebSocketResponse:
    url = server.url.with_path(server.url.path.rstrip("/").removesuffix(_API) + _API)
    try:
        socket = await session.ws_connect(url, heartbeat=_HEARTBEAT_SECONDS, max_msg_size=0)
    except aiohttp.WSServerHandshakeError as error:
        raise SourceError(
            f"{server.address} answered {error.status} in place of Home Assistant's WebSocket: give the address that "
            "opens Home Assistant in a browser, without a dashboard's path"
        ) from None
    await socket.receive()
    await socket.send_json({"type": "auth", "access_token": server.token})
    answer = await socket.receive()
    if answer.type != aiohttp.WSMsgType.TEXT:
        raise SourceError(f"{server.address} closed the connection during the login")
    if answer.json()["type"] != "auth_ok":
        raise SourceRefusal(
            f"{server.address} refused the token: make a long-lived access token under Security in your Home "
            "Assistant profile, and put it in STREAM_UIR_HOME_ASSISTANT_TOKEN"
        )
    return socket
