"""Status, holds and their approval, and sign-ins that other systems report."""

import time
from typing import Annotated

from fastapi import APIRouter, Query

from syncd.reports.records import HoldRecord, StatusRecord
from syncd.reports.status import hold_record, status_record
from syncd.web.api.bearer import THROUGH, Holder, needs
from syncd.web.api.paging import Paging, cursor_number
from syncd.web.api.requests import Approval, Name, SignIn
from syncd.web.api.responses import failures, model_of, page_of
from syncd.web.approving import approve_as
from syncd.web.services import Site
from syncd_store import holds, state
from syncd_store.auth import sign_ins
from syncd_store.errors import NotFound, Refused
from syncd_store.history import run_record
from syncd_store.output.changes import ChangeRecord, RunRecord, change_record
from syncd_store.output.records import Record

router = APIRouter(tags=["status"])


@router.get("/status", response_model=model_of(StatusRecord), dependencies=[needs("read status")])
def get_status(site: Site, caller: Holder) -> StatusRecord:
    """Each source's and target's state, with the holds of targets.

    A target's `refused` and `held.changes` list only users whose groups and rank the caller may see. Its
    counts cover everyone.
    """
    with site.store.reading() as db:
        return status_record(db, site.settings, time.time(), kinds=caller.wholly_seen_kinds())


@router.get("/holds", response_model=page_of(model_of(HoldRecord)), dependencies=[needs("read status")])
def list_holds(site: Site, caller: Holder, paging: Annotated[Paging, Query()]) -> Record:
    """What the guard holds for each source.

    `reasons` may quote a group or a value, but name no user. `vanished` has the first 50 logins, if the
    caller may see users' groups and ranks.
    """
    with site.store.reading() as db:
        catalogues = state.catalogue(db), holds.held_catalogue(db)
        held = sorted(holds.load_holds(db).items())
    return paging.page_by(
        "source",
        [hold_record(source, hold, *catalogues, logins=caller.sees_all("end")) for source, hold in held],
    )


@router.get(
    "/holds/{source:path}/changes",
    response_model=page_of(model_of(ChangeRecord)),
    dependencies=[needs("read users")],
    responses=failures(404, 409),
)
def list_held_changes(site: Site, caller: Holder, source: Name, paging: Annotated[Paging, Query()]) -> Record:
    """All the pages are of one hold: 409 if it changes between them."""
    caller.require_all("end")
    fingerprint, _, position = paging.after().partition(" ")
    start = cursor_number(position) if paging.cursor else 0
    with site.store.reading() as db:
        hold = holds.load_holds(db).get(source)
        changes = holds.held_changes(db, source, paging.limit + 1, start) if hold else []
    if hold is None:
        raise NotFound(f"nothing is held for the source '{source}'")
    if paging.cursor and fingerprint != hold.fingerprint:
        raise Refused("the held changes are no longer the same: start again from the first page")
    for kind in {change.user.kind for change in changes}:
        caller.require_all(kind)
    records = [change_record(change) for change in changes]
    return paging.page(records, lambda _: f"{hold.fingerprint} {start + paging.limit}")


@router.post("/approvals", response_model=model_of(RunRecord), responses=failures(400, 409, 413, 429))
def approve(site: Site, caller: Holder, body: Approval) -> RunRecord:
    """Apply the holds of these sources, or a part of them, if they still have these fingerprints."""
    return run_record(
        approve_as(site, caller, body.fingerprints, THROUGH, body.users, body.kinds, body.reason)
    )


@router.post(
    "/sign-ins",
    status_code=204,
    dependencies=[needs("report sign-ins")],
    responses=failures(400, 404, 413),
)
def report_sign_in(site: Site, body: SignIn) -> None:
    """Keep an account that signs in elsewhere from being disabled as unused."""
    if not sign_ins.record_sign_in(site.store, body.login, time.time()):
        raise NotFound(f"no active user has the login '{body.login}'")
