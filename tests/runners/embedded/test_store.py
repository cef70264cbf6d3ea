import shutil
import sqlite3
from contextlib import closing

import pytest

from stream_uir.errors import ServiceError
from stream_uir.model.messages import Message, dead_letter
from stream_uir.runners.embedded import store as store_module
from stream_uir.runners.embedded.store import FORMAT, StorageError, Store

SPACE = 10_000
RECORDS = {f"key-{number}": b"value-%d " % number * 300 for number in range(20)}


def opened(folder):
    return closing(Store(folder, SPACE))


def read(folder):
    with opened(folder) as store:
        return dict(store.records())


@pytest.fixture
def database(tmp_path):
    with opened(tmp_path) as store:
        store.save(RECORDS, [], {})
    return tmp_path / "state.sqlite3"


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: b"x" * 100 + content[100:],
        lambda content: content[:-8192] + bytes(8192),
        lambda content: content.replace(b"value-7", b"value-8", 1),
        lambda content: content.replace(b"key-13", b"key-31"),
    ],
    ids=["emptied", "cut short", "header", "pages", "one byte of a value", "a key"],
)
def test_damage_is_found(database, damage):
    database.write_bytes(damage(database.read_bytes()))
    with pytest.raises(ServiceError, match=r"is damaged .* backup"):
        read(database.parent)


def test_commits_lost_with_a_damaged_log_are_noticed(database, tmp_path_factory):
    crashed = tmp_path_factory.mktemp("crashed")
    with opened(database.parent) as store:
        store.save({"latest": b"value"}, [], {})
        shutil.copytree(database.parent, crashed, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*-shm"))
    log = crashed / "state.sqlite3-wal"
    log.write_bytes(log.read_bytes()[:-100])
    with pytest.raises(ServiceError, match=r"1 commits are missing; delete .*last-commit"):
        read(crashed)
    (crashed / "last-commit").unlink()
    assert read(crashed) == RECORDS


def test_a_newer_format_is_refused(database):
    with closing(sqlite3.connect(database)) as sql:
        sql.execute(f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(ServiceError, match=f"has format {FORMAT + 1}.*upgrade stream-uir"):
        read(database.parent)


def test_a_file_in_place_of_the_folder_is_named(database):
    with pytest.raises(ServiceError, match="cannot use the state folder"):
        read(database)


def test_a_write_that_does_not_fit_changes_nothing_and_can_be_tried_again(database):
    changes = {"key-0": None, "large": bytes(10**6)}
    with opened(database.parent) as store:
        store._sql.execute("PRAGMA max_page_count = 100")
        with pytest.raises(StorageError, match="disk is full"):
            store.save(changes, [], {})
        assert dict(store.records()) == RECORDS
        store._sql.execute("PRAGMA max_page_count = 10000")
        store.save(changes, [], {})
    assert read(database.parent).keys() == RECORDS.keys() - {"key-0"} | {"large"}


def test_the_oldest_dead_letters_make_room(tmp_path):
    with opened(tmp_path) as store:
        for number in range(100):
            store.save({}, [dead_letter("malformed", str(number), bytes(100), {}, "now")], {})
        kept = [int(letter["detail"]) for _, letter in store.dead_letters_after(0, 1000)]
    assert kept == list(range(kept[0], 100))
    assert 5 < len(kept) < 20


def test_old_alerts_go_only_once_they_are_delivered(tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "RECENT_ALERTS", 2)
    with opened(tmp_path) as store:
        store.save({}, [Message("alerts", "home", {"entity": "home"})] * 6, {"webhook": 1})
        assert [number for number, _ in store.alerts_after(0)] == [2, 3, 4, 5, 6]
        assert (store.delivered("webhook"), store.delivered("alertmanager")) == (1, 6)
        store.save({}, [], {"webhook": 6})
        assert [number for number, _ in store.alerts_after(0)] == [5, 6]


def test_a_backup_taken_while_the_store_is_open_restores(database, tmp_path_factory):
    restored = tmp_path_factory.mktemp("restored")
    with opened(database.parent) as store:
        store.save({"latest": b"value"}, [], {})
        with closing(sqlite3.connect(database)) as live, closing(sqlite3.connect(restored / database.name)) as copy:
            live.backup(copy)
    assert read(restored) == RECORDS | {"latest": b"value"}
