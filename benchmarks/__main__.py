"""Prints every table of docs/performance.md. Each benchmark also runs alone, with flags of its own."""

import argparse
import subprocess
import sys
from pathlib import Path

from benchmarks.side_by_side import add_release_flag


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--data", type=Path, help="a folder with paper/, telemetry/ and alerts/; else generated data only"
    )
    add_release_flag(parser)
    options, for_mining = parser.parse_known_args(argv)
    release = ["--release", options.release] if options.release else []
    flags: dict[str, list[object]] = {
        **{name: [] for name in ("timed", "mining", "ablation", "loading", "stream", "alerts", "embedded", "floods")},
        **dict.fromkeys(("kafka_load", "kafka_latency", "backfill"), release),
    }
    if options.data:
        paper, telemetry = options.data / "paper", options.data / "telemetry"
        flags["mining"] += ["--data", paper, "--ordonez", telemetry / "OrdonezB_Sensors.txt"]
        flags["rule_output"] = ["--data", paper, *release]
        flags["timed"] += sorted(options.data.glob("alerts/*.csv.gz"))
        flags["backtest"] = [*flags["timed"], *release]
        flags["kafka_load"] = [options.data / "alerts" / "telecom-microwave.csv.gz", *release]
        flags["ablation"] += ["--data", paper]
        flags["alerts"] += ["--telemetry", telemetry]
    flags["mining"] += for_mining
    for name, own_flags in flags.items():
        print(f"\n## {name}\n", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *map(str, own_flags)], check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
