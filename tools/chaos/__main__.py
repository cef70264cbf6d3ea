"""Strikes workers, brokers, connections, topics and a webhook with faults, under load. Then audits the outputs."""

import argparse
import random
import shutil
import sys
import tempfile
import time
from pathlib import Path

from tools.chaos import run_chaos
from tools.kafka import BrokerUnavailable

_MOST_LISTED = 10


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.chaos", description=__doc__)
    parser.add_argument("--faults", type=int, default=50)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="chooses the load and the faults")
    parser.add_argument(
        "--rules", choices=("window", "timed", "both"), default="both", help="both: half the faults each"
    )
    options = parser.parse_args()
    half = options.faults // 2
    shares = (
        {"window": options.faults - half, "timed": half} if options.rules == "both" else {options.rules: options.faults}
    )
    try:
        passed = [_run(kind, options.seed, count) for kind, count in shares.items() if count > 0]
    except BrokerUnavailable as error:
        sys.exit(str(error))
    sys.exit(0 if all(passed) else 1)


def _run(kind: str, seed: int, count: int) -> bool:
    folder = Path(tempfile.mkdtemp(prefix="chaos-"))
    print(f"{kind} rules, seed {seed}; the logs are in {folder}, and stay there if anything is wrong", flush=True)
    audit = run_chaos(folder, seed, count, _say, timed=kind == "timed")
    print("checked:", ", ".join(f"{count:,} {what}" for what, count in audit.seen.items()))
    for fault, texts in audit.faults.items():
        print(f"{fault}: {len(texts) or 'none'}", *texts[:_MOST_LISTED], sep="\n  ", flush=True)
    if not audit.problems:
        shutil.rmtree(folder)
    return not audit.problems


def _say(line: str) -> None:
    print(time.strftime("%H:%M:%S"), line, flush=True)


main()
