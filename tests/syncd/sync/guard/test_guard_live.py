"""The guard, approve and undo with 200 users in a real slapd, on both databases."""

from tests.site import END_USERS, RULES, SUPER_USERS, USER_PAGES
from tests.syncd.sync.histories import assert_rank_invariant
from tests.syncd.sync.staff import ADMINS, HELP_DESK, LOGINS, assert_held, dn, group_dn, holds

EVERYONE = f"grant: [{END_USERS}]"
OPEN_TO_ALL = f"  {END_USERS}: {{min_rank: 10}}\n"
ALL_ADMINS = {
    "by rank": RULES.replace(EVERYONE, f"rank: 1\n    grant: [{END_USERS}, {SUPER_USERS}]"),
    "by opening the group": RULES.replace(EVERYONE, f"grant: [{END_USERS}, {SUPER_USERS}]").replace(
        OPEN_TO_ALL, f"{OPEN_TO_ALL}  {SUPER_USERS}: {{min_rank: 10}}\n"
    ),
    "by a new group": RULES.replace(EVERYONE, f"grant: [{END_USERS}, All]").replace(
        OPEN_TO_ALL, f"{OPEN_TO_ALL}  All: {{min_rank: 10, roles: [Help Desk]}}\n"
    ),
}
WITH_STAFF = RULES.replace(EVERYONE, f"grant: [{END_USERS}, Staff]").replace(
    OPEN_TO_ALL, f"{OPEN_TO_ALL}  Staff: {{min_rank: 10, roles: [Standard CCM End Users]}}\n"
)


def administrators(site):
    return {user["login"] for user in site.json("who-can", "update", *USER_PAGES)}


def test_a_filter_that_matches_one_or_none_is_held_until_it_is_mended(site, live):
    before = site.access()
    hold = assert_held(site.source(live, user_filter="(uid=u000)"), "deactivation")
    assert site.access() == before
    status = site.run("status").out
    assert f"HELD since {hold['since']}: 199 users" in status
    cause = "because the directory no longer returns them: over 10% of 200 active users"
    assert f"199 users would be deactivated, {cause}" in status

    site.configure(guard={"enabled": False}).source(live, user_filter="(uid=nobody)")
    assert "no users at all" in assert_held(site, "deactivation")["reasons"][0]
    assert site.access() == before

    assert site.source(live).sync().out == "No changes.\n"
    assert (holds(site), site.access()) == ({}, before)


def test_every_way_of_making_everyone_an_administrator_is_held(site, live):
    for way, rules in ALL_ADMINS.items():
        assert_held(site.rules(rules), "promotion")
        assert administrators(site) == {*ADMINS, *HELP_DESK}, way
        assert site.members(SUPER_USERS) == set(ADMINS)
        site.rules(RULES).sync()

    site.rules(WITH_STAFF).sync()
    site.rules(
        WITH_STAFF.replace("roles: [Standard CCM End Users]", "roles: [Standard CCM End Users, Help Desk]")
    )
    live.add_user("joiner")
    assert_held(site, "promotion")
    assert administrators(site) == {*ADMINS, *HELP_DESK}
    assert site.access()["joiner"] == ("active", 10, ["Staff", END_USERS])
    site.run("approve", "--yes")
    assert administrators(site) == {*LOGINS, "joiner"}


def test_60_deletions_in_batches_of_6_are_held_then_approved(site, live):
    codes = []
    for first in range(100, 160, 6):
        for login in LOGINS[first : first + 6]:
            live.delete(dn(login))
        codes.append(site.sync(code=None).code)
    assert codes == [0] * 3 + [3] * 7
    assert len(site.active()) == 182

    shown = site.run("approve", "--detail", stdin="y\n").out
    assert [login for login in LOGINS if login in shown] == LOGINS[118:160]
    assert site.active() == {*LOGINS[:100], *LOGINS[160:]}
    assert holds(site) == {}

    live.delete(dn("u199"))
    site.sync()
    assert "u199" not in site.active()


def test_joiners_arrive_and_a_leaver_is_cut_off_while_a_mass_revocation_waits(site, live):
    live.modify(group_dn("helpdesk"), member=[dn("u002")])
    assert_held(site, "loss")
    live.add_user("joiner")
    live.disable(dn("u010"))
    # What is held is no longer what the last sync saw.
    assert "no longer the same" in site.run("approve", "--yes", code=1).err
    assert_held(site, "loss")

    access = site.access()
    assert (access["joiner"], access["u010"][::2]) == (("active", 10, [END_USERS]), ("inactive", []))
    assert site.members("Help_Desk") == set(HELP_DESK) - {"u010"}
    assert_rank_invariant(site)

    live.stop()
    assert "--offline" in site.run("approve", "--yes", code=4).err
    site.run("approve", "--yes", "--offline")
    assert site.members("Help_Desk") == {"u002"}


def test_a_named_group_that_vanishes_is_held_however_small(site, live):
    live.delete(group_dn("admins"))
    assert "'admins', named at " in assert_held(site)["reasons"][0]
    assert site.members(SUPER_USERS) == set(ADMINS)
    live.add_group("admins", map(dn, ADMINS))
    site.sync()

    live.delete(group_dn("admins"))
    site.sync(code=3)
    site.run("approve", "--yes")
    assert site.members(SUPER_USERS) == set()
    assert "no longer there" in site.sync().err


def test_undo_goes_back_run_by_run_and_pauses_until_resume(site, live):
    states = [site.json("export")]
    live.delete(dn("u100"))
    live.add_user("u100")
    live.remove_member(group_dn("admins"), dn("u001"))
    site.sync()
    states.append(site.json("export"))
    site.rules(RULES.replace("min_rank: 5", "min_rank: 4")).sync(code=3)
    approval = site.json("approve", "--yes")["run"]["id"]
    damaged = site.json("export")
    assert site.members("Help_Desk") == set()

    assert site.json("undo", "--yes")["undone"] == approval
    assert site.json("export") == states.pop()
    assert "PAUSED: corp" in site.run("undo", stdin="y\n").out
    assert "PAUSED" in site.sync(code=3).err
    assert "PAUSED since" in site.run("status").out
    assert site.json("export") == states.pop()
    assert [row.kind for row in site.rows("runs")].count("undo") == 2
    assert_rank_invariant(site)

    assert site.json("resume") == {"resumed": ["corp"]}
    assert "PAUSED" not in site.run("status").out
    assert_held(site, "loss")
    site.run("approve", "--yes")
    assert site.access().keys() == {user["login"] for user in damaged["users"]}
    assert site.members(SUPER_USERS) == {"u000"}
