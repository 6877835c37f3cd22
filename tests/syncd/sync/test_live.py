"""The whole job, from real servers into both databases."""

import json

import pytest
from sqlalchemy import Engine, event

from tests.site import END_USERS, SUPER_USERS
from tests.syncd.sync.staff import LOGINS, remove


def staff(directory):
    ann = directory.add_user("ann", mail="ann@corp.example")
    bob = directory.add_user("bob", manager=ann)
    cy = directory.add_user("cy", employeeType="Contract")
    first_line = directory.add_group("first-line", [bob, cy])
    directory.add_group("helpdesk", [first_line])
    return ann, bob, cy, directory.add_group("admins", [ann, cy])


def test_rules_and_ranks_decide_memberships(site, any_directory):
    staff(any_directory)
    site.source(any_directory).sync()

    users = site.users()
    assert site.access() == {
        "ann": ("active", 1, [END_USERS, SUPER_USERS]),
        "bob": ("active", 5, ["Help_Desk", END_USERS]),
        "cy": ("active", 7, [END_USERS]),
    }
    assert users["cy"]["refused"] == [
        {"group": "Help_Desk", "reason": "rank 7 is below the group's minimum of 5"},
        {"group": SUPER_USERS, "reason": "denied by the rule 'contractors'"},
    ]
    assert users["ann"]["attributes"]["email"] == "ann@corp.example"
    assert users["bob"]["attributes"]["manager"] == "ann"

    before, runs = site.snapshot(), site.rows("runs")
    assert site.sync().out == site.sync("--full").out == "No changes.\n"
    assert (site.snapshot(), site.rows("runs")) == (before, runs)


def test_leavers_disabled_accounts_and_demotions_are_followed(site, any_directory):
    ann, bob, cy, admins = staff(any_directory)
    site.source(any_directory).sync()
    any_directory.remove_member(admins, ann)
    any_directory.disable(bob)
    any_directory.delete(cy)
    site.sync()

    assert site.access() == {
        "ann": ("active", 10, [END_USERS]),
        "bob": ("inactive", 5, []),
        "cy": ("inactive", 7, []),
    }
    assert site.users()["cy"]["reason"] == "left the directory"


def test_memberships_equal_the_domain_controllers_token_groups(site, samba_ou):
    people = {login: samba_ou.add_user(login) for login in ("tg-ann", "tg-bob", "tg-cy", "tg-di")}
    inner = samba_ou.add_group("tg-inner", [people["tg-ann"]])
    middle = samba_ou.add_group("tg-middle", [inner, people["tg-bob"]])
    primary = samba_ou.add_group("tg-primary", [people["tg-cy"]])
    samba_ou.add_member(inner, samba_ou.add_group("tg-outer", [middle, primary]))  # a cycle
    samba_ou.add_group("tg-empty")
    rid = int.from_bytes(samba_ou.values(primary, "objectSid")[0][-4:], "little")
    samba_ou.modify(people["tg-cy"], primaryGroupID=rid)
    assert samba_ou.values(primary, "member") == []

    domain = samba_ou.base_dn.partition(",")[2]
    dns = samba_ou.search(domain, "(objectClass=group)")
    rules = [{"name": dn, "when": {"member_of": dn}, "grant": [dn.lower()]} for dn in dns]
    site.rules(json.dumps({"groups": {dn.lower(): {"min_rank": 10} for dn in dns}, "rules": rules}))
    site.source(samba_ou, base_dn=domain).sync()

    users = site.users()
    # It lists Authenticated Users, which a token gains only at sign-in.
    of_everyone = f"cn=pre-windows 2000 compatible access,cn=builtin,{domain}".lower()
    for login, dn in (people | {"Administrator": f"cn=Administrator,cn=Users,{domain}"}).items():
        assert set(users[login]["groups"]) == {*map(str.lower, samba_ou.token_groups(dn)), of_everyone}, login
    assert primary.lower() in users["tg-cy"]["groups"]
    assert not any(login.endswith("$") for login in users)


def test_an_outage_changes_nothing(site, slapd):
    staff(slapd)
    site.source(slapd, attempts=1).sync()
    before = site.snapshot()
    slapd.stop()

    assert slapd.url in site.sync(code=4).err
    site.run("plan", code=4)
    assert site.snapshot() == before
    assert "FAILING since" in site.run("status").out

    slapd.start()
    site.sync()
    assert site.json("status")["sources"][0]["error"] is None


def test_a_read_cut_off_by_a_size_limit_changes_nothing(site, make_slapd):
    slapd = make_slapd(size_limit=7)
    staff(slapd)
    site.source(slapd, page_size=3).sync()
    before = site.snapshot()
    for number in range(9):
        slapd.add_user(f"new{number}")

    assert "limit" in site.sync("--full", code=4).err
    assert site.snapshot() == before


def test_one_dead_source_leaves_its_users_alone_and_the_other_syncs(site, slapd, company):
    staff(slapd)
    company.add_user("pat")
    site.source(slapd, attempts=1).source(company, "partner").sync()
    slapd.stop()
    company.add_user("quinn")

    site.sync(code=4)
    assert site.active() == {"ann", "bob", "cy", "pat", "quinn"}


@pytest.mark.parametrize("mistake", ["rules", "settings", "password"])
def test_bad_input_exits_2_and_changes_nothing(site, slapd, mistake):
    ann, *_ = staff(slapd)
    site.source(slapd).sync()
    before = site.snapshot()
    slapd.delete(ann)
    if mistake == "rules":
        site.rules("rules:\n  - name: x\n    grant: [Help_Dsek]\n", "more.yaml")
    elif mistake == "settings":
        site.source(slapd, base_nd="x")
    else:
        site.source(slapd, password_file="nowhere")

    expected = {"rules": "more.yaml:3: ", "settings": "did you mean base_dn", "password": "nowhere"}
    assert expected[mistake] in site.sync(code=2).err
    assert site.snapshot() == before


def test_syncs_at_once_do_not_interleave(new_site, slapd):
    staff(slapd)
    site = new_site.source(slapd)
    syncs = [site.spawn("sync") for _ in range(3)]
    outputs = [sync.communicate() for sync in syncs]

    assert [sync.returncode for sync in syncs] == [0, 0, 0], outputs
    assert [out for out, _ in outputs].count("No changes.\n") == 2
    assert len(site.rows("runs")) == 1
    assert len([row for row in site.rows("audit") if row.kind == "user"]) == 3


def test_a_sync_loads_the_catalogue_and_the_holds_once(office, company):
    remove(company, LOGINS[100:150])
    office.sync(code=3)
    company.add_user("joiner")
    asked = []

    def note(connection, cursor, statement, parameters, *_):
        asked.append(f"{statement} {parameters}")

    event.listen(Engine, "before_cursor_execute", note)
    try:
        office.sync(code=3)
    finally:
        event.remove(Engine, "before_cursor_execute", note)
    reads = [text for text in asked if text.startswith("SELECT")]
    for sign in ("FROM catalogues", "SELECT held_changes.document", "'hold '"):
        assert sum(sign in text for text in reads) == 1, sign
