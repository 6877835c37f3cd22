"""Access tokens, refresh tokens and console sessions. Only their hashes are kept."""

import hashlib
import secrets
from typing import Literal

from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, select

from syncd_store import users
from syncd_store.db import tables
from syncd_store.errors import Refused
from syncd_store.model import clock

TokenKind = Literal["access", "refresh", "session"]

_tokens = tables.tokens


class Token(Struct, frozen=True):
    hash: str
    user_id: int
    kind: TokenKind
    client_id: str
    family: str  # all that descend from one sign-in
    issued_at: float
    expires_at: float
    used: bool  # a refresh token that has been exchanged, kept so that its reuse is noticed


class Session(Struct, frozen=True):
    """What is still valid of one sign-in: a console session, or a client's tokens."""

    id: str  # safe to show
    tokens: list[Token]  # the oldest first


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def hash_of(secret: str) -> str:
    """Hash a token. It is 256 random bits, so a fast hash is as good as a slow one."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(
    db: Connection,
    secret: str,
    user_id: int,
    kind: TokenKind,
    client_id: str,
    family: str,
    now: float,
    lifetime: float,
) -> None:
    """Store a new token for an active user.

    Call in a write transaction: the check here is what keeps a token from outliving a deactivation.
    """
    if users.find_active(db, user_id, now) is None:
        raise Refused("the user is no longer active")
    db.execute(_tokens.delete().where(~_is_valid(now)))
    db.execute(
        _tokens.insert().values(
            hash=hash_of(secret),
            user_id=user_id,
            kind=kind,
            client_id=client_id,
            family=family,
            issued_at=now,
            expires_at=now + lifetime,
            used=False,
        )
    )


def find(db: Connection, secret: str, now: float) -> Token | None:
    row = db.execute(select(_tokens).where(_tokens.c.hash == hash_of(secret), _is_valid(now))).first()
    return Token(**row._asdict()) if row else None


def sessions(db: Connection, user_id: int, now: float) -> list[Session]:
    """Return the user's sessions that are still valid, the newest first."""
    query = select(_tokens).where(_tokens.c.user_id == user_id, _is_valid(now), ~_tokens.c.used)
    families: dict[str, list[Token]] = {}
    for row in db.execute(query.order_by(_tokens.c.issued_at)):
        families.setdefault(row.family, []).append(Token(**row._asdict()))
    return [Session(hash_of(family)[:16], some) for family, some in reversed(families.items())]


def exchange(db: Connection, secret: str, now: float) -> Token | None:
    """Use up a refresh token. A second use means that it was copied, and ends its whole family."""
    token = find(db, secret, now)
    if token is None or token.kind != "refresh":
        return None
    if token.used:
        revoke_family(db, token.family)
        return None
    db.execute(_tokens.update().where(_tokens.c.hash == token.hash).values(used=True))
    return token


def revoke(db: Connection, token: Token) -> None:
    _remove(db, _tokens.c.hash == token.hash)


def revoke_family(db: Connection, family: str) -> None:
    _remove(db, _tokens.c.family == family)


def revoke_user(db: Connection, user_id: int, client_id: str | None = None) -> list[Token]:
    of_client = [] if client_id is None else [_tokens.c.client_id == client_id]
    return _remove(db, _tokens.c.user_id == user_id, *of_client)


def _is_valid(now: float) -> ColumnElement[bool]:
    """A token that a fast clock issued would outlast its lifetime by as much as the clock was wrong."""
    return (_tokens.c.expires_at > now) & (_tokens.c.issued_at <= clock.horizon(now))


def _remove(db: Connection, *conditions: ColumnElement[bool]) -> list[Token]:
    return [
        Token(**row._asdict()) for row in db.execute(_tokens.delete().where(*conditions).returning(_tokens))
    ]
