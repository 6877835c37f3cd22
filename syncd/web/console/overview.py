"""The first page: how each source is doing, recent runs, and what the guard holds."""

import time
from typing import Annotated

from fastapi import Query, Request, Response
from sqlalchemy import Connection

from syncd.status import status_record
from syncd.sync.guard.risk import KINDS
from syncd.web.approving import approve_as
from syncd.web.console import charts
from syncd.web.console.pages import go_to, page_router, render
from syncd.web.console.session import THROUGH, Administrator, Form
from syncd.web.services import Site
from syncd_store import holds, runs
from syncd_store.admin.caller import Caller
from syncd_store.db import tables
from syncd_store.output.changes import user_words
from syncd_store.output.records import Record

HELD_PAGE_SIZE = 20

router = page_router()


@router.get("/")
def overview(
    request: Request,
    site: Site,
    me: Administrator,
    source: str = "",
    page: Annotated[int, Query(ge=0, le=10**6)] = 0,
    done: str = "",
) -> Response:
    me.require("read status")
    with site.store.reading() as db:
        status = status_record(db, site.settings, time.time(), logins=me.sees_all("end"))
        recent = runs.newest(db, tables.runs.c.kind != "manual", limit=charts.MOST_BARS)
        holds = [
            each["held"] | _held_page(db, me, each["name"], page if each["name"] == source else 0)
            for each in status["sources"]
            if each["held"]
        ]
    return render(
        request,
        "overview",
        status=status,
        kinds=KINDS,
        runs=recent[:5],
        bars=charts.bars(recent),
        # A held edit to the definitions affects every hold, so they are approved together.
        approvals=[holds] if any(hold["catalogue"] for hold in holds) else [[hold] for hold in holds],
        notice="The held changes were applied." if done == "approve" else "",
    )


@router.post("/approve")
def approve(site: Site, me: Administrator, form: Form) -> Response:
    def fields(prefix: str) -> dict[str, str]:
        return {name.removeprefix(prefix): value for name, value in form.items() if name.startswith(prefix)}

    logins, kinds = ([*filter(None, fields(prefix).values())] for prefix in ("user:", "kind:"))
    approve_as(site, me, fields("hold:"), THROUGH, logins, kinds, form.get("reason", ""))
    return go_to("", done="approve")


def _held_page(db: Connection, me: Caller, source: str, page: int) -> Record:
    found = holds.held_changes(db, source, HELD_PAGE_SIZE + 1, page * HELD_PAGE_SIZE)
    changes = found[:HELD_PAGE_SIZE]
    shown = [(change, user_words(change)) for change in changes if me.sees_all(change.user.kind)]
    return {
        "changes": shown,
        "hidden": len(changes) - len(shown),
        "page": page,
        "more": len(found) > HELD_PAGE_SIZE,
    }
