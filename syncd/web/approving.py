"""Approving a hold for someone who has signed in."""

import time
from collections.abc import Mapping

from sqlalchemy import Connection

from syncd.settings import SettingsError, load_settings
from syncd.web.services import Services
from syncd_store import holds, ledger, runs, state, users
from syncd_store.admin.caller import Caller
from syncd_store.errors import Forbidden, Refused
from syncd_store.model.resolver import resolved
from syncd_store.runs import Run


def approve_as(site: Services, caller: Caller, shown: dict[str, str], through: str) -> Run:
    """`shown` has each source's fingerprint. Raises Forbidden, or Refused if the holds have changed."""
    from syncd.sync.guard import approval

    try:
        caller.require_approve()  # before the costly plan too
        if not _still_planned(site, shown):
            raise Refused(approval.CHANGED)
        with site.store.writing() as db:
            _as_of_now(db, caller).require_approve()
            return approval.approve(db, shown, caller.user.login)
    except Refused as refusal:
        cause = f"approve: {refusal}"
        note = f"{cause} (through {through})"
        run = Run(at=time.time(), kind="manual", actor=caller.user.login, outcome="refused", note=note)
        with site.store.writing() as db:
            run_id = runs.add(db, run)
            for source in sorted(holds.load_holds(db).keys() & shown.keys()) or ["*"]:
                ledger.note(db, run_id, "source", source, "refuse", cause)
        raise


def _as_of_now(db: Connection, caller: Caller) -> Caller:
    catalogue = state.catalogue(db)
    for user in users.by_ids(db, [caller.user.id]):
        return Caller(resolved(user, catalogue, time.time()), catalogue)
    raise Forbidden(f"{caller.user.login} has been deleted")


def _still_planned(site: Services, shown: Mapping[str, str]) -> bool:
    from syncd.sync import job
    from syncd.sync.guard.approval import still_held
    from syncd.sync.policy import synced_policy

    with site.store.reading() as db:
        policy = synced_policy(db) if still_held(shown, holds.load_holds(db)) else None
    try:
        settings = load_settings(site.settings.path)  # the guard's settings may have changed since start-up
    except SettingsError:
        settings = site.settings
    plan = job.preview(site.store, settings, policy, read=[]).plan if policy else None
    return plan is not None and still_held(shown, plan.held.holds)
