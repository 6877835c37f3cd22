"""The first page: how each source and target is doing, recent runs, and what the guard holds."""

import time

from fastapi import Request, Response
from sqlalchemy import Connection

from syncd.reports.status import status_record
from syncd.reports.status_words import daemon_lines, rule_files_line, target_lines
from syncd.sync.read.source_state import load_state
from syncd.web.console import charts
from syncd.web.console.forms import Page, passes
from syncd.web.console.hold import vanished_lines
from syncd.web.console.pages import go_to, page_router, render
from syncd.web.console.session import Administrator
from syncd.web.services import Site
from syncd_store import deliveries, history_start, runs, sync_requests
from syncd_store.db import tables

_NOTICES = {
    "approve": "The held changes were applied.",
    "approve-part": "The chosen changes were applied.",
    "sync": "The daemon has synced the source.",
}

router = page_router()


@router.get("/")
def overview(
    request: Request, site: Site, me: Administrator, source: str = "", page: Page = 0, done: str = ""
) -> Response:
    me.require("read status")
    with site.store.reading() as db:
        status = status_record(db, site.settings, time.time(), kinds=me.wholly_seen_kinds())
        run = tables.runs.c  # good pushes would crowd out the syncs that they follow
        recent = runs.newest(
            db,
            run.id > history_start.last_dropped_run(db),
            run.kind != "manual",
            (run.kind != runs.PUSH) | (run.outcome != "done"),
            limit=charts.MOST_BARS,
        )
        asked = {each["name"]: _unanswered(db, each["name"]) for each in status["sources"]}
    held = [each["held"] for each in status["sources"] if each["held"]]
    if any(hold["source"] == source for hold in held):  # a link of 0.1.0, which paged the hold here
        return go_to("hold", source=source, page=page)
    return render(
        request,
        "overview",
        status=status,
        rule_files=rule_files_line(status["rule_files"]).replace("`", ""),
        daemon_lines=daemon_lines,
        target_lines=target_lines,
        step_words=deliveries.step_words,
        runs=recent[:5],
        bars=charts.bars(recent),
        holds=[{**hold, "kept": vanished_lines(hold)} for hold in held],
        asked=asked,
        syncable=site.settings.sources if passes(me.require_editing) else (),
        notice=_NOTICES.get(done, ""),
    )


def _unanswered(db: Connection, source: str) -> sync_requests.SyncRequest | None:
    """Find a request that no sync has met. One outlives its daemon, and `syncd sync` may then meet it."""
    request = sync_requests.waiting(db, source)
    return request if request and request.at > (load_state(db, source).read_at or 0) else None
