"""The first half of `mine` and `intervals`: from files to intervals, with a warning for whatever looks misread."""

import argparse
from collections.abc import Iterator

from stream_uir.cli.input_files import Reading, report_counts
from stream_uir.cli.terminal import warn
from stream_uir.inspection.echoes import about_echoes, find_echoes
from stream_uir.inspection.stuck import about_stuck, find_stuck
from stream_uir.model.columns import Columns
from stream_uir.model.idle_settings import idle_settings
from stream_uir.model.labels import NO_THRESHOLD, listed
from stream_uir.runners.batch import Collector
from stream_uir.settings import Settings
from stream_uir.stages.assembly.notices import about_outages, sentence, shared_outages


def collect(options: argparse.Namespace, settings: Settings) -> dict[str, list[Columns]]:
    """The intervals of each group."""
    reading, collector = Reading(options, settings), Collector(settings)
    for batch in reading:
        collector.add(batch)
    groups = collector.finish()
    report_counts(reading.counts + collector.counts, collector.still_on)
    # Joining once here spares later steps the work, as joining a single part is quick.
    groups = {group: [Columns.join(parts)] for group, parts in groups.items()}
    parts = [columns for (columns,) in groups.values()]
    for text in _warnings(collector, parts[0] if len(parts) == 1 else Columns.join(parts), settings):
        warn(text)
    return groups


def _warnings(collector: Collector, columns: Columns, settings: Settings) -> Iterator[str]:
    # With `auto`, each reading that has no threshold has been named already, with the reason.
    if collector.unjudged_labels and settings.above != "auto":
        yield NO_THRESHOLD.format(listed(list(collector.unjudged_labels)))
    yield from idle_settings(settings, collector.uses, columns.labels)
    for kind, labels in collector.noticed.items():
        if kind != "group" and (text := sentence(kind, labels)):
            yield text
    if outages := shared_outages(collector.outages):
        yield about_outages(outages)
    if any(kind != "Interval" for _, kind in collector.uses):
        known_groups = collector.noticed["group"]
        echoes = find_echoes(columns, known_groups, {label for outage in outages for label in outage.labels})
        if echoes or known_groups:
            yield about_echoes(echoes, known_groups)
    if stuck := find_stuck(columns):
        yield about_stuck(stuck, columns)
