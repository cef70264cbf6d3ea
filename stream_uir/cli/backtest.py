"""Replay files, mining only on the past, and score the alerts. Use it to choose settings before going live.

examples:
  stream-uir backtest events.jsonl --within 1h --every 1d --report backtest.html
  stream-uir backtest history.csv --above 10 --window 2h --every 1d --output-format json
"""

import argparse
from collections import Counter
from pathlib import Path

import orjson

from stream_uir.backtest.scorecard import Scorecard
from stream_uir.cli import replay
from stream_uir.cli.backtest_text import as_text, caveats
from stream_uir.cli.input_files import read_events, settings_for_input
from stream_uir.cli.output import check_writable, opened
from stream_uir.cli.terminal import say
from stream_uir.model.messages import Json
from stream_uir.model.names import LabelNames
from stream_uir.settings import Settings

SECTIONS = replay.SECTIONS
USAGE = replay.USAGE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    replay.add_arguments(parser)
    parser.add_argument("--output-format", choices=("table", "json"), default="table", help="[table]")
    parser.add_argument("--report", metavar="FILE.html", help="Also write a page that draws the scores.")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    check_writable(options.output, options.files)
    check_writable(options.report, options.files)
    settings = settings_for_input(options, settings)
    events = read_events(options, settings)
    scorecard = Scorecard()
    messages = replay.replayed(events, settings, ordered=not options.as_is, scorecard=scorecard)
    mining_runs = Counter(message.topic for message in messages)["metrics"]
    scores = scorecard.scores(events)
    report = _with_names({"mining_runs": mining_runs, **scores.report()}, options.names)
    with opened(options.output) as out:
        if options.output_format == "json":
            out.write(orjson.dumps(report, option=orjson.OPT_APPEND_NEWLINE))
        else:
            out.write(as_text(report, with_scope=settings.scope != "fleet", wrap=out.isatty()).encode())
    if report["predicted"]:
        notes = caveats(report)
    else:
        from stream_uir.cli.backtest_advice import advice_on_silence

        notes = [advice_on_silence(events, settings, ordered=not options.as_is)]
        say(notes[0])
    if options.report:
        from stream_uir.page.report import render_backtest

        title = ", ".join(Path(path).name for path in options.files) or "History"
        with opened(options.report) as out:
            out.write(render_backtest(title, {**report, **scores.charts(), "notes": notes}).encode())
        say(f"wrote {options.report}")


def _with_names(report: Json, names: LabelNames) -> Json:
    for each in report["labels"]:
        if (name := names.in_text(each["label"])) != each["label"]:
            each["name"] = name
    return {**report, "rules": list(map(names.applied, report["rules"]))}
