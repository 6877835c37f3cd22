"""The connections to a PostgreSQL target, and what its errors mean to the push."""

import queue
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from syncd.settings.target_common import Protection
from syncd.settings.target_postgresql import PostgresqlSettings
from syncd.targets.model import RefusedError, SecretRefusedError, TargetError
from syncd.targets.pace import Pace

try:
    import psycopg
except ImportError as missing:
    raise TargetError("PostgreSQL needs a driver: install syncd with its `postgres` extra") from missing

# Classes of SQLSTATE: bad data, a constraint, a circular grant, and a name or a privilege.
_ABOUT_THE_REQUEST = ("22", "23", "0L", "42")

Connection = psycopg.Connection[tuple[Any, ...]]


class Connections:
    def __init__(self, settings: PostgresqlSettings, pace: Pace) -> None:
        self._settings, self._pace = settings, pace
        self._idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get().close()

    @contextmanager
    def request(self, *, writes: bool = False) -> Iterator[Connection]:
        """Lend a connection. The statements of one `execute` are one transaction."""
        self._pace.wait_for_turn(writes=writes)
        try:
            db = self._idle.get_nowait()
        except queue.Empty:
            db = self._open()
        try:
            yield db
        except psycopg.Error as error:
            cause = error.diag.message_primary or str(error).partition("\n")[0]
            is_bad_text = isinstance(error, psycopg.DataError)  # which the driver may refuse by itself
            is_about_the_request = writes and (error.sqlstate or "").startswith(_ABOUT_THE_REQUEST)
            if is_bad_text or is_about_the_request:
                raise RefusedError(cause) from None
            raise TargetError(cause, failed_at="connection" if db.broken else None) from None
        finally:
            if db.broken:
                db.close()
            else:
                self._idle.put(db)

    def _open(self) -> Connection:
        settings = self._settings
        options: dict[str, Any] = {
            "connect_timeout": max(int(settings.timeout), 2),
            "tcp_user_timeout": int(settings.timeout * 2000),
            "keepalives_idle": max(int(settings.timeout), 1),
            "application_name": "syncd push",
            "client_encoding": "utf8",
            "password": settings.secret() or None,
            "sslmode": "prefer",
        }
        if settings.protection is Protection.VERIFIED:
            authorities = settings.ca_file or ssl.get_default_verify_paths().cafile or "system"
            options |= {"sslmode": "verify-full", "sslrootcert": str(authorities)}
        try:
            db = psycopg.connect(settings.url, autocommit=True, prepare_threshold=None, **options)
            # Or whoever can create a function in the database could have it run with syncd's rights.
            db.execute(
                f"SET search_path = pg_catalog; SET statement_timeout = {int(settings.timeout * 1000)}"
            )
        except psycopg.Error as error:
            raise _connection_failure(error) from None
        return db


def _connection_failure(error: psycopg.Error) -> TargetError:
    """libpq gives no code for a failed connection, but tells whether it came as far as a password."""
    cause = " ".join(str(error).split()).removeprefix("connection failed: ")
    attempt = error.pgconn
    if attempt is not None and (attempt.used_password or attempt.needs_password):
        return SecretRefusedError(cause)
    return TargetError(f"cannot connect: {cause}", failed_at="connection")
