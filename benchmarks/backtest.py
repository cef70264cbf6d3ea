"""`backtest --every 1d` of recorded intervals, as whole processes beside the release's, and what its alerts stated.

Each file is `entity,label,start,end` in seconds, and is played both as it is and as on and off events.
"""

import argparse
import csv
import gzip
import tempfile
from pathlib import Path

import orjson

from benchmarks.side_by_side import add_release_flag, compare, header, row


def as_signals(path: Path) -> bytes:
    """Intervals of one label that overlap become one, as a signal cannot be on twice."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        _, *rows = csv.reader(file)
    spans: dict[tuple[str, str], list[list[int]]] = {}
    timed = [(round(1000 * float(start)), round(1000 * float(end)), *signal) for *signal, start, end in rows]
    for start, end, *signal in sorted(timed):
        own = spans.setdefault(tuple(signal), [])
        if own and start <= own[-1][1]:
            own[-1][1] = max(own[-1][1], end)
        else:
            own.append([start, max(end, start + 1)])
    changes = sorted(
        (time, state, *signal)
        for signal, own in spans.items()
        for span in own
        for time, state in zip(span, ("on", "off"), strict=True)
    )
    return b"".join(
        orjson.dumps({"entity": entity, "label": label, "time": time, "state": state}) + b"\n"
        for time, state, entity, label in changes
    )


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--turns", type=int, default=1, help="the median of so many runs")
    add_release_flag(parser)
    options = parser.parse_args(argv)
    header("data", "s", "the release's", "times", "processor s", "the release's", "times")
    scores = {}
    # The first run of each side writes the bytecode that an installed package would have.
    compare(options.release, ["-m", "stream_uir", "backtest", "--help"], 1)
    with tempfile.TemporaryDirectory() as folder:
        signals = Path(folder, "signals.jsonl")
        for path in options.files:
            signals.write_bytes(as_signals(path))
            for shape, given in (("intervals", path), ("on and off", signals)):
                command = ["-m", "stream_uir", "backtest", given, "--every", "1d", "--output-format", "json"]
                now, old = compare(options.release, command, options.turns)
                title, cells = f"{path.name.partition('.')[0]}, {shape}", []
                for figure in (0, 1):
                    cells += now[figure], old and old[figure], old and old[figure] / now[figure]
                row(title, *cells)
                scores[title] = [orjson.loads(run.output) if run else {} for run in (now, old)]
    header("data", "predictions", "the release's", "came true", "stated", "the release stated")
    for title, (now, old) in scores.items():
        shares = now["precision"], now["stated_confidence"], old.get("stated_confidence")
        row(title, now["predicted"], old.get("predicted"), *(None if x is None else f"{x:.0%}" for x in shares))


if __name__ == "__main__":
    main()
