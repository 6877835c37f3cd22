"""An edit and a sync, each let in after the other has decided and before it has written."""

from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from syncd.sync.plan import build
from syncd_store import ledger
from syncd_store.admin import accounts, grants
from syncd_store.errors import Refused
from tests.site import RULES
from tests.store.admin.office import HELPDESK, OPERATOR, check_views, dn, everyone


def race(monkeypatch, module, step, first, second):
    """Start `second` when `first` reaches the step, and give it time to finish unless it has to wait."""
    real, started = getattr(module, step), []

    def interrupted(*arguments, **options):
        monkeypatch.setattr(module, step, real)
        started.append(pool.submit(second))
        wait(started, timeout=0.4)
        return real(*arguments, **options)

    monkeypatch.setattr(module, step, interrupted)
    with ThreadPoolExecutor(1) as pool:
        first()
        started[0].result()


@pytest.mark.parametrize("first", ["edit", "sync"])
@pytest.mark.parametrize("change", ["user's rank", "group's minimum"])
def test_an_edit_racing_a_sync_keeps_the_rank_invariant(site, store, company, monkeypatch, first, change):
    if change == "user's rank":
        login = "eve"
        company.remove_member(HELPDESK, dn(login))
    else:
        login = accounts.add_user(store, OPERATOR, "fay", rank=5).login
        site.rules(RULES.replace("min_rank: 5", "min_rank: 4").replace("    rank: 5", "    rank: 4"))
    granted = []

    def edit():
        try:
            granted.append(grants.grant(store, OPERATOR, login, "Help_Desk"))
        except Refused as refusal:
            assert "below the group's minimum" in str(refusal)

    if first == "edit":
        race(monkeypatch, ledger, "record", edit, site.sync)
    else:
        race(monkeypatch, build, "settle_logins", site.sync, edit)
    check_views(store)
    user = everyone(store)[login]
    assert "Help_Desk" not in user.access.groups
    assert len(user.manual.grants) == len(granted)
