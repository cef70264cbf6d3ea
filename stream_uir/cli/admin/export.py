"""Print the intervals that a running service has stored, as events that `send` and `mine` take.

examples:
  stream-uir export --output backup.jsonl
  stream-uir export | stream-uir send - --broker 127.0.0.1:9092
  stream-uir export --entity home-1 --label kettle"""

import argparse
import shutil
from tempfile import TemporaryFile

from stream_uir.cli.admin.calling import Caller, add_url_argument
from stream_uir.cli.output import check_writable, opened
from stream_uir.cli.terminal import counted, say
from stream_uir.settings import Settings

USAGE = "[--entity NAME] [--label LABEL] [--output FILE] [--url URL]"
SECTIONS = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--label", help="Only this label's intervals. --entity NAME chooses one entity's.")
    parser.add_argument("--output", metavar="FILE", help="Write the events here, in place of standard output.")
    add_url_argument(parser)


def execute(options: argparse.Namespace, settings: Settings) -> None:
    check_writable(options.output)
    # Only the flag chooses. In a shared settings file, `entity` names the entity of incoming events.
    entity = vars(options).get("setting:entity")
    count = 0
    # Nothing is written until all has come, so a failure neither spoils the last backup nor feeds `send` a part.
    with TemporaryFile() as whole:
        for piece in Caller(options, settings).pieces("/v1/intervals", entity=entity, label=options.label):
            whole.write(piece)
            count += piece.count(b"\n")
        whole.seek(0)
        with opened(options.output) as out:
            shutil.copyfileobj(whole, out)
    say(f"exported {counted(count, 'interval')}")
