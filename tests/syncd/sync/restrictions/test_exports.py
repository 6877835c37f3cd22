"""An LDIF file has no server to ask, so only its stamps and its other entries are evidence."""

import pytest

from tests.company import BASE
from tests.site import ADMINISTRATION, RULES
from tests.syncd.sync.restrictions.office import held

LOCK = "000001010000Z"
UNDER = RULES.replace("{attribute: {employeeType: Contract}}", f"{{under: 'ou=contractors,{BASE}'}}")


def drop(company, attribute, where=""):
    for dn in company.entries:
        if where in dn:
            company.modify(dn, **{attribute: None})


@pytest.fixture
def people(sqlite_site, company):
    found = {
        login: company.add_user(login, ou="contractors", employeeType="Contract") for login in ("ada", "abe")
    }
    found["sam"] = company.add_user("sam", employeeType="Staff")
    found |= {login: company.add_user(login, pwdAccountLockedTime=LOCK) for login in ("lou", "lea")}
    company.add_group("admins", found.values())
    company.add_group("helpdesk")
    sqlite_site.source(company).sync()
    return found


@pytest.mark.parametrize(
    ("column", "where", "expected"),
    [
        ("employeeType", "", ("attribute", ["abe", "ada"])),
        ("employeeType", "ou=contractors", ("attribute", ["abe", "ada"])),
        ("pwdAccountLockedTime", "", ("account state", ["lea", "lou"])),
    ],
)
def test_a_missing_column_is_held(sqlite_site, company, people, column, where, expected):
    before, entries = sqlite_site.access(), dict(company.entries)
    drop(company, column, where)
    assert held(sqlite_site) == [expected]
    company.modify(people["ada"], title="Edited")
    assert held(sqlite_site) == [expected]
    assert sqlite_site.access() == before
    company.entries = entries
    company.save()
    sqlite_site.sync()


def test_one_edit_at_a_time_passes_and_the_last_holder_is_reported(sqlite_site, company, people):
    company.modify(f"cn=admins,ou=groups,{BASE}", member=[people["sam"]])
    company.modify(people["lou"], pwdAccountLockedTime=None)
    assert sqlite_site.sync().err.count("only entry") == 0
    company.modify(people["lea"], pwdAccountLockedTime=None)
    assert "was the only entry with pwdAccountLockedTime" in sqlite_site.sync().err
    assert sqlite_site.active() == set(people)


def test_stamps_tell_an_edit_from_a_missing_column(sqlite_site, company, people):
    company.modify(f"cn=admins,ou=groups,{BASE}", member=[people["sam"]])
    for dn in people.values():
        company.modify(dn, modifyTimestamp="20260101000000Z")
    sqlite_site.sync()
    for login in ("ada", "abe"):
        company.modify(people[login], employeeType=None, modifyTimestamp="20260102000000Z")
    company.modify(people["lou"], pwdAccountLockedTime=None, modifyTimestamp="20260102000000Z")
    sqlite_site.sync()
    company.modify(people["lea"], pwdAccountLockedTime=None)
    assert held(sqlite_site) == [("account state", ["lea"])]


def test_a_value_in_the_wrong_encoding_is_no_edit(sqlite_site, company, people):
    company.modify(people["ada"], employeeType="Extérieur")
    sqlite_site.rules(RULES.replace("employeeType: Contract", "employeeType: [Contract, Extérieur]")).sync()
    company.modify(people["ada"], employeeType="Extérieur".encode("latin-1"))
    assert held(sqlite_site) == [("attribute", ["ada"])]


@pytest.mark.parametrize("lists_ous", [False, True])
def test_a_renamed_ou_is_found_with_or_without_its_entry(sqlite_site, company, people, lists_ous):
    for ou in ("contractors", "people") if lists_ous else ():
        company.add(f"ou={ou},{BASE}", objectClass="organizationalUnit")
    sqlite_site.rules(UNDER).sync()
    before = sqlite_site.access()
    for dn in [dn for dn in company.entries if "ou=contractors" in dn]:
        company.relocate(dn, dn.replace("ou=contractors", "ou=partners"))
    assert held(sqlite_site) == [("ou", ["abe", "ada"])]
    assert f"put 'ou=partners,{BASE}' in the rule" in sqlite_site.run("status").out
    assert sqlite_site.access() == before


def test_a_missing_ou_is_an_error_only_if_the_file_lists_its_ous(sqlite_site, company, people):
    sqlite_site.rules(UNDER.replace("ou=contractors", "ou=temps")).sync()
    assert "cannot tell whether that OU exists" in sqlite_site.run("status").out
    for ou in ("contractors", "people"):
        company.add(f"ou={ou},{BASE}", objectClass="organizationalUnit")
    assert "has no OU" in sqlite_site.rules(UNDER.replace("ou=contractors", "ou=tmeps")).sync(code=2).err


MINIMUM = f"""\
overlap: minimum
roles:
  Edit: {{permissions: {{{ADMINISTRATION}: {{Phone Web Pages: update}}}}}}
  Look: {{permissions: {{{ADMINISTRATION}: {{Phone Web Pages: read}}}}}}
groups: {{Editors: {{roles: [Edit]}}, Limited: {{roles: [Look]}}}}
rules:
  - {{name: everyone, grant: Editors}}
  - {{name: temps, when: WHEN, grant: Limited}}
"""


def test_a_limiting_grant_restricts_under_minimum(sqlite_site, company, people):
    misspelt = MINIMUM.replace("WHEN", "{member_of: tmeps}")
    assert "no group 'tmeps', and without it" in sqlite_site.rules(misspelt).sync(code=2).err
    sqlite_site.rules(misspelt.replace("minimum", "maximum")).sync()

    sqlite_site.rules(MINIMUM.replace("WHEN", "{attribute: {employeeType: Contract}}")).sync()
    drop(company, "employeeType")
    company.add_user("joiner")
    sqlite_site.sync(code=3)
    for login in ("ada", "joiner"):
        sqlite_site.run("can", login, "update", ADMINISTRATION, "Phone Web Pages", code=1)


@pytest.mark.parametrize(
    "rule",
    [
        "{when: {not: {attribute: {employeeType: Contract}}}, grant: Wiki}",
        "{when: {attribute: {employeeType: {present: false}}}, grant: Wiki}",
        "{when: {not: {attribute: {employeeType: {glob: 'Con*'}}}}, rank: 2}",
        "{when: {any: [{source: corp, attribute: {employeeType: Contract}}]}, rank: 9}",
    ],
)
def test_every_way_to_restrict_is_kept(sqlite_site, company, people, rule):
    rule = rule.replace("{", "{name: r, ", 1)
    sqlite_site.rules(f"default_rank: 5\ngroups: {{Wiki: {{min_rank: 10}}}}\nrules: [{rule}]").sync()
    before = sqlite_site.access()
    drop(company, "employeeType")
    sqlite_site.sync(code=3)
    assert sqlite_site.access() == before


def test_an_attribute_that_only_grants_is_not_held(sqlite_site, company, people):
    sqlite_site.rules(
        "groups: {Wiki: {}}\nrules: [{name: r, when: {attribute: {employeeType: Contract}}, grant: Wiki}]"
    ).sync()
    drop(company, "employeeType")
    sqlite_site.sync()
    assert sqlite_site.members("Wiki") == set()
