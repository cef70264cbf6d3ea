"""Chooses the reader for a text file, and does what all of them need afterwards."""

from collections.abc import Iterator

from uir_connectors.batch import Batch, InputError
from uir_connectors.events import SECOND, known_at
from uir_connectors.files.clock_changes import settle_clock_changes
from uir_connectors.files.formats import influx_csv, interval_lists, openhab
from uir_connectors.files.records import records_reader
from uir_connectors.files.tables import read_table
from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping

# No choice of rows would be safe to keep, so these stop the whole file.
_AMBIGUOUS = ("ambiguous_time", "ambiguous_number")


def read_text(file: TextFile, mapping: FieldMapping) -> Iterator[Batch]:
    own_readers = (kind.read for kind in (influx_csv, openhab, interval_lists) if kind.recognises(file, mapping))
    read = records_reader(file) or next(own_readers, read_table)
    told: set[str] = set()
    for number, batch in enumerate(settle_clock_changes(read(file, mapping), file.repeated_times)):
        for rejection in batch.rejected:
            if rejection.reason in _AMBIGUOUS:
                raise InputError(f"{rejection.place}: {rejection.detail}")
        if number == 0 and not mapping.time_unit and _has_small_fractions(batch):
            batch.note(
                "the times are small numbers; unless their name gives a unit they are seconds, or set --time-unit"
            )
        notes = dict.fromkeys(f"{file.name}: {note}" for note in file.notes + batch.notes)
        batch.notes = [note for note in notes if note not in told]
        told.update(batch.notes)
        yield batch


def _has_small_fractions(batch: Batch) -> bool:
    times = [known_at(event) for event in batch.events[:100]] if batch.table is None else batch.table.end[:100].tolist()
    return any(time % SECOND for time in times) and all(abs(time) < 100_000 * SECOND for time in times)
