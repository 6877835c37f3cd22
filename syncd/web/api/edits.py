"""Changing users and grants. The administration layer checks each right, and audits each refusal."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter

from syncd.web.api.bearer import THROUGH, Holder
from syncd.web.api.requests import (
    Name,
    NewAttributes,
    NewDeny,
    NewGrant,
    NewPassword,
    NewRank,
    NewUser,
    Text,
    Why,
)
from syncd.web.api.responses import failures, model_of
from syncd.web.services import Services, Site
from syncd_store import users
from syncd_store.admin import accounts, denies, grants
from syncd_store.admin.caller import Caller
from syncd_store.errors import NotFound, Refused
from syncd_store.model.user import User
from syncd_store.output.records import Record, UserRecord, user_record
from syncd_store.users import no_such_user

router = APIRouter(tags=["edits"], responses=failures(400, 404, 409, 413, 429))


@router.post("/users", response_model=model_of(UserRecord), status_code=201)
def add_user(site: Site, caller: Holder, body: NewUser) -> Record:
    user = accounts.add_user(
        site.store,
        site.actor(caller, THROUGH),
        body.login,
        application=body.kind == "application",
        rank=body.rank,
        fields=body.attributes,
        password=body.password,
    )
    return caller.visible(user_record(user))


@router.patch("/users/{login:path}", response_model=model_of(UserRecord))
def set_attributes(site: Site, caller: Holder, login: Name, body: NewAttributes) -> Record:
    return _edit(site, caller, accounts.set_fields, login, body.attributes)


@router.delete("/users/{login:path}", status_code=204)
def delete_user(site: Site, caller: Holder, login: Name) -> None:
    _edit(site, caller, accounts.delete, login)


@router.put("/users/{login:path}/rank", response_model=model_of(UserRecord))
def set_rank(site: Site, caller: Holder, login: Name, body: NewRank) -> Record:
    return _edit(site, caller, accounts.set_rank, login, body.rank)


@router.put("/users/{login:path}/password", status_code=204)
def set_password(site: Site, caller: Holder, login: Name, body: NewPassword) -> None:
    _edit(site, caller, accounts.set_password, login, body.password)


@router.post("/users/{login:path}/disable", response_model=model_of(UserRecord))
def disable_user(site: Site, caller: Holder, login: Name, body: Why | None = None) -> Record:
    return _edit(site, caller, accounts.disable, login, body.reason if body else "")


@router.post("/users/{login:path}/enable", response_model=model_of(UserRecord))
def enable_user(site: Site, caller: Holder, login: Name) -> Record:
    return _edit(site, caller, accounts.enable, login)


@router.post("/users/{login:path}/make-local", response_model=model_of(UserRecord))
def make_local(site: Site, caller: Holder, login: Name) -> Record:
    """Make a directory user local, with the rank and groups that they have. No rule applies after that."""
    return _edit(site, caller, accounts.make_local, login)


@router.post("/grants", response_model=model_of(UserRecord))
def grant(site: Site, caller: Holder, body: NewGrant) -> Record:
    """Replaces an earlier grant of the same group by hand."""
    return _edit_group(site, caller, grants.grant, body.login, body.group, reason=body.reason, **body.term())


@router.delete("/grants", response_model=model_of(UserRecord))
def revoke(site: Site, caller: Holder, login: Name, group: Name, reason: Text = "") -> Record:
    """The user stays a member if a rule grants the group too."""
    return _edit_group(site, caller, grants.revoke, login, group, reason=reason)


@router.post("/denies", response_model=model_of(UserRecord))
def deny(site: Site, caller: Holder, body: NewDeny) -> Record:
    """Keep a group from a user, whatever grants it. Replaces an earlier deny of the same group by hand."""
    return _edit_group(site, caller, denies.deny, body.login, body.group, reason=body.reason, **body.term())


@router.delete("/denies", response_model=model_of(UserRecord))
def lift_deny(site: Site, caller: Holder, login: Name, group: Name, reason: Text = "") -> Record:
    """It takes the rights that granting the group would. A rule's deny stays."""
    return _edit_group(site, caller, denies.lift, login, group, reason=reason)


def _edit_group(
    site: Services, caller: Caller, action: Callable[..., User], login: str, group: str, **options: Any
) -> Record:
    """Grant, revoke or deny a group. Its owner reaches users whom no role of theirs shows.

    So the answer about such a user has only their login, kind and status, and the owner's own groups.
    """
    if not caller.owned_group(group):
        return _edit(site, caller, action, login, group, **options)
    user = action(site.store, site.actor(caller, THROUGH), login, group, **options)
    return caller.visible_to_owner(user_record(user))


def _edit(
    site: Services, caller: Caller, action: Callable[..., User], login: str, *values: Any, **options: Any
) -> Record:
    """Make an edit. A refusal is audited in full, but the answer tells only what the caller may see."""
    try:
        user = action(site.store, site.actor(caller, THROUGH), login, *values, **options)
    except (Refused, NotFound):
        caller.require_editing()
        with site.store.reading() as db:
            target = users.find(db, login)
        if target is None or target.kind not in caller.readable_kinds():
            raise no_such_user(login) from None
        raise
    return caller.visible(user_record(user))
