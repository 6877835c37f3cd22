"""PostgreSQL: a login role for each user, a role for each group, and the memberships between them.

An id is a role's oid, so it outlasts a rename. A role that syncd made for a user has the comment "syncd" and
their externalId. Users and groups share one set of names there, so a group is any role that cannot log in
and has no such comment. Every write looks its roles up first, and the server quotes every name.
"""

import time
from collections.abc import Sequence
from contextlib import suppress

from syncd.settings.target_postgresql import PostgresqlSettings
from syncd.targets.kinds import postgresql_roles as roles
from syncd.targets.kinds.postgresql_connections import Connection, Connections
from syncd.targets.kinds.postgresql_roles import Role
from syncd.targets.model import Account, GroupGoneError, Objection, RefusedError, RemoteGroup
from syncd.targets.pace import Pace
from syncd_store.db.bulk import to_json

_MARK = "syncd "
_SESSIONS_END_WITHIN = 2.0  # seconds
# A gain that the server loses in a crash is made good by the next comparison. A removal must last.
_NEED_NOT_LAST = "SET LOCAL synchronous_commit = off; "
# The last column says whether the server would keep the whole name.
_QUOTED = """
SELECT quote_ident(pair->>0), quote_literal(pair->>1), (pair->>0)::name::text = pair->>0
FROM json_array_elements(%s::json) WITH ORDINALITY AS listed (pair, place) ORDER BY place
"""
_IDS = """
SELECT rolname::text, oid::text FROM pg_roles
WHERE rolname = ANY(ARRAY(SELECT json_array_elements_text(%s::json)::name))
"""
_END_SESSIONS = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usesysid = ANY(string_to_array(%s, ' ')::oid[])
"""


def connect(settings: PostgresqlSettings, pace: Pace) -> "Postgresql":
    return Postgresql(settings, pace)


class Postgresql:
    def __init__(self, settings: PostgresqlSettings, pace: Pace) -> None:
        self._settings, self._connections = settings, Connections(settings, pace)
        self._request = self._connections.request

    def close(self) -> None:
        self._connections.close()

    def accounts(self) -> list[Account]:
        with self._request() as db:
            return _accounts(db, [role for role in roles.where(db, "true") if role.is_ordinary])

    def accounts_named(self, name: str) -> list[Account]:
        with self._request() as db:
            found = roles.where(db, "lower(rolname) = lower(%s)", name)
            return _accounts(db, [role for role in found if role.is_ordinary])

    def account(self, id_: str) -> Account | None:
        """A user's role that has been made a superuser is still shown, so that it never passes for gone."""
        with self._request() as db:
            return next(iter(_accounts(db, list(roles.by_id(db, [id_]).values()))), None)

    def groups(self) -> list[RemoteGroup]:
        with self._request() as db:
            found = roles.where(db, "NOT rolcanlogin")
        return [RemoteGroup(r.id, r.name) for r in found if r.is_ordinary and not r.comment.startswith(_MARK)]

    def members(self, group: RemoteGroup) -> set[str] | None:
        with self._request() as db:
            return roles.members(db, group.id)

    def add_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        with self._request(writes=True) as db:
            role, members = _look_up(db, group, accounts)
            role.require_ordinary()
            if len(members) < len(accounts):
                raise RefusedError("their role has been dropped", Objection.NOT_FOUND)
            db.execute(f"{_NEED_NOT_LAST}GRANT {role.quoted} TO {_listed(members)}")

    def remove_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        with self._request(writes=True) as db:
            role, found = _look_up(db, group, accounts)
            role.require_touchable()
            if len(found) < len(accounts):
                raise RefusedError("their role has been dropped", Objection.NOT_FOUND)
            present = roles.members(db, group.id) or set()
            members = [member for member in found if member.id in present]
            if members:
                db.execute(f"REVOKE {role.quoted} FROM {_listed(members)}")
        if members and self._settings.end_sessions == "any-removal":
            with suppress(RefusedError):  # `doctor` says that it may not end sessions
                self._end_sessions([member.id for member in members])

    def create_account(self, wanted: Account) -> Account:
        return self.create_accounts([wanted])[0]

    def create_accounts(self, wanted: Sequence[Account]) -> list[Account]:
        with self._request(writes=True) as db:
            quoted = _quoted(db, [(account.name, _MARK + account.external_id) for account in wanted])
            statements = (
                f"CREATE ROLE {name} LOGIN; COMMENT ON ROLE {name} IS {mark}" for name, mark in quoted
            )
            db.execute(_NEED_NOT_LAST + "; ".join(statements))
            ids = dict(db.execute(_IDS, [to_json([account.name for account in wanted])]).fetchall())
        return [Account(ids[each.name], each.name, external_id=each.external_id) for each in wanted]

    def update_account(self, old: Account, wanted: Account) -> None:
        deactivates = old.active and not wanted.active
        with self._request(writes=True) as db:
            role = roles.by_id(db, [old.id]).get(old.id)
            if role is None:
                raise RefusedError("the role has been dropped", Objection.NOT_FOUND)
            role.require_touchable()
            if deactivates:
                # With no comment it would look like a group from now on.
                mark = "" if role.comment else f"; COMMENT ON ROLE {role.quoted} IS '{_MARK}'"
                db.execute(f"ALTER ROLE {role.quoted} NOLOGIN{mark}")
            elif wanted.active and not old.active:
                role.require_ordinary()
                db.execute(f"ALTER ROLE {role.quoted} LOGIN")
            # Clients have the name as it is, so a role keeps its case.
            if wanted.name != old.name and wanted.name.lower() != role.name.lower():
                _rename(db, role, wanted.name)
        if deactivates and self._end_sessions([old.id]):
            self._wait_for_sessions_to_end(old.id)

    def create_group(self, name: str, external_id: str) -> RemoteGroup:
        with self._request(writes=True) as db:
            [(quoted, _)] = _quoted(db, [(name, "")])
            db.execute(f"{_NEED_NOT_LAST}CREATE ROLE {quoted} NOLOGIN")
            [(_, id_)] = db.execute(_IDS, [to_json([name])])
        return RemoteGroup(id_, name)

    def rename_group(self, group: RemoteGroup, name: str) -> None:
        with self._request(writes=True) as db:
            role, _ = _look_up(db, group, [])
            role.require_ordinary()
            _rename(db, role, name)

    def _end_sessions(self, ids: list[str]) -> bool:
        """Return whether there were any. Call it after the commit, or they could connect again."""
        try:
            with self._request(writes=True) as db:
                return bool(db.execute(_END_SESSIONS, [" ".join(ids)]).fetchall())
        except RefusedError as refusal:
            why = f"their sessions go on: {refusal}; grant pg_signal_backend to syncd's role"
            raise RefusedError(why) from None

    def _wait_for_sessions_to_end(self, id_: str) -> None:
        deadline = time.monotonic() + _SESSIONS_END_WITHIN
        while time.monotonic() < deadline:
            with self._request() as db:
                if id_ not in roles.with_sessions(db):
                    return
            time.sleep(0.02)


def _accounts(db: Connection, found: list[Role]) -> list[Account]:
    """A role that may not log in still counts as active while it has a session."""
    connected = roles.with_sessions(db)
    return [
        Account(role.id, role.name, role.can_log_in or role.id in connected, external_id=_external_id(role))
        for role in found
    ]


def _external_id(role: Role) -> str:
    return role.comment.removeprefix(_MARK) if role.comment.startswith(_MARK) else ""


def _look_up(db: Connection, group: RemoteGroup, accounts: Sequence[Account]) -> tuple[Role, list[Role]]:
    """Return the group's role and those of the accounts that still exist, since SQL takes only names."""
    found = roles.by_id(db, [group.id, *(account.id for account in accounts)])
    if group.id not in found:
        raise GroupGoneError(f"the role '{group.name}' has disappeared")
    members = [found[account.id] for account in accounts if account.id in found]
    for member in members:
        member.require_touchable()
    return found[group.id], members


def _quoted(db: Connection, pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Return each new name and its comment as SQL takes them."""
    rows = db.execute(_QUOTED, [to_json(pairs)]).fetchall()
    if not all(fits for _, _, fits in rows):  # PostgreSQL would cut it, perhaps to another's name
        raise RefusedError("the name is longer than the 63 bytes that PostgreSQL allows", Objection.CONTENT)
    return [(name, comment) for name, comment, _ in rows]


def _rename(db: Connection, role: Role, name: str) -> None:
    [(quoted, _)] = _quoted(db, [(name, "")])
    db.execute(f"ALTER ROLE {role.quoted} RENAME TO {quoted}")


def _listed(some: list[Role]) -> str:
    return ", ".join(role.quoted for role in some)
