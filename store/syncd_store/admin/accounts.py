"""Adding, changing and removing users by hand."""

import re
import time
from collections.abc import Mapping

from msgspec.structs import replace

from syncd_store import ledger, mirror, state, users
from syncd_store.admin.account_holders import holders_of, warnings_of_holders
from syncd_store.admin.action import Action, Actor, admin_action, require_text
from syncd_store.admin.escalation import why_not_their_account
from syncd_store.admin.rights import Rights
from syncd_store.auth import credentials
from syncd_store.db.database import Store
from syncd_store.errors import Forbidden, Invalid, Refused
from syncd_store.model.catalogue import HIGHEST_RANK, LOWEST_RANK
from syncd_store.model.reasons import disabled_by_hand
from syncd_store.model.resolver import resolve
from syncd_store.model.user import Access, Change, Manual, ManualGrant, Ruling, User, UserKind


def add_user(
    store: Store,
    actor: Actor,
    login: str,
    *,
    application: bool = False,
    rank: int | None = None,
    fields: Mapping[str, str] | None = None,
    password: str | None = None,
    default_rank: int | None = None,
) -> User:
    """Add a local user.

    With no rank the user gets the rules' default_rank, or the actor's own if that is lower.
    """
    kind: UserKind = "application" if application else "end"
    attributes = _with_fields({}, fields or {})
    _require_rank(rank)
    password_hash = None if password is None else credentials.hashed(password)
    with admin_action(store, actor, login, "add") as action:
        rights = action.rights(kind)
        rights.require_pages()
        rights.require("add_users")
        usual = max(default_rank or state.rule_facts(action.db).default_rank, rights.rank)
        if rank not in (None, usual):
            rights.require("rank")
        if password_hash:
            rights.require("passwords")
        user = replace(new_user(action, login, kind, rank or usual), attributes=attributes)
        if rights.actor:
            fields_by = tuple((name, rights.actor.id) for name in sorted(attributes))
            manual = Manual(password_by=rights.actor.id if password_hash else None, fields_by=fields_by)
            user = replace(user, manual=manual)
        user = action.save(user, "added by hand")
        if password_hash:
            credentials.save(action.db, user.id, password_hash)
    return user


def new_user(action: Action, login: str, kind: UserKind, rank: int) -> User:
    # A colon would end the name in Basic authentication, and could pass for the operator's "os:".
    if not login or login != login.strip() or ":" in login:
        raise Invalid("a login cannot be empty, hold a colon, or start or end with a space")
    if holder := users.find(action.db, login):
        raise Refused(f"the login '{holder.login}' is taken, by a user of {users.source_of(holder)}")
    return User(users.next_id(action.db), login, Ruling(rank), Access(rank), kind=kind)


def set_rank(store: Store, actor: Actor, login: str, rank: int | None) -> User:
    """Set a local user's rank, or pin a directory user's.

    A directory user's rank is pinned, and None unpins it. A rule's rank_cap still limits it.
    """
    _require_rank(rank)
    with admin_action(store, actor, login, f"set rank {rank}" if rank else "unpin the rank") as action:
        user, rights = action.target(login)
        rights.require("rank", user)
        refuse_support(user)
        if rank:
            rights.require_rank(rank)
        if rank and user.ruling.in_doubt and rank < user.ruling.rank_cap:
            raise Refused(
                f"{user.login} cannot have rank {rank}: a restriction may apply, "
                f"because {user.ruling.in_doubt}",
                reveals_rank=True,
            )
        if user.source:
            user = replace(user, manual=replace(user.manual, pinned_rank=rank))
            return action.save(user, f"rank pinned at {rank} by hand" if rank else "rank unpinned by hand")
        if rank is None:
            raise Refused(f"{user.login} is a local user, whose rank is not pinned but set")
        user = replace(
            user, ruling=replace(user.ruling, rank=rank), manual=replace(user.manual, pinned_rank=None)
        )
        return action.save(user, f"rank set to {rank} by hand")


def set_fields(store: Store, actor: Actor, login: str, fields: Mapping[str, str]) -> User:
    """Set fields of a local user. An empty value removes the field."""
    with admin_action(store, actor, login, "edit") as action:
        user, rights = action.target(login)
        _refuse_directory_user(user, "fields")
        attributes = _with_fields(user.attributes, fields)
        chosen = [name for name, value in fields.items() if value and value != user.attributes.get(name)]
        # Setting values again is how one vouches for them. A form that edits another field does not.
        if attributes == user.attributes and rights.is_unlimited:
            chosen = [name for name, _ in user.manual.fields_by if name in fields]
        edited = replace(user, attributes=attributes)
        edited = replace(edited, manual=replace(user.manual, fields_by=_setters(edited, chosen, rights)))
        naming = sorted(actor.naming_fields.intersection(chosen))
        if naming and rights.actor and rights.actor.id != user.id:
            if why := why_not_their_account(rights.actor, edited, action.catalogue, action.now):
                raise Forbidden(
                    f"{rights.actor.login} cannot set the {naming[0]} of {user.login}, who {why}. "
                    "Whoever sets it can become that account at a target"
                )
            action.require_separate_duties(rights.actor, edited, None)
        return action.save(edited, "edited by hand")


def _setters(user: User, chosen: list[str], rights: Rights) -> tuple[tuple[str, int], ...]:
    """Return who has set each field, now that the actor has set the `chosen` ones.

    Earlier setters stay, even of a field that is removed, until someone with no limits vouches for it.
    """
    setter = rights.actor.id if rights.actor else None
    if setter == user.id:
        setter = user.manual.password_by  # who may be the one at the keyboard
    vouched_for = chosen if rights.is_unlimited else []
    setters = {(name, id_) for name, id_ in user.manual.fields_by if name not in vouched_for}
    if setter:
        setters.update((name, setter) for name in chosen)
    return tuple(sorted(setters))


def set_password(store: Store, actor: Actor, login: str, password: str) -> User:
    password_hash = credentials.hashed(password)
    with admin_action(store, actor, login, "set the password") as action:
        user, rights = action.target(login)
        rights.require("passwords")
        _refuse_directory_user(user, "password")
        refuse_support(user)
        rights.require_password(user, action.now)
        changes = []
        holder = rights.actor.id if rights.actor else None
        if holder not in (user.id, user.manual.password_by):
            user = replace(user, manual=replace(user.manual, password_by=holder))
            if rights.actor:
                action.require_separate_duties(rights.actor, user, None)
            changes.append(Change(action.subject, user, "password set by hand"))
        credentials.save(action.db, user.id, password_hash)
        ledger.note(
            action.db,
            action.record(changes, "password set by hand"),
            "user",
            user.login,
            "password",
            "set by hand",
        )
    return user


def disable(store: Store, actor: Actor, login: str, reason: str = "") -> User:
    require_text("reason", reason)
    with admin_action(store, actor, login, "disable") as action:
        user, _ = action.target(login)
        why = disabled_by_hand(reason)
        user = action.save(replace(user, manual=replace(user.manual, disabled=why)), why)
        if user.kind == "support":
            credentials.forget(action.db, user.id)
    return user


def enable(store: Store, actor: Actor, login: str) -> User:
    """Enable a user who was disabled by hand or as unused. One disabled in the directory stays so."""
    with admin_action(store, actor, login, "enable") as action:
        user, rights = action.target(login)
        rights.require("permissions", user)  # it gives them their groups back
        if not user.active and not (user.manual.disabled or user.ruling.unused):
            raise Refused(f"{user.login} cannot be enabled by hand: {user.access.inactive}")
        if user.kind == "support" and not user.active:
            raise Refused(f"the support account {user.login} has ended, and that is final. Create a new one")
        user = replace(user, manual=replace(user.manual, disabled=""), ruling=replace(user.ruling, unused=""))
        return action.save(user, "enabled by hand")


def delete(store: Store, actor: Actor, login: str) -> User:
    with admin_action(store, actor, login, "delete") as action:
        user, rights = action.target(login)
        rights.require("add_users")
        rights.require_rank(_unpinned_rank(user))
        if user.source and user.ruling.left_at is None:
            raise Refused(
                f"{user.login} belongs to the source {user.source}, and would come back with its next sync. "
                "Disable them instead; or, if that source has left the settings, use `syncd source retire`"
            )
        if user.source:  # they would come back without their denies, so deleting them lifts each
            for deny in user.manual.denies:
                if name := action.catalogue.group_name(deny.group):
                    rights.require_group(name, user)
        action.record([Change(action.subject, None, "deleted by hand")], "deleted by hand")
    return user


def make_local(store: Store, actor: Actor, login: str) -> User:
    """Turn a directory user into a local one.

    The user keeps their rank and memberships, now as if set by hand, and syncs leave them alone.
    """
    with admin_action(store, actor, login, "make local") as action:
        user, rights = action.target(login)
        # It exempts the user from every cap and deny, so it needs each right that it touches.
        for right in ("add_users", "permissions", "rank"):
            rights.require(right, user)
        if user.source is None:
            raise Refused(f"{user.login} is already local")
        if rights.actor and (user.ruling.lapsed or user.ruling.left_at or _has_expired(user, action.now)):
            raise Forbidden(f"{rights.actor.login} cannot make {user.login} local: {user.access.inactive}")
        if rights.actor and user.id in _possible_identities(action, rights.actor):
            raise Forbidden(f"{user.login} cannot take themselves out from under the rules")
        rights.require_rank(_unpinned_rank(user))
        grants = _grants_to_keep(action, user)
        for group in grants:
            rights.require_group(group, user)
            rights.require_terms(group, grants[group].reason, grants[group].until)
        manual = Manual(
            grants=tuple(grants.values()), disabled=user.access.inactive, denies=user.manual.denies
        )
        local = replace(user, source=None, dn="", ruling=Ruling(user.access.rank), manual=manual)
        local = action.save(local, f"made local by hand, from the source {user.source}")
        credentials.forget(action.db, user.id)  # a password from before a takeover must not work again
        # Syncs look again at a clash every time, so the entry gets its user back if this one is deleted.
        clash = f"skipped: the login '{user.login}' belongs to a local user"
        mirror.add_problem(
            action.db, mirror.EntryProblem(user.source, user.entry_id, mirror.CLASH, user.dn, clash)
        )
    return local


def _grants_to_keep(action: Action, user: User) -> dict[str, ManualGrant]:
    """Return a grant by hand for each group of a user who becomes local, by the group's name."""
    # As if enabled, so that `enable` restores all their groups. A leaver lost their rights on leaving.
    ruling, manual = replace(user.ruling, unused=""), replace(user.manual, disabled="")
    groups = resolve(ruling, manual, action.catalogue, action.now).groups
    grants = {group: ManualGrant(group, action.actor.name, "kept on becoming local") for group in groups}
    for grant in user.manual.grants:
        if grant.group in grants and grant.group not in user.ruling.grants:
            grants[grant.group] = grant  # it keeps its maker, its reason and its end
    return grants


def _has_expired(user: User, now: float) -> bool:
    return user.ruling.expires_at is not None and user.ruling.expires_at <= now


def _possible_identities(action: Action, actor: User) -> set[int]:
    """Return the ids of the actor, and of all who may be at the keyboard through a password they set."""
    ids = {actor.id}
    while (holder := _password_holder(action, actor)) and holder.id not in ids:
        ids.add(holder.id)
        actor = holder
    return ids


def _password_holder(action: Action, user: User) -> User | None:
    holder_id = dict(holders_of(user, ())).get("password")
    return action.user_by_id(holder_id) if holder_id else None


def refuse_support(user: User) -> None:
    if user.kind == "support":
        raise Refused(f"{user.login} is a support account, which stays as it was created")


def refuse_second_support(action: Action) -> None:
    for other in users.scan(action.db, users.UserSearch(kind="support", status="active"), action.now):
        raise Refused(f"the support account {other.login} is enabled. Disable or delete it first")


def _unpinned_rank(user: User) -> int:
    """Return the rank that the user would get on joining again, after they and their pin were deleted."""
    return max(user.ruling.rank, user.ruling.rank_cap)


def _refuse_directory_user(user: User, what: str) -> None:
    if user.source:
        raise Refused(f"the source {user.source} owns the {what} of {user.login}")


def _require_rank(rank: int | None) -> None:
    if rank is not None and not HIGHEST_RANK <= rank <= LOWEST_RANK:
        raise Invalid(f"a rank is {HIGHEST_RANK} (highest) to {LOWEST_RANK}, not {rank}")


def _with_fields(attributes: Mapping[str, str], fields: Mapping[str, str]) -> dict[str, str]:
    for name, value in fields.items():
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,63}", name) or name in _NOT_FIELDS:
            raise Invalid(f"{name[:64]!r} is not the name of a field, such as email or display_name")
        require_text(name, value)
    return {name: value for name, value in {**attributes, **fields}.items() if value}


_NOT_FIELDS = {"login", "kind", "source", "status", "reason", "rank", "groups", "refused", "dn", "password"}


def holder_warnings(store: Store, actor: Actor, user: User) -> list[str]:
    """Warn if whoever set the user's password or address could now gain by it.

    This is for the operator, whom nothing refuses.
    """
    if not holders_of(user, actor.naming_fields):
        return []
    with store.reading() as db:
        return list(warnings_of_holders(db, user, actor.naming_fields, state.catalogue(db), time.time()))
