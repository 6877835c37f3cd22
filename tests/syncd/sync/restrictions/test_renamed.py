"""Groups and OUs that rules name are followed by their ids."""

import pytest

from syncd_store import state
from syncd_store.db.database import Store
from tests.company import BASE
from tests.site import END_USERS
from tests.syncd.sync.restrictions.office import ADMIN, BARRED, PLAIN, RULES, capped, held, staff


def new_dn(site):
    (missing,) = site.json("status")["sources"][0]["held"]["vanished"]
    assert f"put '{missing['new_dn']}' in the rule" in site.run("status").out
    return missing["new_dn"].lower()


@pytest.mark.parametrize("which", ["agency", "external"])
def test_a_renamed_ou_goes_on_capping_joiners_too(renaming, which):
    o, server = renaming, renaming.server
    server.rename(getattr(o, which), "other")
    agency = o.agency.replace(f"ou={which}", "ou=other")
    assert held(o.site) == [("ou", ["abe"])]
    assert new_dn(o.site) == agency.lower()
    server.add_member(o.admins, server.add_user("joiner", ou=agency))
    o.site.sync(code=3)
    assert o.site.access() == o.before | {"joiner": capped(8)}

    o.site.rules(o.rules.replace(f"ou={which},", "ou=other,")).sync()
    assert o.site.access() == o.before | {"joiner": capped(8)}


def test_a_new_ou_under_the_old_name_lifts_nothing(renaming):
    o = renaming
    renamed = o.server.rename(o.agency, "other")
    o.server.add_ou("agency", o.external)
    assert held(o.site) == [("ou", ["abe"])]
    assert o.site.access() == o.before
    o.server.delete(o.agency)
    o.server.rename(renamed, "agency")
    o.site.sync()


def test_a_renamed_group_goes_on_denying_joiners_too(renaming):
    o, server = renaming, renaming.server
    renamed = server.rename(o.barred, "blocked")
    assert held(o.site) == [("group", ["bea", "ned"])]
    assert new_dn(o.site) == renamed.lower()
    server.add_member(renamed, server.add_user("joiner"))
    server.add_member(renamed, o.cora)
    server.remove_member(renamed, o.bea)
    o.site.sync(code=3)
    assert o.site.access() == o.before | {"joiner": BARRED, "cora": ("active", 7, [END_USERS]), "bea": PLAIN}

    o.site.run("approve", "--yes", "--user", "joiner")
    assert held(o.site) == [("group", ["cora", "ned"])]
    o.site.run("approve", "--yes")
    o.site.sync()
    assert o.site.access()["ned"] == PLAIN
    assert "is no longer there: it is now" in o.site.run("status").out


def test_a_renamed_granting_group_gives_nothing_to_joiners(o):
    renamed = o.server.rename(o.admins, "former admins")
    o.server.add_member(renamed, o.server.add_user("joiner"))
    o.server.add_group("admins", [o.bea])
    o.site.sync(code=3)
    assert o.site.access() == o.before | {"joiner": PLAIN}


def test_undoing_the_approval_of_a_vanished_group_holds_it_again(site, slapd):
    o = staff(site, slapd)
    slapd.delete(o.barred)
    assert held(site) == [("group", ["bea", "ned"])]
    site.run("approve", "--yes")
    site.sync()
    site.run("undo", "--yes")
    site.run("resume")
    assert held(site) == [("group", ["bea", "ned"])]
    assert site.access() == o.before


@pytest.mark.parametrize("synced_between", [False, True])
def test_a_group_made_anew_lifts_nothing_until_it_is_filled(o, synced_between):
    o.server.delete(o.barred)
    if synced_between:
        o.site.sync(code=3)
    o.server.add_group("barred", [o.bea])
    assert held(o.site) == [("members", ["ned"])]
    o.server.add_member(o.barred, o.nested)
    o.site.sync()
    assert o.site.access() == o.before


@pytest.mark.parametrize("synced_between", [False, True])
def test_a_renamed_group_that_is_made_anew_under_its_first_name_lifts_nothing(o, synced_between):
    renamed = o.server.rename(o.barred, "was-barred")
    o.site.sync(code=3)
    o.server.delete(renamed)
    if synced_between:
        o.site.sync(code=3)
    o.server.add_group("barred", [o.bea])
    assert held(o.site) == [("members", ["ned"])]
    o.server.add_member(o.barred, o.nested)
    o.site.sync()
    assert o.site.access() == o.before and not o.site.json("status")["warnings"]


def test_a_renamed_group_that_is_made_anew_under_its_second_name_lifts_nothing(o):
    renamed = o.server.rename(o.barred, "was-barred")
    o.site.sync(code=3)
    o.server.delete(renamed)
    o.server.add_group("was-barred", [o.bea, o.nested])
    assert held(o.site) == [("group", ["bea", "ned"])]
    assert o.site.access() == o.before
    o.site.rules(o.rules.replace("cn=barred", "cn=was-barred")).sync()
    assert o.site.access() == o.before


def test_a_primary_group_that_is_made_anew_with_another_number_lifts_nothing(sqlite_site, company):
    rules = RULES.format(base=BASE).replace(f"{{under: 'ou=agency,ou=external,{BASE}'}}", "{member_of: ext}")
    abe = company.add_user("abe", gidNumber=500)
    company.add_group("admins", [abe])
    company.add_group("barred")
    ext = company.add_group("ext", objectClass="posixGroup", gidNumber=500)
    sqlite_site.rules(rules).source(company).sync()
    company.delete(ext)
    company.add_group("ext", objectClass="posixGroup", gidNumber=501)
    assert held(sqlite_site) == [("members", ["abe"])]
    assert sqlite_site.access()["abe"] == capped(8)
    company.modify(abe, gidNumber=501)
    sqlite_site.sync()
    assert sqlite_site.access()["abe"] == capped(8)


def test_a_server_that_does_not_update_its_groups_lifts_nothing(sqlite_site, slapd, monkeypatch):
    monkeypatch.setattr("syncd.directory.changes.references.REFERENCE_WAIT", 0)
    o = staff(sqlite_site, slapd)
    bea, teams = slapd.move(o.bea, o.branch), slapd.rename(o.teams, "squads")
    o.site.sync()
    assert len(o.site.problems()) == 2
    assert o.site.access() == o.before
    slapd.modify(o.barred, member=[bea, f"cn=nested,{teams}"])
    o.site.sync()
    assert o.site.access() == o.before


def test_a_nested_group_that_leaves_the_bases_lifts_nothing(renaming):
    o = renaming
    o.site.source(o.server, group_bases=[o.teams, o.server.add_ou("groups")]).sync()
    o.server.move(o.nested, o.branch)
    o.site.sync("--full")
    assert o.site.access() == o.before


def test_a_dn_in_an_attribute_is_followed_too(on_samba):
    o = on_samba
    o.site.rules(
        o.rules + f"  - {{name: m, when: {{attribute: {{memberOf: '{o.nested}'}}}}, deny: {END_USERS}}}"
    ).sync()
    o.server.rename(o.teams, "squads")
    assert held(o.site, "--full") == [("attribute", ["ned"])]


def test_a_misspelt_ou_is_an_error_only_in_a_restriction(renaming):
    o = renaming
    o.site.rules(o.rules.replace("ou=agency", "ou=agncy"))
    assert "rules.yaml:16: the directory has no OU 'ou=agncy" in o.site.sync(code=2).err
    assert o.site.access() == o.before
    o.site.rules(o.rules + f"  - {{name: x, when: {{under: 'ou=none,{o.server.base_dn}'}}, rank: 1}}")
    assert "the directory has no OU 'ou=none" in o.site.sync().err

    empty = o.server.add_ou("empty")
    o.site.rules(o.rules.replace(o.agency, empty)).sync()
    assert o.site.access()["abe"] == ADMIN


def test_a_missing_ou_that_the_last_release_applied_is_a_warning(o):
    """That release saved the rules, and kept no note of their OUs."""
    misspelt = o.rules.replace("ou=agency", "ou=agncy")
    with Store(o.site.url) as store, store.writing() as db:
        state.save(db, "rule files", {"rules.yaml": misspelt})
        state.save(db, "named entries", None)
    o.site.rules(misspelt).sync()
    o.server.add_user("joiner")
    o.site.sync("--full")
    assert "joiner" in o.site.active()
    assert "has no OU 'ou=agncy" in o.site.json("status")["warnings"][0]
    o.site.rules(misspelt.replace("agncy", "agnc")).sync(code=2)
