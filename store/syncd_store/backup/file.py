"""The backup file. It is a stored format: every later release must read it.

    syncd backup 1\\n    the format's version
    frames              each a 4-byte big-endian length, then that many bytes of zlib-compressed msgpack
    32 bytes            the SHA-256 of everything before them

The first frame is a Header, and each other one a Batch.
"""

import errno
import hashlib
import os
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
from msgspec import Struct

from syncd_store.backup import inflating
from syncd_store.errors import Invalid, Refused

FORMAT = 1
_FIRST_LINE = re.compile(rb"syncd backup ([0-9]{1,6})\n")
_LENGTH_BYTES, _CHECKSUM_BYTES = 4, 32
_CHUNK = 1 << 20


class Header(Struct, frozen=True, kw_only=True):
    revision: str  # of the store's schema
    version: str  # of the syncd that wrote the file
    at: float
    last_run: int
    columns: dict[str, list[str]]  # by table, in the order of each row's values
    counters: dict[str, int]  # by table, the highest id that the database has given out


class Batch(Struct, frozen=True, array_like=True):
    table: str
    rows: list[tuple[Any, ...]]


def write(path: Path, header: Header, batches: Iterable[Batch], *, overwrite: bool) -> None:
    """Write a backup file. It is private from the start, and gets its name once it is whole and on disk."""
    try:
        _require_free(path, overwrite)
        descriptor, draft = tempfile.mkstemp(prefix=".syncd-backup-", dir=path.parent)
        try:
            with os.fdopen(descriptor, "wb") as file:
                checksum = hashlib.sha256()
                for data in chain([b"syncd backup %d\n" % FORMAT, _frame(header)], map(_frame, batches)):
                    checksum.update(data)
                    file.write(data)
                file.write(checksum.digest())
                file.flush()
                os.fsync(descriptor)
            _publish(draft, path, overwrite)
        finally:
            Path(draft).unlink(missing_ok=True)
        _sync_folder(path.parent)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from error


def _frame(value: Header | Batch) -> bytes:
    encoded = msgspec.msgpack.encode(value)
    if isinstance(value, Batch) and len(encoded) > inflating.LARGEST_ROW:
        _require_restorable(value)
    packed = zlib.compress(encoded, 1)
    return len(packed).to_bytes(_LENGTH_BYTES) + packed


def _require_restorable(batch: Batch) -> None:
    if any(len(msgspec.msgpack.encode(row)) > inflating.LARGEST_ROW for row in batch.rows):
        raise Refused(
            f"a row of the table {batch.table} is larger than a backup's limit of "
            f"{inflating.LARGEST_ROW >> 20} MiB. Use the database's own backup"
        )


def _require_free(path: Path, overwrite: bool) -> None:
    if not os.path.lexists(path):
        return
    if path.is_symlink() or not path.is_file():
        raise Refused(f"{path} exists and is not a plain file. Name a new file")
    if not overwrite:
        raise Refused(f"{path} exists. Name a new file, or replace an older backup with --overwrite")
    with path.open("rb") as file:
        if not _FIRST_LINE.fullmatch(file.readline(32)):
            raise Refused(f"{path} is not a syncd backup, so it was not overwritten")


def _publish(draft: str, path: Path, overwrite: bool) -> None:
    try:
        os.link(draft, path)  # unlike a rename, it fails if the name has been taken meanwhile
    except OSError:  # that, or a file system without hard links
        _require_free(path, overwrite)
        Path(draft).replace(path)


def _sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # A drop folder cannot be read, and some network file systems cannot sync one.
        if error.errno not in (errno.EACCES, errno.EINVAL):
            raise


class BackupFile:
    """An open file whose checksum is right."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file = path, file
        self._first_line = file.readline(32)
        if not (match := _FIRST_LINE.fullmatch(self._first_line)):
            raise Invalid(f"{path} is not a syncd backup")
        if int(match[1]) != FORMAT:
            raise Invalid(
                f"{path} has format {int(match[1])}, and this program reads {FORMAT}. Upgrade syncd"
            )
        self._end = os.fstat(file.fileno()).st_size - _CHECKSUM_BYTES
        self._checksum = self._verified_checksum()
        with self._decoding():
            first = inflating.Frame(next(self._frames(), iter(())))
            self.header = msgspec.msgpack.decode(first.whole(), type=Header)

    def batches(self) -> Iterator[Batch]:
        """Yield the backup's rows, a batch at a time.

        Commit nothing before the last one: only then is the file known not to have changed.
        """
        frames = self._frames()
        next(frames)
        for pieces in frames:
            for batch in self._batches_in(pieces):
                columns = self.header.columns.get(batch.table)
                if columns is None or any(len(row) != len(columns) for row in batch.rows):
                    raise self._damaged("its rows do not fit its header")
                yield batch

    def _batches_in(self, pieces: Iterator[bytes]) -> Iterator[Batch]:
        with self._decoding():
            frame = inflating.Frame(pieces)
            if frame.is_small:
                yield msgspec.msgpack.decode(frame.whole(), type=Batch)
            else:
                for table, rows in frame.rows():
                    yield Batch(table, rows)

    def _verified_checksum(self) -> bytes:
        checksum = hashlib.sha256()
        self._file.seek(0)
        for start in range(0, self._end, _CHUNK):
            checksum.update(self._file.read(min(_CHUNK, self._end - start)))
        if checksum.digest() != self._file.read():
            raise self._damaged("its checksum is wrong")
        return checksum.digest()

    def _frames(self) -> Iterator[Iterator[bytes]]:
        """Yield each frame as its compressed pieces, which can be read until the next frame is asked for."""
        checksum = hashlib.sha256(self._first_line)

        def read(size: int) -> bytes:
            data = self._file.read(size)
            checksum.update(data)
            return data

        self._file.seek(len(self._first_line))
        while (left := self._end - self._file.tell()) > 0:
            length_bytes = read(_LENGTH_BYTES)
            if not length_bytes:
                break  # the file has shrunk
            length = min(int.from_bytes(length_bytes), left)
            pieces = map(read, [min(_CHUNK, length - start) for start in range(0, length, _CHUNK)])
            yield pieces
            for _ in pieces:
                pass  # those that were not wanted count for the checksum too
        if checksum.digest() != self._checksum:
            raise self._damaged("it changed while it was read")

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except inflating.PastLimitError as error:
            raise Invalid(f"{self.path} cannot be restored: {error}. Nothing was restored") from None
        except (zlib.error, msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            raise self._damaged("a part of it cannot be decoded") from None

    def _damaged(self, why: str) -> Invalid:
        return Invalid(f"{self.path} is cut short or damaged: {why}. Nothing was restored")


@contextmanager
def opened(path: Path) -> Iterator[BackupFile]:
    try:
        if path.exists() and not path.is_file():
            raise Invalid(
                f"{path} is not a plain file. A backup is read twice, so it cannot come from a pipe"
            )
        file = path.open("rb")
    except OSError as error:
        raise Invalid(f"cannot read {path}: {error.strerror}") from error
    with file:
        yield BackupFile(path, file)
