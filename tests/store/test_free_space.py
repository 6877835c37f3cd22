"""Overwriting what no row of an SQLite file uses."""

import sqlite3
import threading
from contextlib import closing
from random import Random

import pytest

from syncd_store.db.database import Store
from syncd_store.erase import free_space
from syncd_store.errors import StoreError
from tests.syncd.erase.traces import file_bytes

SECRET = "zqsecret"


def connect(path):
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False, timeout=60)
    connection.executescript("PRAGMA secure_delete = OFF; PRAGMA synchronous = OFF")
    return closing(connection)


def churn(connection, random, word, times):
    """Write and delete rows of every size, as a library that is built without secure_delete does."""
    for _ in range(times):
        text = f"{random.random()}{word * random.choice([1, 3, 40, 700, 2500, 6000])}"
        connection.execute("REPLACE INTO scratch VALUES (?, ?)", (random.randrange(200), text))
        if random.random() < 0.3:
            connection.execute("DELETE FROM scratch WHERE id = ?", (random.randrange(200),))


@pytest.mark.seeds(0, 1)
def test_no_deleted_byte_stays_and_no_row_changes(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(free_space, "_LONGEST_TURN", 0.002)
    monkeypatch.setattr(free_space, "let_others_write", lambda: threading.Event().wait(0.002))
    path, random = tmp_path / "store.db", Random(seed)
    with Store(f"sqlite:///{path}") as store, connect(path) as other:
        other.executescript("CREATE TABLE scratch (id INTEGER PRIMARY KEY, text UNIQUE)")
        churn(other, random, SECRET, 300)
        churn(other, random, "harmless", 150)
        other.execute("DELETE FROM scratch WHERE text LIKE ?", (f"%{SECRET}%",))
        other.execute("UPDATE scratch SET id = id + 1000")
        rows = other.execute("SELECT * FROM scratch").fetchall()
        other.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        assert SECRET.encode() in file_bytes(path)

        writer = threading.Thread(target=churn, args=(other, random, "meantime", 40))
        writer.start()
        free_space.overwrite(store)
        writer.join()
        churn(other, random, "and-then", 40)  # from the pages that it had in memory

        assert SECRET.encode() not in file_bytes(path)
        assert other.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert other.execute("SELECT * FROM scratch WHERE id >= 1000").fetchall() == rows


def test_a_reader_of_an_earlier_state_is_left_undisturbed_and_named(tmp_path, monkeypatch):
    monkeypatch.setattr(free_space, "_PATIENCE", 0)
    path = tmp_path / "store.db"
    with Store(f"sqlite:///{path}") as store, connect(path) as reader, connect(path) as writer:
        writer.execute("INSERT INTO state VALUES ('a', ?)", (SECRET,))
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM runs").fetchall()
        writer.execute("DELETE FROM state")
        with pytest.raises(StoreError, match="keeps reading an earlier state"):
            free_space.overwrite(store)
        assert reader.execute("SELECT document FROM state").fetchall() == [(SECRET,)]
        reader.execute("COMMIT")
        free_space.overwrite(store)
        assert SECRET.encode() not in file_bytes(path)
