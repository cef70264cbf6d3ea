"""Short ways to run the readers."""

import json
from datetime import datetime

from uir_connectors.batch import Batch
from uir_connectors.events import SECOND
from uir_connectors.files import read_file
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder


def at(text):
    """Nanoseconds of a UTC time to the second, worked out without the code under test."""
    return int(datetime.fromisoformat(text + "+00:00").timestamp()) * SECOND


T = at("2026-03-04T07:00:00")


def decode(payload, **settings):
    if isinstance(payload, str):
        payload = payload.encode()
    elif not isinstance(payload, bytes | None):
        payload = json.dumps(payload).encode()
    batch = Batch()
    Decoder(FieldMapping(**settings)).decode(payload, batch)
    return batch


def read(path, content=None, **settings):
    """All of a file's batches as one."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    whole = Batch()
    for batch in read_file(str(path), FieldMapping(**settings)):
        whole.events += batch.all_events()
        whole.rejected += batch.rejected
        whole.ignored += batch.ignored
        whole.notes += batch.notes
        whole.has_entity &= batch.has_entity
    return whole


def reasons(batch):
    return [rejection.reason for rejection in batch.rejected]
