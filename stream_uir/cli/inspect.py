"""Show how files are read and what each signal becomes, and find thresholds and other settings from the data.

examples:
  stream-uir inspect history.csv
  stream-uir inspect history.csv --write-config home.toml
  stream-uir inspect --home-assistant-url http://127.0.0.1:8123
"""

import argparse
import shlex
from pathlib import Path

import numpy as np

from stream_uir.cli.input_files import Reading, add_file_arguments, report_counts, settings_for_input
from stream_uir.cli.output import check_writable, opened
from stream_uir.cli.survey_text import findings, previews, signals_table
from stream_uir.cli.terminal import say, warn
from stream_uir.inspection.proposal import HEADING
from stream_uir.inspection.stuck import general_cap
from stream_uir.model.columns import Columns
from stream_uir.model.idle_settings import idle_settings
from stream_uir.runners.survey import Survey, survey
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.input import InputSettings
from stream_uir.settings.loading import flag_of
from stream_uir.settings.signals import SignalSettings
from stream_uir.settings.sources import SourceSettings
from stream_uir.settings.values import DAY, HOUR, MINUTE
from stream_uir.stages.assembly.notices import patterns_for
from uir_connectors.batch import InputError
from uir_connectors.values.plain_text import for_terminal

SECTIONS = (InputSettings, SignalSettings, SourceSettings)
USAGE = "FILE... [--write-config FILE] [flags]"

# Earlier times are counts of steps or seconds, and no dates.
_DATED_FROM = 3650 * DAY
_LEAST_CASES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--write-config", metavar="FILE", help="Save the settings found, as TOML for --config.")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    _check_target(options)
    settings = settings_for_input(options, settings)
    # The roles that were guessed are most worth seeing when rows turn out bad, so those stop it only at the end.
    was_skipping, options.skip_bad_rows = options.skip_bad_rows, True
    reading = Reading(options, settings.model_copy(update={"above": None}) if settings.above == "auto" else settings)
    batches = list(reading)
    has_bad_rows = any(batch.rejected for batch in batches)
    options.skip_bad_rows = was_skipping or has_bad_rows
    found = survey(batches, settings)
    report_counts(reading.counts + found.collector.counts, found.collector.still_on)
    for complaint in idle_settings(settings, found.collector.uses, found.columns.labels):
        warn(complaint)
    if options.write_config:
        Path(options.write_config).write_text(found.proposal.toml(), encoding="utf-8")
        say(f"wrote {options.write_config}")
    sections = [*previews(batches), signals_table(found), findings(found), _ending(options, settings, found)]
    with opened(None) as out:
        out.write("\n".join(filter(None, sections)).encode())
    if has_bad_rows and not was_skipping:
        raise InputError("this leaves out the bad rows named above; mend them, or go on with --skip-bad-rows")


def _check_target(options: argparse.Namespace) -> None:
    """Only a file that `inspect` wrote, or whose settings it was given and so keeps, is replaced."""
    if options.write_config == "-":
        raise SettingsError("--write-config needs the name of a file")
    check_writable(options.write_config, options.files)
    target = Path(options.write_config or "")
    if not options.write_config or not target.is_file() or (options.config and target.samefile(options.config)):
        return
    if (content := target.read_bytes()).strip() and not content.startswith(HEADING.encode()):
        raise SettingsError(f"{target} exists, and `inspect` did not write it: remove it, or choose another name")


def _ending(options: argparse.Namespace, settings: Settings, found: Survey) -> str:
    inputs = [*options.files, *(["--skip-bad-rows"] if options.skip_bad_rows else [])]
    given = _flags_given(options)
    if not len(found.columns):
        return _without_intervals(inputs + given + _config(options), found)
    cutting = [] if _is_cut(settings) else _cutting(found.columns)
    if options.write_config:
        addresses = [] if options.files else _addresses(settings)
        return _next(["mine", *inputs, *addresses, "--config", options.write_config, *cutting])
    chosen = {choice.name for choices in found.proposal.by_label.values() for choice in choices}
    words = ["mine", *inputs, *given, *_config(options), *_as_flags(found, chosen, settings), *cutting]
    if not chosen:
        return _next(words)
    keeping = _line(["inspect", *inputs, *given, *_config(options), "--write-config", "stream-uir.toml"])
    return f"To save every setting above, label by label, for any command:\n  {keeping}\n{_next(words)}"


def _as_flags(found: Survey, chosen: set[str], settings: Settings) -> list[str]:
    """As much of the proposal as flags can say."""
    words = ["--above", "auto"] if "above" in chosen and settings.above is None else []
    if "below" in chosen and not words and settings.above is None and not found.proposal.remarks:
        words = ["--below", "0.5"]
    numeric = [profile for profile in found.profiles.values() if profile.is_numeric]
    if "rate" in chosen and all(profile.kind == "counter" for profile in numeric):
        words.append("--rate")
    for name, value, _ in found.proposal.general:
        words += [flag_of(name), value]
    if found.proposal.excluded:
        words += ["--exclude", ",".join([*settings.exclude, patterns_for(found.proposal.excluded)])]
    if found.stuck:
        words += ["--max-utility", f"{general_cap(found.stuck, found.columns):.12g}"]
    return words


def _without_intervals(words: list[str], found: Survey) -> str:
    varying = [
        each
        for each in found.profiles.values()
        if each.label in found.proposal.remarks and each.kind == "reading" and each.lowest < each.highest
    ]
    if not varying:
        advice = "Nothing here starts and then ends. If a role above is wrong, name its column, as with --state-field."
        return f"{advice}\n{_next(['intervals', *words])}"
    first = varying[0]
    threshold = ["--include", patterns_for([first.label]), "--above", f"{(first.lowest + first.highest) / 2:.6g}"]
    advice = "No reading has two levels, so choose what counts as high. This tries the middle of one's range."
    return f"{advice}\n{_next(['intervals', *words, *threshold])}"


def _is_cut(settings: Settings) -> bool:
    return bool({"within", "window", "hop", "session_gap"} & settings.model_fields_set)


def _cutting(columns: Columns) -> list[str]:
    """Nothing where each entity is one case already, as a trace or a sequence of the paper's is."""
    order = np.lexsort((columns.start, columns.entity))
    steps = np.diff(columns.start[order])[np.diff(columns.entity[order]) == 0]
    span = steps.sum(dtype=np.float64) / len(columns.entities)
    are_brief = len(columns.entities) >= _LEAST_CASES and span < 10 * MINUTE
    if are_brief or (len(columns.entities) > 1 and columns.start.max() < _DATED_FROM and span < DAY):
        return []
    # Nothing follows within the hour where times are only known to the hour.
    return ["--within", "1d" if steps.any() and not (steps % HOUR).any() else "1h"]


def _flags_given(options: argparse.Namespace) -> list[str]:
    words: list[str] = []
    for key, value in vars(options).items():
        if key.startswith("setting:"):
            flag, text = flag_of(key.removeprefix("setting:")), ",".join(value) if isinstance(value, list) else value
            words += [flag] if value is True else [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _config(options: argparse.Namespace) -> list[str]:
    return ["--config", options.config] if options.config else []


def _addresses(settings: Settings) -> list[str]:
    urls = {name: getattr(settings, name) for name in ("home_assistant_url", "prometheus_url")}
    return [word for name, url in urls.items() if url for word in (flag_of(name), url)]


def _next(words: list[str]) -> str:
    return f"Next:\n  {_line(words)}\n"


def _line(words: list[str]) -> str:
    return for_terminal(shlex.join(["stream-uir", *words]))
