"""Print the intervals that files turn into, as events, to check a mapping before mining.

examples:
  stream-uir intervals history.csv --above 10 --merge-gap 5m
  stream-uir intervals sensors.txt --label-field Location,Place | head
"""

import argparse

from stream_uir.cli.collecting import collect
from stream_uir.cli.input_files import add_file_arguments
from stream_uir.cli.output import check_writable, opened
from stream_uir.cli.terminal import counted, say
from stream_uir.model.columns import Columns
from stream_uir.settings import Settings
from stream_uir.settings.input import InputSettings
from stream_uir.settings.signals import SignalSettings
from stream_uir.settings.windows import WindowSettings
from uir_connectors.encoding import encode_event
from uir_connectors.events import Interval

SECTIONS = (InputSettings, SignalSettings, WindowSettings)
USAGE = "FILE... [flags]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--output", metavar="FILE", help="Write the events here, in place of standard output.")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    check_writable(options.output, options.files)
    worth: dict[tuple[int, int, str, str, str], float] = {}
    rows = 0
    for group, parts in collect(options, settings.for_batch()).items():
        for entity, label, start, end, utility in Columns.join(parts).rows():
            key = start, end, entity, label, group
            worth[key] = max(utility, worth.get(key, 0.0))
            rows += 1
    with opened(options.output) as out:
        for (start, end, entity, label, group), utility in sorted(worth.items()):
            out.write(encode_event(Interval(entity, label, start, end, utility, group)) + b"\n")
    entities, labels = len({key[2] for key in worth}), len({key[3] for key in worth})
    merged = f"; {counted(rows - len(worth), 'duplicate')} merged" if rows > len(worth) else ""
    say(f"{counted(len(worth), 'interval')}, {counted(labels, 'label')}, {counted(entities, 'entity')}{merged}")
