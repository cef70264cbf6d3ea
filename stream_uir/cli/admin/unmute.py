"""End a mute. `stream-uir mute` lists them with their ids."""

import argparse

from stream_uir.cli.admin.calling import Caller, add_url_argument, path_part
from stream_uir.cli.terminal import say
from stream_uir.settings import Settings

USAGE = "ID [--url URL]"
SECTIONS = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID")
    add_url_argument(parser)


def execute(options: argparse.Namespace, settings: Settings) -> None:
    mute = Caller(options, settings).call("DELETE", f"/v1/mutes/{path_part(options.id)}")
    say(f"unmuted the rule {mute['rule']}" if mute["rule"] else f"unmuted the label {mute['label']}")
