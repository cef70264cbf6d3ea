"""Real server processes on loopback, and waiting on conditions."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path
from typing import NamedTuple

from prometheus_client.parser import text_string_to_metric_families

# The first mining run of a fresh checkout compiles the miner.
PATIENCE = 180
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout=PATIENCE, describe=lambda: ""):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not true after {timeout} s\n{describe()}"
        time.sleep(0.05)
    return value


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: dict

    def json(self):
        return json.loads(self.body)

    @property
    def text(self):
        return self.body.decode()


def request(url, body=None, headers=None, method=None):
    try:
        response = _DIRECT.open(urllib.request.Request(url, body, headers or {}, method=method), timeout=PATIENCE)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return Answer(response.status, response.read(), response.headers)


class ServerProcess:
    """A server that keeps its port across restarts. As a context manager it starts, and is killed at the end."""

    def __init__(self, folder, name, env=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"http://{self.address}"
        self.env = env or {}
        self.headers = {}
        self.process = None
        self._log = self.folder / f"{name}-{self.port}.log"

    def command(self):
        raise NotImplementedError

    def start(self, ready=True):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("STREAM_UIR_")}
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                list(map(str, self.command())),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=inherited | self.env,
            )
        if ready:
            try:
                self.wait_until(self.is_ready)
            except BaseException:
                self.kill()
                raise
        return self

    def is_ready(self):
        try:
            return self.get("/-/ready").status == 200
        except OSError:
            return False

    def wait_until(self, condition, timeout=PATIENCE):
        def while_alive():
            assert self.process.poll() is None, f"it ended with {self.process.returncode}:\n{self.log()}"
            return condition()

        return wait_until(while_alive, timeout, self.log)

    def get(self, path, headers=None):
        return request(self.url + path, None, self.headers | (headers or {}))

    def log(self):
        return self._log.read_text(errors="replace")

    @property
    def pid(self):
        return self.process.pid

    def exit_status(self):
        return self.process.wait(PATIENCE)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.exit_status()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        return self if self.process else self.start()

    def __exit__(self, *_):
        self.kill()


class ServiceProcess(ServerProcess):
    """`stream-uir run` with its state and its log in `folder`. `launcher` stands in for `-m stream_uir`."""

    def __init__(self, folder, *flags, env=None, launcher=("-m", "stream_uir")):
        super().__init__(folder, "service", env)
        self.flags = list(flags)
        self.launcher = launcher
        self.state_dir = self.folder / "state"

    def command(self):
        own = ["--listen", self.address, "--state-dir", self.state_dir]
        return [sys.executable, *self.launcher, "run", *own, *self.flags]

    def post(self, events, query="", headers=None):
        body = events if isinstance(events, bytes) else json.dumps(events).encode()
        return request(f"{self.url}/v1/events{query}", body, self.headers | (headers or {}))

    def rules(self, query=""):
        return self.get(f"/v1/rules{query}").json()["rules"]

    def alerts(self, query=""):
        return self.get(f"/v1/alerts{query}").json()["alerts"]

    def status(self):
        return self.get("/v1/status").json()

    def metric(self, name, **labels):
        """The sum of the samples of `stream_uir_<name>` that have these labels."""
        return sum_of_samples(self.get("/metrics").text, name, **labels)


def sum_of_samples(exposition, name, **labels):
    name = "stream_uir_" + name.removeprefix("stream_uir_")
    samples = [sample for family in text_string_to_metric_families(exposition) for sample in family.samples]
    values = [sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items()]
    assert values, f"no sample of {name} with {labels}"
    return sum(values)
