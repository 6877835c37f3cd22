"""Forms that change users. The administration layer allows or refuses each, and audits both."""

import re

from fastapi import Request, Response

from syncd.web.console import allowed_edits
from syncd.web.console.forms import term
from syncd.web.console.pages import go_to, page_router, render
from syncd.web.console.session import THROUGH, Administrator, Form
from syncd.web.console.users import user_page
from syncd.web.errors import status_and_message
from syncd.web.services import Site
from syncd_store.admin import accounts, denies, grants, sign_ins
from syncd_store.admin.action import Actor
from syncd_store.admin.caller import Caller
from syncd_store.db.database import Store
from syncd_store.errors import Forbidden, Invalid, NotFound, Refused
from syncd_store.model.user import User

router = page_router()


@router.get("/users/new")
def new_user(request: Request, me: Administrator, kind: str = "") -> Response:
    return _new_user_page(request, me, {"kind": kind})


@router.post("/users/new")
def add_user(request: Request, site: Site, me: Administrator, form: Form) -> Response:
    try:
        user = accounts.add_user(
            site.store,
            site.actor(me, THROUGH),
            form.get("login", "").strip(),
            application=form.get("kind") == "application",
            rank=_rank(form),
            fields=_fields(form),
            password=form.get("password") or None,
        )
    except (Refused, Invalid) as refusal:
        return _new_user_page(request, me, form, *status_and_message(refusal))
    return go_to("user", login=user.login, done="add")


@router.post("/user/{edit}")
def edit_user(request: Request, site: Site, me: Administrator, form: Form, edit: str, login: str) -> Response:
    try:
        user = _apply(site.store, site.actor(me, THROUGH), login, edit, form)
    except (Refused, Invalid) as refusal:
        status, message = status_and_message(refusal)
        return user_page(request, site, me, login, status, error=message)
    return go_to("users", done=edit) if edit == "delete" else go_to("user", login=user.login, done=edit)


def _apply(store: Store, actor: Actor, login: str, edit: str, form: dict[str, str]) -> User:
    group, reason = form.get("group", ""), form.get("reason", "").strip()
    match edit:
        case "grant":
            return grants.grant(store, actor, login, group, reason=reason, **term(form))
        case "revoke":
            return grants.revoke(store, actor, login, group, reason=reason)
        case "deny":
            return denies.deny(store, actor, login, group, reason=reason, **term(form))
        case "lift":
            return denies.lift(store, actor, login, group, reason=reason)
        case "rank":
            return accounts.set_rank(store, actor, login, _rank(form))
        case "fields":
            return accounts.set_fields(store, actor, login, _fields(form))
        case "password":
            return accounts.set_password(store, actor, login, form.get("password", ""))
        case "unlock":
            return sign_ins.unlock(store, actor, login)
        case "sessions":
            return sign_ins.end_sessions(store, actor, login, form.get("session"))
        case "disable":
            return accounts.disable(store, actor, login, reason)
        case "enable":
            return accounts.enable(store, actor, login)
        case "delete":
            if not form.get("sure"):
                raise Invalid("tick the box to confirm the deletion")
            return accounts.delete(store, actor, login)
    raise NotFound("there is no such edit")


def _new_user_page(
    request: Request, me: Caller, typed: dict[str, str], status: int = 200, error: str = ""
) -> Response:
    if not (kinds := allowed_edits.for_new_users(me)):
        raise Forbidden(f"{me.user.login} may not add users")
    kind = next((kind for kind in kinds if kind == typed.get("kind")), next(iter(kinds)))
    return render(
        request,
        "new_user",
        status,
        kinds=kinds,
        kind=kind,
        typed=typed,
        ranks=me.catalogue.ranks,
        error=error,
    )


def _fields(form: dict[str, str]) -> dict[str, str]:
    return {name: form[name].strip() for name in allowed_edits.FIELDS if name in form}


def _rank(form: dict[str, str]) -> int | None:
    if not re.fullmatch("[0-9]{0,2}", rank := form.get("rank", "")):
        raise Invalid("a rank is a number from 1 to 10")
    return int(rank) if rank else None
