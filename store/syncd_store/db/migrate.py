"""Which schema a store has, and bringing it up to date."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from syncd_store.errors import StoreError

# Listed here so that opening a current store need not import Alembic.
REVISIONS = ("0001", "0002", "0003", "0004", "0005")
HEAD = REVISIONS[-1]
VERSION_TABLE = "syncd_version"
MIGRATIONS = Path(__file__).with_name("migrations")


def revision(db: Connection, store_name: str) -> str | None:
    """Return the store's revision, or None when it has no tables yet. Raise StoreError for a newer one."""
    found = stored_revision(db)
    refuse_if_newer(found, store_name)
    return found


def stored_revision(db: Connection) -> str | None:
    return _read(db) if inspect(db).has_table(VERSION_TABLE) else None


def _read(db: Connection) -> str | None:
    found: str | None = db.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
    return found


def refuse_if_newer(found: str | None, store_name: str) -> None:
    if found is not None and found not in REVISIONS:
        raise StoreError(
            f"the store {store_name} was written by a newer syncd (its schema is {found}; "
            f"this program knows up to {HEAD}). Upgrade syncd."
        )


class RevisionCheck:
    """The first step of each transaction on an open store, which a newer syncd may have migrated since."""

    def __init__(self, store_name: str) -> None:
        self._store_name = store_name
        self._last_seen: str | None = HEAD

    def run(self, db: Connection) -> None:
        self._last_seen = found = _read(db)
        refuse_if_newer(found, self._store_name)

    def raise_if_newer(self) -> None:
        refuse_if_newer(self._last_seen, self._store_name)


def upgrade(db: Connection, to: str = "head") -> None:
    """Migrate inside the caller's transaction, so that a failure leaves the old schema whole."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, to)
