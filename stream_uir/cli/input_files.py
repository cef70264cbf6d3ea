"""Reads the files named on a command line, and tells the user what was guessed, skipped and ignored."""

import argparse
import gc
from collections import Counter
from collections.abc import Iterator

from stream_uir.cli.terminal import counted, say, warn
from stream_uir.model.counts import Counts
from stream_uir.model.names import LabelNames
from stream_uir.settings import Settings
from uir_connectors.batch import NO_EFFECT, Batch, InputError, Preview
from uir_connectors.events import Event, known_at
from uir_connectors.files import read_file

_MOST_ROWS_SHOWN = 10
_EXPLANATIONS = {
    ("ignored", "excluded"): "left out by --include or --exclude",
    ("ignored", "no_threshold"): "readings with no threshold",
    ("ignored", "too_short"): "shorter than --min-duration",
    ("ignored", "repeated_sample"): "repeated a signal's state",
    ("ignored", "unmatched_off"): "off with no on",
    ("ignored", "other_event"): "records that are no change of a state",
    ("ignored", "unfinished"): "with no end yet, and not mined",
    ("ignored", "nonexistent_time"): "at local times that do not exist",
    ("ignored", "no_known_end"): "with no known end",
    ("ignored", "ever_new_state"): "set aside as ever new states",
    ("late", "window_amended"): "amended a closed window",
    ("late", "sample_dropped"): "samples later than --grace",
    ("dead_letter", "future"): "refused as further ahead than --max-future",
    ("dead_letter", "late"): "refused as older than --history",
}


def add_file_arguments(parser: argparse.ArgumentParser, ordered: bool = False) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="A table, JSON, log or database; - is standard input. Or --home-assistant-url, --prometheus-url.",
    )
    parser.set_defaults(names=LabelNames())
    parser.add_argument("--skip-bad-rows", action="store_true", help="Count bad rows and go on, in place of stopping.")
    if ordered:
        parser.add_argument("--as-is", action="store_true", help="Keep the files' order; do not sort by time.")


def settings_for_input(options: argparse.Namespace, settings: Settings) -> Settings:
    """For the commands that mine: an address in place of files can tell the time zone."""
    if options.files:
        return settings
    from stream_uir.cli.addresses import settings_for_addresses

    return settings_for_addresses(settings)


class Reading:
    """Iterates over the files' batches. Bad rows stop it at the end, so that one run reports all of them."""

    def __init__(self, options: argparse.Namespace, settings: Settings) -> None:
        self._options, self._settings, self._skip = options, settings, options.skip_bad_rows
        self.counts: Counts = Counter()

    def __iter__(self) -> Iterator[Batch]:
        # Millions of tuples, none in a cycle: the collector would only walk them again and again.
        gc.disable()
        try:
            if self._settings.above == "auto":
                from stream_uir.cli.auto_thresholds import with_thresholds

                yield from with_thresholds(list(self._batches()), self._settings)
            else:
                yield from self._batches()
        finally:
            gc.freeze()
            gc.enable()

    def _inputs(self) -> Iterator[tuple[str, Batch]]:
        if not self._options.files:
            from stream_uir.cli.addresses import read_addresses

            yield from read_addresses(self._settings, self._options.names)
        mapping = self._settings.field_mapping()
        for path in self._options.files:
            if path.startswith(("http://", "https://")):
                raise InputError("an address goes after --home-assistant-url or --prometheus-url, with no FILE")
            yield from ((path, batch) for batch in read_file(path, mapping))

    def _batches(self) -> Iterator[Batch]:
        notes: set[str] = set()
        shown: list[str] = []
        nameless: list[str] = []
        bad_rows = 0
        for path, batch in self._inputs():
            for note in batch.notes:
                if note not in notes:
                    notes.add(note)
                    _tell(note)
            if batch.preview and _has_nameless_signal(batch.preview):
                nameless.append(batch.preview.file)
            bad_rows += len(batch.rejected)
            shown += [f"{row.place or path}: {row.detail}" for row in batch.rejected[: _MOST_ROWS_SHOWN - len(shown)]]
            self.counts.update({("ignored", reason): count for reason, count in batch.ignored.items()})
            if self._skip or not bad_rows:
                yield batch
        if len(nameless) > 1:
            warn(
                f"{nameless[0]} and {nameless[1]} each have one signal that is only called a value, so they are read "
                "as parts of the same signal; if they are different ones, put a name for each in its header"
            )
        if bad_rows:
            listing = "".join(f"\n  {line}" for line in shown) + ("\n  ..." if bad_rows > len(shown) else "")
            if not self._skip:
                raise InputError(f"{counted(bad_rows, 'bad row')}; mend or skip them with --skip-bad-rows{listing}")
            warn(f"skipped {counted(bad_rows, 'bad row')}{listing}")


def _has_nameless_signal(preview: Preview) -> bool:
    used = [(role, name.lower()) for role, name in zip(preview.roles, preview.names, strict=True) if role]
    return [column for column in used if column[0] not in ("time", "date")] == [("signal", "value")]


def _tell(note: str) -> None:
    if note.endswith(NO_EFFECT):
        warn(note)
    else:
        say(f"note: {note}")


def read_events(options: argparse.Namespace, settings: Settings) -> list[Event]:
    reading = Reading(options, settings)
    events = [event for batch in reading for event in batch.all_events()]
    if not options.as_is:
        events.sort(key=known_at)
    report_counts(reading.counts)
    return events


def report_counts(counts: Counts, still_on: int = 0) -> None:
    parts = [
        f"{count:,} {_EXPLANATIONS.get((outcome, reason), f'{outcome}: {reason}'.replace('_', ' '))}"
        for (outcome, reason), count in sorted(counts.items())
        if count and outcome not in ("in", "record") and reason != "layout_row"
    ]
    if still_on:
        parts.append(f"{counted(still_on, 'signal')} still on at the end, and not mined")
    if parts:
        say("counted: " + "; ".join(parts))
