"""Takes a deleted entity out of the stored messages, and then out of the database file's free space."""

import logging
import shlex
import sqlite3

import orjson

from stream_uir.model.dead_letters import names_in

# A message is blanked and its row stays, since delivery and retrying go by the rows' numbers.
BLANK = b"null"

log = logging.getLogger(__name__)


def blank_messages_of(entity: str, sql: sqlite3.Connection, *, is_scope: bool) -> None:
    field = b'"entity":' + orjson.dumps(entity) + b","
    sql.execute("UPDATE alerts SET message = ? WHERE instr(message, ?)", [BLANK, field])
    # A run's advice can name an entity, in a command that retracts its interval.
    sql.execute("DELETE FROM mining WHERE instr(message, ?)", [orjson.dumps(f"retract {shlex.quote(entity)} ")[1:-1]])
    if is_scope:
        sql.execute("DELETE FROM mining WHERE scope = ?", [entity])
    letters = sql.execute("SELECT position, message FROM dead_letters WHERE message != ?", [BLANK])
    positions = [position for position, message in letters if entity in names_in(orjson.loads(message))]
    sql.executemany("UPDATE dead_letters SET message = ? WHERE position = ?", [(BLANK, each) for each in positions])


def erase_free_space(sql: sqlite3.Connection) -> None:
    """Old copies of a row can linger in the gaps of pages and in the log, until both are written anew."""
    try:
        sql.execute("VACUUM")
        is_busy = sql.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
        problem = "another program is reading it" if is_busy else None
    except sqlite3.OperationalError as error:
        problem = str(error)
    if problem:
        log.warning("the state file may still hold bytes of a deleted entity (%s): delete it again later", problem)
