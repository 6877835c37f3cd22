"""Taking a backup: one snapshot, which holds up no writer and changes nothing."""

import time
from contextlib import closing
from pathlib import Path

from syncd_store import runs
from syncd_store.backup import contents, file
from syncd_store.db import migrate
from syncd_store.db.database import Store
from syncd_store.errors import Refused, StoreError


def take_backup(url: str, path: Path, version: str, *, overwrite: bool = False) -> file.Header:
    """Write a backup of the store. An older store is saved at its own revision."""
    with Store(url, create=False, upgrade=False) as store, store.reading() as db:
        revision = migrate.revision(db, store.name)
        if revision is None:
            raise StoreError(f"there is no store at {store.name} to back up")
        if store.path and path.resolve() in _files_of(store.path):
            raise Refused(f"{path} belongs to the store. Name another file")
        schema = contents.tables_at(revision)
        header = file.Header(
            revision=revision,
            version=version,
            at=time.time(),
            last_run=runs.last_id(db),
            columns=contents.columns_of(schema),
            counters=contents.counters(db, schema),
        )
        with closing(contents.read(db, schema)) as batches:
            file.write(path, header, batches, overwrite=overwrite)
    return header


def _files_of(database: Path) -> list[Path]:
    return [Path(f"{database.resolve()}{suffix}") for suffix in ("", "-wal", "-shm", "-journal")]
