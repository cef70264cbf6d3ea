"""The miner's speed: beside a peer, by threads, on hard cases, at scale, and from a cold process."""

import argparse
import multiprocessing
import resource
import shlex
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import uirminer
from benchmarks.side_by_side import CHECKOUT, beside, compare, environment_of, header, row, run
from stream_uir.simulators import homes, random_sequences
from uir_connectors.encoding import encode_event
from uirminer import Database, Result

_EXAMPLE = CHECKOUT / "examples" / "running_example.txt"
_MINE = ["-m", "stream_uir", "mine"]
_PAPER_SETTINGS: dict[str, Any] = {"repeats": "strongest", "max_antecedent": 9, "max_consequent": 9}
# File, threshold in percent, and whether the peer runs. On CONTEXT the paper reports most of an hour.
_PAPER_CASES = (
    ("ASL_BU_1", 0.29, True),
    ("ASL_BU_2", 0.2, True),
    ("HEPATITIS", 0.7, True),
    ("CONTEXT", 18, False),
    ("CONTEXT", 15, False),
)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mining", description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with the paper's data sets; else generated data only")
    parser.add_argument("--ordonez", type=Path, help="the file OrdonezB_Sensors.txt")
    parser.add_argument(
        "--peer",
        help="a command that mines {file} at the threshold {share} (0.0029) or {percent} (0.29), "
        "with {confidence}, {max_antecedent} and {max_consequent}",
    )
    parser.add_argument("--sequences", type=int, default=80_000, help="the size of the larger generated database")
    parser.add_argument("--only", nargs="+", choices=_TABLES, default=_TABLES, help="the tables to print")
    options = parser.parse_args(argv)
    uirminer.warm_up()
    for name in options.only:
        _TABLES[name](options)


def _beside_a_peer(options: argparse.Namespace) -> None:
    """Whole processes that read a file and write their rules to another: our median of three, and one of the peer."""
    if not options.data:
        return
    header("data, threshold", "rules", "s", "peer's s", "times", "processor s", "peer's", "times")
    flags = [f"--{setting.replace('_', '-')}={value}" for setting, value in _PAPER_SETTINGS.items()]
    for name, percent, with_peer in _PAPER_CASES:
        file = (options.data / f"{name}.txt").resolve()
        ours, _ = compare(None, [*_MINE, file, f"--min-utility={percent}%", "--output-format=jsonl", *flags])
        peer = None
        if with_peer and options.peer:
            values = {"file": file, "share": f"{percent / 100:g}", "percent": percent, "confidence": 0.6}
            peer = run([word.format(**values, **_PAPER_SETTINGS) for word in shlex.split(options.peer)])
        row(f"{name}, {percent}%", ours.output.count(b"\n"), *beside(ours, peer))


def _by_threads(options: argparse.Namespace) -> None:
    cases = {"8,000 generated, 0.05%": (_generated(8000), {"min_utility": "0.05%", "min_support": 5})}
    if options.data:
        context, hepatitis = (_read(options.data / f"{name}.txt") for name in ("CONTEXT", "HEPATITIS"))
        cases["CONTEXT, 13%"] = context, {"min_utility": "13%", **_PAPER_SETTINGS}
        cases["CONTEXT, all, sizes 3 and 2, 5%"] = context, {"min_utility": "5%"}
        cases["HEPATITIS, all, sizes 3 and 2, top 200"] = hepatitis, {"top_k": 200, "keep": "all"}
    header("data", "rules", "one thread s", "two threads s", "times")
    for name, (database, settings) in cases.items():
        one, two = (_fastest(database, threads=threads, **settings) for threads in (1, 2))
        row(name, _count(two), one.seconds, two.seconds, f"{one.seconds / two.seconds:.2f}")


def _at_scale(options: argparse.Namespace) -> None:
    header("generated, top 200, support 5", "keep", "rules", "s", "times the smaller", "peak MB")
    for keep in ("informative", "all"):
        smaller = 0.0
        for sequences in (options.sequences // 10, options.sequences):
            with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
                count, seconds, megabytes = fresh_process.apply(_mine_generated, (sequences, keep))
            smaller = smaller or seconds
            row(f"{sequences:,} sequences of 32", keep, count, seconds, f"{seconds / smaller:.1f}", megabytes)


def _mine_generated(sequences: int, keep: str) -> tuple[str, float, int]:
    result = _fastest(_generated(sequences), top_k=200, min_support=5, keep=keep)
    return _count(result), result.seconds, _peak_megabytes()


def _many_rules(options: argparse.Namespace) -> None:
    if options.data:
        header("data, threshold", "rules", "mining s", "ranking s", "peak MB")
        with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
            row("ASL_BU_1, 0.23%", *fresh_process.apply(_mine_and_rank, (options.data / "ASL_BU_1.txt",)))


def _mine_and_rank(file: Path) -> tuple[str, float, float, int]:
    result = uirminer.mine(_read(file), min_utility="0.23%", max_rules=20_000_000, **_PAPER_SETTINGS)
    started = time.perf_counter()
    result.rules[0]
    return _count(result), result.seconds, time.perf_counter() - started, _peak_megabytes()


def _with_defaults(options: argparse.Namespace) -> None:
    """Whole processes, from the file to the printed rules."""
    header("default settings", "rules", "s", "processor s")
    with tempfile.TemporaryDirectory() as folder:
        week, month = Path(folder, "week.jsonl"), Path(folder, "month.jsonl")
        for file, entities, days in ((week, 1, 7), (month, 100, 30)):
            file.write_bytes(b"\n".join(map(encode_event, homes(entities=entities, days=days).events)))
        cases: dict[str, list[object]] = {
            "a week of one simulated home, hourly": [week, "--window=1h"],
            "a month of 100 simulated homes, hourly": [month, "--window=1h"],
            "a month of 100 simulated homes, daily": [month, "--window=1d"],
        }
        if options.ordonez:
            cases["Ordóñez B, hourly"] = [options.ordonez, "--window=1h"]
        for name, arguments in cases.items():
            taken, _ = compare(None, [*_MINE, *arguments, "--output-format=jsonl"])
            row(name, taken.output.count(b"\n"), taken.seconds, taken.processor_seconds)


def _from_a_cold_process(options: argparse.Namespace) -> None:
    header("whole process", "s", "processor s")
    rows = [(*row[:2], *map(int, row[2:])) for row in map(str.split, _EXAMPLE.read_text().splitlines())]
    for name, arguments in {
        "`import numba`, for comparison": ["-c", "import numba"],
        "`mine` on the running example": [*_MINE, _EXAMPLE, "--min-utility=35"],
        "the same through the library": ["-c", f"import uirminer; print(*uirminer.mine({rows}, min_utility=35).rules)"],
    }.items():
        row(name, *compare(None, arguments, turns=7)[0][:2])
    for kind in ("window", "timed"):
        with tempfile.TemporaryDirectory() as empty:
            command = [sys.executable, "-c", f"import uirminer; uirminer.warm_up({kind!r})"]
            row(
                f"the first compile, for {kind} rules",
                *run(command, environment_of(CHECKOUT) | {"NUMBA_CACHE_DIR": empty})[:2],
            )


def _fastest(database: Database, **settings: Any) -> Result:
    """The best of up to 15 runs, or as many as start within four seconds."""
    results: list[Result] = []
    while len(results) < 15 and sum(result.seconds for result in results) < 4:
        results.append(uirminer.mine(database, **settings))
    return min(results, key=lambda result: result.seconds)


def _read(file: Path) -> Database:
    rows = map(str.split, file.read_text().splitlines())
    return Database.from_rows((*row[:2], *map(int, row[2:])) for row in rows if row)


def _generated(sequences: int) -> Database:
    return Database.from_columns(*random_sequences(sequences=sequences)[:6])


def _peak_megabytes() -> int:
    """Linux's `ru_maxrss` can carry over from the parent process, and its own high-water mark cannot."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) // 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 2**20


def _count(result: Result) -> str:
    return f"{len(result.rules):,}" + ("" if result.complete else f" (stopped by {result.stopped_by})")


_TABLES: dict[str, Callable[[argparse.Namespace], None]] = {
    "peer": _beside_a_peer,
    "threads": _by_threads,
    "scale": _at_scale,
    "rules": _many_rules,
    "defaults": _with_defaults,
    "start": _from_a_cold_process,
}

if __name__ == "__main__":
    main()
