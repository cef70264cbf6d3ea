"""A real Alertmanager and a real Prometheus, and a webhook that records what it is sent."""

import json
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

import pytest
import yaml

from tests.support.service import ServerProcess, request


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"needs the program {names[0]}")


class _ConfiguredServer(ServerProcess):
    def __init__(self, folder, name, configuration):
        super().__init__(folder, name)
        self.configuration = self.folder / f"{name}.yml"
        self.configuration.write_text(yaml.safe_dump(configuration))
        self.common_flags = [f"--config.file={self.configuration}", f"--web.listen-address={self.address}"]


class AlertmanagerProcess(_ConfiguredServer):
    def __init__(self, folder, webhook_url=None, group_wait="0s"):
        hooks = [{"url": webhook_url, "send_resolved": True}] if webhook_url else []
        route = {"receiver": "test", "group_wait": group_wait, "group_interval": "1s"}
        super().__init__(
            folder, "alertmanager", {"route": route, "receivers": [{"name": "test", "webhook_configs": hooks}]}
        )

    def command(self):
        binary = program("prometheus-alertmanager", "alertmanager")
        return [binary, *self.common_flags, f"--storage.path={self.folder / 'alerts'}", "--cluster.listen-address="]

    def add(self, alert):
        answer = request(
            f"{self.url}/api/v2/alerts", json.dumps([alert]).encode(), {"Content-Type": "application/json"}
        )
        assert answer.status == 200, answer.text

    def firing(self):
        return self.get("/api/v2/alerts").json()


class PrometheusProcess(_ConfiguredServer):
    def __init__(self, folder, configuration):
        super().__init__(folder, "prometheus", configuration)

    def command(self):
        return [program("prometheus"), *self.common_flags, f"--storage.tsdb.path={self.folder / 'series'}"]

    def query(self, expression):
        answer = self.get(f"/api/v1/query?{urlencode({'query': expression})}")
        assert answer.status == 200, f"{expression}: {answer.text}"
        return [float(series["value"][1]) for series in answer.json()["data"]["result"]]


class RecordingWebhook(ThreadingHTTPServer):
    """Answers with `status`. While `answering` is cleared, it leaves requests hanging."""

    def __init__(self, status=200):
        super().__init__(("127.0.0.1", 0), _Recorder)
        self.url = f"http://127.0.0.1:{self.server_port}/secret-path"
        self.status = status
        self.attempts = []
        self.accepted = []
        self.answering = threading.Event()
        self.answering.set()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()

    def statuses(self, entity):
        return [alert["status"] for alert in self.accepted if alert["entity"] == entity]


class _Recorder(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.attempts.append(self.headers)
        self.server.answering.wait()
        status = self.server.status
        if status == 200:
            self.server.accepted.append(body)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass
