"""Opening the store, and its transactions, on SQLite and PostgreSQL."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from sqlalchemy import URL, Connection, Engine, StaticPool, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from syncd_store.db import in_use, locks, migrate, pooler, sqlite_files, upgrading
from syncd_store.errors import StoreError

_CACHE_KIB = 16_000
_CACHE_KIB_A_USER = 0.16  # room for their entries in one table's indexes
_SQLITE_PRAGMAS = (
    "page_size = 16384",
    "journal_mode = WAL",
    "synchronous = FULL",
    f"cache_size = -{_CACHE_KIB}",
)
_SQLITE_WAIT = 600  # seconds; long enough for the write of a very large first sync
# Notice a dead peer within a minute, so that its locks and ours do not outlive it.
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
    "application_name": "syncd",
    "client_encoding": "utf8",
}
# Have the server notice within 25 s that this machine has vanished, and so free its locks.
_END_WITH_THIS_HOST = (
    "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3; "
    "SET tcp_user_timeout = 25000"
)
# Even while it waits for one lock and holds another. Servers before 14, or on Windows, refuse this.
_END_WHILE_WAITING = "SET client_connection_check_interval = 1000"
_READ_ONLY = "25006"  # the SQLSTATE
_REVISION_CHECK = "syncd_revision_check"  # the option that takes it from a store to each of its connections


class Store:
    """An open store at the current schema. Safe to share between threads."""

    def __init__(self, url: str, *, create: bool = True, upgrade: bool = True, claim: bool = True) -> None:
        """With `create` false, a store that does not exist yet is left alone, and reads as an empty one.
        Only then will a PostgreSQL standby do.

        With `upgrade` false its schema stays as it is, and the caller checks the revision.
        With `claim` false it does not keep a restore away.
        """
        self._claim = ExitStack()
        self.path, self.name = store_file(url), store_name(url)
        self.exists = True
        self._revision_check = migrate.RevisionCheck(self.name)
        self._driver_error: type[Exception] = sqlite3.Error
        with self._failures():
            if self.path and create:
                sqlite_files.create_private(self.path)
            if self.path and not self.path.exists():
                self._stand_in()
            else:
                self.engine = _sqlite(self.path) if self.path else postgresql_engine(url, writable=create)
                self._driver_error = self.engine.dialect.loaded_dbapi.Error
            try:
                if claim and self.exists:
                    self._claim.enter_context(in_use.claimed(self.engine, self.path, self.name))
                if upgrade:
                    self._bring_up_to_date(create)
                    self.engine.update_execution_options(**{_REVISION_CHECK: self._revision_check})
            except BaseException:
                self.close()
                raise

    def _bring_up_to_date(self, create: bool) -> None:
        with self.reading() as db:
            revision = migrate.revision(db, self.name)
        if revision is None and self.exists and not create:
            self.close()
            self._stand_in()
        if not self.exists:
            with self.writing() as db:
                migrate.upgrade(db)
        elif revision != migrate.HEAD:
            self._migrate()

    def _migrate(self) -> None:
        with upgrading.turn(self.engine, self.path) as db:
            with reading(db):
                revision = migrate.revision(db, self.name)
                if revision == migrate.HEAD:
                    return
                # No release has a store open that has no tables.
                if revision is not None:
                    upgrading.refuse_if_others_have_it(db, self.name)
            with ExitStack() as until_committed, writing(db):
                migrate.upgrade(db)
                if revision is not None:
                    # An older syncd may have started meanwhile, and has seen the old revision.
                    until_committed.enter_context(upgrading.nobody_opens(self.path))
                    upgrading.refuse_if_others_have_it(db, self.name)

    def raise_if_newer(self) -> None:
        """Raise StoreError if the last transaction found that a newer syncd has migrated the store."""
        self._revision_check.raise_if_newer()

    def _stand_in(self) -> None:
        self.exists = False
        self.engine = create_engine(
            "sqlite://",
            poolclass=StaticPool,
            connect_args={"isolation_level": None, "check_same_thread": False},
        )

    def close(self) -> None:
        if self.path and self.exists:
            sqlite_files.checkpoint(self.engine, self.path)
        self.engine.dispose()
        self._claim.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Yield one connection, for work that holds a lock across several transactions."""
        with self._failures(), self.engine.connect() as db:
            yield db

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.connect() as db, reading(db):
            yield db

    @contextmanager
    def writing(self, *, exclusive: bool = True) -> Iterator[Connection]:
        with self.connect() as db, writing(db, exclusive=exclusive):
            yield db

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, self._driver_error) as error:
            raise StoreError(f"the store {self.name} failed: {failure_cause(error)}") from error
        except PermissionError as error:
            if self.path is None or not str(error.filename).startswith(str(self.path.parent)):
                raise
            raise StoreError(f"the store {self.name} cannot be opened: {error.strerror}") from error


def store_file(url: str) -> Path | None:
    parsed = make_url(url)
    return Path(parsed.database or "") if parsed.get_backend_name() == "sqlite" else None


def store_name(url: str) -> str:
    """Return the store's name for messages, without a password."""
    return str(store_file(url) or make_url(url).set(query={}).render_as_string(hide_password=True))


def failure_cause(error: Exception) -> str:
    """Return only the first line of the driver's error: the rest can quote the statement's data."""
    return str(error.orig if isinstance(error, DBAPIError) else error).strip().partition("\n")[0]


@contextmanager
def reading(db: Connection) -> Iterator[None]:
    """Open a transaction with one consistent view, which waits for no writer."""
    begin = "BEGIN" if db.dialect.name == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
    with _transaction(db, begin):
        _check_revision(db)
        yield


@contextmanager
def writing(db: Connection, *, exclusive: bool = True) -> Iterator[None]:
    """Open a write transaction. Writers take turns, so what one has read stays true until it commits.

    One that relies on nothing it reads may skip the queue, where the database allows, by not being exclusive.
    """
    sqlite = db.dialect.name == "sqlite"
    with _transaction(db, "BEGIN IMMEDIATE" if sqlite else "BEGIN ISOLATION LEVEL READ COMMITTED"):
        if exclusive and not sqlite:
            db.exec_driver_sql(f"SELECT pg_advisory_xact_lock({locks.key('write')})")
        _check_revision(db)  # only now, as the lock may have been a migration's
        yield


def _check_revision(db: Connection) -> None:
    if check := db.get_execution_options().get(_REVISION_CHECK):
        check.run(db)


@contextmanager
def room_for(db: Connection, users: int) -> Iterator[None]:
    """Enlarge SQLite's cache while this many users are written.

    Ids come in no order, so an index that outgrows SQLite's cache costs a page written for each row.
    """
    kib = int(users * _CACHE_KIB_A_USER)
    if db.dialect.name != "sqlite" or kib <= _CACHE_KIB:
        yield
        return
    db.exec_driver_sql(f"PRAGMA cache_size = -{kib}")
    try:
        yield
    finally:
        db.exec_driver_sql(f"PRAGMA cache_size = -{_CACHE_KIB}")


@contextmanager
def _transaction(db: Connection, begin: str) -> Iterator[None]:
    if db.invalidated:
        # SQLAlchemy would reconnect here, and carry on without the locks that the old connection held.
        raise StoreError("the connection to the store was lost")
    with db.begin():
        db.exec_driver_sql(begin)
        yield


def _sqlite(path: Path) -> Engine:
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"isolation_level": None, "timeout": _SQLITE_WAIT},
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        # Switching a new file to WAL fails, without waiting, if another process is doing so; hence the lock.
        with locks.file_lock(path, "open"):
            for pragma in _SQLITE_PRAGMAS:
                connection.execute(f"PRAGMA {pragma}")

    return engine


def postgresql_engine(url: str, *, writable: bool = False) -> Engine:
    parsed, defaults = make_url(url), dict(_POSTGRESQL_DEFAULTS)
    if writable and not os.environ.get("PGTARGETSESSIONATTRS"):
        defaults["target_session_attrs"] = "read-write"
    try:
        engine = create_engine(
            parsed.set(drivername="postgresql+psycopg", query={**defaults, **parsed.query}),
            connect_args={"autocommit": True},
            max_overflow=40,
            pool_pre_ping=True,
            hide_parameters=True,
        )
    except ImportError as error:
        raise StoreError("PostgreSQL needs a driver: install syncd with its `postgres` extra") from error
    _refuse_a_transaction_pooler(engine, store_name(url))

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute(_END_WITH_THIS_HOST)
        with suppress(connection.ProgrammingError, connection.DataError):
            connection.execute(_END_WHILE_WAITING)

    @event.listens_for(engine, "handle_error")
    def leave_a_read_only_server(context: ExceptionContext) -> None:
        if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
            context.is_disconnect = True  # this drops the pool's other connections too

    return engine


def _refuse_a_transaction_pooler(engine: Engine, name: str) -> None:
    """Probe the engine's first connection, and the first after a lost one, before anything else uses it."""
    is_probed = False

    @event.listens_for(engine, "connect", insert=True)
    def probe(connection: Any, _: Any) -> None:
        nonlocal is_probed
        if is_probed:
            return
        try:
            pooler.refuse_if_shared(connection, dict(engine.dialect.create_connect_args(engine.url)[1]), name)
        except BaseException:
            connection.close()
            raise
        is_probed = True

    @event.listens_for(engine, "invalidate")
    def probe_again(*_: Any) -> None:
        nonlocal is_probed
        is_probed = False  # a pooler may have been restarted in another mode
