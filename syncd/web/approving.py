"""Approving a hold for someone who has signed in."""

import time
from collections.abc import Sequence

from sqlalchemy import Connection

from syncd.settings import SettingsError, load_settings
from syncd.web.services import Services
from syncd_mappings.problems import RuleError
from syncd_store import holds, ledger, runs, state, users
from syncd_store.admin import refusals
from syncd_store.admin.caller import Caller
from syncd_store.errors import Forbidden, Refused
from syncd_store.model.resolver import resolved
from syncd_store.runs import Run


def approve_as(
    site: Services,
    caller: Caller,
    shown: dict[str, str],
    through: str,
    logins: Sequence[str] = (),
    kinds: Sequence[str] = (),
    reason: str = "",
) -> Run:
    """Approve the holds that the caller was shown. `shown` has each source's fingerprint.

    Raises Forbidden, or Refused if the holds have changed. A refusal goes in the audit trail.
    """
    from syncd.sync.approve import Approval, approve
    from syncd.sync.guard.selection import Part

    # Offline, as this server need not be able to read the directory's password.
    approval = Approval(
        shown=shown,
        actor=caller.user.login,
        part=Part(tuple(logins), tuple(kinds)),
        reason=reason,
        offline=True,
    )
    try:
        caller.require_approve()  # before the costly plan too
        try:
            # The guard's settings may have changed since this server started.
            settings = load_settings(site.settings.path)
            return approve(
                site.store, settings, approval, lambda db: _as_of_now(db, caller).require_approve()
            )
        except (RuleError, SettingsError) as mistake:
            raise Refused(
                f"the settings or rule files cannot be used, so nothing was applied: {mistake}"
            ) from None
    except Refused as refusal:
        cause = f"approve: {refusal}"
        note = f"{cause} (through {through})"
        run = Run(at=time.time(), kind="manual", actor=caller.user.login, outcome="refused", note=note)
        with site.store.writing() as db:
            throttled = refusals.count(db, site.refusal_limit, run)
            if not throttled:
                run_id = runs.add(db, run)
                for source in sorted(holds.load_holds(db).keys() & shown.keys()) or ["*"]:
                    ledger.note(db, run_id, "source", source, "refuse", cause)
        if throttled:
            raise throttled from None
        raise


def _as_of_now(db: Connection, caller: Caller) -> Caller:
    catalogue = state.catalogue(db)
    found = users.by_ids(db, [caller.user.id])
    if not found:
        raise Forbidden(f"{caller.user.login} has been deleted")
    return Caller(resolved(found[0], catalogue, time.time()), catalogue)
