"""A real Mosquitto on loopback, and clients that stand for devices and listeners."""

import getpass
import socket
import subprocess
from contextlib import contextmanager

from paho.mqtt import publish
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.monitoring import program
from tests.support.service import ServerProcess, wait_until


class MosquittoProcess(ServerProcess):
    """It saves its sessions at every change, so that it still holds them after a kill."""

    def __init__(self, folder, login=None, certificate=None):
        super().__init__(folder, "mosquitto")
        lines = [
            f"user {getpass.getuser()}",
            "persistence true",
            f"persistence_location {self.folder}/",
            "autosave_on_changes true",
            "autosave_interval 1",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if login else 'true'}",
        ]
        self._client_options = {}
        if login:
            subprocess.run([program("mosquitto_passwd"), "-b", "-c", self.folder / "users", *login], check=True)
            lines.append(f"password_file {self.folder / 'users'}")
            self._client_options["auth"] = dict(zip(("username", "password"), login, strict=True))
        if certificate:
            lines += [f"certfile {certificate}", f"keyfile {certificate}"]
            self._client_options["tls"] = {"ca_certs": str(certificate)}
        self.url = f"mqtt{'s' if certificate else ''}://{f'{login[0]}@' if login else ''}{self.address}"
        self._configuration = self.folder / "mosquitto.conf"
        self._configuration.write_text("\n".join(lines) + "\n")

    def command(self):
        return [program("mosquitto", "/usr/sbin/mosquitto"), "-c", self._configuration]

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def publish(self, *messages, retain=False):
        """Each is a topic and a payload. Returns when the broker has confirmed them."""
        messages = [(topic, payload, 1, retain) for topic, payload in messages]
        publish.multiple(messages, "127.0.0.1", self.port, **self._client_options)

    @contextmanager
    def listening(self, topic):
        payloads, subscribed = [], []
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: payloads.append(message.payload)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", self.port)
        client.subscribe(topic, 1)
        client.loop_start()
        try:
            wait_until(lambda: subscribed)
            yield payloads
        finally:
            client.disconnect()
            client.loop_stop()
