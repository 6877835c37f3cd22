"""Small reads of a SQLite store that wait for no lock and no network, so an event loop may make them."""

import sqlite3
import threading
from contextlib import suppress
from typing import Any

from sqlalchemy import Select, event
from sqlalchemy.dialects import sqlite

from syncd_store.db.database import Store


class InstantQuery:
    """One statement on a connection of its own. Each run sees all that was committed before it."""

    def __init__(self, store: Store, query: Select[Any]) -> None:
        compiled = query.compile(dialect=sqlite.dialect(paramstyle="named"))
        self._sql, self._constants = str(compiled), dict(compiled.params)
        self._lock = threading.Lock()
        self._db: sqlite3.Connection | None = None
        if store.path and store.exists:
            with suppress(sqlite3.Error):
                existing = f"{store.path.absolute().as_uri()}?mode=rw"
                self._db = sqlite3.connect(existing, timeout=0, check_same_thread=False, uri=True)
            event.listen(store.engine, "engine_disposed", self._close)

    def row(self, **values: object) -> tuple[Any, ...] | None:
        """None too on PostgreSQL, or if the file is busy or damaged: then ask in the ordinary way."""
        return self._first(self._sql, self._constants | values)

    def version(self) -> object:
        """It differs after any commit to the store. None if `row` would be."""
        return self._first("PRAGMA data_version", {})

    def _first(self, sql: str, values: dict[str, object]) -> tuple[Any, ...] | None:
        with self._lock:
            try:
                rows = self._db.execute(sql, values).fetchall() if self._db else None
            except sqlite3.Error:
                return None
        return rows[0] if rows else None

    def _close(self, _: object) -> None:
        with self._lock:
            if self._db:
                self._db.close()
            self._db = None
