"""Home Assistant's recorder database. It is only read, so Home Assistant may be running."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

from uir_connectors.batch import Batch, InputError, Preview, Refusal, Rejection
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder
from uir_connectors.sources.json_text import parse_json, to_bytes
from uir_connectors.sources.role_names import listed

# Each page is a query of its own. One long query would keep Home Assistant from emptying its write-ahead log.
_ROWS_IN_A_PAGE = 20_000


def read(path: str, name: str, mapping: FieldMapping) -> Iterator[Batch]:
    real = Path(path).resolve()
    # With no log beside it, nobody has the database open, and even a reader would leave a log behind.
    mode = "mode=ro" if os.path.exists(f"{real}-wal") or os.path.exists(f"{real}-journal") else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{real.as_uri()}?{mode}", uri=True, timeout=30)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            yield from _batches(database, name, mapping)
    except sqlite3.Error as error:
        raise InputError(
            f"{name}: the database cannot be read: {error}; if it is in use or in a folder that you cannot write to, "
            "read a copy of it and of its -wal file"
        ) from None


def _batches(database: sqlite3.Connection, name: str, mapping: FieldMapping) -> Iterator[Batch]:
    query, decoder = _query(database, name), Decoder(mapping)
    (last,) = database.execute("SELECT coalesce(max(state_id), 0) FROM states").fetchone()
    batch, position = Batch(preview=Preview(name, "Home Assistant recorder")), -1
    while rows := database.execute(query, (position, last, _ROWS_IN_A_PAGE)).fetchall():
        for position, device, state, attributes, changed, updated in rows:
            times = {"last_changed": _in_utc(changed), "last_updated": _in_utc(updated)}
            record = {"entity_id": device, "state": state, "attributes": _attributes(attributes), **times}
            try:
                decoder.read_document(record, b"", batch, "default")
            except Refusal as refusal:
                place = f"{name} state {position}"
                batch.rejected.append(Rejection(refusal.reason, refusal.detail, place, to_bytes(record)))
        yield batch
        batch = Batch()
    batch.notes += decoder.fields_never_found()
    yield batch


def _query(database: sqlite3.Connection, name: str) -> str:
    """Over the years, entity ids and attributes have moved to tables of their own, and times have become numbers."""
    tables = [table for (table,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
    columns = {column[1] for column in database.execute("PRAGMA table_info(states)")}
    if not {"state_id", "state", "last_updated"} <= columns and "last_updated_ts" not in columns:
        raise InputError(
            f"{name}: is an SQLite database, but not Home Assistant's; "
            f"export it as CSV (its tables are {listed(tables)})"
        )

    def first_of(*wanted: str, joined: str = "NULL") -> str:
        return f"coalesce({', '.join([joined, *(f's.{column}' for column in wanted if column in columns), 'NULL'])})"

    device, attributes, joins = "NULL", "NULL", ""
    if "states_meta" in tables:
        device, joins = "m.entity_id", " LEFT JOIN states_meta m ON m.metadata_id = s.metadata_id"
    if "state_attributes" in tables:
        attributes = "a.shared_attrs"
        joins += " LEFT JOIN state_attributes a ON a.attributes_id = s.attributes_id"
    return (
        f"SELECT s.state_id, {first_of('entity_id', joined=device)}, s.state, "
        f"{first_of('attributes', joined=attributes)}, "
        f"{first_of('last_changed_ts', 'last_changed')}, {first_of('last_updated_ts', 'last_updated')} "
        f"FROM states s{joins} WHERE s.state_id > ? AND s.state_id <= ? ORDER BY s.state_id LIMIT ?"
    )


def _in_utc(time: object) -> object:
    """Old versions wrote times as text, in UTC but without saying so."""
    return f"{time}Z" if isinstance(time, str) and time and "+" not in time else time


@lru_cache(maxsize=4096)
def _attributes(text: object) -> Any:
    """A state is worth having even when its attributes are damaged."""
    try:
        found = parse_json(text.encode()) if isinstance(text, str) and text else None
    except Refusal:
        return None
    return found if isinstance(found, dict) else None
