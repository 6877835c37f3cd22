"""The files of an SQLite store: private, and never owned by root when a service owns the folder."""

import os
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from syncd_store.errors import StoreError


def checkpoint(engine: Engine, path: Path) -> None:
    """Copy the log into the main file, waiting for nobody. SQLite does so only as its last connection closes.

    A failure loses nothing, since the log stays.
    """
    with suppress(OSError, SQLAlchemyError, StoreError):
        if path.exists() and Path(f"{path.resolve()}-wal").stat().st_size:
            with engine.connect() as db:
                db.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()


def create_private(path: Path) -> None:
    try:
        _create_folder(path.parent)
        with suppress(FileExistsError):
            if owner := _other_owner(path.parent):
                _create_for(owner, path)
            else:
                _create(path)
    except OSError as error:
        raise StoreError(f"cannot create {path}: {error.strerror}") from error


def _other_owner(folder: Path) -> tuple[int, int] | None:
    """Return who should get what root creates in this folder.

    SQLite gives its own side files the store's owner.
    """
    status = folder.stat()
    return (status.st_uid, status.st_gid) if os.geteuid() == 0 and status.st_uid != 0 else None


def _create_folder(folder: Path) -> None:
    if folder.is_dir():
        return
    _create_folder(folder.parent)
    folder.mkdir(mode=0o700, exist_ok=True)
    if owner := _other_owner(folder.parent):
        os.chown(folder, *owner, follow_symlinks=False)


def _create(path: Path, owner: tuple[int, int] | None = None) -> None:
    # Exclusive, because closing any descriptor of a live database drops SQLite's locks on it.
    descriptor = os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600)
    try:
        if owner:
            os.fchown(descriptor, *owner)
    finally:
        os.close(descriptor)


def _create_for(owner: tuple[int, int], path: Path) -> None:
    """Create a file for another owner. It is named last, so no killed command leaves it owned by root."""
    if os.path.lexists(path):
        return
    draft = path.with_name(f".syncd-{os.urandom(8).hex()}")
    try:
        _create(draft, owner)
        try:
            os.link(draft, path)
        except PermissionError:  # a file system without hard links
            _create(path, owner)
    finally:
        draft.unlink(missing_ok=True)
