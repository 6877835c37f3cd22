"""One group's page: its members, and adding several at once."""

import re
import time
from collections.abc import Mapping
from itertools import islice

from fastapi import Request, Response

from syncd.text.counts import counted
from syncd.web.console.definitions import places
from syncd.web.console.forms import Id, lasts, listed, passes
from syncd.web.console.pages import PAGE_SIZE, go_to, page_router, render
from syncd.web.console.session import THROUGH, Administrator, Form
from syncd.web.errors import status_and_message
from syncd.web.services import Services, Site
from syncd_store import users
from syncd_store.admin import grants
from syncd_store.admin.caller import KINDS, Caller
from syncd_store.errors import Invalid, NotFound, Refused
from syncd_store.model.resolver import resolved
from syncd_store.model.user import User, UserKind
from syncd_store.output.records import user_record

router = page_router()


@router.get("/group")
def show_group(
    request: Request, site: Site, me: Administrator, name: str, q: str = "", after: str = "", added: Id = 0
) -> Response:
    notice = f"The group was granted to {counted(added, 'user')}." if added else ""
    return _page(request, site, me, name, {"q": q}, after=after, notice=notice)


@router.post("/group/add")
def add_members(request: Request, site: Site, me: Administrator, form: Form, name: str) -> Response:
    typed = filter(None, map(str.strip, re.split(r"[,\n]", form.get("logins", ""))))
    try:
        if not (logins := [*listed(form, "user"), *typed]):
            raise Invalid("tick or type at least one user")
        reason = form.get("reason", "").strip()
        added = grants.grant_many(
            site.store, site.actor(me, THROUGH), logins, name, reason=reason, seconds=lasts(form)
        )
    except (Refused, Invalid, NotFound) as refusal:
        status, message = status_and_message(refusal)
        return _page(request, site, me, name, form, status, error=f"Nobody was added: {message}")
    return go_to("group", name=name, added=len(added))


def _page(
    request: Request,
    site: Services,
    me: Caller,
    name: str,
    typed: Mapping[str, str],
    status: int = 200,
    after: str = "",
    **banner: str,
) -> Response:
    me.require("read definitions")
    name, now = me.catalogue.require_group(name), time.time()
    seen = tuple(kind for kind in KINDS if me.sees(kind, "permissions"))
    grantable = tuple(kind for kind in seen if kind != "support" and passes(_require_grant, me, kind, name))
    members, text = users.UserSearch(groups=(name,), kinds=seen), typed.get("q", "").strip()
    with site.store.reading() as db:
        total, found = users.count(db, members, now), users.page(db, members, now, PAGE_SIZE + 1, after)
        matching = users.current(db, users.UserSearch(text=text, status="active", kinds=grantable), now)
        others = (user for user in matching if name not in user.access.groups)
        candidates = list(islice(others, PAGE_SIZE + 1)) if text else []
        defined_in = places(db)
    return render(
        request,
        "group",
        status,
        name=name,
        group=me.catalogue.groups[name],
        places=defined_in,
        seen=seen,
        total=total,
        members=[
            me.visible(user_record(resolved(user, me.catalogue, now)))
            | {"by_rule": name in user.ruling.grants}
            for user in found[:PAGE_SIZE]
        ],
        after=after,
        more=len(found) > PAGE_SIZE,
        may_add=bool(grantable),
        candidates=[
            me.visible(user_record(user)) | {"in_reach": passes(_require_reach, me, user)}
            for user in candidates[:PAGE_SIZE]
        ],
        more_candidates=len(candidates) > PAGE_SIZE,
        typed=typed,
        ticked=listed(typed, "user"),
        **banner,
    )


def _require_grant(me: Caller, kind: UserKind, group: str) -> None:
    rights = me.rights(kind)
    rights.require_pages()
    rights.require("permissions")
    rights.require_group(group)


def _require_reach(me: Caller, user: User) -> None:
    rights = me.rights(user.kind)
    rights.require_reach(user)
    rights.require("permissions", user)
