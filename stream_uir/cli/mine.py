"""Find the rules in files.

examples:
  stream-uir mine history.csv --within 1h
  stream-uir mine history.csv --window 1h --above 10 --merge-gap 5m
  stream-uir mine --prometheus-url http://127.0.0.1:9090
  stream-uir mine sequences.txt --min-utility 0.2% --output rules.jsonl
  stream-uir mine events.jsonl --window 1h --consequent 'dryer*' --report rules.html
"""

import argparse
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import uirminer
from stream_uir.cli.collecting import collect
from stream_uir.cli.input_files import add_file_arguments, settings_for_input
from stream_uir.cli.output import check_writable, opened
from stream_uir.cli.progress import announce_compiling, progress_bar
from stream_uir.cli.rule_formats import WRITERS
from stream_uir.cli.rule_lines import BULK_WRITERS
from stream_uir.cli.terminal import counted, say, warn, with_flags
from stream_uir.model.messages import Json
from stream_uir.model.names import LabelNames
from stream_uir.model.sequences import Sequences, cut_sequences
from stream_uir.runners.batch import by_scope
from stream_uir.settings import Settings
from stream_uir.settings.model import FILE_SECTIONS
from stream_uir.stages.mining.search import advice_on, describe, describe_all, examples_of, mine_sequences, plain_number
from uirminer.results.ranking import RankedRules
from uirminer.timed.scale import Scale

SECTIONS = FILE_SECTIONS
USAGE = "FILE... [flags]"

_MOST_RULES_IN_REPORT = 5000
_MOST_SCOPES_SUMMARISED = 10


class _Mined(NamedTuple):
    scope: str
    sequences: Sequences
    result: uirminer.Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--output-format", choices=WRITERS, help="Unset: by the ending of --output, or else table.")
    parser.add_argument("--output", metavar="FILE", help="Write the rules here, in place of standard output.")
    parser.add_argument("--report", metavar="FILE.html", help="Also write a page that draws each rule.")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    settings = settings_for_input(options, settings).for_batch()
    check_writable(options.output, options.files)
    check_writable(options.report, options.files)
    scopes = by_scope(collect(options, settings), settings)
    announce_compiling(settings.rule_kind)
    mined: list[_Mined] = []
    with progress_bar("Mining") as progress:
        for scope, columns in scopes.items():
            sequences = cut_sequences(columns, settings)
            result = mine_sequences(sequences, settings, lambda done: progress((len(mined) + done) / len(scopes)))
            mined.append(_Mined(scope, sequences, result))

    ending = Path(options.output or "").suffix.lstrip(".").lower()
    with opened(options.output) as out:
        output_format = options.output_format or (ending if ending in WRITERS else "table")
        _write(mined, output_format, out, settings.scope != "fleet", options.names)
    advice = _summarise(mined, settings)
    if options.report:
        _write_report(options, mined, advice, timed=bool(settings.within))


def _write(mined: list[_Mined], output_format: str, out: BinaryIO, with_scope: bool, names: LabelNames) -> None:
    in_columns = {scope: result.rules for scope, _, result in mined if isinstance(result.rules, RankedRules)}
    if in_columns and output_format in BULK_WRITERS and not names:
        BULK_WRITERS[output_format](in_columns, out, with_scope)
    else:
        WRITERS[output_format](map(names.applied, _described(mined, with_scope)), out, with_scope)


def _described(mined: list[_Mined], with_scope: bool) -> Iterator[Json]:
    for scope, _, result in mined:
        for rule in describe_all(result):
            yield {"scope": scope, **rule} if with_scope else rule


def _summarise(mined: list[_Mined], settings: Settings) -> list[str]:
    advice, unit = [], "entity" if settings.within else "sequence"
    for position, (scope, sequences, result) in enumerate(mined):
        prefix = "" if settings.scope == "fleet" else f"{scope}: "
        if position < _MOST_SCOPES_SUMMARISED:
            say(
                f"{prefix}{counted(len(result.rules), 'rule')} from {counted(result.sequences, unit)} and "
                f"{counted(result.intervals, 'interval')}; {counted(result.candidates, 'candidate')} in "
                f"{result.seconds:.3f} s"
            )
            for text in _about_cutting(sequences, settings) + advice_on(result, sequences, settings):
                advice.append(prefix + with_flags(text))
                say(advice[-1])
        if not result.complete:
            warn(
                f"{prefix}complete: false. The search stopped at `{result.stopped_by}`; the rules are exact from "
                f"--min-utility {plain_number(result.min_utility)} up."
            )
    if len(mined) != 1:
        say(f"{counted(sum(len(each.result.rules) for each in mined), 'rule')} in {counted(len(mined), 'scope')}")
    return advice


def _about_cutting(sequences: Sequences, settings: Settings) -> list[str]:
    if settings.window or settings.session_gap or settings.within:
        return []
    is_one = len(sequences.database) == 1
    cause = (
        "Everything is in one sequence, so nothing can recur." if is_one else "Each entity is mined as one sequence."
    )
    if len(sequences.database) and Scale.of(sequences.database).is_dated:
        return [f"{cause} For what follows what, and how soon, give `within=1h`; or cut it up, as with `window=1h`."]
    return [f"{cause} Cut it up, as with `window=1h`."] if is_one else []


def _write_report(options: argparse.Namespace, mined: list[_Mined], advice: list[str], *, timed: bool) -> None:
    from stream_uir.page.report import render_report

    everything = ((each, rank, rule) for each in mined for rank, rule in enumerate(each.result.rules))
    rules = [
        {
            **options.names.applied(describe(rule)),
            "scope": scope,
            "examples": examples_of(rule, rank, result, sequences),
        }
        for (scope, sequences, result), rank, rule in islice(everything, _MOST_RULES_IN_REPORT)
    ]
    results = [each.result for each in mined]
    summary = {
        "title": ", ".join(Path(path).name for path in options.files) or "History",
        "rules": sum(len(result.rules) for result in results),
        "sequences": sum(result.sequences for result in results),
        "intervals": sum(result.intervals for result in results),
        "min_utility": max((result.min_utility for result in results), default=0),
        "complete": all(result.complete for result in results),
        "seconds": sum(result.seconds for result in results),
        "advice": advice,
        "timed": timed,
    }
    with opened(options.report) as out:
        out.write(render_report(rules, summary).encode())
    say(f"wrote {options.report}")
