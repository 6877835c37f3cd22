"""What the reader may no longer see lifts no restriction, on real servers with real access lists."""

import pytest

from syncd.settings import load_settings
from syncd.sync.policy import load_policy
from syncd.sync.read.sources import no_progress, read_sources
from syncd_store.db.database import Store
from tests.servers.ds389 import Ds389
from tests.servers.samba import Samba
from tests.site import SUPER_USERS
from tests.syncd.sync.restrictions.hiding import hide, restrict, reveal
from tests.syncd.sync.restrictions.office import ADMIN, BARRED, PLAIN, capped, held, staff


def state_attribute(server):
    return {Samba: "userAccountControl", Ds389: "nsAccountLock"}.get(type(server), "pwdAccountLockedTime")


def test_each_thing_that_is_hidden_is_held_until_it_is_restored(anywhere):
    o, server = anywhere, anywhere.server
    for attribute, under, expected in [
        ("employeeType", None, ("attribute", ["cleo", "cora"])),
        ("employeeType", o.branch, ("attribute", ["cleo"])),
        ("employeeType", o.cora, ("attribute", ["cora"])),
        ("member", o.barred, ("members", ["bea", "ned"])),
        ("member", o.teams, ("members", ["ned"])),
        (None, o.teams, ("members", ["ned"])),
        (state_attribute(server), None, ("account state", ["lou"])),
    ]:
        under = hide(server, attribute, under)
        assert held(o.site, "--full") == [expected], (attribute, under)
        assert o.site.access() == o.before
        reveal(server, under)
        o.site.sync()
        assert o.site.access() == o.before


def test_a_delta_that_fetches_an_edited_entry_lifts_nothing(anywhere):
    o = anywhere
    hide(o.server, "employeeType", o.branch)
    o.server.modify(o.cleo, title="Edited")
    assert held(o.site) == [("attribute", ["cleo"])]
    assert o.site.users()["cleo"]["attributes"]["title"] == "Edited"
    o.server.modify(o.cleo, title="Edited again")
    assert held(o.site) == [("attribute", ["cleo"])]

    hide(o.server, "member", o.teams)
    o.server.modify(o.nested, description="Edited")
    assert held(o.site) == [("attribute", ["cleo"]), ("members", ["ned"])]
    assert o.site.access() == o.before


def test_ordinary_edits_pass_at_once(anywhere):
    o, server = anywhere, anywhere.server
    for edit, login, access in [
        (lambda: server.modify(o.cora, employeeType="Staff"), "cora", ADMIN),
        (lambda: server.modify(o.cleo, employeeType=None), "cleo", ADMIN),
        (lambda: server.enable(o.lou), "lou", PLAIN),
        (lambda: server.remove_member(o.nested, o.ned), "ned", PLAIN),
        (lambda: server.remove_member(o.barred, o.nested), "ned", PLAIN),
        (lambda: server.remove_member(o.barred, o.bea), "bea", PLAIN),
        (lambda: server.remove_member(o.admins, o.abe) and server.move(o.abe, o.people), "abe", PLAIN),
    ]:
        edit()
        o.site.sync()
        assert o.site.access()[login] == access
    o.site.sync("--full")


def test_approving_lifts_it_and_undoing_holds_it_again(site, make_slapd):
    o = staff(site, make_slapd())
    hide(o.server, "employeeType")
    site.sync("--full", code=3)
    status = site.run("status").out
    assert "the attribute employeeType, which a restriction rests on, has vanished" in status
    assert "2 users waiting for employeeType: cleo, cora" in status
    assert "employeeType, which a restriction rests on, has vanished" in site.run("explain", "cora").out
    site.run("approve", "--yes")
    site.sync("--full")
    assert site.access() == o.before | {"cora": ADMIN, "cleo": ADMIN}

    site.run("undo", "--yes")
    site.run("resume")
    assert held(site) == [("attribute", ["cleo", "cora"])]
    assert site.access() == o.before


def test_one_user_can_be_approved_while_the_others_stay_restricted(o):
    hide(o.server, "employeeType")
    hide(o.server, "member", o.barred)
    o.site.sync("--full", code=3)
    o.site.run("approve", "--yes", "--user", "cora", "--user", "BEA")
    assert held(o.site) == [("attribute", ["cleo"]), ("members", ["ned"])]
    assert o.site.access() == o.before | {"cora": ADMIN, "bea": PLAIN}
    o.site.run("approve", "--yes", "--kind", "vanished")
    o.site.sync()
    assert o.site.access()["ned"] == PLAIN


def test_nobody_gains_what_the_hidden_thing_might_forbid(o):
    hide(o.server, "employeeType")
    hide(o.server, "member", o.barred)
    o.site.sync("--full", code=3)
    o.server.add_member(o.admins, o.server.add_user("joiner", employeeType="Contract"))
    o.server.add_member(o.admins, o.bea)
    o.server.disable(o.cora)
    o.site.sync(code=3)
    assert o.site.access() == o.before | {"joiner": BARRED, "cora": ("inactive", 7, [])}

    reveal(o.server, None)
    o.site.sync()
    assert o.site.access()["joiner"] == capped(7)


def test_a_joiner_waits_while_nobody_can_tell_who_is_locked(o):
    hide(o.server, "pwdAccountLockedTime")
    o.server.add_user("locked", pwdAccountLockedTime="000001010000Z")
    assert held(o.site, "--full") == [("account state", ["locked", "lou"])]
    assert o.site.active() == set(o.before) - {"lou"}


def test_a_hidden_expiry_still_takes_effect(o, wait):
    o.server.modify(o.sam, pwdEndTime="20990101000000Z")
    o.site.sync()
    hide(o.server, "pwdEndTime")
    o.site.sync("--full")
    assert "pwdEndTime" in o.site.json("status")["warnings"][0]
    wait(hours=80 * 366 * 24)
    assert "sam" not in o.site.active()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("access to attrs=employeeType by * search", ("attribute", ["cleo", "cora"])),
        ('access to attrs=employeeType val="Contract" by * none', ("attribute", ["cleo", "cora"])),
        ('access to attrs=member val="uid=bea,ou=people,dc=corp,dc=example" by * none', ("members", ["bea"])),
    ],
    ids=["search but no read", "one value", "one member"],
)
def test_finer_access_rules_are_seen_through_after_an_edit(o, line, expected):
    o.server.modify(o.cora, employeeType=["Contract", "Remote"])
    o.site.sync()
    restrict(o.server, line)
    for dn in (o.cora, o.cleo, o.barred):
        o.server.modify(dn, description="Edited")
    assert held(o.site) == [expected]
    assert o.site.access() == o.before


def test_a_user_who_was_hidden_too_comes_back_restricted(o):
    hide(o.server, "employeeType", o.branch)
    o.site.sync("--full", code=3)
    hide(o.server, None, o.branch)
    o.site.sync("--full")
    reveal(o.server, None)
    hide(o.server, "employeeType", o.branch)
    assert held(o.site, "--full") == [("attribute", ["cleo"])]
    assert o.site.access() == o.before


def test_a_hidden_primary_group_goes_on_denying(sqlite_site, slapd):
    account = {"objectClass": ["inetOrgPerson", "posixAccount"], "uidNumber": 1, "homeDirectory": "/"}
    slapd.add_user("pam", gidNumber=500, **account)
    slapd.add_group("barred", objectClass="posixGroup", gidNumber=500)
    rules = "groups: {A: {}}\nrules: [{name: a, grant: A}, {name: b, when: {member_of: barred}, deny: A}]"
    sqlite_site.rules(rules).source(slapd).sync()
    for ou in ("people", "groups"):
        hide(slapd, "gidNumber", slapd.add_ou(ou))
        assert held(sqlite_site, "--full") == [("members", ["pam"])]
        reveal(slapd, None)
        sqlite_site.sync()
    assert sqlite_site.members("A") == set()


def test_doctor_names_what_is_hidden(anywhere):
    o = anywhere

    def failures():
        checks = o.site.json("doctor", code=None)["checks"]
        return " ".join(c["message"] for c in checks if c["check"] == "restrictions" and c["status"] != "ok")

    assert not failures()
    hide(o.server, "member", o.teams)
    assert f"{o.nested}, whose members are hidden".lower() in failures().lower()
    if not isinstance(o.server, Samba):  # whose filters take a hidden attribute for an absent one
        hide(o.server, "employeeType", o.branch)
        assert "employeeType, which is hidden for 1 of the users, such as uid=cleo" in failures()


def test_a_poll_between_sweeps_notices_that_it_is_back(o):
    def poll():
        settings = load_settings(o.site.config)
        policy = load_policy(settings.mappings, settings.sources)
        with Store(o.site.url) as store, store.connect() as db:
            return read_sources(db, settings, policy, ["corp"], no_progress, sweep=False).good["corp"]

    hide(o.server, "employeeType")
    o.site.sync("--full", code=3)
    assert poll().idle
    reveal(o.server, None)
    assert poll().remembered == []


def test_a_delta_that_brings_only_a_joiner_notices_what_is_hidden(anywhere):
    o = anywhere
    for attribute in ("employeeType", state_attribute(o.server)):
        under = hide(o.server, attribute)
        joiner = o.server.disable(o.server.add_user("joiner", employeeType="Contract"))
        if attribute == "employeeType":
            o.server.enable(joiner)
        o.server.add_member(o.admins, joiner)
        o.site.sync(code=3)
        assert o.site.members(SUPER_USERS) == {"sam"}
        reveal(o.server, under)
        o.server.remove_member(o.admins, joiner)
        o.server.delete(joiner)
        o.site.sync()


def test_taking_the_rules_out_and_undoing_that_forgets_nothing(o):
    hide(o.server, "employeeType")
    hide(o.server, "member", o.teams)
    o.server.rename(o.agency, "other")
    before = held(o.site, "--full")
    o.site.rules(o.rules.partition("  - name: contractors")[0]).sync()
    assert o.site.access()["cora"] == ADMIN
    o.site.run("undo", "--yes")
    o.site.rules(o.rules).run("resume")
    assert held(o.site) == before
    assert o.site.access() == o.before
