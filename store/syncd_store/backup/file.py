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
from typing import Any, BinaryIO, TypeVar

import msgspec
from msgspec import Struct

from syncd_store.errors import Invalid, Refused

T = TypeVar("T")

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
    packed = zlib.compress(msgspec.msgpack.encode(value), 1)
    return len(packed).to_bytes(_LENGTH_BYTES) + packed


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
        self.header = self._decode(next(self._frames(), b""), Header)

    def batches(self) -> Iterator[Batch]:
        """Yield the backup's rows, a batch at a time.

        Commit nothing before the last one: only then is the file known not to have changed.
        """
        frames = self._frames()
        next(frames)
        for frame in frames:
            batch = self._decode(frame, Batch)
            columns = self.header.columns.get(batch.table)
            if columns is None or any(len(row) != len(columns) for row in batch.rows):
                raise self._damaged("its rows do not fit its header")
            yield batch

    def _verified_checksum(self) -> bytes:
        checksum = hashlib.sha256()
        self._file.seek(0)
        for start in range(0, self._end, _CHUNK):
            checksum.update(self._file.read(min(_CHUNK, self._end - start)))
        if checksum.digest() != self._file.read():
            raise self._damaged("its checksum is wrong")
        return checksum.digest()

    def _frames(self) -> Iterator[bytes]:
        checksum = hashlib.sha256(self._first_line)
        self._file.seek(len(self._first_line))
        while (left := self._end - self._file.tell()) > 0:
            length = self._file.read(_LENGTH_BYTES)
            frame = self._file.read(min(int.from_bytes(length), left))
            checksum.update(length + frame)
            yield frame
        if checksum.digest() != self._checksum:
            raise self._damaged("it changed while it was read")

    def _decode(self, frame: bytes, type_: type[T]) -> T:
        try:
            return msgspec.msgpack.decode(zlib.decompress(frame), type=type_)
        except (zlib.error, msgspec.DecodeError):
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
