"""Take a running service's dead letters in again, once their cause is fixed. Those already retried are skipped.

examples:
  stream-uir retry
  stream-uir retry --reason future

A letter that is refused again becomes a new dead letter, which the next retry takes."""

import argparse

from stream_uir.cli.admin.calling import Caller, add_url_argument
from stream_uir.cli.terminal import counted, say, warn
from stream_uir.settings import Settings

USAGE = "[--reason REASON] [--url URL]"
SECTIONS = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--reason", help="Only the letters of this reason, such as future or too_many_labels.")
    add_url_argument(parser)


def execute(options: argparse.Namespace, settings: Settings) -> None:
    answer = Caller(options, settings).call("POST", "/v1/dead-letters/retry", reason=options.reason)
    say(f"retried {counted(answer['retried'], 'dead letter')}")
    if answer["refused_again"]:
        warn(f"{answer['refused_again']:,} were refused again: see /v1/dead-letters")
    if answer["truncated"]:
        warn(f"{answer['truncated']:,} were too large to be kept whole: send those again from their source")
