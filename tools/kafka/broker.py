"""Starts, kills and restarts a broker process."""

import base64
import os
import socket
import subprocess
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from tools.kafka.jars import class_path

_START_SECONDS = 180
_STARTED = "Kafka Server started"
_ONE_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "CLIENT",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    # A restarted node is let back in only when the session of the killed one has run out.
    "broker.session.timeout.ms": 4000,
    "broker.heartbeat.interval.ms": 500,
    "log.cleaner.backoff.ms": 1000,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    "log.index.size.max.bytes": 1 << 20,
    "num.network.threads": 2,
    "num.io.threads": 4,
}


class Security(NamedTuple):
    """Makes every client use TLS, and log in by SASL PLAIN or SCRAM, or at `certificates_address` by a certificate.

    `key_store` is a PKCS #12 file. Its certificate is also the one that clients must show.
    """

    key_store: Path
    key_store_password: str
    username: str
    password: str


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.socket()) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [probe.getsockname()[1] for probe in probes]


def free_port() -> int:
    return free_ports(1)[0]


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class Broker:
    """Keeps its data and its log in `folder`. As a context manager, it runs for the length of the block."""

    def __init__(
        self,
        folder: Path,
        port: int | None = None,
        security: Security | None = None,
        properties: Mapping[str, object] | None = None,
        cluster_id: str | None = None,
    ) -> None:
        self._port = port or free_port()
        self.address = f"127.0.0.1:{self._port}"
        self.certificates_address = f"127.0.0.1:{free_port()}"
        self.log = folder / "broker.log"
        self._folder = folder
        self._security = security
        self._own_properties = properties or {}
        self._cluster_id = cluster_id or new_cluster_id()
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        """Returns when the broker serves clients."""
        self.launch()
        self.wait_until_up()

    def launch(self) -> None:
        java = ["java", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", class_path()]
        self._folder.mkdir(parents=True, exist_ok=True)
        properties = self._folder / "server.properties"
        properties.write_text("".join(f"{key}={value}\n" for key, value in self._properties().items()))
        if not (self._folder / "data" / "meta.properties").exists():
            self._format(java, properties)
        with self.log.open("wb") as log:
            command = [*java, "-Dorg.slf4j.simpleLogger.showDateTime=true", "kafka.Kafka", str(properties)]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def wait_until_up(self) -> None:
        assert self._process, "launch it first"
        deadline = time.monotonic() + _START_SECONDS
        while _STARTED not in (said := self.log.read_text(errors="replace")):
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise RuntimeError(f"the broker did not start; {self.log} ends with:\n{said[-3000:]}")
            time.sleep(0.1)

    def wait(self) -> None:
        if self._process:
            self._process.wait()

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.wait()

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _format(self, java: list[str], properties: Path) -> None:
        command = [
            *java,
            "kafka.tools.StorageTool",
            "format",
            f"--cluster-id={self._cluster_id}",
            "-c",
            str(properties),
        ]
        if self._security:
            user = f"[name={self._security.username},password={self._security.password}]"
            command += ["--add-scram", f"SCRAM-SHA-256={user}", "--add-scram", f"SCRAM-SHA-512={user}"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"could not format {self._folder}:\n{done.stdout}{done.stderr}")

    def _properties(self) -> Mapping[str, object]:
        controller = f"127.0.0.1:{free_port()}"
        protocol = "SASL_SSL" if self._security else "PLAINTEXT"
        listeners = f"CLIENT://{self.address}" + (f",CERTIFIED://{self.certificates_address}" if self._security else "")
        return {
            **_ONE_NODE,
            "log.dirs": (self._folder / "data").as_posix(),
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "controller.quorum.voters": f"1@{controller}",
            "listener.security.protocol.map": f"CLIENT:{protocol},CERTIFIED:SSL,CONTROLLER:PLAINTEXT",
            **(_security_properties(self._security) if self._security else {}),
            **self._own_properties,
        }


def _security_properties(security: Security) -> dict[str, str]:
    modules = "org.apache.kafka.common.security"
    name, password = security.username, security.password
    scram = f"{modules}.scram.ScramLoginModule required;"
    stores = {"type": "PKCS12", "location": security.key_store.as_posix(), "password": security.key_store_password}
    return {
        **{f"ssl.{store}.{key}": value for store in ("keystore", "truststore") for key, value in stores.items()},
        "listener.name.certified.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        "sasl.mechanism.inter.broker.protocol": "PLAIN",
        "listener.name.client.plain.sasl.jaas.config": (
            f'{modules}.plain.PlainLoginModule required username="{name}" password="{password}" '
            f'user_{name}="{password}";'
        ),
        "listener.name.client.scram-sha-256.sasl.jaas.config": scram,
        "listener.name.client.scram-sha-512.sasl.jaas.config": scram,
    }


@contextmanager
def provided_or_own() -> Iterator[str]:
    """The address in KAFKA_BOOTSTRAP, or else that of a broker that lasts for the block."""
    if provided := os.environ.get("KAFKA_BOOTSTRAP"):
        yield provided
        return
    with tempfile.TemporaryDirectory(prefix="kafka-") as folder, Broker(Path(folder)) as broker:
        yield broker.address
