"""What a body of very many empty or refused items costs the embedded service, beside an ordinary one of that size."""

import gzip
import tempfile
import threading
import time

from tests.support.maintenance import floods
from tests.support.routines import HOUR, interval, json_lines
from tests.support.service import ServiceProcess

NAMES = ("5 million `{}` in an array", "5 million lines of `{}`", "7 million `0`", "130,000 events in the future")


def processor_seconds(service):
    [line] = [
        line for line in service.get("/metrics").text.splitlines() if line.startswith("process_cpu_seconds_total")
    ]
    return float(line.split()[1])


def measure(body):
    """Processor seconds, bytes of state, and the longest that another caller waited to post one event."""
    # No window closes, so nothing is mined meanwhile.
    with (
        tempfile.TemporaryDirectory() as folder,
        ServiceProcess(folder, "--window", "1000d", "--idle", "1h") as service,
    ):
        before = processor_seconds(service)
        posting = threading.Thread(target=service.post, args=(body, "", {"Content-Encoding": "gzip"}))
        posting.start()
        waits = [0.0]
        while posting.is_alive():
            began = time.perf_counter()
            assert service.post([interval("other", "lamp", len(waits))]).status == 200
            waits.append(time.perf_counter() - began)
            posting.join(0.1)
        spent = processor_seconds(service) - before
        service.stop()
        return spent, sum(file.stat().st_size for file in service.state_dir.iterdir()), max(waits)


def main():
    ordinary = json_lines(interval(f"home-{n % 100}", f"label-{n % 7}", n % (20 * HOUR)) for n in range(130_000))
    bodies = {"130,000 good events": gzip.compress(ordinary)} | dict(
        zip(NAMES, (body for body, _ in floods()), strict=True)
    )
    print("| body | gzip, kB | processor time over the first row's | state, MB | longest wait of another caller, s |")
    print("|---|--:|--:|--:|--:|")
    usual = None
    for name, body in bodies.items():
        spent, stored, wait = measure(body)
        usual = usual or spent
        print(
            f"| {name} | {len(body) / 1000:,.0f} | {spent / usual:.2f} | {stored / 1e6:.1f} | {wait:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
