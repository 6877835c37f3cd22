"""Runs and the audit trail, the newest first; and the audit trail from a saved place, the oldest first."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field, create_model

from syncd.text.durations import parse_time
from syncd.web.api.bearer import Holder, needs
from syncd.web.api.paging import LARGEST_ID, Paging, cursor_of
from syncd.web.api.requests import Name
from syncd.web.api.responses import model_of, page_of
from syncd.web.services import Site
from syncd_store import audit_ids, audit_stream, history
from syncd_store.errors import Invalid
from syncd_store.output.because import records_for_reader
from syncd_store.output.changes import AuditRecord, RunRecord
from syncd_store.output.records import Record

router = APIRouter(tags=["history"])

_TIME = "A date or a time, `today`, `yesterday`, or an age such as `2h` or `90 days`."


class HistoryFilter(Paging):
    user: Name | None = Field(None, description="A login, now or in the past.")
    group: Name | None = None
    actor: Name | None = None
    since: Name | None = Field(None, description=_TIME)
    until: Name | None = Field(None, description=_TIME)
    run: int | None = Field(None, ge=1, le=LARGEST_ID)

    def wanted(self, *, by_hand: bool = True) -> history.Filter:
        try:
            since = parse_time(self.since) if self.since else None
            until = parse_time(self.until, end=True) if self.until else None
        except ValueError as error:
            raise Invalid(str(error)) from None
        if since is not None and until is not None and since > until:
            raise Invalid("since is later than until")
        given = self.model_dump(include={"user", "group", "actor", "run"})
        return history.Filter(since=since, until=until, by_hand=by_hand, **given)


class AuditFilter(HistoryFilter):
    from_id: Annotated[int, Field(ge=0, le=audit_ids.LARGEST)] | Literal["start"] | None = Field(
        None,
        alias="after",
        description="List oldest first, after the record with this id. `start` means from the oldest kept.",
    )

    def place(self) -> audit_stream.Place | None:
        """Return where a list that is oldest first goes on. A cursor is further on than `after`."""
        last_seen = self.after_id(audit_ids.LARGEST) or self.from_id
        return audit_stream.Place(last_seen) if isinstance(last_seen, int) else None


# Generated clients know the schema by this name.
_AuditPage = create_model(
    "Page_AuditRecord_",
    __base__=page_of(model_of(AuditRecord, name="AuditRecord")),
    after=(int | None, Field(None, description="Only if `after` was given: its value for the next request.")),
)


@router.get("/runs", response_model=page_of(model_of(RunRecord)), dependencies=[needs("read status")])
def list_runs(site: Site, caller: Holder, query: Annotated[HistoryFilter, Query()]) -> Record:
    """Manual runs, and filtering by user or group, are for those who may read the audit trail."""
    if query.user or query.group:
        caller.require("read the audit trail")
    wanted = query.wanted(by_hand=caller.may("read the audit trail"))
    with site.store.reading() as db:
        found = history.find_runs(db, wanted, query.limit + 1, query.after_id())
    return query.page([history.run_record(run) for run in found], lambda record: record["id"])


@router.get(
    "/audit",
    response_model=_AuditPage,
    response_model_exclude_unset=True,
    dependencies=[needs("read the audit trail")],
)
def list_audit_records(site: Site, caller: Holder, query: Annotated[AuditFilter, Query()]) -> Record:
    """Audit records, the newest first; or with `after`, the oldest first.

    An `after` beyond the last record, or one whose next records have been trimmed, gets 422. A time with no
    zone is in the server's.
    """
    may_explain = caller.sees_all("end")
    if query.from_id is None:
        with site.store.reading() as db:
            before = query.after_id(audit_ids.LARGEST)
            found = history.audit_records(db, query.wanted(), query.limit + 1, before)
        return query.page(records_for_reader(found, may_explain=may_explain), lambda record: record["id"])

    with site.store.reading() as db:
        page = audit_stream.read(db, query.wanted(), query.place(), query.limit)
    return {
        "items": records_for_reader(page.records, may_explain=may_explain),
        "next": cursor_of(str(page.end.id)) if page.more else None,
        "after": page.end.id,
    }
