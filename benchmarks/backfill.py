"""A backfill of the embedded service with one scope for each entity: whether its time grows as the scopes do."""

import argparse
import tempfile
import time

from benchmarks.embedded import in_bodies, post
from benchmarks.services import Side, add_side_flags, processor_seconds, recent_homes, sides_of
from benchmarks.side_by_side import header, row
from tests.support.service import ServiceProcess
from uir_connectors.encoding import encode_event

_EVENTS_IN_A_BODY = 4000
# Long enough that no home falls quiet between two of its events, which would close its windows.
_IDLE_SECONDS = 5
_CALM_SECONDS = 2


def backfill(side: Side, lines: list[bytes], scopes: int, patience: float) -> tuple[float, float, int] | None:
    """From the first request to the last mining run, which follows `idle`: wall and processor seconds, and runs."""
    flags = ("--scope", "entity", "--idle", f"{_IDLE_SECONDS}s", *side.flags)
    with tempfile.TemporaryDirectory() as folder, ServiceProcess(folder, *flags, **side.launch) as service:
        began, spent_before = time.monotonic(), processor_seconds(service)
        for body in in_bodies(lines, _EVENTS_IN_A_BODY):
            post(service, body)
            if time.monotonic() > began + patience:
                return None
        ended, runs = time.monotonic(), 0
        quiet_at = ended + _IDLE_SECONDS
        while time.monotonic() < max(ended, quiet_at) + _CALM_SECONDS or runs < scopes:
            time.sleep(0.5)
            if (latest := int(service.metric("mining_duration_seconds_count"))) > runs:
                ended, runs = time.monotonic(), latest
            if time.monotonic() > began + patience:
                return None
        return ended - began, processor_seconds(service) - spent_before, runs


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backfill", description=__doc__)
    parser.add_argument("--scopes", type=int, default=200, help="in the smaller backfill")
    parser.add_argument("--days", type=int, default=3, help="of each home")
    parser.add_argument("--patience", type=float, default=120, help="seconds after which a backfill is given up")
    add_side_flags(parser)
    options = parser.parse_args(argv)
    sizes = (options.scopes, 10 * options.scopes)
    inputs = {scopes: list(map(encode_event, recent_homes(scopes, options.days))) for scopes in sizes}
    header("", "scopes", "events", "mining runs", "s", "times the smaller", "processor s", "times the smaller")
    for side in sides_of(options):
        smaller = None
        for scopes, lines in inputs.items():
            if not (found := backfill(side, lines, scopes, options.patience)):
                row(side.name, scopes, len(lines), None, f"over {options.patience:g}", None, None, None)
                break
            (seconds, spent, runs), smaller = found, smaller or found
            row(side.name, scopes, len(lines), runs, seconds, seconds / smaller[0], spent, spent / smaller[1])


if __name__ == "__main__":
    main()
