"""Prometheus's HTTP API for queries."""

import asyncio
from base64 import b64encode
from decimal import Decimal
from typing import Any

import aiohttp
import orjson
from yarl import URL

from uir_connectors.clients.http import explained
from uir_connectors.clients.live import SourceError, SourceRefusal
from uir_connectors.events import SECOND
from uir_connectors.sources.source import Record

# Prometheus gives up on a query after 2 minutes by default, and its answer says more than a timeout would.
_TIMEOUT = aiohttp.ClientTimeout(total=150, connect=10)
_LARGEST_ANSWER = 64 * 1024**2
_LIMIT_WORDS = ("too many", "exceed", "limit", "timed out", "timeout")


class TooMuch(SourceRefusal):
    """The query is past one of the server's limits, or ours. A shorter period may do."""


class Api:
    def __init__(self, session: aiohttp.ClientSession, url: URL, token: str | None) -> None:
        self._session = session
        self._url = url.with_user(None).with_path(url.path.rstrip("/").removesuffix("/graph").removesuffix("/api/v1"))
        self._address = url.origin()
        self._headers = {}
        if url.user:
            login = f"{url.user}:{token or url.password or ''}"
            self._headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"
        elif token:
            self._headers["Authorization"] = f"Bearer {token}"

    async def now(self) -> int:
        """By the server's clock, which is the one that dates the samples."""
        result = (await self._get("query", query="time()"))["data"]["result"]
        seconds = result[0]["value"][1] if isinstance(result[0], dict) else result[1]
        return int(float(seconds) * SECOND)

    async def query_range(self, query: str, first: int, last: int, step: int) -> tuple[list[Record], list[str]]:
        """The series, and the server's warnings."""
        answer = await self._get(
            "query_range", query=query, start=_seconds(first), end=_seconds(last), step=f"{step // 1_000_000}ms"
        )
        return answer["data"]["result"], answer.get("warnings") or []

    async def _get(self, route: str, **parameters: str) -> Any:
        body = bytearray()
        with explained(self._url):
            async with self._session.get(
                self._url / "api/v1" / route,
                params=parameters,
                headers=self._headers,
                timeout=_TIMEOUT,
                allow_redirects=False,
            ) as response:
                async for chunk in response.content.iter_any():
                    body += chunk
                    if len(body) > _LARGEST_ANSWER:
                        raise TooMuch(f"the answer of {self._address} is over {_LARGEST_ANSWER:,} bytes")
        try:
            answer = await asyncio.to_thread(orjson.loads, body)
        except orjson.JSONDecodeError:
            answer = None
        if not isinstance(answer, dict) or answer.get("status") != "success":
            raise self._failure(response.status, answer.get("error") if isinstance(answer, dict) else None)
        return answer

    def _failure(self, status: int, error: object) -> SourceError:
        if status in (401, 403):
            return SourceRefusal(
                f"{self._address} answered {status}: put its token in STREAM_UIR_PROMETHEUS_TOKEN, or put the password "
                "there and the user in the address"
            )
        if isinstance(error, str):
            if any(word in error.lower() for word in _LIMIT_WORDS) and "parse error" not in error:
                return TooMuch(f"{self._address} refused the query ({error[:300]}): narrow --prometheus-query")
            if status in (400, 422):
                return SourceRefusal(f"{self._address} refused the query ({error[:300]}): mend --prometheus-query")
        if status >= 500 or status == 429:
            return SourceError(f"{self._address} answered {status}")
        return SourceRefusal(
            f"{self._address} answered {status}, but not as Prometheus does: give the address under which /api/v1 lies"
        )


def _seconds(time: int) -> str:
    return f"{Decimal(time) / SECOND:f}"
