"""The rows that tie users to their accounts at a target. The store does not look inside the documents."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, select

from syncd_store import former_logins
from syncd_store.db import bulk, tables
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name

_links, _audit = tables.target_links, tables.audit.c


class LinkRow(NamedTuple):
    user_id: int
    account_id: str | None
    refused: bool
    document: str


def documents(db: Connection, target: str, user_ids: Collection[int] | None = None) -> Iterable[str]:
    query = select(_links.c.document).where(_links.c.target == target)
    return db.scalars(query if user_ids is None else query.where(bulk.among(db, _links.c.user_id, user_ids)))


def refused_documents(db: Connection, target: str) -> list[str]:
    query = select(_links.c.document).where(_links.c.target == target, _links.c.refused)
    return list(db.scalars(query.order_by(_links.c.user_id)))


def document_of_account(db: Connection, target: str, account_id: str) -> str | None:
    query = select(_links.c.document).where(_links.c.target == target, _links.c.account_id == account_id)
    document: str | None = db.scalar(query.limit(1))
    return document


def replace(db: Connection, target: str, old_ids: Collection[int], rows: Iterable[LinkRow]) -> None:
    db.execute(_links.delete().where(_links.c.target == target, bulk.among(db, _links.c.user_id, old_ids)))
    bulk.insert(db, _links, ("target", *LinkRow._fields), ((target, *row) for row in rows))


def changed_users(db: Connection, after_run: int) -> set[int]:
    query = select(_audit.user_id).where(_audit.run_id > after_run, _audit.kind == "user")
    return {user_id for user_id in db.scalars(query) if user_id is not None}


def catalogues_after(db: Connection, run_id: int) -> list[Catalogue]:
    """Return the catalogues that were applied after this run, the oldest first."""
    rows = tables.catalogues.c
    query = select(rows.document).where(rows.run_id > run_id).order_by(rows.run_id)
    return [msgspec.json.decode(document, type=Catalogue) for document in db.scalars(query)]


def holders_of_logins(db: Connection, logins: Collection[str]) -> dict[str, set[int]]:
    """Return the ids of all users who have ever had each login, by folded login."""
    query = select(_audit.subject_key, _audit.user_id).where(
        bulk.among(db, _audit.subject_key, list(map(fold_name, logins))), _audit.user_id.is_not(None)
    )
    found: dict[str, set[int]] = {}
    for key, user_id in db.execute(query.distinct()):
        found.setdefault(key, set()).add(user_id)
    by_hash = {former_logins.key_of(login): fold_name(login) for login in logins}
    trimmed = select(_audit.subject_key, former_logins.HOLDER).where(
        bulk.among(db, _audit.subject_key, by_hash), _audit.kind == former_logins.KIND
    )
    for hashed, user_id in db.execute(trimmed):
        found.setdefault(by_hash[hashed], set()).add(user_id)
    return found
