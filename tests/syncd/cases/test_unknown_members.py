"""While a restricting group's members cannot be worked out, nobody gains what it might forbid."""

import pytest

from tests.company import BASE
from tests.servers.slapd import DYNLIST
from tests.syncd.sync.restrictions.hiding import hide

RULES = """\
default_rank: 10
groups: {Wiki: {min_rank: 10}, Mail: {min_rank: 10}}
rules:
  - {name: everyone, grant: [Mail, Wiki]}
"""
BARRED = "  - {name: barred, when: {member_of: barred}, deny: [Mail]}\n"
TEMPS = f"ldap:///{BASE}??sub?(title=Temp)"


@pytest.fixture
def site(sqlite_site):
    return sqlite_site.rules(RULES + BARRED)


def _company(directory, url=TEMPS):
    directory.add_user("ann", title="Clerk")
    directory.add_user("tim", title="Temp")
    temps = directory.add_group("temps", objectClass="groupOfURLs", memberURL=url)
    directory.add_group("barred", [temps])
    return temps


def test_gains_wait_until_the_server_expands_the_group(site, slapd):
    _company(slapd)
    said = site.source(slapd).sync(code=3).out
    assert all(words in " ".join(said.split()) for words in ("cn=temps", "dynlist", "condition in the rule"))
    assert (site.members("Mail"), site.members("Wiki")) == (set(), {"ann", "tim"})

    slapd.stop()
    text = slapd.config_file.read_text().replace(
        "moduleload ppolicy", "moduleload ppolicy\nmoduleload dynlist"
    )
    slapd.config_file.write_text(text + "\n".join(DYNLIST) + "\n")
    slapd.start()
    site.sync()
    assert (site.members("Mail"), site.problems(), site.rows("vanished")) == ({"ann"}, [], [])


def test_an_approval_lasts_until_it_is_undone_or_the_url_changes(site, company):
    temps = _company(company)
    site.source(company).sync(code=3)
    site.run("approve", "--user", "ann", "--yes")
    site.sync(code=3)
    assert site.members("Mail") == {"ann"}
    site.run("approve", "--yes")
    site.run("undo", "--yes")
    site.run("resume")
    site.sync(code=3)
    site.run("approve", "--yes")
    company.add_user("bob")
    site.sync()
    site.sync("--full")
    assert site.members("Mail") == {"ann", "tim", "bob"}

    company.modify(temps, memberURL=TEMPS.replace("Temp", "Intern"))
    company.add_user("cy")
    site.sync(code=3)
    assert site.members("Mail") == {"ann", "tim", "bob"}


def test_a_new_restriction_warns_and_takes_nothing_away(site, slapd):
    _company(slapd)
    site.rules(RULES).source(slapd).sync()
    site.rules(RULES + BARRED).sync()
    assert "dynlist" in site.run("status").out
    assert site.members("Mail") == {"ann", "tim"}
    site.run("approve", "--kind", "vanished", "--yes")
    slapd.add_user("bob")
    site.sync()
    assert "bob" in site.members("Mail") and "dynlist" not in site.run("status").out


@pytest.mark.parametrize("dynlist", ["after", None])
def test_a_group_whose_filter_finds_nobody_is_empty(site, make_slapd, dynlist):
    slapd = make_slapd(dynlist=dynlist)
    _company(slapd, TEMPS.replace("Temp", "Intern"))
    site.source(slapd).sync()
    assert (site.members("Mail"), site.problems()) == ({"ann", "tim"}, [])
    slapd.add_user("ian", title="Intern")
    site.sync(code=0 if dynlist else 3)
    assert site.members("Mail") == {"ann", "tim"}


def test_a_filter_that_the_account_may_not_run_finds_nobody_for_another_reason(site, make_slapd):
    slapd = make_slapd(dynlist="after")
    _company(slapd)
    hide(slapd, "title")
    site.source(slapd).sync(code=3)
    assert site.members("Mail") == set()


def test_members_listed_beside_a_url_are_not_its_expansion(site, slapd):
    first, _ = (slapd.add_user(login, title="Temp") for login in ("ann", "tim"))
    slapd.add_group("barred", [first], objectClass=["groupOfNames", "labeledURIObject"], labeledURI=TEMPS)
    site.source(slapd).sync(code=3)
    assert site.members("Mail") == set()


def test_a_member_that_cannot_be_parsed_may_be_anyone(site, company):
    ann, _ = company.add_user("ann"), company.add_user("bob")
    barred = company.add_group("barred", ["ann"])
    assert "cannot be parsed" in " ".join(site.source(company).sync(code=3).out.split())
    company.modify(barred, member=[ann])
    site.sync()
    assert site.members("Mail") == {"bob"}


@pytest.mark.parametrize(("where", "strangers"), [("slapd", 0), ("slapd", 30), ("company", 30)])
def test_a_group_that_the_filter_leaves_out_still_passes_on_a_restriction(site, where, strangers, request):
    directory = request.getfixturevalue(where)
    ann, bob = directory.add_user("ann"), directory.add_user("bob")
    temps = directory.add_group("temps", [ann])
    directory.add_group("barred", [temps, *(f"uid=gone{n},{BASE}" for n in range(strangers))])
    site.source(directory, group_filter="(cn=barred)").sync()
    assert site.members("Mail") == {"bob"}
    directory.modify(temps, member=[bob])
    site.sync()
    assert site.members("Mail") == {"ann"}
