"""The embedded state in SQLite. One transaction holds all that a step of the pipeline changed and made."""

import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from zlib import crc32

import orjson

from stream_uir.errors import ServiceError
from stream_uir.model.messages import Json, Message
from stream_uir.runners.embedded.folder import StateFolder
from stream_uir.runners.embedded.scrubbing import BLANK, blank_messages_of, erase_free_space
from stream_uir.service.read_model import RECENT_ALERTS, RECENT_DEAD_LETTERS, RECENT_SCOPES

FORMAT = 2
_APPLICATION_ID = int.from_bytes(b"sUIR")
_SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE records (key TEXT PRIMARY KEY, value BLOB NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE alerts (number INTEGER PRIMARY KEY, message BLOB NOT NULL);
CREATE TABLE deliveries (receiver TEXT PRIMARY KEY, done_through INTEGER NOT NULL);
CREATE TABLE mining (number INTEGER PRIMARY KEY, scope TEXT UNIQUE NOT NULL, message BLOB NOT NULL);
-- A position is the total size of all letters up to this one, so it orders them and measures their space.
CREATE TABLE dead_letters (position INTEGER PRIMARY KEY, reason TEXT NOT NULL, message BLOB NOT NULL);
CREATE TABLE commits (number INTEGER NOT NULL);
INSERT INTO commits VALUES (0);
"""
_DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR}
_NOT_BLANK = f"length(message) != {len(BLANK)}"
_PAGE_OF_LETTERS = 8 * 1024**2


class StorageError(ServiceError):
    """The disk did not take a read or a write. What was committed is intact, and a later try may work."""


class Store:
    def __init__(self, path: Path, dead_letter_space: int, *, scopes_are_entities: bool = False) -> None:
        self._scopes_are_entities = scopes_are_entities
        self._version = FORMAT
        self._dead_letter_space = dead_letter_space
        self._folder = StateFolder(path)
        self._sql = sqlite3.connect(":memory:")
        try:
            with self._explained():
                self._open()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._sql.close()
        self._folder.close()

    def save(
        self,
        changes: Mapping[str, bytes | None],
        messages: Sequence[Message],
        delivered: Mapping[str, int],
        deleted: Collection[str] = (),
    ) -> None:
        """All of it is on disk when this returns, and none of it if this raises. `deleted` names entities."""
        with self._explained():
            try:
                self._sql.execute("BEGIN")
                self._write(changes, messages, delivered)
                for entity in deleted:
                    blank_messages_of(entity, self._sql, is_scope=self._scopes_are_entities)
                # The file's format rises with its first write, so a start that is refused leaves it as it was.
                if self._version < FORMAT:
                    self._sql.execute(f"PRAGMA user_version = {FORMAT}")
                self._sql.execute("UPDATE commits SET number = number + 1")
                commit = self._number("SELECT number FROM commits")
                self._sql.execute("COMMIT")
            except sqlite3.Error:
                with suppress(sqlite3.Error):
                    self._sql.rollback()
                    # Lets the log be reused from its start, which may be all the room that the next try needs.
                    self._sql.execute("PRAGMA wal_checkpoint(RESTART)")
                raise
        self._version = FORMAT
        self._folder.mark_commit(commit)
        if deleted:
            erase_free_space(self._sql)

    def records(self) -> Iterator[tuple[str, bytes]]:
        with self._explained():
            for key, value, checksum in self._sql.execute("SELECT key, value, checksum FROM records"):
                if not isinstance(key, str) or not isinstance(value, bytes) or checksum != _checksum(key, value):
                    raise self._damaged(f"the record {key!r} does not match its checksum")
                yield key, value

    def recent(self) -> list[Message]:
        """The latest alerts, mining runs and dead letters, each oldest first."""
        alerts = self._read("alerts", "number", self.last_alert_number() - RECENT_ALERTS)
        runs = self._read("mining", "number", 0)
        newest = f"SELECT position FROM dead_letters ORDER BY 1 DESC LIMIT 1 OFFSET {RECENT_DEAD_LETTERS}"
        letters = self._read("dead_letters", "position", self._number(newest))
        return [
            *(Message("alerts", alert["entity"], alert) for _, alert in alerts),
            *(Message("metrics", run["scope"], run) for _, run in runs),
            *(Message("dead-letter", letter["id"], letter) for _, letter in letters),
        ]

    def last_alert_number(self) -> int:
        return self._number("SELECT max(number) FROM alerts")

    def delivered(self, receiver: str) -> int:
        """A receiver that is new starts with the next alert."""
        with self._explained():
            row = self._sql.execute("SELECT done_through FROM deliveries WHERE receiver = ?", [receiver]).fetchone()
        return int(row[0]) if row else self.last_alert_number()

    def alerts_after(self, number: int) -> list[tuple[int, Json]]:
        return self._read("alerts", "number", number)

    def dead_letters_after(self, position: int, most: int) -> list[tuple[int, Json]]:
        query = f"SELECT position FROM dead_letters WHERE position > ? AND {_NOT_BLANK} ORDER BY 1 LIMIT 1"
        first = self._number(query, position)
        return self._read("dead_letters", "position", position, first + _PAGE_OF_LETTERS, most)

    def last_dead_letter_position(self) -> int:
        return self._number("SELECT max(position) FROM dead_letters")

    def dead_letter_counts(self) -> Counter[str]:
        with self._explained():
            query = f"SELECT reason, count(*) FROM dead_letters WHERE {_NOT_BLANK} GROUP BY reason"
            return Counter(dict(self._sql.execute(query)))

    def _open(self) -> None:
        if not self._folder.database.exists():
            self._create()
        self._sql = sqlite3.connect(self._folder.database, isolation_level=None)
        if self._number("PRAGMA application_id") != _APPLICATION_ID:
            raise self._damaged("it is empty, or another program's")
        version = self._version = self._number("PRAGMA user_version")
        if version > FORMAT:
            raise ServiceError(
                f"{self._folder.database} has format {version}, and this stream-uir reads up to {FORMAT}: "
                "upgrade stream-uir, or choose another `state_dir`"
            )
        if (verdict := self._sql.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise self._damaged(verdict.splitlines()[-1])
        if (lost := self._folder.marked_commit() - self._number("SELECT number FROM commits")) > 0:
            accept = f"delete {self._folder.commit_mark} to go on without them"
            raise self._damaged(f"its last {lost} commits are missing; {accept}")
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "fullfsync = ON", "journal_size_limit = 16777216"):
            self._sql.execute(f"PRAGMA {pragma}")

    def _create(self) -> None:
        """Made under another name, so that a file without the tables is always damage and never a first start."""
        database = self._folder.database
        draft = database.with_suffix(".new")
        for leftover in (draft, f"{draft}-journal", f"{database}-wal", f"{database}-shm", self._folder.commit_mark):
            Path(leftover).unlink(missing_ok=True)
        draft.touch(mode=0o600)
        with closing(sqlite3.connect(draft, isolation_level=None)) as sql:
            sql.executescript(_SCHEMA)
        draft.rename(database)

    def _write(
        self, changes: Mapping[str, bytes | None], messages: Sequence[Message], delivered: Mapping[str, int]
    ) -> None:
        sql = self._sql
        sql.executemany("DELETE FROM records WHERE key = ?", ([key] for key, value in changes.items() if value is None))
        sql.executemany(
            "INSERT INTO records VALUES (?1, ?2, ?3) ON CONFLICT (key) DO UPDATE SET value = ?2, checksum = ?3",
            ((key, value, _checksum(key, value)) for key, value in changes.items() if value is not None),
        )
        position = self.last_dead_letter_position()
        for topic, key, value in messages:
            if topic == "alerts":
                sql.execute("INSERT INTO alerts VALUES (NULL, ?)", [orjson.dumps(value)])
            elif topic == "metrics":
                sql.execute("REPLACE INTO mining VALUES (NULL, ?, ?)", [key, orjson.dumps(value)])
            elif topic == "dead-letter" and value:
                position += len(letter := orjson.dumps(value))
                sql.execute("INSERT INTO dead_letters VALUES (?, ?, ?)", [position, value["reason"], letter])
        sql.execute("DELETE FROM deliveries")
        sql.executemany("INSERT INTO deliveries VALUES (?, ?)", delivered.items())
        not_needed = min([self.last_alert_number() - RECENT_ALERTS, *delivered.values()])
        sql.execute("DELETE FROM alerts WHERE number <= ?", [not_needed])
        sql.execute("DELETE FROM dead_letters WHERE position <= ?", [position - self._dead_letter_space])
        surplus = f"SELECT number FROM mining ORDER BY 1 DESC LIMIT 1 OFFSET {RECENT_SCOPES}"
        sql.execute(f"DELETE FROM mining WHERE number <= ({surplus})")

    def _read(self, table: str, order: str, after: int, last: int = 2**62, most: int = -1) -> list[tuple[int, Json]]:
        wanted = f"{order} > ? AND {order} <= ? AND {_NOT_BLANK}"
        query = f"SELECT {order}, message FROM {table} WHERE {wanted} ORDER BY 1 LIMIT ?"
        with self._explained():
            try:
                return [(number, orjson.loads(text)) for number, text in self._sql.execute(query, [after, last, most])]
            except orjson.JSONDecodeError:
                raise self._damaged(f"a message in its table {table} cannot be read") from None

    def _number(self, query: str, *parameters: int) -> int:
        row = self._sql.execute(query, parameters).fetchone()
        return int(row[0] or 0) if row else 0

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, OSError) as error:
            if isinstance(error, sqlite3.Error) and getattr(error, "sqlite_errorcode", 1) & 0xFF in _DAMAGE:
                raise self._damaged(str(error)) from None
            raise StorageError(f"cannot use {self._folder.database} ({error}): check its disk's free space") from None

    def _damaged(self, sign: str) -> ServiceError:
        return ServiceError(
            f"{self._folder.database} is damaged ({sign}): restore the folder from a backup, "
            "or move it aside and send the events again"
        )


def _checksum(key: str, value: bytes) -> int:
    """SQLite checks its own structure, but not what the rows hold."""
    return crc32(value, crc32(key.encode()))
