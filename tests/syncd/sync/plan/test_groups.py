"""Directory groups: nesting, other kinds of membership, and the groups that rules name."""

import struct

import pytest

from syncd.sync.plan import affected
from tests.company import BASE, Company
from tests.site import RULES, SUPER_USERS


@pytest.fixture
def site(sqlite_site, company):
    return sqlite_site.source(company)


def test_nesting_ends_however_deep_or_circular(site, company):
    member = ann = company.add_user("ann")
    company.add_user("bob")
    for depth in range(5000):
        dn = f"cn=g{depth},{BASE}"
        company.entries[dn] = {
            "objectClass": "groupOfNames",
            "entryUUID": f"g{depth}",
            "member": [member, dn],
        }
        member = dn
    admins = company.add_group("admins", [member])
    company.add_member(f"cn=g0,{BASE}", admins)
    site.sync()
    assert site.members(SUPER_USERS) == {"ann"}

    company.remove_member(f"cn=g0,{BASE}", ann)
    site.sync()
    assert site.members(SUPER_USERS) == set()


def test_posix_members_and_primary_groups_count(site, company):
    company.add(f"cn=Ann Lee,{BASE}", objectClass="posixAccount", uid="ann", gidNumber=1)
    company.add_user("bob", gidNumber=500)
    company.add_user("cy", gidNumber=1)
    admins = company.add_group("admins", objectClass="posixGroup", gidNumber=500, memberUid=["ann"])
    site.sync()
    assert site.members(SUPER_USERS) == {"ann", "bob"}

    company.modify(admins, gidNumber=501, memberUid=["cy"])
    site.sync()
    assert site.members(SUPER_USERS) == {"cy"}


@pytest.mark.parametrize("few", [0, 5000], ids=["all members indexed", "some"])
def test_members_that_are_not_users_are_counted_and_skipped(site, company, monkeypatch, few):
    monkeypatch.setattr(affected, "_FEW", few)
    company.add_user("ann")
    company.add_group("named by no rule", [f"uid=gone,{BASE}"])
    company.add_group("helpdesk", [f"uid=gone,{BASE}"])
    company.add_group("admins", [f"UID=Ann, OU=People, {BASE}", f"uid=gone,{BASE}", "cn=placeholder"])
    site.sync()
    assert site.members(SUPER_USERS) == {"ann"}
    assert site.json("status")["sources"][0]["other_members"] == 4


def test_a_foreign_principal_is_found_by_sid_in_another_source(site, company, tmp_path):
    def sid(*parts):
        return bytes([1, len(parts), 0, 0, 0, 0, 0, 5]) + struct.pack(f"<{len(parts)}I", *parts)

    def entry(directory, dn, kind, parts, **more):
        name = dn[3:].partition(",")[0]
        guid = sid(*parts)[-16:]
        return directory.add(
            dn, objectClass=kind, sAMAccountName=name, objectGUID=guid, objectSid=sid(*parts), **more
        )

    trusted = Company(tmp_path / "trusted.ldif")
    entry(trusted, "cn=pat,dc=other", "user", (21, 9, 9, 9, 1101))
    quinn = entry(trusted, "cn=quinn,dc=other", "user", (21, 9, 9, 9, 1102))
    entry(trusted, "cn=ops,dc=other", "group", (21, 9, 9, 9, 1200), member=[quinn])
    entry(company, f"cn=ann,{BASE}", "user", (21, 1, 1, 1, 1101))
    foreign = [f"CN=S-1-5-21-9-9-9-{rid},CN=ForeignSecurityPrincipals,{BASE}" for rid in (1101, 1200)]
    admins = entry(company, f"cn=admins,{BASE}", "group", (21, 1, 1, 1, 1200), member=foreign)
    site.source(trusted, "trusted").sync()
    assert site.members(SUPER_USERS) == {"pat", "quinn"}

    company.remove_member(admins, foreign[1])
    site.sync()
    assert site.members(SUPER_USERS) == {"pat"}


def test_a_bare_name_that_two_groups_share_is_an_error_that_lists_both(site, company):
    first = company.add_group("admins", [company.add_user("ann")])
    second = company.add_group("admins", [company.add_user("bob")], ou="lab")
    error = site.sync(code=2).err
    assert first in error and second in error and "rules.yaml:17" in error
    assert site.users() == {}

    site.rules(RULES.replace("member_of: admins", f"member_of: '{second}'")).sync()
    assert site.members(SUPER_USERS) == {"bob"}


def test_an_unknown_group_is_a_warning_unless_its_absence_widens_access(site, company):
    company.add_group("help-desk", [company.add_user("ann")])
    assert (
        "rules.yaml:13: the directory has no group 'helpdesk'; the nearest is 'help-desk'" in site.sync().err
    )

    site.rules("rules: [{name: cap, when: {member_of: temps}, rank_cap: 9}]", "cap.yaml")
    assert "cap.yaml:1: the directory has no group 'temps'" in site.sync(code=2).err


def test_a_handover_is_one_commit(site, company):
    ann, bob = company.add_user("ann"), company.add_user("bob")
    admins = company.add_group("admins", [ann])
    site.sync()
    company.modify(admins, member=[bob])
    site.sync()

    assert site.members(SUPER_USERS) == {"bob"}
    assert {(row.run_id, row.subject, row.cause) for row in site.rows("audit") if row.run_id > 1} == {
        (2, "ann", "the rule 'admins' no longer matches, because they were taken out of cn=admins"),
        (2, "bob", "the rule 'admins' now matches, because they were put in cn=admins"),
    }


def test_a_refused_grant_counts_again_when_the_reason_ends(site, company):
    company.add_group("helpdesk", [company.add_user("cy", employeeType="Contract")])
    site.sync()
    assert site.members("Help_Desk") == set()
    site.rules(RULES.replace("min_rank: 5", "min_rank: 7")).sync()
    assert site.members("Help_Desk") == {"cy"}


def test_a_rule_that_needs_a_new_attribute_gets_it(site, company):
    company.add_user("ann", l="Oslo")
    site.sync()
    rule = f"rules: [{{name: oslo, when: {{attribute: {{l: oslo}}}}, rank: 1, grant: [{SUPER_USERS}]}}]"
    site.rules(rule + "\nattributes: {department: [ou, l]}", "oslo.yaml").sync()
    assert site.members(SUPER_USERS) == {"ann"}
    assert site.users()["ann"]["attributes"] == {"department": "Oslo"}
