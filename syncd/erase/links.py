"""Erasing a person from the links to targets. Their own links stay, so that nobody gets their accounts."""

from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection, Row

from syncd.settings import Settings
from syncd.targets.memory import Link, as_stored, load_links, load_targets
from syncd_store.db import tables
from syncd_store.db.bulk import to_json
from syncd_store.erase import rows
from syncd_store.erase.names import Names
from syncd_store.erase.versions import OWN_FIELDS

_decode = msgspec.json.Decoder(Link).decode


class TargetAccount(Struct, frozen=True):
    target: str
    id: str
    name: str
    has_access: bool  # as far as syncd knows


def accounts_of(db: Connection, settings: Settings, user_id: int) -> list[TargetAccount]:
    found = []
    for target, stored in sorted(load_targets(db).items()):
        link = load_links(db, target, [user_id]).get(user_id)
        if link is None:
            continue
        own = settings.targets.get(target)
        is_active = bool(link.account and link.account.active and (own is None or own.owns_accounts))
        is_member = not (link.groups | link.unsure).isdisjoint(stored.groups)
        has_access = is_active or (is_member and (own is None or own.sends_groups))
        if link.account:
            found.append(TargetAccount(target, link.account.id, link.account.name, has_access))
        elif link.creating:
            found.append(TargetAccount(target, "", link.name, has_access=True))
    return found


def words_for(db: Connection, user_id: int) -> list[str]:
    """Return the names and addresses of a user's accounts, and the login that each was made for."""
    found = []
    for target in load_targets(db):
        if link := load_links(db, target, [user_id]).get(user_id):
            found += [link.login, link.account.name, link.account.email] if link.account else [link.login]
    return list(filter(None, found))


def rewrite_links(db: Connection, names: Names) -> None:
    def edit(row: Row[Any]) -> dict[str, Any] | rows.Fate:
        if row.user_id == names.user_id:
            return _their_own(_decode(row.document), names)
        if not names.telling_words.may_be_in(row.document):
            return {}
        link = _decode(row.document)
        edited = _of_another(link, names)
        return {} if edited == link else {"document": to_json(edited)}

    rows.rewrite(db, tables.target_links, ["target", "user_id"], edit)


def _their_own(link: Link, names: Names) -> dict[str, Any] | rows.Fate:
    if link.account is None:
        return rows.Fate.DELETE
    id_is_personal = link.id_is_personal or names.all_words.are_in(link.account.id)
    link = as_stored(replace(link, erased=True, id_is_personal=id_is_personal, refused="", refused_what=""))
    assert link.account is not None
    return {"account_id": link.account.id, "refused": False, "document": to_json(link)}


def _of_another(link: Link, names: Names) -> Link:
    def names_them(detail: str, value: str) -> bool:
        is_own = value in (link.login, link.name)
        is_login = value in names.logins and names.is_login(value) and detail not in OWN_FIELDS
        return not is_own and (is_login or names.is_dn_or_address(value))

    account = link.account
    if account:
        fields = {
            k: names.pseudonym if names_them(k, value) else value for k, value in account.fields.items()
        }
        account = replace(account, fields=fields)
    return replace(
        link,
        account=account,
        refused=names.prose(link.refused),
        altered={k: pair for k, pair in link.altered.items() if not any(names_them(k, v) for v in pair)},
        refused_details={
            detail: replace(refusal, why=names.prose(refusal.why))
            for detail, refusal in link.refused_details.items()
            if not names_them(detail, refusal.value)
        },
    )
