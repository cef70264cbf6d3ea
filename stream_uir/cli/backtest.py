"""Replay files, mining only on the past, and score the alerts. Use it to choose settings before going live.

examples:
  stream-uir backtest events.jsonl
  stream-uir backtest history.csv --above 10 --window 2h --every 1d --output-format json
"""

import argparse
from typing import get_args

import orjson

from stream_uir.backtest.scorecard import Scorecard, entity_days
from stream_uir.cli import replay
from stream_uir.cli.input_files import read_events, settings_for_input
from stream_uir.cli.output import check_writable, opened
from stream_uir.cli.tables import about, percent, table
from stream_uir.cli.terminal import say
from stream_uir.model.messages import Json
from stream_uir.settings import Settings
from stream_uir.settings.alerts import Status

SECTIONS = replay.SECTIONS
USAGE = replay.USAGE

_HEADINGS = ("predicted", "confirmed", "missed", "precision", "stated", "base rate", "lead", "per entity-day", "rule")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    replay.add_arguments(parser)
    parser.add_argument("--output-format", choices=("table", "json"), default="table", help="[table]")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    check_writable(options.output, options.files)
    settings = settings_for_input(options, settings)
    events = read_events(options, settings)
    scorecard = Scorecard()
    every_status = settings.model_copy(update={"alert_statuses": get_args(Status)})
    for message in replay.replayed(events, every_status, ordered=not options.as_is):
        scorecard.take(message)
    report = scorecard.report(entity_days(events))
    report["rules"] = list(map(options.names.applied, report["rules"]))
    with opened(options.output) as out:
        if options.output_format == "json":
            out.write(orjson.dumps(report, option=orjson.OPT_APPEND_NEWLINE))
        else:
            rows = [_row(report, "ALL RULES"), *(_row(rule, _title(rule, settings)) for rule in report["rules"])]
            out.write(table(_HEADINGS, rows, wrap=out.isatty()).encode())
    if not report["predicted"]:
        say("Nothing was predicted. `stream-uir mine` with the same flags and --window shows whether there are rules.")


def _title(rule: Json, settings: Settings) -> str:
    return str(rule["text"]) if settings.scope == "fleet" else f"{rule['scope']}: {rule['text']}"


def _row(figures: Json, title: str) -> list[str]:
    rate = figures["alerts_per_entity_day"]
    return [
        *(f"{figures[name]:,}" for name in ("predicted", "confirmed", "missed")),
        *(percent(figures[name]) for name in ("precision", "stated_confidence", "base_rate")),
        about(figures["lead_time_seconds"]),
        "-" if rate is None else f"{rate:.2f}",
        title,
    ]
