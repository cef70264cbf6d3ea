"""Loading speed: a CSV file against Python's `csv` module, and single records against orjson."""

import argparse
import csv
import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path

import orjson

from stream_uir.runners.batch import Collector, by_scope
from stream_uir.settings import Settings
from uir_connectors.batch import Batch
from uir_connectors.events import SECOND
from uir_connectors.files import read_file
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder
from uir_connectors.values.times import format_time

_FIRST_SECOND = 1_772_607_600
_RECORDS = {
    "interval, ISO times": {
        "entity": "home-1",
        "label": "kettle",
        "start": "2026-03-04T07:00:00Z",
        "end": "2026-03-04T07:03:00Z",
        "utility": 110,
    },
    "interval, epoch times": {"entity": "home-1", "label": "kettle", "start": _FIRST_SECOND, "end": _FIRST_SECOND + 9},
    "state": {"entity": "home-1", "label": "door", "time": "2026-03-04T07:00:00.25Z", "state": "on"},
    "Home Assistant": {
        "entity_id": "switch.kettle",
        "state": "on",
        "attributes": {"friendly_name": "Kettle"},
        "last_changed": "2026-03-04T07:00:01.250000+00:00",
    },
    "Telegraf": {"fields": {"usage": 91.5}, "name": "cpu", "tags": {"host": "web-1"}, "timestamp": _FIRST_SECOND},
    "other JSON": {"host": "web-1", "job": {"name": "backup"}, "started_at": _FIRST_SECOND, "duration_ms": 1500},
}


def write_intervals(path: Path, rows: int) -> None:
    rng = random.Random(1)
    with path.open("w") as file:
        file.write("entity,label,start,end,utility\n")
        for row in range(rows):
            start = _FIRST_SECOND + row * 3
            times = f"{format_time(start * SECOND)},{format_time((start + rng.randrange(600)) * SECOND)}"
            file.write(f"home-{rng.randrange(1000)},device-{rng.randrange(50)},{times},{rng.random() * 500:.1f}\n")


def read_with_csv_module(path: Path) -> int:
    """Keeps nothing, checks nothing and leaves the utilities as text."""
    parse = datetime.fromisoformat
    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for row in rows:
            parse(row[2])
            parse(row[3])
        return rows.line_num - 1


def load(path: Path) -> int:
    """All that `mine` does to get from a file to the columns of its intervals."""
    settings = Settings().for_batch()
    collector = Collector(settings)
    for batch in read_file(str(path), settings.field_mapping()):
        collector.add(batch)
    return len(by_scope(collector.finish(), settings)["fleet"].start)


def _measure(read: Callable[[Path], int], path: Path, rows: int) -> tuple[float, float]:
    started = time.process_time()
    if read(path) != rows:
        raise RuntimeError(f"{read.__name__} lost rows")
    seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def _best(read: Callable[[Path], int], path: Path, rows: int, repeats: int) -> tuple[float, float]:
    """Each run has a process of its own, so that the peak of memory is that run's."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return min(pool.submit(_measure, read, path, rows).result() for _ in range(repeats))


def print_files(sizes: list[int], repeats: int) -> None:
    print("| rows | `csv` and `fromisoformat`, s | loading, s | ratio | loading, µs a row | peak memory, MB |")
    print("|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "intervals.csv"
        for rows in sizes:
            write_intervals(path, rows)
            baseline, _ = _best(read_with_csv_module, path, rows, repeats)
            ours, peak = _best(load, path, rows, repeats)
            print(
                f"| {rows:,} | {baseline:.2f} | {ours:.2f} | {ours / baseline:.2f} | {ours / rows * 1e6:.2f} "
                f"| {peak:.0f} |",
                flush=True,
            )


def _microseconds(record: bytes, count: int = 5000) -> tuple[float, float]:
    decode, batch = Decoder(FieldMapping()).decode, Batch()
    started = time.process_time()
    for _ in range(count):
        orjson.loads(record)
    parsed = time.process_time()
    for _ in range(count):
        decode(record, batch)
    decoded = time.process_time()
    if len(batch.events) != count:
        raise RuntimeError(f"not decoded: {batch.rejected[:1]}")
    return (parsed - started) / count * 1e6, (decoded - parsed) / count * 1e6


def print_records() -> None:
    print("| record | orjson alone, µs | decoding, µs | ratio |\n|---|---:|---:|---:|")
    for name, record in _RECORDS.items():
        parsing, decoding = map(min, zip(*(_microseconds(orjson.dumps(record)) for _ in range(9)), strict=True))
        print(f"| {name} | {parsing:.2f} | {decoding:.2f} | {decoding / parsing:.1f} |")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.loading", description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--repeats", type=int, default=2, help="runs of each; the quickest counts")
    options = parser.parse_args(argv)
    print("Times are processor time.\n")
    print_files(options.rows, options.repeats)
    print()
    print_records()


if __name__ == "__main__":
    main()
