"""Erasing a person from users' versions: their own, and those of the users whose records name them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, TypeVar

from msgspec.structs import replace
from sqlalchemy import Connection, bindparam, select

from syncd_store import users
from syncd_store.db import tables
from syncd_store.db.bulk import among, to_json
from syncd_store.db.database import reading
from syncd_store.erase import rows
from syncd_store.erase.names import NOW, Names
from syncd_store.model.reasons import disabled_by_hand, reason_for_disabling
from syncd_store.model.user import Manual, ManualDeny, ManualGrant, User

# These describe the user who has them, so one that equals the erased person's is no mention of that person.
OWN_FIELDS = ("first_name", "last_name", "display_name", "email", "phone", "mobile", "title", "department")

Setting = ManualGrant | ManualDeny | str  # the text is why the user is disabled
_Made = TypeVar("_Made", ManualGrant, ManualDeny)

_audit, _versions, _users = tables.audit.c, tables.user_versions.c, tables.users.c


class Version(NamedTuple):
    id: int
    run: int
    user: User
    made_in: dict[Setting, int]  # the run in which each thing was set by hand


def life_of(db: Connection, user_id: int, also: Collection[int] = ()) -> Iterator[Version]:
    """Yield a user's versions, the oldest first. `also` has ids of versions to which no record may point."""
    query = select(_audit.run_id, _audit.version_before, _audit.version_after)
    records = db.execute(query.where(_audit.user_id == user_id)).all()
    present = db.scalars(select(_users.version).where(_users.id == user_id)).all()
    run_of = dict.fromkeys([*also, *present, *(before for _, before, _ in records if before)], 0)
    run_of |= {after: run for run, _, after in records if after}
    made_in: dict[Setting, int] = {}
    documents = select(_versions.id, _versions.document).where(among(db, _versions.id, run_of))
    for id_, document in db.execute(documents.order_by(_versions.id)).all():
        user = users.decode(document)
        made_in = _when_made(user.manual, made_in, run_of[id_])
        yield Version(id_, run_of[id_], user, made_in)


def _when_made(manual: Manual, earlier: Mapping[Setting, int], run: int) -> dict[Setting, int]:
    """A grant is copied from version to version, and `by` means whoever had the login when it was made."""
    settings: list[Setting] = [*manual.grants, *manual.denies, manual.disabled]
    renamed = {_without_group(each): made for each, made in earlier.items() if each not in settings}
    return {each: earlier.get(each, renamed.get(_without_group(each), run)) for each in settings}


def _without_group(setting: Setting) -> Setting:
    return setting if isinstance(setting, str) else replace(setting, group="")


def without_them(user: User, names: Names, run: int, made_in: Mapping[Setting, int]) -> User:
    """Return a user as they were in that run, with no mention of the person and with the same access."""
    is_them = user.id == names.user_id

    def rewritten(setting: _Made) -> _Made:
        made = made_in.get(setting, run)
        reason = names.prose(setting.reason, made, about_them=is_them)
        return replace(setting, by=names.actor(setting.by, made), reason=reason)

    manual, ruling, access = user.manual, user.ruling, user.access
    # Code reads the opening words of these sentences, so only what follows them is rewritten.
    reason = reason_for_disabling(manual.disabled)
    disabled = names.prose(reason, made_in.get(manual.disabled, run), about_them=is_them)
    if reason != manual.disabled:
        disabled = disabled_by_hand(disabled)
    if access.inactive == manual.disabled:
        access = replace(access, inactive=disabled)
    in_doubt = names.prose(ruling.in_doubt, run)
    if in_doubt != ruling.in_doubt:
        refused = (replace(r, reason=r.reason.replace(ruling.in_doubt, in_doubt)) for r in access.refused)
        ruling, access = replace(ruling, in_doubt=in_doubt), replace(access, refused=tuple(refused))
    grants, denies = tuple(map(rewritten, manual.grants)), tuple(map(rewritten, manual.denies))
    manual = replace(manual, grants=grants, denies=denies, disabled=disabled)
    user = replace(user, manual=manual, ruling=ruling, access=access)
    if is_them:
        entry_id = user.entry_id and names.pseudonym
        return replace(user, login=names.pseudonym, entry_id=entry_id, dn="", attributes={})
    fields = {
        field: names.pseudonym if _refers_to_them(user, field, names, run) else value
        for field, value in user.attributes.items()
    }
    return replace(user, attributes=fields)


def _refers_to_them(user: User, field: str, names: Names, run: int) -> bool:
    value = user.attributes[field]
    if field in OWN_FIELDS:
        return False
    if field == "manager" and names.is_login(value, run):
        return True
    # In any other field, "Ann" may as well be a nickname.
    is_typed_login = user.source is None and value in names.logins and names.had(value, run)
    return is_typed_login or names.is_dn_or_address(value, run)


def as_held(db: Connection, user: User, names: Names) -> User:
    """Rewrite a user within a held change. Call it before their stored versions are rewritten."""
    life = list(life_of(db, user.id)) if names.takers else []
    return without_them(user, names, NOW, life[-1].made_in if life else {})


def rewrite_life(db: Connection, names: Names, user_id: int, also: Collection[int] = ()) -> None:
    """Rewrite all of one user's versions together, so that none seems to differ from the one before."""
    documents = []
    for version in life_of(db, user_id, also):
        user = without_them(version.user, names, version.run, version.made_in)
        if user != version.user:
            documents.append({"version": version.id, "document": to_json(user)})
        if user.access.inactive != version.user.access.inactive:
            present = tables.users.update().where(_users.id == user_id, _users.version == version.id)
            db.execute(present.values(inactive=user.access.inactive))
    if documents:
        db.execute(tables.user_versions.update().where(_versions.id == bindparam("version")), documents)


def rewrite_versions(db: Connection, names: Names) -> None:
    # Until a user's whole life is read, it is not known which of a login's holders they mention.
    any_holder = replace(names, takers={})
    found: dict[int, list[int]] = defaultdict(list)
    with reading(db):
        for id_, document in rows.scan(db, tables.user_versions):
            if names.telling_words.may_be_in(document):
                user = users.decode(document)
                if without_them(user, any_holder, NOW, {}) != user:
                    found[user.id].append(id_)
    rows.in_turns(db, found, lambda user_id: rewrite_life(db, names, user_id, found[user_id]))
