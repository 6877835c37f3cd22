"""Who may be erased, by whom, and what must stay as it is."""

import pytest

from tests.site import RULES, SUPER_USERS
from tests.syncd.daemon.running import until
from tests.syncd.erase.traces import traces
from tests.syncd.sync.restrictions.hiding import hide


@pytest.fixture
def site(sqlite_site, company):
    company.add_user("bob", sn="Lee")
    return sqlite_site.source(company).configure(guard={"enabled": False})


def joins_and_leaves(site, company, login, **attributes):
    entry = company.add_user(login, **attributes)
    site.sync()
    company.delete(entry)
    site.sync()


def erase(site, login, *arguments, code=0):
    return site.run("user", "erase", login, "--yes", *arguments, code=code)


def test_someone_who_has_not_left_is_refused(site, company):
    company.disable(company.add_user("ann"))
    site.sync()
    site.run("user", "add", "lou")
    access = site.access()
    assert "Delete their entry there" in erase(site, "ann", code=1).err
    assert "syncd user delete" in erase(site, "lou", code=1).err
    assert "no user has or had" in erase(site, "nobody", code=1).err
    assert site.access() == access
    site.run("user", "convert", "bob")
    site.run("user", "delete", "bob")
    assert "still has the entry of bob" in erase(site, "bob", code=1).err
    assert site.json("audit")[0]["action"] == "refuse"


def test_it_asks_first_and_is_audited_without_the_name(site, company):
    joins_and_leaves(site, company, "zqann", cn="Ann Zqlee")
    before = site.snapshot()
    assert "Ann Zqlee" in site.run("user", "erase", "zqann", stdin="n\n", code=1).out
    site.run("user", "erase", "zqann", "--json", code=2)
    assert site.snapshot() == before
    assert "backups, streamed copies" in site.run("user", "erase", "ZQANN", stdin="y\n").out
    actions = [record["action"] for record in site.json("audit", "--user", "erased-2")]
    assert actions == ["erase", "delete", "deactivate", "create"]
    assert traces(site, ["zqann", "zqlee"]) == {}


def test_only_an_unlimited_administrator_may_erase(site, company):
    company.add_group("helpdesk", [company.add_user("hal")])
    company.add_group("admins", [company.add_user("ada")])
    joins_and_leaves(site, company, "zqann")
    assert "no limits" in erase(site, "zqann", "--as", "hal", code=1).err
    erase(site, "zqann", "--as", "ada")
    assert site.json("audit")[0]["actor"] == "ada"
    assert traces(site, ["zqann"]) == {}


def test_only_whole_words_that_mean_them_are_replaced(site, company):
    site.rules(RULES.replace("groups:\n", "groups:\n  Ann: {min_rank: 10}\n"))
    company.add_user("joann", givenName="Ann", sn="Other", cn="Ann Other", title="Clerk")
    joins_and_leaves(site, company, "ann", givenName="Ann", sn="Lee", title="Clerk")
    stays = "joann, ann-marie, Ann Other, the Clerk, Mr Lee and the group Ann"
    site.run("grant", "bob", "Ann", "--reason", f"ann (Ann Lee) told {stays}")
    others = {login: user for login, user in site.users().items() if login == "joann"}
    erase(site, "ann")
    [grant] = site.json("grants")
    assert (grant["group"], grant["reason"]) == ("Ann", f"erased-1 (erased-1) told {stays}")
    assert site.users()["joann"] == others["joann"]
    assert site.members("Ann") == {"bob"}


def test_a_login_that_is_a_word_of_a_stored_sentence_lifts_nothing(site, company):
    joins_and_leaves(site, company, "hand")
    site.run("user", "disable", "bob", "--reason", "ask hand")
    erase(site, "hand")
    site.sync()
    assert site.json("grants")[0]["reason"] == "ask erased-2"
    assert site.active() == set()


def test_the_present_holder_of_a_login_keeps_all_that_is_theirs(site, company):
    def new_ann(surname, group):
        entry = company.add_user("ann", sn=surname)
        company.add_user(f"under-{group[-5:]}", manager=entry)
        site.sync()
        site.run("grant", "ann", SUPER_USERS)
        site.run("grant", "bob", group, "--as", "ann", "--reason", "ann says so")
        return entry

    site.rules("groups: {Alpha: {min_rank: 1}, Bravo: {min_rank: 1}, Delta: {min_rank: 1}}")
    for surname, group in (("Zqfirst", "Alpha"), ("Zqsecond", "Bravo")):
        company.delete(new_ann(surname, group))
        site.sync()
    new_ann("Third", "Delta")
    first, second, third = sorted({row.user_id for row in site.rows("audit") if row.subject == "ann"})
    present = site.users()["ann"]

    assert "has not left" in erase(site, "ann", "--id", third, code=1).err
    assert "never had" in erase(site, "ann", "--id", 99, code=1).err
    assert f"User {third}, now ann" in erase(site, "ann", "--id", second).out
    assert traces(site, ["Zqfirst", "Zqsecond"]).keys() == {"Zqfirst"}
    done = erase(site, "ann", "--json").json
    assert [each["user_id"] for each in done["erased"]] == [first]
    assert done["spared"] == [{"user_id": third, "login": "ann"}]

    made = {each["group"]: (each["by"], each["reason"]) for each in site.json("grants", "--user", "bob")}
    by = {"Alpha": f"erased-{first}", "Bravo": f"erased-{second}", "Delta": "ann"}
    assert made == {group: (name, f"{name} says so") for group, name in by.items()}
    assert [each["actor"] for each in site.json("audit", "--user", "bob")][:3] == list(by.values())[::-1]
    site.sync("--full")
    assert site.users()["ann"] == present
    assert len(site.json("users", "--manager", "ann")) == 3


@pytest.mark.parametrize("arguments", [[], ["--full"]])
def test_a_list_that_still_names_them_restricts_the_next_holder_of_the_dn(site, slapd, arguments):
    rule = "  - {name: barred, when: {member_of: barred}, deny: [Standard CCM End Users]}\n"
    site.source(slapd).rules(RULES + rule)
    ann, bob = slapd.add_user("zqann"), slapd.add_user("bob")
    slapd.add_user("cy", manager=ann)
    slapd.add_group("barred", [ann, bob])
    site.sync()
    slapd.delete(ann)
    site.sync()
    entries = erase(site, "zqann", "--json").json["erased"][0]["entries"]
    assert sorted(each["attribute"] for each in entries) == ["manager", "member"]
    assert traces(site, ["zqann"]) == {}
    access = site.access()
    site.sync(*arguments)
    assert site.access() == access
    slapd.add_user("zqann")
    site.sync(*arguments)
    assert site.members("Standard CCM End Users") == {"cy"}


def test_a_hidden_list_of_which_they_were_the_only_member_goes_on_restricting(site, slapd):
    rule = "  - {name: barred, when: {member_of: barred}, deny: [Standard CCM End Users]}\n"
    site.source(slapd).rules(RULES + rule)
    slapd.add_user("bob")
    ann = slapd.add_user("zqann")
    barred = slapd.add_group("barred", [ann])
    site.sync()
    hide(slapd, "member", barred)
    site.sync("--full", code=3)
    slapd.delete(ann)
    site.sync("--full")
    assert any("zqann" in row.document for row in site.rows("vanished"))
    erase(site, "zqann")
    assert traces(site, ["zqann"]) == {}
    slapd.add_user("newcomer")
    site.sync(code=3)
    assert site.members("Standard CCM End Users") == {"bob"}


def test_a_value_that_a_rule_tests_is_not_taken_from_another_user(site, company):
    ann = company.add_user("zqann")
    company.add_user("cy", manager=ann)
    site.rules(RULES + f"  - {{name: hers, when: {{attribute: {{manager: '{ann}'}}}}, rank_cap: 9}}\n")
    site.sync()
    company.delete(ann)
    site.sync()
    assert "manager of 'uid=cy," in erase(site, "zqann", code=1).err
    company.modify(ann.replace("zqann", "cy"), manager=ann.replace("zqann", "bob"))
    site.sync()
    assert "The rules may name them" in erase(site, "zqann").out


def test_a_hold_whose_changes_name_them_can_be_approved_after_a_sync(site, company):
    staff = [company.add_user(f"user{number}") for number in range(3)]
    joins_and_leaves(site, company, "zqann")
    site.run("user", "disable", "user0", "--reason", "zqann said so")
    site.configure(guard={"min_count": 1, "max_count": 1})
    for entry in staff:
        company.delete(entry)
    site.sync(code=3)
    assert "sync first" in erase(site, "zqann").out
    site.sync(code=3)
    site.run("approve", "--yes")
    assert site.active() == {"bob"}
    assert traces(site, ["zqann"]) == {}


def test_a_running_daemon_brings_nothing_back(site, slapd, start):
    ann, bob = slapd.add_user("zqann"), slapd.add_user("bob")
    helpdesk = slapd.add_group("helpdesk", [ann, bob])
    [entry_id] = slapd.values(ann, "entryUUID")
    daemon = start(site.source(slapd, poll="0.1s"))
    until(lambda: site.active() == {"zqann", "bob"})
    slapd.remove_member(helpdesk, ann)
    slapd.delete(ann)
    until(lambda: site.active() == {"bob"})
    erase(site, "zqann")
    slapd.add_user("cy")
    until(lambda: site.active() == {"bob", "cy"})
    daemon.polls(2)
    assert site.members("Help_Desk") == {"bob"}
    assert traces(site, ["zqann", entry_id.decode()]) == {}


def test_undoing_their_purge_does_not_bring_them_back(site, company, wait):
    joins_and_leaves(site.configure(retention="1h"), company, "zqann")
    wait(2)
    company.add_user("cy")
    site.sync()
    assert site.users().keys() == {"bob", "cy"}
    erase(site, "zqann")
    site.run("undo", "--yes")
    assert site.users().keys() == {"bob"}
