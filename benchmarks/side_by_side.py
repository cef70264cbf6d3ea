"""Runs whole processes of this checkout and of an earlier release in turns, so that both meet the same machine.

A benchmark calls `add_release_flag(parser)`, and later `compare(options.release, ["-m", "stream_uir", ...])`. Unpack a
release for it with `git archive COMMIT | tar -x -C FOLDER`. Both sides use this Python and its packages.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).resolve().parents[1]


class Run(NamedTuple):
    seconds: float
    processor_seconds: float  # User and system time, of the process and of the children that it waited for.
    peak_megabytes: int  # On Linux, never less than the benchmark's own peak.
    output: bytes


def add_release_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="an earlier release's source, to compare with")


def environment_of(tree: Path) -> dict[str, str]:
    """Makes `python -P` import the product from this source tree, whatever is installed."""
    tree = tree.resolve()
    if not (tree / "stream_uir").is_dir():
        sys.exit(f"{tree} is not a source tree of stream-uir")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("STREAM_UIR_", "PYTHON"))}
    return inherited | {
        "PYTHONPATH": os.pathsep.join(map(str, (tree, tree / "core", tree / "connectors"))),
        # An installed product has its bytecode, even if the release's folder cannot be written.
        "PYTHONPYCACHEPREFIX": str(CHECKOUT / ".cache" / "bytecode"),
    }


def run(command: Sequence[object], environment: Mapping[str, str] | None = None) -> Run:
    """Any command, from its start to its exit. Its output goes to a file, so that no reader slows it."""
    words = list(map(str, command))
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(words, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            sys.exit(f"{shlex.join(words)} failed:\n{errors.read().decode(errors='replace')}")
        megabytes = usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)
        return Run(seconds, usage.ru_utime + usage.ru_stime, megabytes, output.read())


def run_python(tree: Path, arguments: Sequence[object]) -> Run:
    return run([sys.executable, "-P", *arguments], environment_of(tree))


def median(runs: Iterable[Run]) -> Run:
    """Each figure's median, with the first run's output."""
    *figures, outputs = zip(*runs, strict=True)
    seconds, processor_seconds, megabytes = (sorted(values)[len(values) // 2] for values in figures)
    return Run(seconds, processor_seconds, megabytes, outputs[0])


def compare(release: Path | None, arguments: Sequence[object], turns: int = 3) -> tuple[Run, Run | None]:
    """The medians of `python ARGUMENTS` on this checkout and on the release. The miner is compiled beforehand."""
    trees = [CHECKOUT, release] if release else [CHECKOUT]
    for tree in trees:
        run_python(tree, ["-c", "import stream_uir.cli.mine, stream_uir.cli.backtest, uirminer; uirminer.warm_up()"])
    rounds = [[run_python(tree, arguments) for tree in trees] for _ in range(turns)]
    medians = [median(runs) for runs in zip(*rounds, strict=True)]
    return medians[0], medians[1] if release else None


def beside(ours: Run, theirs: Run | None) -> list[float | None]:
    """Six cells: our seconds, theirs and the ratio, and then the same for processor time."""
    cells: list[float | None] = []
    for place in (0, 1):
        own, other = ours[place], theirs[place] if theirs else None
        cells += [own, other, other and other / own]
    return cells


def header(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n|---|{'--:|' * (len(names) - 1)}")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(_cell, cells))} |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if value < 100 else f"{value:,.0f}"
    return f"{value:,}" if isinstance(value, int) else "-" if value is None else str(value)
