"""Where the brokers are and how to get in. Every Kafka client is made here, so none can miss TLS or SASL."""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.errors import (
    IllegalSaslStateError,
    KafkaError,
    SaslAuthenticationFailed,
    UnsupportedSaslMechanismError,
)
from aiokafka.protocol.metadata import MetadataRequest

from uir_connectors.clients.kafka.aiokafka_internals import network_client, sender_task
from uir_connectors.clients.kafka.errors import RETRIABLE_ERRORS, AccessRefused, BrokerAbsent, describe

_PROBE_SECONDS = 10
_CLOSE_SECONDS = 2


@dataclass(frozen=True)
class Connection:
    """`servers` is host:port, or several with commas. `mechanism` is PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512."""

    servers: str
    tls: ssl.SSLContext | None = None
    mechanism: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def consumer(self, **options: Any) -> AIOKafkaConsumer:
        """Unless told otherwise, it sees only committed records, starts at the earliest, and commits nothing."""
        usual = {
            "isolation_level": "read_committed",
            "auto_offset_reset": "earliest",
            "enable_auto_commit": False,
            # A seek takes effect only when the fetch under way has been answered.
            "fetch_max_wait_ms": 200,
        }
        return AIOKafkaConsumer(bootstrap_servers=self.servers, **self._access(), **(usual | options))

    def producer(self, **options: Any) -> AIOKafkaProducer:
        usual = {"enable_idempotence": True, "max_batch_size": 512 * 1024}
        return AIOKafkaProducer(bootstrap_servers=self.servers, **self._access(), **(usual | options))

    def admin(self) -> AIOKafkaAdminClient:
        return AIOKafkaAdminClient(bootstrap_servers=self.servers, **self._access())

    async def probe(self) -> None:
        """Returns if a broker lets us in. The clients themselves report every failure as 'unable to bootstrap'."""
        problems = []
        for host, port, _ in collect_hosts(self.servers):
            try:
                async with asyncio.timeout(_PROBE_SECONDS):
                    link = await create_conn(host, port, **self._access())
                    try:
                        await link.send(MetadataRequest([]))
                    finally:
                        link.close()
                return
            except ssl.SSLCertVerificationError as error:
                raise AccessRefused(
                    f"the certificate of {host}:{port} is not trusted: {error.verify_message}"
                ) from None
            except (SaslAuthenticationFailed, UnsupportedSaslMechanismError, IllegalSaslStateError) as error:
                raise AccessRefused(f"{host}:{port} refused the login of {self.username}: {error}") from None
            except (ConnectionResetError, ssl.SSLError, KafkaError):
                problems.append(f"{host}:{port} broke off, as when it expects other TLS or SASL settings")
            except OSError as error:
                problems.append(f"{host}:{port}: {describe(error)}")
        raise BrokerAbsent(f"cannot reach Kafka ({'; '.join(problems)})")

    def _access(self) -> dict[str, Any]:
        protocol = "SSL" if self.tls else "PLAINTEXT"
        access = {"client_id": "stream-uir", "security_protocol": protocol, "ssl_context": self.tls}
        if self.mechanism:
            access["security_protocol"] = f"SASL_{protocol}"
            access["sasl_mechanism"] = self.mechanism
            access["sasl_plain_username"] = self.username
            access["sasl_plain_password"] = self.password
        return access


@asynccontextmanager
async def running(client: Any) -> AsyncIterator[Any]:
    """Starts a client, and stops it whatever happens."""
    try:
        await client.start()
        yield client
    finally:
        await stop(client)


async def stop(client: Any) -> None:
    """With the broker absent, a client's own `stop` may wait for ever, or raise halfway through."""
    if isinstance(client, AIOKafkaAdminClient):
        await client.close()
        return
    stopping = asyncio.create_task(client.stop())
    stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
    await asyncio.wait([stopping], timeout=_CLOSE_SECONDS)
    if isinstance(client, AIOKafkaProducer):
        while (sender := sender_task(client)) and not sender.done():
            # The first cancellation only makes the sender wait for its requests.
            sender.cancel()
            await asyncio.wait([sender], timeout=0.05)
    stopping.cancel()
    with suppress(*RETRIABLE_ERRORS):
        await network_client(client).close()
