"""Local users' passwords, kept only as argon2id hashes."""

from functools import cache
from typing import TYPE_CHECKING

from sqlalchemy import Connection, select

from syncd_store import users
from syncd_store.auth import throttle, tokens
from syncd_store.db import tables
from syncd_store.errors import Invalid

if TYPE_CHECKING:
    from argon2 import PasswordHasher

LONGEST_PASSWORD = 1024
_credentials = tables.credentials


@cache
def _hasher() -> "PasswordHasher":
    from argon2 import PasswordHasher

    return PasswordHasher()


def hashed(password: str) -> str:
    """Hash a password. This is slow on purpose, so call it outside any transaction."""
    if not 0 < len(password) <= LONGEST_PASSWORD or not password.replace("\xa0", " ").isprintable():
        raise Invalid(f"a password is one line of 1 to {LONGEST_PASSWORD} printable characters")
    return _hasher().hash(password)


def matches(password_hash: str | None, password: str) -> bool:
    """Check a password. It takes as long with no hash as with one, so the time does not tell who exists."""
    from argon2.exceptions import InvalidHashError, VerificationError

    secret = password.encode(errors="replace")
    if password_hash is None:
        _hasher().hash(secret)
        return False
    try:
        return _hasher().verify(password_hash, secret)
    except (VerificationError, InvalidHashError):
        return False


def load(db: Connection, user_id: int) -> str | None:
    found: str | None = db.scalar(
        select(_credentials.c.password_hash).where(_credentials.c.user_id == user_id)
    )
    return found


def save(db: Connection, user_id: int, password_hash: str) -> None:
    """Save a password's hash. Whoever signed in with the old one is signed out, and a lockout ends."""
    for user in users.by_ids(db, [user_id]):
        throttle.clear(db, throttle.account(user.login))
    tokens.revoke_user(db, user_id)
    forget(db, user_id)
    db.execute(_credentials.insert().values(user_id=user_id, password_hash=password_hash))


def forget(db: Connection, user_id: int) -> None:
    db.execute(_credentials.delete().where(_credentials.c.user_id == user_id))
