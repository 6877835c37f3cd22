"""Overwriting every byte of an SQLite file that no row uses, while others go on using the store.

SQLite leaves old rows behind: in free pages, between the rows of a page, after the end of a long row, and in
its log. `secure_delete` misses the copies that moving rows between pages leaves, and does nothing about the
past. VACUUM holds the write lock for as long as it takes to copy the whole store. So this writes zeros over
the unused bytes itself, by the format at https://sqlite.org/fileformat.html, a few hundred pages in a step:

1. Take the write lock, and copy the whole log into the file. Every reader then sees just what the file holds.
2. Write the zeros. No byte that SQLite reads is altered, so a crash at any point does no harm.
3. Commit a write, which makes the other connections drop the pages that they have in memory.
"""

import os
import sqlite3
import struct
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from syncd_store.db.database import Store, writing
from syncd_store.erase.rows import let_others_write
from syncd_store.errors import StoreError

_LONGEST_TURN = 0.15  # seconds
_PATIENCE = 60.0  # seconds to wait for a reader that keeps the log from being copied
_WAIT_FOR_A_WRITER = 600
_INDEX_BRANCH, _TABLE_BRANCH, _INDEX_LEAF, _TABLE_LEAF = 2, 5, 10, 13
# Up to here, the first byte of a page's number is below 2, so no other page starts like those four kinds.
_MOST_PAGES = 2**25


def overwrite(store: Store) -> None:
    """Leave nothing in the file or its log but the rows that the store has now."""
    assert store.path is not None
    with store.connect() as db, writing(db):
        pages = db.exec_driver_sql("PRAGMA page_count").scalar_one()
        has_other_kinds_of_page = db.exec_driver_sql("PRAGMA auto_vacuum").scalar_one()
    # It is never closed, because closing any descriptor of a database drops this process's locks on it.
    descriptor = os.open(store.path, os.O_RDWR)
    try:
        if has_other_kinds_of_page or pages >= _MOST_PAGES:
            with closing(_connect(store.path, _WAIT_FOR_A_WRITER)) as connection:
                connection.execute("VACUUM")
        elif _sweep(store.path, descriptor):
            # Another's write may have moved a page that was still to come to a place that was done.
            _sweep(store.path, descriptor)
        _empty_the_log(store.path)
    except sqlite3.Error as error:
        raise StoreError(f"the store {store.name} failed: {error}") from error


def _connect(path: Path, wait: float) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=wait, isolation_level=None)


def _sweep(path: Path, descriptor: int) -> bool:
    """Clean every page, and return whether anyone else wrote meanwhile."""
    with closing(_connect(path, _WAIT_FOR_A_WRITER)) as connection:
        version = connection.execute("PRAGMA data_version").fetchone()
        number = 2  # the first page has only the schema
        while True:
            with _file_to_ourselves(path, connection):
                file, end = _File(descriptor), time.monotonic() + _LONGEST_TURN
                while number <= file.pages:
                    file.clean(number)
                    number += 1
                    if time.monotonic() > end:
                        break
                os.fsync(descriptor)
            if number > file.pages:
                return bool(version != connection.execute("PRAGMA data_version").fetchone())
            let_others_write()


@contextmanager
def _file_to_ourselves(path: Path, connection: sqlite3.Connection) -> Iterator[None]:
    with closing(_connect(path, 0)) as copier:
        for _ in _tries():
            copier.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()  # most of it, with no lock
            connection.execute("BEGIN IMMEDIATE")
            busy, in_the_log, copied = copier.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
            if not busy and copied == in_the_log:
                break
            connection.execute("ROLLBACK")
    yield
    [unchanged] = connection.execute("PRAGMA user_version").fetchone()
    connection.execute(f"PRAGMA user_version = {unchanged}")
    connection.execute("COMMIT")


def _empty_the_log(path: Path) -> None:
    with closing(_connect(path, _LONGEST_TURN)) as connection:  # it keeps writers out while it waits
        for _ in _tries():
            busy, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            if not busy:
                return


def _tries() -> Iterator[None]:
    end = time.monotonic() + _PATIENCE
    yield
    while time.monotonic() < end:
        let_others_write()
        yield
    raise StoreError(
        "no row has the name any more, but its bytes are still in the file: another program, such as a "
        "backup, keeps reading an earlier state of the store. Run the same command again when it has ended"
    )


class _File:
    """This is the database's file, for as long as nobody else can write to it."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        header = os.pread(descriptor, 100, 0)
        size = int.from_bytes(header[16:18])
        self._size = 65536 if size == 1 else size
        self._usable = self._size - header[20]
        self.pages = os.fstat(descriptor).st_size // self._size
        self._free: dict[int, int] = {}  # how many bytes of each free page are in use, to list the others
        trunk = int.from_bytes(header[32:36])
        while trunk and trunk not in self._free:
            page = self._read(trunk)
            following, count = struct.unpack_from(">II", page)
            self._free.update(dict.fromkeys(struct.unpack_from(f">{count}I", page, 8), 0))
            self._free[trunk], trunk = 8 + 4 * count, following

    def clean(self, number: int) -> None:
        page = self._read(number)
        if number in self._free:
            self._zero(number, page, self._free[number], self._usable)
        elif page[0] in (_INDEX_BRANCH, _TABLE_BRANCH, _INDEX_LEAF, _TABLE_LEAF):
            self._clean_tree_page(number, page)

    def _clean_tree_page(self, number: int, page: bytes) -> None:
        kind, hole, count, content = struct.unpack_from(">BHHH", page)
        header = 8 if kind in (_INDEX_LEAF, _TABLE_LEAF) else 12
        self._zero(number, page, header + 2 * count, content or 65536)
        while hole:
            following, length = struct.unpack_from(">HH", page, hole)
            self._zero(number, page, hole + 4, hole + length)
            hole = following if following > hole else 0
        if kind == _TABLE_BRANCH:
            return
        skip = 4 if kind == _INDEX_BRANCH else 0
        for cell in struct.unpack_from(f">{count}H", page, header):
            # A length of one byte is never that of a row which goes on in other pages.
            if page[cell + skip] > 127 or self._usable < 1024:
                self._clean_end_of_row(page, cell + skip, in_a_table=kind == _TABLE_LEAF)

    def _clean_end_of_row(self, page: bytes, at: int, *, in_a_table: bool) -> None:
        """A row that does not fit its page goes on in a chain of others, and need not fill the last."""
        usable = self._usable
        length, at = _varint(page, at)
        most = usable - 35 if in_a_table else (usable - 12) * 64 // 255 - 23
        if length <= most:
            return
        if in_a_table:
            _, at = _varint(page, at)
        least = (usable - 12) * 32 // 255 - 23
        here = least + (length - least) % (usable - 4)
        if here <= most:
            return  # this much stays in the page so that the rest fills whole pages
        number, rest = int.from_bytes(page[at + least : at + least + 4]), length - least
        while rest > usable - 4:
            number = int.from_bytes(os.pread(self._descriptor, 4, (number - 1) * self._size))
            rest -= usable - 4
        self._zero(number, self._read(number), 4 + rest, usable)

    def _read(self, number: int) -> bytes:
        return os.pread(self._descriptor, self._size, (number - 1) * self._size)

    def _zero(self, number: int, page: bytes, start: int, end: int) -> None:
        if not 0 <= start <= end <= self._usable:
            raise StoreError(f"page {number} of the store is damaged: check it with `PRAGMA integrity_check`")
        if page.count(0, start, end) != end - start:
            os.pwrite(self._descriptor, bytes(end - start), (number - 1) * self._size + start)


def _varint(page: bytes, at: int) -> tuple[int, int]:
    """Return the number that is written here, and where it ends."""
    value = 0
    for offset in range(8):
        value = value << 7 | page[at + offset] & 127
        if page[at + offset] < 128:
            return value, at + offset + 1
    return value << 8 | page[at + 8], at + 9
