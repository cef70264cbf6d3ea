"""Files as people save them: tables and JSON in any usual encoding, logs, workbooks and databases."""

from collections.abc import Iterator

from uir_connectors.batch import Batch
from uir_connectors.files.text import TextFile, on_disk
from uir_connectors.files.text_formats import read_text
from uir_connectors.mapping import FieldMapping

__all__ = ["read_file"]

_SQLITE, _PARQUET, _ZIP, _OLD_EXCEL = b"SQLite format 3\0", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_file(path: str, mapping: FieldMapping) -> Iterator[Batch]:
    """The file's events in order, in batches of bounded size. `-` is standard input.

    Bad rows are in each batch's `rejected`. Raises `InputError` for what spoils the whole file.
    """
    with on_disk(path) as (path, name):
        with open(path, "rb") as stream:
            magic = stream.read(len(_SQLITE))
        if magic == _SQLITE:
            from uir_connectors.files.formats import recorder

            yield from recorder.read(path, name, mapping)
            return
        if magic.startswith((_PARQUET, _ZIP, _OLD_EXCEL)):
            from uir_connectors.files.formats import typed_tables

            if magic.startswith(_PARQUET):
                yield from typed_tables.read_parquet(path, name, mapping)
                return
            if magic.startswith(_OLD_EXCEL) or typed_tables.is_workbook(path):
                yield from typed_tables.read_workbook(path, name, mapping)
                return
        yield from read_text(TextFile(path, name, mapping), mapping)
