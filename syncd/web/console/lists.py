"""The lists behind the overview's counts, and who can use a resource."""

import time
from itertools import islice
from typing import Literal

from fastapi import Request, Response

from syncd.web.console.forms import Page
from syncd.web.console.pages import PAGE_SIZE, page_router, render
from syncd.web.console.session import Administrator
from syncd.web.services import Site
from syncd_store import mirror, users
from syncd_store.admin.caller import KINDS, Caller
from syncd_store.errors import Forbidden, NotFound
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import defined_name
from syncd_store.model.resolver import resolved

router = page_router()


@router.get("/problems")
def problems(request: Request, site: Site, me: Administrator, source: str = "", page: Page = 0) -> Response:
    if "end" not in me.readable_kinds():
        raise Forbidden(f"{me.user.login} may not see end users, whose entries the problems name")
    with site.store.reading() as db:
        found = mirror.problems(db, source or None)
    end = (page + 1) * PAGE_SIZE
    return render(
        request,
        "problems",
        problems=found[end - PAGE_SIZE : end],
        total=len(found),
        source=source,
        page=page,
        more=len(found) > end,
    )


@router.get("/refusals")
def refusals(request: Request, site: Site, me: Administrator, source: str = "", after: str = "") -> Response:
    search, now = users.UserSearch(source=source, refused=True, kinds=_wholly_seen(me)), time.time()
    with site.store.reading() as db:
        found = users.page(db, search, now, PAGE_SIZE + 1, after)
    return render(
        request,
        "refusals",
        users=[resolved(user, me.catalogue, now) for user in found[:PAGE_SIZE]],
        source=source,
        after=after,
        more=len(found) > PAGE_SIZE,
    )


@router.get("/who-can")
def who_can(
    request: Request,
    site: Site,
    me: Administrator,
    level: Literal["read", "update"] = "read",
    application: str = "",
    resource: str = "",
    after: str = "",
) -> Response:
    seen, known, resource = _wholly_seen(me), _resources(me.catalogue), resource.strip()
    found, warning = [], ""
    if application and resource:
        with site.store.reading() as db:
            allowed = users.allowed(db, level, application, resource, time.time(), after)
            found = list(islice((pair for pair in allowed if pair[0].kind in seen), PAGE_SIZE + 1))
        try:
            application = defined_name("application", application, known)
            defined_name("listed resource", resource, {*known[application], "*"})
        except NotFound as missing:
            warning = str(missing)
    return render(
        request,
        "who_can",
        known=known,
        query={"level": level, "application": application, "resource": resource},
        found=found[:PAGE_SIZE],
        seen=seen,
        warning=warning,
        after=after,
        more=len(found) > PAGE_SIZE,
    )


def _wholly_seen(me: Caller) -> tuple[str, ...]:
    """List the kinds of user whose groups and rank the caller sees. A refusal or a reason reveals both."""
    if not (kinds := tuple(kind for kind in KINDS if me.sees_all(kind))):
        me.require_all("end")
    return kinds


def _resources(catalogue: Catalogue) -> dict[str, set[str]]:
    known = {application: set(resources) for application, resources in catalogue.applications.items()}
    for role in catalogue.roles.values():
        for application, resources in role.permissions.items():
            known.setdefault(application, set()).update(resources)
    return known
