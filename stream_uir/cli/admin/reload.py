"""Have a running service read its settings file again, as SIGHUP does, and show the result.

On Kafka, do it for each worker."""

import argparse

from stream_uir.cli.admin.calling import Caller, add_url_argument
from stream_uir.cli.terminal import say, warn
from stream_uir.settings import Settings

USAGE = "[--url URL]"
SECTIONS = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_url_argument(parser)


def execute(options: argparse.Namespace, settings: Settings) -> None:
    answer = Caller(options, settings).call("POST", "/-/reload")
    say(f"reloaded; changed: {', '.join(answer['changed']) or 'nothing'}")
    if answer["needs_restart"]:
        warn(f"a change of {', '.join(answer['needs_restart'])} takes effect only at a restart")
