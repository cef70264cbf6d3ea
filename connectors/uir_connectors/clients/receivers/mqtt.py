"""Publishes each alert message, as it is, to an MQTT topic."""

from collections.abc import Sequence

import aiohttp
import orjson

from uir_connectors.clients.live import SourceError
from uir_connectors.clients.mqtt.session import Broker, Session
from uir_connectors.clients.receivers.posting import Alert, Receiver, Unreachable


class MqttTopic(Receiver):
    """Connects for each batch: alerts are rare, and any worker may have some, not only the one that subscribes."""

    name = "mqtt"
    batch_size = 500

    def __init__(self, broker: Broker, topic: str) -> None:
        self._broker, self._topic = broker, topic

    async def send(self, session: aiohttp.ClientSession, alerts: Sequence[Alert]) -> None:
        try:
            async with Session.open(self._broker) as connection:
                await connection.publish(self._topic, [orjson.dumps(alert) for alert in alerts])
        except SourceError as error:
            raise Unreachable(str(error)) from None
