"""Reactivations, edits to `advanced`, max_promotions, default_rank and expiry, with 200 users in a file."""

import time
from datetime import UTC, datetime

import pytest
from sqlalchemy import text

from syncd import open_store
from tests.site import END_USERS, RULES, SUPER_USERS, USER_PAGES
from tests.syncd.sync.staff import LOGINS, assert_held, dn, fill, group_dn


def generalized(seconds):
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d%H%M%SZ}"


def edit_many(company, logins, **attributes):
    for login in logins:
        company.entries[dn(login)] |= attributes
    company.save()


def test_many_reactivations_are_held(site, company):
    edit_many(fill(company), LOGINS[100:164], pwdAccountLockedTime="000001010000Z")
    site.source(company).sync()
    edit_many(company, LOGINS[100:161], pwdAccountLockedTime=None)
    assert assert_held(site, "reactivation")["totals"]["reactivate"] == 61
    assert len(site.active()) == 136
    site.run("approve", "--yes")
    assert len(site.active()) == 197


@pytest.mark.parametrize(("limited_first", "kind"), [(True, "promotion"), (False, "loss")])
def test_an_edit_to_advanced_is_held(site, company, limited_first, kind):
    limited = RULES.replace("groups:", "    advanced: {end_users: {passwords: false}}\ngroups:", 1)
    first, then = (limited, RULES) if limited_first else (RULES, limited)
    site.rules(first).source(fill(company)).sync()
    roles = site.json("export")["roles"]
    assert "40 users would" in assert_held(site.rules(then), kind)["reasons"][0]
    assert site.json("export")["roles"] == roles


def test_max_promotions_holds_a_small_share(office, company):
    office.configure(guard={"max_promotions": 10})
    company.modify(group_dn("admins"), member=[*map(dn, LOGINS[:2] + LOGINS[100:110])])
    office.sync()
    company.add_member(group_dn("admins"), dn("u110"))
    assert "over max_promotions (10)" in assert_held(office, "promotion")["reasons"][0]
    assert len(office.members(SUPER_USERS)) == 12


def test_a_held_or_undone_default_rank_has_no_effect(site, company):
    def rank_of_a_new_user():
        return site.json("user", "add", f"new{len(site.users())}")["rank"]

    site.source(fill(company)).sync()
    site.rules(RULES.replace("default_rank: 10", "default_rank: 1")).sync(code=3)
    assert rank_of_a_new_user() == 10
    site.run("approve", "--yes", "--user", "u100")
    assert rank_of_a_new_user() == 10
    site.run("approve", "--yes")
    assert rank_of_a_new_user() == 1
    site.run("undo", "--yes")
    site.sync(code=3)
    assert rank_of_a_new_user() == 10

    site.run("resume")
    site.configure(guard={"enabled": False}).rules(
        RULES.replace("default_rank: 10", "default_rank: 9")
    ).sync()
    assert rank_of_a_new_user() == 9
    site.run("undo", "--yes")
    assert rank_of_a_new_user() == 10


def test_an_expiry_takes_effect_for_every_reader_with_no_sync(site, company, monkeypatch):
    """The sync runs a day ago, as the views go by the database's clock."""
    now = time.time()
    edit_many(fill(company), ["u000"], pwdEndTime=generalized(now - 60))
    with monkeypatch.context() as yesterday, open_store_after(site, company, yesterday, now - 86400) as store:
        assert store.can("u000", "update", *USER_PAGES)
        yesterday.undo()
        assert not store.can("u000", "update", *USER_PAGES)
        assert store.members(SUPER_USERS) == ["u001"]
    assert "the account expired on" in site.run("can", "u000", "read", *USER_PAGES, code=1).out
    assert site.json("status")["sources"][0]["inactive_users"] == 1
    with site.reading() as db:
        assert db.scalar(text("SELECT status FROM syncd_users WHERE login = 'u000'")) == "inactive"
        assert db.scalar(text("SELECT count(*) FROM syncd_memberships WHERE login = 'u000'")) == 0
    assert site.json("sync")["totals"]["deactivate"] == 1


def open_store_after(site, company, patch, moment):
    patch.setattr(time, "time", lambda: moment)
    site.source(company).sync()
    return open_store(site.url, max_staleness=3600)


def test_setting_everyone_to_expire_in_a_minute_is_held(office, company, wait):
    edit_many(company, LOGINS[100:], pwdEndTime=generalized(time.time() + 60))
    assert_held(office, "deactivation")
    wait(hours=1)
    assert len(office.members(END_USERS)) == 200


@pytest.mark.parametrize("spelling", ["Pay  Roll", "Pay Ro\u00adll", "PAY\u00a0ROLL"])
def test_a_none_is_not_missed_for_its_spelling(sqlite_site, company, spelling):
    company.add_user("ann")
    role = f'{{permissions: {{HR: {{"*": update, "{spelling}": none}}}}}}'
    sqlite_site.rules(f"roles: {{R: {role}}}\ngroups: {{G: {{roles: R}}}}\nrules: [{{name: a, grant: G}}]")
    sqlite_site.source(company).sync()
    for asked in ("Pay Roll", spelling, " pay\u200b roll"):
        sqlite_site.run("can", "ann", "read", "HR", asked, code=1)
    sqlite_site.run("can", "ann", "update", "hr ", "Other")
