"""Reading PostgreSQL's roles, and which of them syncd may write to.

A superuser, syncd's own role and PostgreSQL's own are never touched. A role that can act as a superuser or
manage roles is never handed to anyone, but access is still taken from it.
"""

import msgspec
from msgspec import Struct

from syncd.targets.kinds.postgresql_connections import Connection
from syncd.targets.model import RefusedError

# A member of a powerful role can SET ROLE to it. Being in one of PostgreSQL's own is the owner's choice.
_ROLES = """
WITH RECURSIVE powerful (oid) AS (
    SELECT oid FROM pg_roles WHERE rolsuper OR rolcreaterole OR rolname = session_user
    UNION SELECT unnest(ARRAY(SELECT member FROM pg_auth_members WHERE roleid = powerful.oid)) FROM powerful
)
SELECT coalesce(json_agg(json_build_array(
    role.oid::text, rolname, quote_ident(rolname), rolcanlogin,
    coalesce((SELECT description FROM pg_shdescription WHERE objoid = role.oid
        AND classoid = 'pg_authid'::regclass), ''),
    rolsuper OR rolname = session_user OR left(rolname, 3) = 'pg_', role.oid IN (SELECT oid FROM powerful)
)), '[]')::text FROM pg_roles role WHERE """
# PostgreSQL 16 makes whoever creates a role its administrator, which shows as a membership.
_MEMBERS = """
SELECT array_to_string(ARRAY(
    SELECT member FROM pg_auth_members
    WHERE roleid = role.oid AND member <> (SELECT oid FROM pg_roles WHERE rolname = session_user)
), ' ') FROM pg_roles role WHERE oid = %s::oid
"""


class Role(Struct, frozen=True, array_like=True, gc=False):
    id: str
    name: str
    quoted: str  # the name as SQL takes it, from the server itself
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


_decode = msgspec.json.Decoder(list[Role]).decode


def where(db: Connection, condition: str, *values: str) -> list[Role]:
    [(document,)] = db.execute(_ROLES + condition, values or None)
    return _decode(document)


def by_id(db: Connection, ids: list[str]) -> dict[str, Role]:
    found = where(db, "role.oid = ANY(string_to_array(%s, ' ')::oid[])", " ".join(ids))
    return {role.id: role for role in found}


def members(db: Connection, id_: str) -> set[str] | None:
    """Return the ids of a role's members, or None if there is no such role."""
    row = db.execute(_MEMBERS, [id_]).fetchone()
    return None if row is None else set(row[0].split())


def with_sessions(db: Connection) -> set[str]:
    return {id_ for (id_,) in db.execute("SELECT DISTINCT usesysid::text FROM pg_stat_activity") if id_}
