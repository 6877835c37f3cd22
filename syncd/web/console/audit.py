"""The audit log."""

from fastapi import Request, Response

from syncd.web.console.pages import PAGE_SIZE, page_router, render
from syncd.web.console.session import Administrator
from syncd.web.console.users import Id
from syncd.web.services import Site
from syncd_store import history

router = page_router()


@router.get("/audit")
def audit_log(
    request: Request,
    site: Site,
    me: Administrator,
    user: str = "",
    group: str = "",
    actor: str = "",
    run: Id = 0,
    before: Id = 0,
) -> Response:
    me.require("read the audit trail")
    wanted = history.Filter(user=user.strip(), group=group.strip(), actor=actor.strip(), run=run or None)
    with site.store.reading() as db:
        found = history.audit_records(db, wanted, PAGE_SIZE + 1, before)
    return render(
        request,
        "audit",
        records=found[:PAGE_SIZE],
        query={"user": user, "group": group, "actor": actor, "run": run},
        before=before,
        older=found[-2]["id"] if len(found) > PAGE_SIZE else None,
    )
