"""Fires each alert as an event in Home Assistant, for its automations."""

from collections.abc import Sequence

import aiohttp

from uir_connectors.clients.home_assistant.connection import CommandFailed, Connection, Server
from uir_connectors.clients.live import SourceError
from uir_connectors.clients.receivers.posting import Alert, Receiver, Rejected, Unreachable

EVENT_TYPE = "stream_uir_alert"


class HomeAssistantEvents(Receiver):
    """Connects for each batch: alerts are rare, and any worker may have some, not only the one that follows states."""

    name = "home-assistant"
    batch_size = 64

    def __init__(self, server: Server) -> None:
        self._server = server

    async def send(self, session: aiohttp.ClientSession, alerts: Sequence[Alert]) -> None:
        try:
            async with Connection.open(self._server) as connection:
                # Until then its automations are not listening.
                if (await connection.call("get_config"))["state"] != "RUNNING":
                    raise Unreachable(f"{self._server.address} is starting or stopping")
                for alert in alerts:
                    await connection.call("fire_event", event_type=EVENT_TYPE, event_data=_event_data(alert))
        except CommandFailed as failure:
            advice = "; only an administrator's token may fire events" if failure.code == "unauthorized" else ""
            raise Rejected(f"{failure}{advice}") from None
        except (SourceError, LookupError, TypeError, ValueError) as error:
            raise Unreachable(str(error)) from None


def _event_data(alert: Alert) -> Alert:
    """The recorder stores every event, so the rule is cut down to what an automation can use."""
    rule = alert["rule"]
    kept = ("id", "text", "antecedent", "consequent", "confidence")
    return {
        **{key: alert[key] for key in ("id", "status", "entity", "time", "deadline", "probability", "text")},
        "rule": {key: rule[key] for key in kept},
    }
