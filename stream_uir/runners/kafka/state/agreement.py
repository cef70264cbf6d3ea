"""Notices workers that run with different settings, under which results would depend on who has a partition.

Each task commits its settings as the metadata of its group offset, where every worker sees them.
"""

import zlib
from collections.abc import Mapping

import orjson

from stream_uir.settings import Settings
from stream_uir.settings.alerts import AlertSettings
from stream_uir.settings.limits import LimitSettings
from stream_uir.settings.model import FILE_SECTIONS

_FITTED_TO_THE_MACHINE = {"threads", "max_memory", "time_budget"}
_SHARED = {
    *(name for section in (*FILE_SECTIONS, AlertSettings, LimitSettings) for name in section.model_fields),
    "topics",
    "readers",
} - _FITTED_TO_THE_MACHINE
# Brokers take 4,096 bytes of metadata by default.
_LONGEST_NOTE = 4000


def settings_note(settings: Settings) -> str:
    """A checksum of each setting that is not at its default. Values stay out, since others may read the offsets."""
    given = settings.model_dump(include=_SHARED, exclude_defaults=True, warnings=False)
    encoded = {name: orjson.dumps(value, default=str, option=orjson.OPT_SORT_KEYS) for name, value in given.items()}
    note = orjson.dumps({name: f"{zlib.crc32(value):x}" for name, value in encoded.items()}).decode()
    return note if len(note) <= _LONGEST_NOTE else ""


def disagreement(own_note: str, notes: Mapping[int, str]) -> str | None:
    """`notes` are by partition number. One from an earlier release, or from another tool, says nothing."""
    own = _read(own_note)
    names, numbers = set[str](), []
    for number, note in sorted(notes.items()):
        if note != own_note and own is not None and (theirs := _read(note)) is not None:
            differing = {name for name in _SHARED if own.get(name) != theirs.get(name)}
            names |= differing
            numbers += [number] if differing else []
    if not names:
        return None
    listing = ", ".join(f"`{name}`" for name in sorted(names))
    return (
        f"this worker and the one with partitions {numbers} differ in {listing}, so results depend on which of them "
        "has an entity. Give all workers of an app the same settings"
    )


def _read(note: str) -> dict[str, str] | None:
    try:
        checksums = orjson.loads(note)
    except ValueError:
        return None
    return checksums if isinstance(checksums, dict) else None
