"""Who is who: ids, logins, leavers and their return."""

import json
import time

from tests.company import BASE, Company
from tests.site import END_USERS, SUPER_USERS


def ids(site):
    return {row.login: row.id for row in site.rows("users")}


def test_a_move_or_rename_is_the_same_user(site, company):
    ann = company.add_user("ann")
    company.add_user("bob", manager=ann)
    company.add_group("admins", [ann])
    site.source(company).sync()
    before = ids(site)
    moved = company.relocate(ann, f"uid=anne,ou=board,{BASE}", uid="anne")
    company.modify(f"uid=bob,ou=people,{BASE}", manager=moved)
    site.sync()

    assert ids(site) == {"anne": before["ann"], "bob": before["bob"]}
    assert site.members(SUPER_USERS) == {"anne"}
    company.modify(moved, uid="annie")
    site.sync()
    assert site.users()["bob"]["attributes"]["manager"] == "annie"


def test_two_users_can_swap_logins_in_one_run(site, company):
    ann, bob = company.add_user("ann"), company.add_user("bob")
    site.source(company).sync()
    before = ids(site)
    company.modify(ann, uid="bob")
    company.modify(bob, uid="ann")
    site.sync()

    assert ids(site) == {"bob": before["ann"], "ann": before["bob"]}
    assert site.problems() == []


def test_a_new_id_under_an_old_login_is_a_new_person(site, company):
    old = company.delete(company.add_user("jsmith", mail="old@corp.example"))
    company.add(f"uid=jsmith,ou=people,{BASE}", **old)
    site.source(company).sync()
    old_id = ids(site)["jsmith"]
    company.add_user("jsmith", uid="JSmith")
    site.sync()

    assert ids(site) == {"JSmith": old_id + 1, f"jsmith~{old_id}": old_id}
    assert site.active() == {"JSmith"}
    assert site.users()["JSmith"]["attributes"] == {}


def test_a_duplicate_login_stays_with_its_holder_or_goes_to_nobody(site, company):
    holder = company.add_user("a", ou="z")
    site.source(company).sync()
    rival, first, second = company.add_user("a"), company.add_user("b"), company.add_user("b", ou="z")
    site.sync()

    assert {login: user["dn"] for login, user in site.users().items()} == {"a": holder}
    assert {dn for dn, _ in site.problems()} == {rival, first, second}
    before = site.snapshot()
    site.sync()
    assert site.snapshot() == before

    company.delete(first)
    site.sync()
    assert site.users()["b"]["dn"] == second
    assert [dn for dn, _ in site.problems()] == [rival]


def test_a_refused_rename_also_stops_those_who_wait_for_the_old_login(site, company):
    company.add_user("ann")
    bob, cy = company.add_user("bob"), company.add_user("cy")
    site.source(company).sync()
    before = ids(site)
    company.modify(cy, uid="bob")
    company.modify(bob, uid="ann", employeeType="Contract")
    company.add_user("cy", ou="new")
    site.sync()

    assert ids(site) == before
    assert len(site.problems()) == 3


def test_another_sources_login_stays_theirs(site, company, tmp_path):
    partner = Company(tmp_path / "partner.ldif")
    company.add_user("ann")
    partner.add_group("admins", [partner.add_user("ANN"), partner.add_user("pat")])
    site.source(company).source(partner, "partner").sync()

    assert {login: user["source"] for login, user in site.users().items()} == {
        "ann": "corp",
        "pat": "partner",
    }
    assert site.members(SUPER_USERS) == {"pat"}
    assert "the login 'ANN'" in site.problems()[0][1]


def test_a_leaver_comes_back_whole_until_purged(site, company, monkeypatch):
    ann = company.add_user("ann")
    company.add_group("admins", [ann, company.add_user("bob")])
    site.source(company).sync()
    whole, ann_id = site.users(), ids(site)["ann"]
    entry = company.delete(ann)
    site.sync()
    assert site.access()["ann"] == ("inactive", 1, [])

    company.add(ann, **entry)
    site.sync()
    assert (site.users(), ids(site)["ann"]) == (whole, ann_id)

    company.delete(ann)
    site.sync()
    left = time.time()
    for days, expected in ((29, {"ann", "bob"}), (31, {"bob"})):
        monkeypatch.setattr(time, "time", lambda days=days: left + days * 86400)
        site.sync()
        assert set(site.users()) == expected
    history = sorted((row for row in site.rows("audit") if row.subject == "ann"), key=lambda row: row.id)
    assert [row.action for row in history] == ["create", "deactivate", "reactivate", "deactivate", "delete"]
    assert history[1].cause == "left the directory"
    versions = {row.id: json.loads(row.document) for row in site.rows("user_versions")}
    assert versions[history[1].version_before]["access"]["groups"] == [END_USERS, SUPER_USERS]
    assert versions[history[1].version_after]["access"]["inactive"] == "left the directory"


def test_an_account_expires_though_its_entry_never_changes(site, company, monkeypatch):
    now = time.time()
    company.add_user("ann", shadowExpire=int(now // 86400) + 2)
    site.source(company).sync()
    assert site.active() == {"ann"}

    monkeypatch.setattr(time, "time", lambda: now + 4 * 86400)
    site.sync()
    assert site.users()["ann"]["reason"].startswith("the account expired on ")


def test_odd_entries_are_reported_and_nobody_is_taken_for_a_leaver(site, company):
    ann, bob, cy, di = (company.add_user(login, title="Clerk") for login in ("ann", "bob", "cy", "di"))
    site.source(company).sync()
    company.modify(ann, entryUUID=None)
    company.modify(bob, uid=None)
    company.modify(cy, title="x" * 300)
    company.modify(di, title=b"a\x00b\xff")
    strangers = {company.add_user("eve", entryUUID=None), company.add_user("flo", uid=None)}
    strangers.add(company.add_user("twin", entryUUID=company.entries[cy]["entryUUID"]))
    company.add_user("gus")
    site.sync()

    assert site.active() == {"ann", "bob", "cy", "di", "gus"}
    assert {dn for dn, _ in site.problems()} == {ann, bob, cy, di, *strangers}
    assert [site.users()[login]["attributes"].get("title") for login in ("cy", "di")] == [None, None]
    assert site.json("status")["sources"][0]["problems"] == 7
    assert site.sync().out == "No changes.\n"

    company.disable(ann)
    site.sync()
    assert "ann" not in site.active()


def test_the_order_of_several_values_changes_nothing(sqlite_site, company):
    ann = company.add_user("ann", mail=["b@corp.example", "a@corp.example"])
    sqlite_site.source(company).sync()
    company.modify(ann, mail=["a@corp.example", "b@corp.example"])
    assert sqlite_site.sync().out == "No changes.\n"
