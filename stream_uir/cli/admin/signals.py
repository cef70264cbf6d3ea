"""List the labels that a running service has seen: when last, how many intervals each has made, and why none."""

import argparse
import sys

import orjson

from stream_uir.cli.admin.calling import Caller, add_url_argument
from stream_uir.cli.tables import table
from stream_uir.cli.terminal import counted, say, with_flags
from stream_uir.settings import Settings

USAGE = "[--label TEXT] [--url URL]"
SECTIONS = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--label", metavar="TEXT", help="Only labels that hold this text, in any case.")
    parser.add_argument("--output-format", choices=("table", "jsonl"), default="table", help="[table]")
    add_url_argument(parser)


def execute(options: argparse.Namespace, settings: Settings) -> None:
    answer = Caller(options, settings).call("GET", "/v1/signals", label=options.label)
    if options.output_format == "jsonl":
        sys.stdout.buffer.writelines(orjson.dumps(signal) + b"\n" for signal in answer["signals"])
    elif answer["signals"]:
        rows = [
            [
                f"{signal['last_seen'][:19]}Z",
                signal["kind"],
                f"{signal['events']:,}",
                f"{signal['intervals']:,}",
                signal["label"] + (f": {with_flags(signal['detail'])}" if signal["detail"] else ""),
            ]
            for signal in answer["signals"]
        ]
        sys.stdout.write(table(["last seen", "kind", "events", "intervals", "label"], rows))
    say(f"{counted(answer['total'], 'label')}, {answer['unused']:,} making no intervals")
