"""Finding users, and one user's page."""

import time
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response
from sqlalchemy import Connection

from syncd.reports.explain import explain
from syncd.reports.status_words import delivery_lines
from syncd.web.console import allowed_edits, charts
from syncd.web.console.forms import Id, passes
from syncd.web.console.pages import PAGE_SIZE, page_router, render
from syncd.web.console.session import Administrator
from syncd.web.services import Services, Site
from syncd_store import history, state, users
from syncd_store.admin.caller import Caller
from syncd_store.admin.sign_ins import require_unlock
from syncd_store.auth import sign_ins, throttle, tokens
from syncd_store.deliveries import DELIVERY
from syncd_store.errors import NotFound
from syncd_store.model.catalogue import LOWEST_RANK
from syncd_store.model.resolver import resolved
from syncd_store.model.user import User
from syncd_store.output.records import Record, privilege_report, user_record

_HISTORY_PAGE_SIZE = 10
_MOST_SESSIONS = 20
_NOTICES = {
    "add": "The user was added.",
    "grant": "The group was granted.",
    "revoke": "The grant was revoked.",
    "deny": "The group was denied.",
    "lift": "The deny was lifted.",
    "rank": "The rank was saved.",
    "fields": "The details were saved.",
    "password": "The password was set.",
    "unlock": "The failed sign-ins were cleared.",
    "sessions": "The user was signed out.",
    "disable": "The user was disabled.",
    "enable": "The user was enabled.",
    "delete": "The user was deleted.",
}

router = page_router()


@router.get("/users")
def find_users(
    request: Request,
    site: Site,
    me: Administrator,
    q: str = "",
    status: Literal["", "active", "inactive"] = "",
    group: str = "",
    source: str = "",
    rank: Annotated[int, Query(ge=0, le=LOWEST_RANK)] = 0,
    after: str = "",
    done: str = "",
) -> Response:
    me.require("read users")
    groups = (me.catalogue.require_group(group),) if group else ()
    search = me.searchable(
        users.UserSearch(text=q.strip(), source=source, status=status, rank=rank, groups=groups)
    )
    now = time.time()
    with site.store.reading() as db:
        catalogue, total = state.catalogue(db), users.count(db, search, now)
        found = users.page(db, search, now, PAGE_SIZE + 1, after) if total else []
    return render(
        request,
        "users",
        users=[me.visible(user_record(resolved(user, catalogue, now))) for user in found[:PAGE_SIZE]],
        total=total,
        query={"q": q, "status": status, "group": group, "rank": rank, "source": source},
        after=after,
        more=len(found) > PAGE_SIZE,
        may_add=bool(allowed_edits.for_new_users(me)),
        notice=_NOTICES.get(done, ""),
    )


@router.get("/user")
def show_user(
    request: Request, site: Site, me: Administrator, login: str, before: Id = 0, done: str = ""
) -> Response:
    return user_page(request, site, me, login, before=before, notice=_NOTICES.get(done, ""))


def user_page(
    request: Request,
    site: Services,
    me: Caller,
    login: str,
    status: int = 200,
    before: int = 0,
    **banner: str,
) -> Response:
    me.require("read users")
    now = time.time()
    with site.store.reading() as db:
        user, catalogue = users.find(db, login), state.catalogue(db)
        if user is None or user.kind not in me.readable_kinds():
            raise NotFound(f"no user that you may see has the login '{login}'")
        user, whole = resolved(user, catalogue, now), None
        signing_in = _signing_in(db, site, me, user, now)
        if me.sees_all(user.kind):
            sees_end_users = "end" in me.readable_kinds()
            why = explain(db, user, now, targets=site.settings.targets, with_clashes=sees_end_users)
            # A delivery does not tell which kind of user had the login then.
            deliveries = (
                me.may("read the audit trail") or len(db.scalars(history.holders_of(user.login)).all()) == 1
            )
            past = history.audit_records(db, history.Filter(user=user.login), _HISTORY_PAGE_SIZE + 1, before)
            whole = {
                "why": why,
                "targets": [{**each, "lines": delivery_lines(each)} for each in why["targets"]],
                "picture": charts.picture(why),
                "report": privilege_report(user, catalogue),
                "history": [
                    record for record in past[:_HISTORY_PAGE_SIZE] if _may_see(me, record, deliveries)
                ],
                "older": past[-2]["id"] if len(past) > _HISTORY_PAGE_SIZE else None,
            }
    return render(
        request,
        "user",
        status,
        user=me.visible(user_record(user)),
        ranks=catalogue.ranks,
        whole=whole,
        signing_in=signing_in,
        before=before,
        offers=allowed_edits.for_user(me, user, now),
        **banner,
    )


def _signing_in(db: Connection, site: Services, me: Caller, user: User, now: float) -> Record:
    web, account, rights = site.settings.web, throttle.account(user.login), me.rights(user.kind)
    wait = throttle.locked_for(db, {account: web.max_failures_per_account}, web.failure_window, now)
    sessions = tokens.sessions(db, user.id, now)
    return {
        "last": sign_ins.last_sign_in(db, user.id),
        "failures": throttle.failures(db, account, web.failure_window, now),
        "window": web.failure_window,
        "locked_until": now + wait if wait else None,
        "sessions": sessions[:_MOST_SESSIONS],
        "older_sessions": len(sessions[_MOST_SESSIONS:]),
        "may_unlock": passes(require_unlock, rights, user),
        "may_end": passes(rights.require_reach, user),
    }


def _may_see(me: Caller, record: Mapping[str, Any], deliveries: bool) -> bool:
    """Say whether the caller may see an audit record, as another kind of user may have had the login."""
    if record["kind"] == DELIVERY:
        return deliveries
    return all(me.sees_all(side["kind"]) for side in (record["before"], record["after"]) if side)
