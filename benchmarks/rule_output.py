"""Whole processes that find and write many rules, beside a release: the 51,381 of ASL_BU_1 at 0.29%."""

import argparse
import hashlib
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.side_by_side import CHECKOUT, add_release_flag, beside, compare, header, row, run_python

_SETTINGS = {"min_utility": "0.29%", "repeats": "strongest", "max_antecedent": 9, "max_consequent": 9}
_TO_DATAFRAME = """
import sys, uirminer
rows = [(*row[:2], *map(int, row[2:])) for row in map(str.split, open(sys.argv[1])) if row]
frame = uirminer.mine(rows, **{settings}).to_dataframe()
if sys.argv[2:]:
    open(sys.argv[2], "w").write(repr((frame.dtypes, frame.to_dict("list"))))
"""


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rule_output", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a folder with the paper's data sets")
    parser.add_argument("--turns", type=int, default=5, help="each figure is the median of this many runs")
    add_release_flag(parser)
    options = parser.parse_args(argv)
    file = options.data / "ASL_BU_1.txt"
    mine = ["-m", "stream_uir", "mine", file, *(f"--{name.replace('_', '-')}={to}" for name, to in _SETTINGS.items())]
    library = ["-c", _TO_DATAFRAME.format(settings=_SETTINGS), file]
    header("to", "s", "release's s", "times", "processor s", "release's", "times", "same result")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "output")
        jsonl, csv = ([*mine, f"--output-format={name}", "--output", output] for name in ("jsonl", "csv"))
        for name, timed, checked in (
            ("JSON Lines", jsonl, jsonl),
            ("CSV", csv, csv),
            ("a DataFrame", library, [*library, output]),
        ):
            # These runs also warm both sides up.
            digests = {_digest(tree, checked, output) for tree in (CHECKOUT, options.release) if tree}
            now, old = compare(options.release, timed, options.turns)
            row(name, *beside(now, old), old and ("yes" if len(digests) == 1 else "NO"))


def _digest(tree: Path, arguments: Sequence[object], output: Path) -> bytes:
    run_python(tree, arguments)
    with output.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


if __name__ == "__main__":
    main()
