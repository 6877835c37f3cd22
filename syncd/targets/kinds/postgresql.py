"""PostgreSQL: a login role for each user, a role for each group, and the memberships between them.

An id is a role's oid, so it outlasts a rename. A role that syncd made for a user has the comment "syncd" and
their externalId. Users and groups share one set of names there, so a group is any role that cannot log in
and has no such comment.

Every write looks its roles up first. A superuser, syncd's own role and PostgreSQL's own are never touched. A
role that can act as a superuser or manage roles is never handed to anyone, but access is still taken from it.
"""

import queue
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, NamedTuple

from syncd.settings.target_common import Protection
from syncd.settings.target_postgresql import PostgresqlSettings
from syncd.targets.model import (
    Account,
    GroupGoneError,
    Objection,
    RefusedError,
    RemoteGroup,
    SecretRefusedError,
    TargetError,
)
from syncd.targets.pace import Pace

try:
    import psycopg
    from psycopg import pq, sql
except ImportError as missing:
    raise TargetError("PostgreSQL needs a driver: install syncd with its `postgres` extra") from missing

_MARK = "syncd "
_SESSIONS_END_WITHIN = 2.0  # seconds
# A member of a powerful role can SET ROLE to it. Being in one of PostgreSQL's own is the owner's choice.
_ROLES = """
WITH RECURSIVE powerful (oid) AS (
    SELECT oid FROM pg_roles WHERE rolsuper OR rolcreaterole OR rolname = session_user
    UNION SELECT member FROM pg_auth_members JOIN powerful ON powerful.oid = roleid
)
SELECT role.oid::text, rolname::text, rolcanlogin, coalesce(description, ''),
    rolsuper OR rolname = session_user OR left(rolname, 3) = 'pg_', role.oid IN (SELECT oid FROM powerful)
FROM pg_roles role LEFT JOIN pg_shdescription ON objoid = role.oid AND classoid = 'pg_authid'::regclass
WHERE """
# PostgreSQL 16 makes whoever creates a role its administrator, which shows as a membership.
_MEMBERS = """
SELECT member::text FROM pg_auth_members
WHERE roleid = %s::oid AND member <> (SELECT oid FROM pg_roles WHERE rolname = session_user)
"""
_WITH_SESSIONS = "SELECT DISTINCT usesysid::text FROM pg_stat_activity WHERE usesysid IS NOT NULL"
_END_SESSIONS = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usesysid = ANY(%s::oid[])
"""
# Classes of SQLSTATE: bad data, a constraint, a circular grant, and a name or a privilege.
_ABOUT_THE_REQUEST = ("22", "23", "0L", "42")

Connection = psycopg.Connection[tuple[Any, ...]]


class _Role(NamedTuple):
    id: str
    name: str
    can_log_in: bool
    comment: str
    is_untouchable: bool
    is_powerful: bool

    @property
    def is_ordinary(self) -> bool:
        return not (self.is_untouchable or self.is_powerful)

    def require_touchable(self) -> None:
        if self.is_untouchable:
            raise RefusedError(f"syncd never touches the role '{self.name}', a superuser or its own")

    def require_ordinary(self) -> None:
        self.require_touchable()
        if self.is_powerful:
            raise RefusedError(f"the role '{self.name}' can act as a superuser or manage roles")


def connect(settings: PostgresqlSettings, pace: Pace) -> "Postgresql":
    return Postgresql(settings, pace)


class Postgresql:
    def __init__(self, settings: PostgresqlSettings, pace: Pace) -> None:
        self._settings, self._pace = settings, pace
        self._idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()
        self._longest_name = 63

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get().close()

    def accounts(self) -> list[Account]:
        with self.request() as db:
            return _accounts(db, [role for role in _roles(db, "true") if role.is_ordinary])

    def accounts_named(self, name: str) -> list[Account]:
        with self.request() as db:
            found = _roles(db, "lower(rolname) = lower(%s)", name.replace("\0", ""))
            return _accounts(db, [role for role in found if role.is_ordinary])

    def account(self, id_: str) -> Account | None:
        """A user's role that has been made a superuser is still shown, so that it never passes for gone."""
        with self.request() as db:
            return next(iter(_accounts(db, _roles(db, "role.oid = %s::oid", id_))), None)

    def groups(self) -> list[RemoteGroup]:
        with self.request() as db:
            found = _roles(db, "NOT rolcanlogin")
        return [RemoteGroup(r.id, r.name) for r in found if r.is_ordinary and not r.comment.startswith(_MARK)]

    def members(self, group: RemoteGroup) -> set[str] | None:
        with self.request() as db:
            # In this order, so that a role which is dropped in between does not pass for an empty one.
            members = {id_ for (id_,) in db.execute(_MEMBERS, [group.id])}
            exists = db.execute("SELECT 1 FROM pg_roles WHERE oid = %s::oid", [group.id]).fetchone()
        return members if exists else None

    def add_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        with self.request(writes=True, gives=True) as db:
            role, members = _look_up(db, group, accounts)
            role.require_ordinary()
            if len(members) < len(accounts):
                raise RefusedError("their role has been dropped", Objection.NOT_FOUND)
            db.execute(sql.SQL("GRANT {} TO {}").format(sql.Identifier(role.name), _listed(members)))

    def remove_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        with self.request(writes=True) as db:
            role, found = _look_up(db, group, accounts)
            role.require_touchable()
            present = {id_ for (id_,) in db.execute(_MEMBERS, [group.id])}
            members = [member for member in found if member.id in present]
            if members:
                db.execute(sql.SQL("REVOKE {} FROM {}").format(sql.Identifier(role.name), _listed(members)))
        if members and self._settings.end_sessions == "any-removal":
            with suppress(RefusedError):  # `doctor` says that it may not end sessions
                self._end_sessions([member.id for member in members])

    def create_account(self, wanted: Account) -> Account:
        return self.create_accounts([wanted])[0]

    def create_accounts(self, wanted: Sequence[Account]) -> list[Account]:
        with self.request(writes=True, gives=True) as db:
            statements = []
            for account in wanted:
                role = self._new_name(account.name)
                statements.append(sql.SQL("CREATE ROLE {} LOGIN").format(role))
                statements.append(_comment(role, _MARK + account.external_id))
            db.execute(sql.SQL(";").join(statements))
            query = "SELECT rolname::text, oid::text FROM pg_roles WHERE rolname = ANY(%s::name[])"
            ids = dict(db.execute(query, [[account.name for account in wanted]]).fetchall())
        return [Account(ids[each.name], each.name, external_id=each.external_id) for each in wanted]

    def update_account(self, old: Account, wanted: Account) -> None:
        with self.request(writes=True) as db:
            found = next(iter(_roles(db, "role.oid = %s::oid", old.id)), None)
            if found is None:
                raise RefusedError("the role has been dropped", Objection.NOT_FOUND)
            found.require_touchable()
            role = sql.Identifier(found.name)
            if wanted.active and not old.active:
                found.require_ordinary()
                db.execute(sql.SQL("ALTER ROLE {} LOGIN").format(role))
            elif old.active and not wanted.active:
                db.execute(sql.SQL("ALTER ROLE {} NOLOGIN").format(role))
                if not found.comment:  # or it would look like a group from now on
                    db.execute(_comment(role, _MARK))
            # Clients have the name as it is, so a role keeps its case.
            if wanted.name != old.name and wanted.name.lower() != found.name.lower():
                db.execute(sql.SQL("ALTER ROLE {} RENAME TO {}").format(role, self._new_name(wanted.name)))
        if old.active and not wanted.active:
            self._end_sessions([old.id], wait=True)

    def create_group(self, name: str, external_id: str) -> RemoteGroup:
        with self.request(writes=True, gives=True) as db:
            db.execute(sql.SQL("CREATE ROLE {} NOLOGIN").format(self._new_name(name)))
            [(id_,)] = db.execute("SELECT oid::text FROM pg_roles WHERE rolname = %s", [name])
        return RemoteGroup(id_, name)

    def rename_group(self, group: RemoteGroup, name: str) -> None:
        with self.request(writes=True) as db:
            old, _ = _look_up(db, group, [])
            old.require_ordinary()
            db.execute(
                sql.SQL("ALTER ROLE {} RENAME TO {}").format(sql.Identifier(old.name), self._new_name(name))
            )

    def _new_name(self, name: str) -> sql.Identifier:
        if len(name.encode()) > self._longest_name:  # PostgreSQL would cut it, perhaps to another's name
            why = f"the name is longer than the {self._longest_name} bytes that PostgreSQL allows"
            raise RefusedError(why, Objection.CONTENT)
        if "\0" in name:
            raise RefusedError("the name has a null character", Objection.CONTENT)
        return sql.Identifier(name)

    def _end_sessions(self, ids: list[str], *, wait: bool = False) -> None:
        """Call it once the change is committed, or they could connect again in between."""
        try:
            with self.request(writes=True) as db:
                has_ended_some = bool(db.execute(_END_SESSIONS, [ids]).fetchall())
        except RefusedError as refusal:
            raise RefusedError(
                f"their sessions go on: {refusal}; grant pg_signal_backend to syncd's role"
            ) from None
        deadline = time.monotonic() + _SESSIONS_END_WITHIN
        while wait and has_ended_some and time.monotonic() < deadline:
            with self.request() as db:
                if {id_ for (id_,) in db.execute(_WITH_SESSIONS)}.isdisjoint(ids):
                    return
            time.sleep(0.02)

    @contextmanager
    def request(self, *, writes: bool = False, gives: bool = False) -> Iterator[Connection]:
        """Lend a connection. A write is one transaction, so a refused one has changed nothing."""
        self._pace.wait_for_turn(writes=writes)
        try:
            db = self._idle.get_nowait()
        except queue.Empty:
            db = self._open()
        try:
            with self._transaction(db, gives=gives) if writes else nullcontext():
                yield db
        except psycopg.Error as error:
            cause = error.diag.message_primary or str(error).partition("\n")[0]
            if writes and not db.broken and (error.sqlstate or "").startswith(_ABOUT_THE_REQUEST):
                raise RefusedError(cause) from None
            raise TargetError(cause, failed_at="connection" if db.broken else None) from None
        except UnicodeError:
            raise RefusedError("the name has a letter that the database's encoding lacks") from None
        finally:
            if db.broken:
                db.close()
            else:
                self._idle.put(db)

    @contextmanager
    def _transaction(self, db: Connection, *, gives: bool) -> Iterator[None]:
        # A gain that the server loses in a crash is made good by the next comparison. A removal must last.
        db.execute("BEGIN; SET LOCAL synchronous_commit = off" if gives else "BEGIN")
        try:
            yield
        except BaseException:
            with suppress(psycopg.Error):
                db.execute("ROLLBACK")
            raise
        db.execute("COMMIT")

    def _open(self) -> Connection:
        db = open_connection(self._settings)
        try:
            limit = f"SET statement_timeout = {int(self._settings.timeout * 1000)}"
            db.execute(
                f"{limit}; SET search_path = pg_catalog; SET client_min_messages = error; SET jit = off"
            )
            [(self._longest_name,)] = db.execute("SELECT current_setting('max_identifier_length')::int")
        except psycopg.Error as error:
            db.close()
            raise TargetError(str(error).partition("\n")[0], failed_at="connection") from None
        return db


def open_connection(settings: PostgresqlSettings) -> Connection:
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
        options |= {"sslmode": "verify-full", "sslrootcert": str(settings.ca_file or _system_authorities())}
    try:
        return psycopg.connect(settings.url, autocommit=True, **options)
    except psycopg.Error as error:
        raise _connection_failure(error) from None


def _system_authorities() -> str:
    import ssl

    return ssl.get_default_verify_paths().cafile or "system"


def _connection_failure(error: psycopg.Error) -> TargetError:
    """libpq gives no code for a failed connection, but tells whether it came as far as a password."""
    cause = " ".join(str(error).split()).removeprefix("connection failed: ")
    attempt: pq.abc.PGconn | None = error.pgconn  # type: ignore[assignment]
    if attempt is not None and (attempt.used_password or attempt.needs_password):
        return SecretRefusedError(cause)
    return TargetError(f"cannot connect: {cause}", failed_at="connection")


def _roles(db: Connection, condition: str, *values: str) -> list[_Role]:
    return list(map(_Role._make, db.execute(_ROLES + condition, values or None).fetchall()))


def _accounts(db: Connection, roles: list[_Role]) -> list[Account]:
    """A role that may not log in still counts as active while it has a session."""
    connected = {id_ for (id_,) in db.execute(_WITH_SESSIONS)}
    return [
        Account(role.id, role.name, role.can_log_in or role.id in connected, external_id=_external_id(role))
        for role in roles
    ]


def _external_id(role: _Role) -> str:
    return role.comment.removeprefix(_MARK) if role.comment.startswith(_MARK) else ""


def _look_up(db: Connection, group: RemoteGroup, accounts: Sequence[Account]) -> tuple[_Role, list[_Role]]:
    """Return the group's role and those of the accounts that still exist, since SQL takes only names."""
    ids = ",".join([group.id, *(account.id for account in accounts)])
    roles = {role.id: role for role in _roles(db, "role.oid = ANY(%s::oid[])", f"{{{ids}}}")}
    if group.id not in roles:
        raise GroupGoneError(f"the role '{group.name}' has disappeared")
    members = [roles[account.id] for account in accounts if account.id in roles]
    for member in members:
        member.require_touchable()
    return roles[group.id], members


def _listed(roles: list[_Role]) -> sql.Composable:
    return sql.SQL(",").join(sql.Identifier(role.name) for role in roles)


def _comment(role: sql.Identifier, text: str) -> sql.Composable:
    return sql.SQL("COMMENT ON ROLE {} IS {}").format(role, sql.Literal(text))
