"""Timed rules, as whole processes: how their alerts fare on recorded intervals, what that costs, and how it scales.

Each file is `entity,label,start,end` in seconds, and is played as on and off events.
"""

import argparse
import shlex
import tempfile
from pathlib import Path

import orjson

from benchmarks.backtest import as_signals
from benchmarks.side_by_side import CHECKOUT, Run, compare, header, median, row, run, run_python
from stream_uir.simulators import homes
from uir_connectors.events import SECOND

_BACKTEST = ["-m", "stream_uir", "backtest", "--within", "1h", "--output-format", "json"]
# A month of this many simulated homes is about a million intervals.
_HOMES_TO_A_MILLION = 460
_LEAST_IN_A_TENTH = 200


def _on_recordings(options: argparse.Namespace, folder: Path) -> None:
    scores, costs, signals = [], [], folder / "signals.jsonl"
    compare(None, [*_BACKTEST, "--help"], 1)
    for path in options.files:
        name = path.name.partition(".")[0]
        signals.write_bytes(as_signals(path))
        daily, baseline = [], []
        for _ in range(options.turns):
            daily.append(run_python(CHECKOUT, [*_BACKTEST, signals, "--every", "1d"]))
            if options.baseline:
                baseline.append(run([word.format(file=path) for word in shlex.split(options.baseline)]))
        rival = median(baseline) if baseline else None
        scores.append((name, *_scores(median(daily), rival)))
        costs.append((f"{name}, daily", median(daily), rival))
        if name in options.hourly:
            costs.append((f"{name}, hourly", run_python(CHECKOUT, [*_BACKTEST, signals]), rival))
    header(
        "data", "predictions", "came true", "stated", "worst tenth", "chance", "beyond chance", "baseline's", "times"
    )
    for cells in scores:
        row(*cells)
    header("data, mined", "s", "processor s", "baseline's", "over the baseline's")
    for title, ours, rival in costs:
        row(title, ours.seconds, ours[1], rival and rival[1], rival and ours[1] / rival[1])


def _scores(ours: Run, rival: Run | None) -> list[object]:
    score = orjson.loads(ours.output)
    if not score["predicted"]:
        return [0]
    tenths = [tenth for tenth in score["tenths"] if tenth["predicted"] >= _LEAST_IN_A_TENTH]
    worst = max((100 * abs(tenth["precision"] - tenth["stated_confidence"]) for tenth in tenths), default=None)
    true, stated, chance = (f"{score[name]:.1%}" for name in ("precision", "stated_confidence", "chance"))
    beyond, theirs = round(score["beyond_chance"]), rival and orjson.loads(rival.output)["beyond_chance"]
    return [
        score["predicted"],
        true,
        stated,
        worst and f"{worst:.1f}",
        chance,
        beyond,
        theirs,
        theirs and beyond / theirs,
    ]


def _at_scale(millions: int, folder: Path) -> None:
    header("`mine --within 1h`", "rules", "s", "times the smaller", "processor s", "peak MB")
    file, count, smaller = folder / "homes.csv", 0, None
    file.write_text("entity,label,start,end,utility\n")
    for seed in range(millions):
        events = homes(seed=seed, entities=_HOMES_TO_A_MILLION, days=30).events
        with file.open("a") as out:
            out.writelines(
                f"{seed}/{entity},{label},{start // SECOND},{end // SECOND},{utility}\n"
                for entity, label, start, end, utility, _ in events
            )
        count += len(events)
        del events
        if seed in (0, millions - 1):
            taken, _ = compare(None, ["-m", "stream_uir", "mine", file, "--within=1h", "--output-format=jsonl"], 1)
            smaller = smaller or taken
            rules = taken.output.count(b"\n")
            row(f"{count:,} intervals", rules, taken.seconds, taken.seconds / smaller.seconds, *taken[1:3])


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.timed", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--baseline", help="a command that forecasts {file}, and prints JSON with `beyond_chance`")
    parser.add_argument("--hourly", nargs="*", default=["busy-home"], help="the files to mine hourly as well")
    parser.add_argument("--turns", type=int, default=3, help="the median of so many daily runs")
    parser.add_argument(
        "--millions", type=int, default=10, help="of simulated intervals in the larger file; 0 for none"
    )
    options = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as folder:
        if options.files:
            _on_recordings(options, Path(folder))
        if options.millions:
            _at_scale(options.millions, Path(folder))


if __name__ == "__main__":
    main()
