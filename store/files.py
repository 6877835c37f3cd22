"""The files of an SQLite store: private, and never left to root when a service owns the folder."""

import os
from pathlib import Path

from store.errors import StoreError


def create_private(path: Path) -> None:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            # Exclusive, because closing any descriptor of a live database drops SQLite's locks on it.
            descriptor = os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600)
        except FileExistsError:
            return
        try:
            owner = path.parent.stat()
            if os.geteuid() == 0 and owner.st_uid != 0:
                os.fchown(descriptor, owner.st_uid, owner.st_gid)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise StoreError(f"cannot create {path}: {error.strerror}") from error
