"""A TCP proxy on loopback whose connections can be cut."""

import asyncio
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Self


class Proxy:
    """Passes each port of `routes` on to another. As a context manager, it runs for the length of the block."""

    def __init__(self, routes: Mapping[int, int]) -> None:
        # While this is set, answers are dropped: a client then cannot know whether its request took effect.
        self.drops_answers = False
        # While this is set, new connections are closed at once.
        self.refuses = False
        self._routes = routes
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._servers: list[asyncio.Server] = []
        self._clients: set[asyncio.StreamWriter] = set()

    def __enter__(self) -> Self:
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._listen(), self._loop).result()
        return self

    def __exit__(self, *_: object) -> None:
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @property
    def connections(self) -> int:
        return len(self._clients)

    def cut(self) -> int:
        """Breaks off every connection, and returns how many there were."""
        return asyncio.run_coroutine_threadsafe(self._cut(), self._loop).result()

    async def _listen(self) -> None:
        for port, target in self._routes.items():
            self._servers.append(await asyncio.start_server(partial(self._serve, target), "127.0.0.1", port))

    async def _cut(self) -> int:
        self.drops_answers = False
        for client in self._clients:
            client.transport.abort()
        return len(self._clients)

    async def _close(self) -> None:
        for server in self._servers:
            server.close()
        await self._cut()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)

    async def _serve(self, target: int, requests: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        self._clients.add(client)
        try:
            if not self.refuses:
                with suppress(OSError):
                    answers, server = await asyncio.open_connection("127.0.0.1", target)
                    await asyncio.gather(self._pass(requests, server, False), self._pass(answers, client, True))
        finally:
            self._clients.remove(client)
            client.close()

    async def _pass(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter, is_answer: bool) -> None:
        with suppress(OSError):
            while data := await source.read(1 << 18):
                if not (is_answer and self.drops_answers):
                    sink.write(data)
                    await sink.drain()
        sink.close()
