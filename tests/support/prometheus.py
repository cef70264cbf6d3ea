"""A real Prometheus with a past, which records one gauge that a test sets, and alerts on it."""

import subprocess
import time
from pathlib import Path

import cramjam
import yaml

from tests.support.monitoring import PrometheusProcess, program
from tests.support.service import request
from uir_connectors.sources.remote_write import parse_write_request


class WatchfulPrometheus(PrometheusProcess):
    """`past` holds alerts as (name, instance, start, end), in seconds. `QueueFull` fires while the depth is over 5."""

    def __init__(self, folder, past=(), write_to=None, flags=()):
        folder = Path(folder, "prometheus")
        configuration = {"global": {"evaluation_interval": "200ms"}, "rule_files": ["rules.yml"]}
        if write_to:
            queue = {"batch_send_deadline": "200ms", "max_backoff": "1s"}
            configuration["remote_write"] = [{"url": f"{write_to}/api/v1/write", "queue_config": queue}]
        super().__init__(folder, configuration)
        self._flags = flags
        # A scrape this frequent would time out on a busy machine and end the alert, so a rule repeats what is pushed.
        gauge = {"record": "queue_depth", "expr": "wanted_depth or vector(0)", "labels": {"instance": "queue-1"}}
        rules = [gauge, {"alert": "QueueFull", "expr": "queue_depth > 5"}]
        (folder / "rules.yml").write_text(yaml.safe_dump({"groups": [{"name": "test", "rules": rules}]}))
        if past:
            self._backfill(past)

    def command(self):
        own = ["--storage.tsdb.retention.time=60d", "--web.enable-remote-write-receiver"]
        return [*super().command(), *own, *self._flags]

    def set_depth(self, depth):
        """Returns once the alert agrees, and has for longer than the service's step."""
        written = parse_write_request(b"")
        series = written.timeseries.add()
        series.labels.add(name="__name__", value="wanted_depth")
        series.samples.add(value=depth, timestamp=time.time_ns() // 1_000_000 + 1)
        body = bytes(cramjam.snappy.compress_raw(written.SerializeToString()))
        assert request(f"{self.url}/api/v1/write", body).status == 204
        self.wait_until(lambda: self.query("queue_depth") == [depth])
        self.wait_until(lambda: bool(self.query("ALERTS{alertname='QueueFull'}")) == (depth > 5))
        agreed_at = time.time()
        self.wait_until(lambda: self.query("timestamp(queue_depth)")[0] > agreed_at + 1)
        return agreed_at

    def _backfill(self, past):
        """This format has no staleness markers, so each alert is seen for 5 minutes after its last sample."""
        lines = sorted(
            (name, instance, second)
            for name, instance, start, end in past
            for second in range(start, end - 300 + 1, 60)
        )
        samples = self.folder / "past.txt"
        template = 'ALERTS{{alertname="{}",alertstate="firing",instance="{}"}} 1 {}\n'
        samples.write_text("".join(template.format(*line) for line in lines) + "# EOF\n")
        words = ["tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=500h"]
        subprocess.run([program("promtool"), *words, samples, self.folder / "series"], check=True, capture_output=True)
