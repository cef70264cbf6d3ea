"""Posts each alert message as it is, one to a request."""

from collections.abc import Sequence

import aiohttp
from yarl import URL

from uir_connectors.clients.receivers.posting import Alert, Receiver, post


class Webhook(Receiver):
    name = "webhook"
    batch_size = 1

    def __init__(self, url: str, token: str | None = None) -> None:
        self._url = URL(url)
        self._token = token

    async def send(self, session: aiohttp.ClientSession, alerts: Sequence[Alert]) -> None:
        for alert in alerts:
            await post(session, self._url, self._token, alert)
