"""The audit log, as a page and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Annotated

from fastapi import Depends, Request, Response
from fastapi.responses import StreamingResponse

from syncd.text.escaping import inert_row
from syncd.web.console.forms import Id, moment
from syncd.web.console.pages import PAGE_SIZE, page_router, render
from syncd.web.console.session import Administrator
from syncd.web.services import Site
from syncd_store import history, history_start
from syncd_store.db.database import Store
from syncd_store.errors import Invalid
from syncd_store.output.because import records_for_reader

EXPORT_BATCH = 2000
_FILTERS = ("user", "group", "actor", "since", "until", "run")
_COLUMNS = ("id", "run", "at", "actor", "kind", "subject", "action", "summary", "cause")

router = page_router()


def _filter(
    me: Administrator,
    user: str = "",
    group: str = "",
    actor: str = "",
    since: str = "",
    until: str = "",
    run: Id = 0,
    access_only: bool = False,
) -> history.Filter:
    me.require("read the audit trail")
    first, last = moment(since, end=False), moment(until, end=True)
    if first is not None and last is not None and first > last:
        raise Invalid("the first day is later than the last")
    return history.Filter(
        user=user.strip(),
        group=group.strip(),
        actor=actor.strip(),
        since=first,
        until=last,
        run=run or None,
        access_only=access_only,
    )


Wanted = Annotated[history.Filter, Depends(_filter)]


@router.get("/audit")
def audit_log(request: Request, site: Site, me: Administrator, wanted: Wanted, before: Id = 0) -> Response:
    with site.store.reading() as db:
        found = history.audit_records(db, wanted, PAGE_SIZE + 1, before)
        trimmed = history.where_history_starts(db) if history_start.load(db) else ""
    typed = {name: request.query_params.get(name, "") for name in _FILTERS}
    return render(
        request,
        "audit",
        records=records_for_reader(found[:PAGE_SIZE], may_explain=me.sees_all("end")),
        query=typed | {"run": wanted.run, "access_only": wanted.access_only},
        before=before,
        trimmed=trimmed,
        older=found[-2]["id"] if len(found) > PAGE_SIZE else None,
    )


@router.get("/audit.csv")
def export(site: Site, me: Administrator, wanted: Wanted) -> Response:
    headers = {"content-disposition": 'attachment; filename="syncd-audit.csv"'}
    lines = _csv(site.store, wanted, may_explain=me.sees_all("end"))
    return StreamingResponse(lines, media_type="text/csv", headers=headers)


def _csv(store: Store, wanted: history.Filter, *, may_explain: bool) -> Iterator[str]:
    """Yield the audit trail as CSV in batches, so that no transaction stays open for a slow client."""
    yield "\ufeff" + _lines([_COLUMNS])  # without the mark, Excel reads UTF-8 in the system's code page
    before = None
    while True:
        with store.reading() as db:
            found = history.audit_records(db, wanted, EXPORT_BATCH, before)
        if not found:
            return
        shown = records_for_reader(found, may_explain=may_explain)
        yield _lines(map(record.get, _COLUMNS) for record in shown)
        before = found[-1]["id"]


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(inert_row, rows))
    return text.getvalue()
