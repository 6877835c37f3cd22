"""Sync now. The daemon does the work, as this server need not have the directory's password.

The request is left in the store, where the daemon looks for one each second. If the directory has refused
syncd's password, the request waits for the daemon's next try, so that clicks cannot lock that account.
"""

import time

from fastapi import Response

from syncd.sync.read.source_state import load_state
from syncd.web.console.pages import go_to, page_router
from syncd.web.console.session import THROUGH, Administrator, Form
from syncd.web.services import Site
from syncd_store import ledger, sync_requests
from syncd_store.admin.action import Action
from syncd_store.db.database import Store
from syncd_store.errors import Refused
from syncd_store.model.names import defined_name

LONGEST_WAIT = 5.0  # seconds; after that the overview says that the request is still waiting

router = page_router()


@router.post("/sync")
def sync_now(site: Site, me: Administrator, form: Form) -> Response:
    """Ask for a sync. Anyone who may change users can, as the daemon would soon do it anyway."""
    me.require_editing()
    source = defined_name("source", form.get("source", ""), site.settings.sources)
    with site.store.connect() as db:
        if not sync_requests.has_leader(db, source):
            raise Refused(
                f"no daemon is running for {source}, so nothing was synced. "
                "On the server, run `syncd sync` or start the daemon"
            )
    with site.store.writing() as db:
        if load_state(db, source).paused:
            raise Refused(f"{source} is paused, so nothing was synced. `syncd resume` ends the pause")
        action, cause = Action(db, site.actor(me, THROUGH)), "a sync was asked for"
        sync_requests.ask(db, source, sync_requests.SyncRequest(action.now, me.user.login))
        ledger.note(db, action.record([], cause), "source", source, "sync now", cause)
    return go_to("", done="sync" if _synced_in_time(site.store, source, action.now) else "")


def _synced_in_time(store: Store, source: str, asked_at: float) -> bool:
    deadline = time.monotonic() + LONGEST_WAIT
    while time.monotonic() < deadline:
        time.sleep(0.1)
        with store.reading() as db:
            if not sync_requests.waiting(db, source):
                found = load_state(db, source)
                return not found.error and (found.read_at or 0) >= asked_at
    return False
