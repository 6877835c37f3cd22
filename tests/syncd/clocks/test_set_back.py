"""What is stored under a fast clock, once that has been corrected."""

import time

from syncd.settings import load_settings
from syncd.targets import schedule
from syncd.targets.memory import REFUSAL_LASTS, Link, RefusedDetail, TargetState
from syncd_store import holds, state, users
from syncd_store.auth import throttle, tokens
from syncd_store.db.database import Store
from tests.site import END_USERS, RULES
from tests.syncd.clocks.times import DAY, HOUR, START
from tests.syncd.sync.staff import HELP_DESK, LOGINS, fill, remove


def sync_fast_then_right(site, clock, between=lambda: None):
    clock.now = START + 30 * DAY
    site.sync()
    between()
    clock.now = START + 60
    site.sync()


def test_denies_and_accounts_come_back_and_grants_do_not(site, company, clock):
    site.source(fill(company)).sync()
    denied, granted = HELP_DESK[:2]
    site.run("deny", denied, "Help_Desk", "--for", "1d", "--reason", "under review")
    site.run("grant", granted, "Standard CCM End Users", "--for", "1d")
    site.run("support", "create", "guest", "--days", "1")

    def rename():
        assert denied in site.members("Help_Desk") and "guest" not in site.active()
        rules = RULES.replace("Help_Desk", "Desk").replace(
            "Desk: {min", "Desk: {renamed_from: Help_Desk, min"
        )
        site.rules(rules).sync()

    sync_fast_then_right(site, clock, rename)
    assert site.members("Desk") == set(HELP_DESK) - {denied} and "guest" in site.active()
    with site.reading() as db:
        (deny,) = users.get(db, denied).manual.denies
        assert (deny.group, deny.reason, deny.until) == ("Desk", "under review", START + DAY)
        assert not users.get(db, granted).manual.grants
    before = site.snapshot()
    site.sync()
    assert site.snapshot() == before
    clock.now = START + DAY
    assert denied in site.members("Desk")
    site.sync()
    assert (
        max(site.rows("audit"), key=lambda row: (row.subject == denied, row.id)).cause
        == "a manual deny expired"
    )


def test_a_deny_that_was_lifted_stays_lifted(site, company, clock):
    site.source(fill(company)).sync()
    site.run("deny", "u100", END_USERS, "--for", "1d")
    site.run("deny", "u100", END_USERS, "--lift")
    site.run("deny", "u100", "Help_Desk", "--for", "1d")
    sync_fast_then_right(site, clock)
    with site.reading() as db:
        assert [deny.group for deny in users.get(db, "u100").manual.denies] == ["Help_Desk"]


def test_the_guard_counts_a_misdated_change_for_one_window(site, company, clock):
    site.source(fill(company)).sync()
    remove(company, LOGINS[-2:])
    sync_fast_then_right(site, clock)
    with site.reading() as db:
        assert len(holds.counted(db, "corp", "deactivation", START)) == 2
        assert not holds.counted(db, "corp", "deactivation", START + HOUR)


def test_a_sync_clears_a_failed_reload_that_an_older_release_dated_ahead(site, company):
    site.source(fill(company)).sync()
    ahead = time.time() + 30 * DAY
    with Store(site.url) as store, store.writing() as db:
        state.save(db, "last turn", None)
        state.save(db, "rule files read at", ahead)
        state.save(db, "reload failure", {"since": ahead + 1, "error": "a mistake"})
    assert site.json("status")["reload_failure"]
    site.sync()
    assert not site.json("status")["reload_failure"]


def test_failed_sign_ins_and_tokens_from_the_future_do_not_count(site, company, clock):
    site.source(fill(company)).sync()
    limits, ahead = {"account u000": 1}, START + 2 * HOUR
    with Store(site.url) as store, store.writing() as db:
        throttle.fail(db, throttle.admit(db, limits, 900, ahead))
        tokens.issue(db, "secret", users.get(db, "u000").id, "access", "client", "family", ahead, HOUR)
        # Another server may be a little behind.
        assert throttle.locked_for(db, limits, 900, ahead - 60) and tokens.find(db, "secret", ahead - 60)
        assert not throttle.locked_for(db, limits, 900, START) and not tokens.find(db, "secret", START)
        assert throttle.admit(db, limits, 900, START)


def test_no_wait_for_a_target_that_began_in_the_future_goes_on(sqlite_site):
    target = {"kind": "scim", "url": "https://wiki.example/scim", "token_file": "token", "groups": ["Wiki"]}
    own = load_settings(sqlite_site.configure(targets={"wiki": target}).config).targets["wiki"]
    ahead = START + 2 * HOUR
    stored = TargetState(asked_at=ahead, not_before=ahead + 600)
    assert (stored.left_alone_until(ahead), stored.left_alone_until(START)) == (ahead + 600, START)
    link = Link(1, retry=True, tries=1, retry_at=ahead + own.retry)
    assert [schedule.next_try(link, own, now) for now in (ahead, START)] == [link.retry_at, START]
    refusal = RefusedDetail("value", "why", ahead + REFUSAL_LASTS)
    assert refusal.keeps_back("value", ahead) and not refusal.keeps_back("value", START)
