"""Follows MQTT topics in a session that the broker keeps, and acknowledges each message once it is stored."""

from collections.abc import AsyncGenerator, Sequence
from zlib import crc32

from paho.mqtt.client import MQTTMessage

from uir_connectors.batch import Batch
from uir_connectors.clients.live import Checkpoint, Fetched, LiveSource
from uir_connectors.clients.mqtt.session import Broker, Session
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.mqtt import MqttMessages

# A broker has this many messages in flight at most, unless it was told otherwise; Mosquitto has 20.
_REMEMBERED = 128


class MqttSource(LiveSource):
    """A message that was stored, but whose acknowledgement was lost, comes again at a new time of arrival. It would
    make a second interval, so the checkpoint remembers the latest messages.
    """

    name = "mqtt"

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        topics: Sequence[str],
        mapping: FieldMapping,
        entity: str,
        own_topic: str | None = None,
    ) -> None:
        self.address = broker.address
        self._broker, self._client_id, self._topics = broker, client_id, list(topics)
        self._reader = MqttMessages(mapping, entity)
        self._own_topic = own_topic

    async def follow(self, checkpoint: Checkpoint) -> AsyncGenerator[Fetched, None]:
        stored: list[int] = checkpoint.get("stored", [])
        async with Session.open(self._broker, self._client_id) as session:
            if dropped := [topic for topic in checkpoint.get("topics", ()) if topic not in self._topics]:
                await session.unsubscribe(dropped)
            await session.subscribe(self._topics)
            yield Fetched(Batch(), {"topics": self._topics, "stored": stored})
            while True:
                received, batch = await session.receive(), Batch()
                for message, arrival in received:
                    if message.retain:
                        batch.ignored["retained_message"] += 1
                    elif message.dup and _fingerprint(message) in stored:
                        batch.ignored["repeated_sample"] += 1
                    elif message.topic == self._own_topic:
                        batch.ignored["excluded"] += 1
                    else:
                        self._reader.read(message.topic, bytes(message.payload), arrival, batch)
                unconfirmed = [_fingerprint(message) for message, _ in received if message.qos]
                stored = (stored + unconfirmed)[-max(_REMEMBERED, 2 * len(unconfirmed)) :]
                yield Fetched(batch, {"topics": self._topics, "stored": stored})
                for message, _ in received:
                    session.acknowledge(message)


def _fingerprint(message: MQTTMessage) -> int:
    """A message that is sent again keeps its packet number."""
    return message.mid << 32 | crc32(message.payload, crc32(message.topic.encode()))
