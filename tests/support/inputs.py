"""Short ways to run the readers."""

import json
from datetime import datetime

from uir_connectors.batch import Batch
from uir_connectors.events import SECOND, Interval
from uir_connectors.files import read_file
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder


def at(text):
    """Nanoseconds of a UTC time to the second, worked out without the code under test."""
    return int(datetime.fromisoformat(text + "+00:00").timestamp()) * SECOND


T = at("2026-03-04T07:00:00")


def without_traits(events):
    return [event if isinstance(event, Interval) else event._replace(traits=None) for event in events]


def decode(payload, keep_traits=False, **settings):
    if isinstance(payload, str):
        payload = payload.encode()
    elif not isinstance(payload, bytes | None):
        payload = json.dumps(payload).encode()
    batch = Batch()
    Decoder(FieldMapping(**settings)).decode(payload, batch)
    batch.events = batch.events if keep_traits else without_traits(batch.events)
    return batch


def read(path, content=None, keep_traits=False, **settings):
    """All of a file's batches as one."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    whole = Batch()
    for batch in read_file(str(path), FieldMapping(**settings)):
        whole.events += batch.all_events() if keep_traits else without_traits(batch.all_events())
        whole.rejected += batch.rejected
        whole.ignored += batch.ignored
        whole.preview = whole.preview or batch.preview
        whole.notes += batch.notes
        whole.has_entity &= batch.has_entity
    return whole


def reasons(batch):
    return [rejection.reason for rejection in batch.rejected]
