"""One POST to a receiver, and what its failure means."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import aiohttp
import orjson
from yarl import URL

Alert = dict[str, Any]

_TIMEOUT = aiohttp.ClientTimeout(total=10)
# These blame the body. Any other status, 401 and 404 included, is something that an operator can still put right.
_FINAL_STATUSES = {400, 413, 422}


class Unreachable(Exception):
    """The alerts may not have arrived, and are worth sending again."""


class Rejected(Exception):
    """The receiver will never take these alerts."""


class Receiver(ABC):
    """Where `recent` is asked for, it is the latest alert messages of all workers, newest first."""

    name: str
    batch_size: int
    repeat_seconds: float | None = None
    """How often `repeat` is called, for a receiver that forgets what it was sent."""

    @abstractmethod
    async def send(self, session: aiohttp.ClientSession, alerts: Sequence[Alert]) -> None: ...

    def take_over(self, recent: Sequence[Alert]) -> None:  # noqa: B027
        """Learns which alerts an earlier process left open."""

    async def repeat(self, session: aiohttp.ClientSession, recent: Sequence[Alert]) -> None:  # noqa: B027
        """Sends again what is still open."""


async def post(session: aiohttp.ClientSession, url: URL, token: str | None, body: object) -> None:
    """Errors name the host alone, since the rest of an address is often a secret."""
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    target = url.with_user(None) if token else url
    try:
        async with session.post(
            target, data=orjson.dumps(body), headers=headers, timeout=_TIMEOUT, allow_redirects=False
        ) as response:
            status = response.status
    except aiohttp.ClientConnectorError as error:
        raise Unreachable(f"cannot connect to {url.origin()}: {error.os_error}") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        raise Unreachable(f"no answer from {url.origin()}: {type(error).__name__}") from None
    if not 200 <= status < 300:
        raise (Rejected if status in _FINAL_STATUSES else Unreachable)(f"{url.origin()} answered {status}")
