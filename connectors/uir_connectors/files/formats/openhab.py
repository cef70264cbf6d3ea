"""openHAB's `events.log`, from version 2 on. An item is a signal, and only its changes of state count."""

import re
from collections.abc import Iterator

from uir_connectors.batch import Batch, Preview, Refusal, Rejection
from uir_connectors.files.conventions import FileConventions
from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.reader import ON_CHANGE, ValueReader
from uir_connectors.values.times import TimeReader

_ENTRY = re.compile(r"^(\d{4}-\d\d-\d\d[ T][\d:.,]+\S*) +(?:\[[A-Z ]+\] )?\[[\w.]*Event *\] - (.*)", re.MULTILINE)
_CHANGE = re.compile(r"(?:Item ')?(\w+)'? changed from .*? to (.*)")
_ORIGIN = re.compile(r"(?: through \w+)?(?: \(source: [^()]*\))?$")
# A colour light's hue, saturation and brightness. The last says whether it is on.
_COLOUR = re.compile(r"[\d.]+,[\d.]+,([\d.]+)")


def recognises(file: TextFile, mapping: FieldMapping) -> bool:
    return _ENTRY.search(file.sample, 0, 4096) is not None


def read(file: TextFile, mapping: FieldMapping) -> Iterator[Batch]:
    conventions = FileConventions(file, mapping)
    times, values = TimeReader(mapping, conventions), ValueReader(mapping, conventions)
    entity = mapping.entity or "default"
    batch = Batch(preview=Preview(file.name, "openHAB event log"), notes=mapping.no_fields_in("openHAB's event log"))
    for first, chunk in file.chunks():
        batch.has_entity = False
        for number, line in enumerate(chunk.split("\n")[:-1], first):
            entry = _ENTRY.match(line)
            if entry is None or (change := _CHANGE.match(entry[2])) is None:
                batch.ignored["other_event" if line.strip() else "layout_row"] += 1
                continue
            state = _ORIGIN.sub("", change[2][: mapping.max_label_length].strip(), count=1)
            level = values.as_programs_write(colour[1] if (colour := _COLOUR.fullmatch(state)) else state)
            try:
                batch.events.append(
                    values.sample(
                        entity, values.name(change[1], "label"), times.read_sample(entry[1]), level, traits=ON_CHANGE
                    )
                )
            except Refusal as refusal:
                batch.rejected.append(
                    Rejection(refusal.reason, refusal.detail, file.place(number), file.original(line))
                )
        yield batch
        batch = Batch()
