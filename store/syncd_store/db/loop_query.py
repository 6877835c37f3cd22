"""One small statement that an event loop can run many times a second, on a connection of its own.

A pooled connection in a worker thread costs several times as much as such a statement itself.
"""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from sqlalchemy import Select, event
from sqlalchemy.dialects import sqlite

from syncd_store.db.database import Store

if TYPE_CHECKING:
    from psycopg import AsyncConnection


class LoopQuery:
    """Each run sees all that was committed before it. Run it from one task at a time."""

    def __init__(self, store: Store, query: Select[Any]) -> None:
        self._store = store
        dialect = sqlite.dialect(paramstyle="named") if store.path else store.engine.dialect
        compiled = query.compile(dialect=dialect)
        self._sql, self._constants = str(compiled), dict(compiled.params)
        self._sqlite: sqlite3.Connection | None = None
        self._postgresql: AsyncConnection[Any] | None = None
        event.listen(store.engine, "engine_disposed", lambda _: self._close())

    async def connect(self) -> None:
        """Open the connection unless it is open. A failure shows only in that `rows` returns None."""
        if self._sqlite or self._postgresql or not self._store.exists:
            return
        if self._store.path:
            with suppress(sqlite3.Error):
                existing = f"{self._store.path.absolute().as_uri()}?mode=rw"
                # With no timeout it never makes the loop wait for a lock.
                self._sqlite = sqlite3.connect(existing, timeout=0, check_same_thread=False, uri=True)
            return
        import psycopg

        engine = self._store.engine
        _, parameters = engine.dialect.create_connect_args(engine.url)
        with suppress(psycopg.Error):
            self._postgresql = await psycopg.AsyncConnection.connect(**parameters, autocommit=True)

    async def rows(self, **values: object) -> Sequence[Sequence[Any]] | None:
        """Return None if it is not connected or fails. Asking in the ordinary way then tells the cause."""
        try:
            if self._sqlite:
                return self._sqlite.execute(self._sql, self._constants | values).fetchall()
            if self._postgresql:
                cursor = await self._postgresql.execute(self._sql, self._constants | values)
                return await cursor.fetchall()
        except self._store.engine.dialect.loaded_dbapi.Error:
            self._close()
        return None

    def _close(self) -> None:
        if self._sqlite:
            self._sqlite.close()
        if self._postgresql:
            self._postgresql.pgconn.finish()
        self._sqlite = self._postgresql = None
