"""Delete all that a running service holds of an entity: its intervals, signals, alerts and dead letters.

examples:
  stream-uir export --entity home-1 --output home-1.jsonl      # there is no other way back
  stream-uir forget home-1

Stop its source first, or its next event brings it back."""

import argparse

from stream_uir.cli.admin.calling import Caller, add_url_argument, path_part
from stream_uir.cli.terminal import counted, say, warn
from stream_uir.settings import Settings, SettingsError

USAGE = "ENTITY [--url URL]"
SECTIONS = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="ENTITY")
    add_url_argument(parser)


def execute(options: argparse.Namespace, settings: Settings) -> None:
    if not options.name:
        raise SettingsError("the entity's name is empty")
    caller = Caller(options, settings)
    stored = sum(piece.count(b"\n") for piece in caller.pieces("/v1/intervals", entity=options.name))
    answer = caller.call("DELETE", f"/v1/entities/{path_part(options.name)}")
    done = "deleted" if answer.get("deleted") else "the workers will delete"
    say(f"{done} {options.name}, which had {counted(stored, 'stored interval')}")
    if not stored:
        warn("if you expected some, check the name's spelling against `stream-uir export`")
