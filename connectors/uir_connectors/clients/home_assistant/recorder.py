"""Reads Home Assistant's recorder through its history API."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from uir_connectors.clients.home_assistant.connection import CommandFailed, Connection
from uir_connectors.sources.source import Record

_EPOCH = datetime.fromtimestamp(0, UTC)
_MICROSECOND = timedelta(microseconds=1)
# Longer than the recorder's `commit_interval` in most homes.
_LONGEST_FLUSH_SECONDS = 35


class Change(NamedTuple):
    """One state of one entity. With no attributes, those that the entity has now stand in."""

    time: int
    entity_id: str
    state: str
    attributes: Record | None = None


def nanoseconds(moment: datetime) -> int:
    """History gives times as floats, and events give them as text in microseconds. Both must come out the same."""
    return (moment - _EPOCH) // _MICROSECOND * 1000


def written(time: int) -> str:
    return (_EPOCH + time // 1000 * _MICROSECOND).isoformat()


async def flush(connection: Connection) -> bool:
    """Waits until history holds every state so far, and says whether there is any history.

    The recorder writes every few seconds. A history stream sends what is written, has the recorder write the rest, and
    then sends that. For an entity that does not exist both parts are empty, and the second is the word that we await.
    """
    try:
        stream = await connection.subscribe(
            "history/stream", entity_ids=["stream_uir.flush"], start_time=written(0), include_start_time_state=False
        )
    except CommandFailed as failure:
        if failure.code != "unknown_command":
            raise
        return False
    with suppress(TimeoutError):
        async with asyncio.timeout(_LONGEST_FLUSH_SECONDS):
            await connection.wait_for_events(stream, at_least=2)
    await connection.call("unsubscribe_events", subscription=stream)
    return True


async def changes(
    connection: Connection, entity_ids: Iterable[str], after: int, through: int | None, with_attributes: bool = False
) -> list[Change]:
    """Each entity's changes are in order. A few from just outside the period may be among them."""
    if not (entity_ids := list(entity_ids)):
        return []
    history = await connection.call_if_known(
        "history/history_during_period",
        entity_ids=entity_ids,
        start_time=written(after),
        **({} if through is None else {"end_time": written(through + 1000)}),
        # That state would be dated at the start of the period, as if every signal had begun then.
        include_start_time_state=False,
        significant_changes_only=not with_attributes,
        minimal_response=not with_attributes,
        no_attributes=not with_attributes,
    )
    return [
        Change(nanoseconds(datetime.fromtimestamp(row["lu"], UTC)), entity_id, row["s"] or "unavailable", row.get("a"))
        for entity_id, rows in (history or {}).items()
        for row in rows
    ]
