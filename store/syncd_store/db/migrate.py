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
    """Return the store's revision, or None when it has no tables yet."""
    if not inspect(db).has_table(VERSION_TABLE):
        return None
    found: str | None = db.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
    if found is not None and found not in REVISIONS:
        raise StoreError(
            f"the store {store_name} was written by a newer syncd (its schema is {found}; "
            f"this program knows up to {HEAD}). Upgrade syncd."
        )
    return found


def upgrade(db: Connection, to: str = "head") -> None:
    """Migrate inside the caller's transaction, so that a failure leaves the old schema whole."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, to)
