"""One connection to an MQTT broker. Paho's network thread passes what it receives to the event loop."""

import asyncio
import ssl
import threading
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from uir_connectors.clients.live import SourceError, SourceRefusal

_ANSWER_SECONDS = 15
_KEEPALIVE_SECONDS = 30
_AT_LEAST_ONCE = 1
# Past this, the network thread stops reading, so that the backlog stays with the broker.
_MOST_WAITING = 5000


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @property
    def address(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class Received(NamedTuple):
    message: MQTTMessage
    arrival: int


class Session:
    """Nothing is acknowledged until `acknowledge` is called. Every failure is a `SourceError`, and ends the session."""

    def __init__(self, broker: Broker, client_id: str) -> None:
        self._broker = broker
        self._loop = asyncio.get_running_loop()
        self._received: list[Received] = []
        self._room = threading.Semaphore(_MOST_WAITING)
        self._latest_arrival = 0
        self._login: Any = None
        self._answers: dict[int | None, Any] = {}
        self._changed = asyncio.Event()
        self._is_closed = False
        client = self._client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=not client_id,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if broker.tls:
            client.tls_set_context(broker.tls)
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        client.on_connect = lambda _client, _data, _flags, reason, _more: self._pass(setattr, self, "_login", reason)
        client.on_disconnect = lambda *_: self._pass(setattr, self, "_is_closed", True)
        client.on_subscribe = client.on_unsubscribe = client.on_publish = self._on_answer
        client.on_message = self._on_message

    @classmethod
    @asynccontextmanager
    async def open(cls, broker: Broker, client_id: str = "") -> AsyncIterator[Self]:
        """Under a `client_id`, the broker keeps the subscriptions, and their messages, while we are away."""
        session = cls(broker, client_id)
        try:
            await session._connect()
            yield session
        finally:
            session._is_closed = True
            session._room.release()
            session._client.disconnect()
            await asyncio.to_thread(session._client.loop_stop)

    async def subscribe(self, topics: Sequence[str]) -> None:
        _, number = self._client.subscribe([(topic, _AT_LEAST_ONCE) for topic in topics])
        for topic, reason in zip(topics, await self._answer_to(number), strict=True):
            if reason.is_failure:
                raise SourceRefusal(f"{self._broker.address} does not let this user subscribe to {topic}")

    async def unsubscribe(self, topics: Sequence[str]) -> None:
        await self._answer_to(self._client.unsubscribe(list(topics))[1])

    async def publish(self, topic: str, payloads: Sequence[bytes]) -> None:
        """Returns when the broker has confirmed them all."""
        for number in [self._client.publish(topic, payload, _AT_LEAST_ONCE).mid for payload in payloads]:
            await self._answer_to(number)

    async def receive(self) -> list[Received]:
        """Waits for a message, and returns all that have arrived."""
        await self._until(lambda: bool(self._received))
        received, self._received = self._received, []
        self._room.release(len(received))
        return received

    def acknowledge(self, message: MQTTMessage) -> None:
        self._client.ack(message.mid, message.qos)

    async def _connect(self) -> None:
        broker = self._broker
        try:
            await asyncio.to_thread(self._client.connect, broker.host, broker.port, _KEEPALIVE_SECONDS)
        except ssl.SSLCertVerificationError as error:
            raise SourceRefusal(
                f"the certificate of {broker.address} is not trusted ({error.verify_message}): see --mqtt-ca-file"
            ) from None
        except (OSError, UnicodeError) as error:
            raise SourceError(f"cannot connect to {broker.address}: {error}") from None
        self._client.loop_start()
        try:
            await self._until(lambda: self._login is not None, _ANSWER_SECONDS)
        except SourceError as error:
            raise SourceError(f"{error} before the login; a port with TLS needs mqtts://") from None
        if self._login.is_failure:
            raise SourceRefusal(
                f"{broker.address} refused the login ({self._login}): check the user in --mqtt-url, and "
                "STREAM_UIR_MQTT_PASSWORD"
            )

    async def _answer_to(self, number: int | None) -> Any:
        await self._until(lambda: number in self._answers, _ANSWER_SECONDS)
        return self._answers.pop(number)

    async def _until(self, condition: Callable[[], bool], seconds: float | None = None) -> None:
        try:
            async with asyncio.timeout(seconds):
                while not condition():
                    if self._is_closed:
                        raise SourceError(f"{self._broker.address} closed the connection")
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            raise SourceError(f"{self._broker.address} did not answer in {seconds} s") from None

    # The methods below run on the network thread.

    def _on_answer(self, _client: Client, _data: object, number: int, reasons: object, _more: object) -> None:
        self._pass(self._answers.__setitem__, number, reasons)

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        # Two messages never share a time, so that their order is kept.
        self._latest_arrival = max(time.time_ns(), self._latest_arrival + 1)
        if not self._is_closed:
            self._room.acquire()
            self._pass(lambda received: self._received.append(received), Received(message, self._latest_arrival))

    def _pass(self, change: Callable[..., None], *arguments: object) -> None:
        def apply() -> None:
            change(*arguments)
            self._changed.set()

        # The event loop may have ended first.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(apply)
