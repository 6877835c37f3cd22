"""One group's page: its members now or on a past day, and granting, revoking and denying it.

An owner with no role comes here too, so each route asks what the caller may do with this very group.
"""

import re
import time
from collections.abc import Mapping
from itertools import islice

from fastapi import Request, Response
from sqlalchemy import Connection

from syncd.text.counts import counted
from syncd.web.console.definitions import places
from syncd.web.console.forms import Id, listed, passes, term
from syncd.web.console.group_members import end_of_day
from syncd.web.console.group_offers import Offers
from syncd.web.console.pages import PAGE_SIZE, go_to, page_router, render
from syncd.web.console.session import THROUGH, AdministratorOrOwner, Form
from syncd.web.errors import status_and_message
from syncd.web.services import Services, Site
from syncd_store import users
from syncd_store.admin import denies, grants
from syncd_store.admin.caller import Caller
from syncd_store.errors import Invalid, NotFound, Refused
from syncd_store.members import Members, denied_by_hand
from syncd_store.output.members import why_member
from syncd_store.output.records import Record, user_record

_NOTICES = {
    "revoke": "The grant was revoked.",
    "revoke-kept": "The grant was revoked, but a rule still gives them the group. A deny would take it away.",
    "deny": "The group was denied.",
    "lift": "The deny was lifted.",
}

router = page_router()


@router.get("/group")
def show_group(
    request: Request,
    site: Site,
    me: AdministratorOrOwner,
    name: str,
    q: str = "",
    day: str = "",
    after: str = "",
    denied_after: str = "",
    deny: str = "",
    added: Id = 0,
    done: str = "",
) -> Response:
    notice = f"The group was granted to {counted(added, 'user')}." if added else _NOTICES.get(done, "")
    return _page(
        request,
        site,
        me,
        me.require_group(name),
        typed={"q": q},
        denying={"login": deny},
        day=day,
        after=after,
        denied_after=denied_after,
        notice=notice,
    )


@router.post("/group/add")
def add_members(request: Request, site: Site, me: AdministratorOrOwner, form: Form, name: str) -> Response:
    name = me.require_group(name)
    typed = filter(None, map(str.strip, re.split(r"[,\n]", form.get("logins", ""))))
    try:
        if not (logins := [*listed(form, "user"), *typed]):
            raise Invalid("name at least one user")
        reason = form.get("reason", "").strip()
        added = grants.grant_many(
            site.store, site.actor(me, THROUGH), logins, name, reason=reason, **term(form)
        )
    except (Refused, Invalid, NotFound) as refusal:
        status, message = status_and_message(refusal)
        return _page(request, site, me, name, status, typed=form, error=f"Nobody was added: {message}")
    return go_to("group", name=name, added=len(added))


@router.post("/group/{edit}")
def edit_member(
    request: Request, site: Site, me: AdministratorOrOwner, form: Form, edit: str, name: str
) -> Response:
    name, actor = me.require_group(name), site.actor(me, THROUGH)
    login, reason = form.get("login", "").strip(), form.get("reason", "").strip()
    try:
        match edit:
            case "revoke":
                user = grants.revoke(site.store, actor, login, name, reason=reason)
                edit = "revoke-kept" if name in user.access.groups else edit
            case "deny":
                denies.deny(site.store, actor, login, name, reason=reason, **term(form))
            case "lift":
                denies.lift(site.store, actor, login, name, reason=reason)
            case _:
                raise NotFound("there is no such edit")
    except (Refused, Invalid, NotFound) as refusal:
        status, message = status_and_message(refusal)
        denying = form if edit == "deny" else {}
        return _page(
            request, site, me, name, status, denying=denying, error=f"Nothing was changed: {message}"
        )
    return go_to("group", name=name, done=edit)


def _page(
    request: Request,
    site: Services,
    me: Caller,
    name: str,
    status: int = 200,
    *,
    typed: Mapping[str, str] = {},
    denying: Mapping[str, str] = {},
    day: str = "",
    after: str = "",
    denied_after: str = "",
    **banner: str,
) -> Response:
    """Render the page. `typed` fills the form that grants, and `denying` the one that denies."""
    seen, offers = me.kinds_seen_in(name), Offers(me, name)
    members = denied = None
    with site.store.reading() as db:
        if seen:
            members = _members(db, me, name, day, after)
        if seen and not day:
            denied = list(islice(denied_by_hand(db, name, me, denied_after), PAGE_SIZE + 1))
        candidates = _candidates(db, me, offers, typed.get("q", "").strip())
        defined_in = places(db) if me.may("read definitions") else None
    return render(
        request,
        "group",
        status,
        name=name,
        group=me.catalogue.groups[name],
        places=defined_in,
        seen=seen,
        offers=offers,
        day=day,
        today=time.strftime("%Y-%m-%d", time.gmtime()),
        members=members,
        why_member=why_member,
        after=after,
        denied=(denied or [])[:PAGE_SIZE],
        more_denied=len(denied or []) > PAGE_SIZE,
        denied_after=denied_after,
        candidates=candidates[:PAGE_SIZE],
        more_candidates=len(candidates) > PAGE_SIZE,
        typed=typed,
        ticked=listed(typed, "user"),
        denying=denying,
        **banner,
    )


def _members(db: Connection, me: Caller, name: str, day: str, after: str) -> Record:
    try:
        report = Members(db, name, end_of_day(day), me)
    except NotFound as unknown:  # the day is before the first run, or before the group
        return {"unknown": str(unknown)}
    found = report.page(PAGE_SIZE + 1, after)
    more = len(found) > PAGE_SIZE
    total = None  # counting a past day's members would mean reading every one of them
    if not (after or more):
        total = len(found)
    elif not day:
        total = users.count(db, users.UserSearch(groups=(name,), kinds=me.kinds_seen_in(name)), report.at)
    return {"unknown": "", "at": report.at, "rows": found[:PAGE_SIZE], "more": more, "total": total}


def _candidates(db: Connection, me: Caller, offers: Offers, text: str) -> list[Record]:
    if not (text and offers.searchable):
        return []
    search = users.UserSearch(text=text, status="active", kinds=offers.searchable)
    others = (
        user for user in users.current(db, search, time.time()) if offers.group not in user.access.groups
    )
    return [
        me.visible(user_record(user)) | {"in_reach": passes(offers.require_give, user)}
        for user in islice(others, PAGE_SIZE + 1)
    ]
