"""Refusing a pooler that lends one PostgreSQL session to several clients, since locks belong to the session.

PostgreSQL tells a new client its server process's id, and a pooler makes one up. So if `pg_backend_pid()`
gives the same id, the connection is direct. If not, two clients ask for that id in turn. A session pooler
always answers, say, 71 to the first and 72 to the second. An idle transaction pooler answers 71 to both, and
one that is busy, or takes its sessions in rotation, answers the first now 71 and now 72.

Nothing here takes a lock, or leaves anything behind in a session.
"""

import selectors
from contextlib import closing
from typing import Any

from syncd_store.errors import StoreError

_ASK = b"SELECT pg_backend_pid()"
_ROUNDS = 8  # one is enough unless other clients are busy
_WAIT_FOR_A_SESSION = 1.0  # seconds


def refuse_if_shared(connection: Any, parameters: dict[str, Any], store_name: str) -> None:
    """Raise StoreError unless this new psycopg connection, made with `parameters`, keeps one session."""
    session = _session_of(connection)
    if session == connection.info.backend_pid:
        return
    info = connection.info
    # Any other `target_session_attrs` can make libpq ask a question, and so wait for a session.
    same_server = {"host": info.host, "hostaddr": info.hostaddr, "port": info.port}
    same_server["target_session_attrs"] = "any"
    with closing(type(connection).connect(**(parameters | same_server), autocommit=True)) as other:
        is_kept = _keeps_its_session(connection, session, other)
    if not is_kept:
        raise StoreError(
            f"the store {store_name} is behind a transaction pooler, such as PgBouncer with pool_mode = "
            "transaction or statement, where syncd's locks do not work. "
            "Connect to PostgreSQL directly, or set pool_mode = session"
        )


def _keeps_its_session(connection: Any, session: int, other: Any) -> bool:
    for _ in range(_ROUNDS):
        if _session_of(connection) != session:
            return False
        other.pgconn.send_query(_ASK)
        has_answer = _is_answered(other, _WAIT_FOR_A_SESSION)
        if _session_of(connection) != session:
            return False
        if not has_answer and not _is_answered(other, _WAIT_FOR_A_SESSION / 4):
            # The pool is full, and yet the first client was served out of turn: the session is its own.
            return True
        if _answer(other) == session:
            return False
    return True


def _session_of(connection: Any) -> int:
    # Never prepared, as a transaction pooler would leave the statement in a session that others use.
    return int(connection.execute(_ASK, prepare=False).fetchone()[0])


def _is_answered(connection: Any, seconds: float) -> bool:
    with selectors.DefaultSelector() as selector:
        selector.register(connection.fileno(), selectors.EVENT_READ)
        while connection.pgconn.is_busy():
            if not selector.select(seconds):
                return False
            connection.pgconn.consume_input()
    return True


def _answer(connection: Any) -> int:
    results = list(iter(connection.pgconn.get_result, None))
    if not results or not results[0].ntuples:
        raise connection.OperationalError("the pooler gave a second connection no session")
    return int(results[0].get_value(0, 0))
