"""Picks the command, loads its settings, and turns errors into messages and exit codes."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from stream_uir import __version__

COMMANDS = {
    "demo": "play simulated homes and servers through the pipeline",
    "inspect": "show how files are read, and find settings for them: start here",
    "mine": "find the rules in files",
    "intervals": "print the intervals that files turn into, to check a mapping",
    "replay": "run files through the streaming pipeline and print every message",
    "backtest": "replay files and score the alerts",
    "run": "start the service, on Kafka or embedded",
    "send": "publish files to a running service",
    "generate": "write seeded synthetic data",
}
ADMIN_COMMANDS = {
    "signals": "list the labels seen, and why some make no intervals",
    "mute": "silence the alerts of a rule or a label, or list the mutes",
    "unmute": "end a mute",
    "retract": "take back a wrong interval",
    "forget": "delete all that is stored of an entity",
    "retry": "take dead letters in again",
    "reload": "read the settings file again",
    "export": "print the stored intervals as events",
}
_PURPOSE = "Find the valuable rules in things that last a while, and warn in real time."
_EXAMPLES = """examples:
  stream-uir demo
  stream-uir inspect history.csv
  stream-uir mine history.csv --within 1h
  stream-uir run --broker 127.0.0.1:9092

`stream-uir COMMAND --help` lists a command's flags."""

BAD_USAGE = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    # The stages make many small objects and no cycles. Collecting at Python's usual pace only slows them.
    gc.set_threshold(50_000, 20, 20)
    # NumPy would start a thread for each core, for large matrix products that no command computes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    command = _overview().parse_args(words[:1] or ["--help"]).command
    try:
        status = _run(command, words[1:])
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def command_module(name: str) -> ModuleType:
    return import_module(f"stream_uir.cli.admin.{name}" if name in ADMIN_COMMANDS else f"stream_uir.cli.{name}")


def _overview() -> argparse.ArgumentParser:
    listing, admin_listing = (
        "\n".join(f"  {name:<11}{summary}" for name, summary in commands.items())
        for commands in (COMMANDS, ADMIN_COMMANDS)
    )
    parser = argparse.ArgumentParser(
        prog="stream-uir",
        usage="%(prog)s COMMAND [flags]",
        description=f"{_PURPOSE}\n\ncommands:\n{listing}\n\nfor a running service:\n{admin_listing}",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"stream-uir {__version__}")
    parser.add_argument("command", choices=COMMANDS | ADMIN_COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    return parser


def _run(name: str, words: list[str]) -> int:
    from stream_uir.cli.flags import parse_command
    from stream_uir.cli.terminal import complain
    from stream_uir.errors import ServiceError
    from stream_uir.settings import SettingsError
    from uir_connectors.batch import InputError

    try:
        options, settings = parse_command(name, words, os.environ)
        command_module(name).execute(options, settings)
    except (SettingsError, InputError) as error:
        complain(str(error))
        return BAD_USAGE
    except BrokenPipeError:
        raise
    except (ServiceError, OSError) as error:
        complain(str(error))
        return 1
    return 0
