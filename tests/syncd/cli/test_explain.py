"""`explain` and `who-can`."""

from tests.site import ADMINISTRATION, END_USERS, RULES, SUPER_USERS, USER_PAGES


def answer(site, login, group):
    (about,) = site.json("explain", login, "--group", group)["asked"]
    return about["answer"]


def test_explain_traces_groups_rules_rank_and_grants_with_no_directory(live, slapd, staff):
    slapd.stop()
    bob = live.run("explain", "BOB").out
    assert f"  in {staff.night}, which is in {staff.support}, which is in {staff.helpdesk}\n" in bob
    assert "  help desk (rules.yaml:12): rank 5; grant Help_Desk\n    yes  member of 'helpdesk'\n" in bob
    assert "Note" not in bob and "contractors" not in bob

    cy = live.json("explain", "cy")
    assert cy["rank_because"] == [
        "set to 1 by the rule 'admins' (rules.yaml:16)",
        "capped at 7 by the rule 'contractors' (rules.yaml:20)",
    ]
    assert [(grant["group"], grant["verdict"], grant["reason"]) for grant in cy["grants"]] == [
        ("Help_Desk", "refused", "rank 7 is below the group's minimum of 5"),
        (END_USERS, "member", None),
        (SUPER_USERS, "refused", "denied by the rule 'contractors'"),
    ]
    assert live.json("explain", "di")["rank_because"] == [
        "no matching rule sets it, so it is the default, 10"
    ]
    live.run("explain", "zed", code=1)


def test_explain_says_why_not(live, slapd):
    slapd.add_user("ed", employeeType="Contract")
    live.sync()
    assert answer(live, "bob", "help_desk") == "a member"
    assert "the rule 'contractors' (rules.yaml:20) denies it" in answer(live, "ed", SUPER_USERS)
    assert answer(live, "ann", "Standard CCM Read Only") == "granted neither by hand nor by any rule"
    assert live.run("explain", "di", "--group", "Help_Desk").out.splitlines()[-3:] == [
        "Help_Desk: granted neither by hand nor by a rule that matches; "
        "and rank 10 is below the group's minimum of 5",
        "  help desk (rules.yaml:12): rank 5; grant Help_Desk",
        "    no   member of 'helpdesk'",
    ]
    assert "the nearest is 'Help_Desk'" in live.run("explain", "di", "--group", "Helpdesk", code=1).err

    di, bob, cy = (live.json("explain", login, "--resource", *USER_PAGES) for login in ("di", "bob", "cy"))
    assert (di["resource"]["level"], [a["group"] for a in di["asked"]]) == (
        "none",
        ["Help_Desk", SUPER_USERS],
    )
    assert "Standard CCM Read Only" in di["resource"]["ungranted_groups"]
    assert "Standard CCM Read Only" not in live.run("explain", "di", "--resource", *USER_PAGES).out
    assert (bob["resource"]["level"], [a["group"] for a in bob["asked"]]) == ("update", ["Help_Desk"])
    assert cy["resource"]["reason"] == "cy is refused Help_Desk: rank 7 is below the group's minimum of 5"


def test_explain_tells_what_the_guard_holds(live, slapd, staff):
    live.configure(guard={"max_count": 1})
    slapd.add_member(staff.admins, staff.di)
    slapd.add_member(staff.admins, staff.bob)
    live.sync(code=3)

    di = live.json("explain", "di")
    assert di["rank"] == 10
    assert di["rank_because"] == [
        "no rule has set it, so it is the default, 10",
        "the rule 'admins' (rules.yaml:16) would set it to 1, but the guard holds that",
    ]
    assert "the rule 'admins' now matches, because they were put in cn=admins" in di["notes"]
    assert f"the guard holds a change to this user (rank 10 -> 1, +{SUPER_USERS})" in di["notes"][-1]
    assert "'admins' (rules.yaml:16) grants it, but that has not been applied" in answer(
        live, "di", SUPER_USERS
    )
    assert live.json("explain", "ann")["notes"] == []


def test_explain_tells_of_a_leaver_and_of_a_pause(live, slapd, staff):
    slapd.delete(staff.bob)
    live.sync()
    assert live.run("explain", "bob").out.startswith("bob is inactive: left the directory\n")
    assert answer(live, "bob", "Help_Desk") == "refused: the user is inactive"

    live.run("undo", "--yes")
    out = live.run("explain", "bob").out
    assert "Note: the source corp is paused" in out
    granter = "the rule 'help desk' (rules.yaml:12), which matched when the directory last returned them"
    assert f"  Help_Desk: member\n    granted by {granter}\n" in out


def test_explain_goes_by_the_rules_in_force_and_says_if_the_files_differ(live):
    before = live.json("explain", "bob")
    for text in (RULES.replace("rank: 5\n", "rank: 6\n"), "rules: ["):
        after = live.rules(text).json("explain", "bob")
        (note,) = after["notes"]
        assert "the rule files differ" in note
        assert after | {"notes": []} == before


def test_who_can_agrees_with_can_for_every_user(live, slapd, staff):
    slapd.add_member(staff.admins, slapd.add_user("ed"))
    slapd.disable(staff.ann)
    rules = RULES.replace("[Help Desk, ", "[Help Desk, Standard CCMADMIN Read Only, ")
    for overlap, updaters in (("maximum", ["bob", "ed"]), ("minimum", ["ed"])):
        live.rules(f"{rules}overlap: {overlap}\n").sync()
        logins = sorted(live.users())
        for question in (
            ("update", *USER_PAGES),
            ("read", *USER_PAGES),
            ("read", ADMINISTRATION, "Unlisted"),
        ):
            allowed = [login for login in logins if live.run("can", login, *question, code=None).code == 0]
            assert [user["login"] for user in live.json("who-can", *question)] == allowed
            assert question[0] == "read" or allowed == updaters


def test_a_login_clash_is_shown_to_whoever_asks_about_that_login(site, company):
    twins = [company.add_user("ann", ou=ou) for ou in ("paris", "rome")]
    bob, cy = company.add_user("bob"), company.add_user("cy")
    site.rules("rules: []").run("user", "add", "bob")
    site.source(company).sync()
    said = " ".join(site.run("explain", "Ann", code=1).err.split())
    assert "no user has the login 'Ann'" in said and "is wanted by another entry too" in said
    assert all(dn in said for dn in twins) and bob not in said
    assert "clash" not in site.run("explain", "nobody", code=1).err
    assert site.json("explain", "bob")["notes"] == [
        f"{bob} of the source corp has a login clash (skipped: the login 'bob' belongs to a local user)"
    ]

    assert site.json("explain", "cy")["notes"] == []
    company.modify(cy, uid="bob")
    site.sync()
    (note,) = site.json("explain", "cy")["notes"]
    assert "it stays cy: the login 'bob' belongs to a local user" in note
