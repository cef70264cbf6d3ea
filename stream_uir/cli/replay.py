"""Run files through the streaming pipeline in event time, and print every message as a JSON line.

examples:
  stream-uir replay events.jsonl --every 1d
  stream-uir replay events.jsonl | grep '"missed"'
"""

import argparse
from collections import Counter
from collections.abc import Iterator

import orjson

from stream_uir.backtest.scorecard import Scorecard
from stream_uir.cli.input_files import add_file_arguments, read_events, report_counts, settings_for_input
from stream_uir.cli.output import check_writable, opened
from stream_uir.cli.progress import announce_compiling, progress_bar
from stream_uir.cli.terminal import counted, say, show_warnings, warn, with_flags
from stream_uir.model.idle_settings import idle_settings
from stream_uir.model.messages import Message
from stream_uir.runners.batch import uses_in
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings
from stream_uir.settings.alerts import AlertSettings
from stream_uir.settings.model import FILE_SECTIONS
from uir_connectors.events import Event

SECTIONS = (*FILE_SECTIONS, AlertSettings)
USAGE = "FILE... [flags]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser, ordered=True)
    parser.add_argument("--output", metavar="FILE", help="Write the result here, in place of standard output.")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    check_writable(options.output, options.files)
    settings = settings_for_input(options, settings)
    events = read_events(options, settings)
    with opened(options.output) as out:
        for message in replayed(events, settings, ordered=not options.as_is, show_bar=not out.isatty()):
            if message.value is not None:
                out.write(orjson.dumps(options.names.applied(message.value), option=orjson.OPT_APPEND_NEWLINE))


def replayed(
    events: list[Event], settings: Settings, *, ordered: bool, show_bar: bool = True, scorecard: Scorecard | None = None
) -> Iterator[Message]:
    """The messages of a replay, followed by a summary on standard error. A scorecard takes the alerts instead."""
    announce_compiling(settings.rule_kind)
    show_warnings()
    for complaint in idle_settings(settings, uses_in(events)):
        warn(complaint)
    replay = Replay(settings, scorecard)
    topics: Counter[str] = Counter()
    advice: list[str] = []
    with progress_bar("Replaying", wanted=show_bar) as progress:
        for message in replay.run(events, ordered=ordered, progress=progress):
            topics[message.topic] += 1
            if message.topic == "metrics" and message.value:
                advice = message.value["advice"]
            yield message
    counts = replay.pipeline.counts
    if settings.within:
        # Timed rules have no windows: the hours that stand in for them only bound the work.
        del counts["late", "window_amended"]
    report_counts(counts, replay.pipeline.assembler.running_signals)
    topics["alerts"] += scorecard.alerts if scorecard else 0
    rules = sum(1 for _ in replay.pipeline.scopes.published())
    say(
        f"{counted(len(events), 'event')}, {counted(topics['metrics'], 'mining run')}, {counted(rules, 'rule')} at the "
        f"end, {counted(topics['alerts'], 'alert')}, {counted(topics['dead-letter'], 'dead letter')}"
    )
    for text in advice:
        say(with_flags(text))
