"""When each user last signed in. Sign-ins are not audited: they change nobody's access."""

from sqlalchemy import Connection, select

from syncd_store import users
from syncd_store.db import tables
from syncd_store.db.database import Store

_sign_ins, _users = tables.sign_ins, tables.users


def record_sign_in(store: Store, login: str, now: float) -> bool:
    """Record that a user signed in. Return False, and record nothing, if there is no such active user."""
    from sqlalchemy.dialects import postgresql, sqlite  # slow, and a sync needs this module too

    with store.writing(exclusive=False) as db:
        user = users.find(db, login)
        if user is None or not users.as_of(db, user, now).active:
            return False
        insert = (sqlite.insert if db.dialect.name == "sqlite" else postgresql.insert)(_sign_ins)
        db.execute(
            insert.values(user_id=user.id, at=now).on_conflict_do_update(
                index_elements=["user_id"], set_={"at": now}
            )
        )
    return True


def last_sign_in(db: Connection, user_id: int) -> float | None:
    at: float | None = db.scalar(select(_sign_ins.c.at).where(_sign_ins.c.user_id == user_id))
    return at


def silent_since(db: Connection, cutoff: float) -> set[int]:
    """Return the ids of active end users who have not signed in, been created or been enabled since then."""
    signed_in = select(_sign_ins).where(_sign_ins.c.user_id == _users.c.id, _sign_ins.c.at > cutoff).exists()
    active = (_users.c.kind == "end") & _users.c.inactive.is_(None)
    return set(
        db.scalars(select(_users.c.id).where(active, _users.c.active_since <= cutoff, ~signed_in)).all()
    )
