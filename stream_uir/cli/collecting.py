"""The first half of `mine` and `intervals`: from files to intervals."""

import argparse

from stream_uir.cli.input_files import Reading, report_counts
from stream_uir.cli.terminal import warn
from stream_uir.model.columns import Columns
from stream_uir.model.labels import NO_THRESHOLD
from stream_uir.runners.batch import Collector
from stream_uir.settings import Settings

_MOST_LABELS_NAMED = 8


def collect(options: argparse.Namespace, settings: Settings) -> dict[str, list[Columns]]:
    """The intervals of each group."""
    reading, collector = Reading(options, settings), Collector(settings)
    for batch in reading:
        collector.add(batch)
    groups = collector.finish()
    report_counts(reading.counts + collector.counts, collector.still_on)
    if labels := list(collector.unjudged_labels):
        more = len(labels) - _MOST_LABELS_NAMED
        named = ", ".join(map(repr, labels[:_MOST_LABELS_NAMED])) + (f" and {more:,} more" if more > 0 else "")
        warn(NO_THRESHOLD.format(named))
    return groups
