"""A rule on the time of the last sign-in, which changes all day long."""

import pytest

from tests.site import END_USERS, RULES, SUPER_USERS
from tests.syncd.clocks.times import DAY, START, written
from tests.syncd.sync.staff import HELP_DESK, assert_held, dn, fill, group_dn

IDLE = (
    RULES
    + f"  - {{name: idle, when: {{attribute: {{lastLogin: {{before: now-90d}}}}}}, deny: [{END_USERS}]}}\n"
)


@pytest.fixture
def sign_in(site, company, clock):
    site.rules(IDLE).source(fill(company)).sync()
    return lambda login, day: company.modify(dn(login), lastLogin=written(START + day * DAY))


def history(site):
    return site.rows("runs"), site.rows("audit"), len(site.rows("user_versions"))


@pytest.mark.parametrize("days", [(-80, -1), (-1, -80)])
def test_it_leaves_no_record_and_the_rule_turns_on_time(site, clock, sign_in, days):
    site.rules(IDLE.replace("name: everyone", "name: all")).sync()
    before = history(site)
    for day in days:
        sign_in("u100", day)
        site.run("plan", "--exit-code")
        site.sync()
    assert history(site) == before

    site.run("deny", "u100", "Help_Desk")  # which writes them anew
    clock.now = START + (days[-1] + 90) * DAY - 1
    site.sync()
    assert "u100" in site.members(END_USERS)
    clock.now += 1
    site.sync()
    assert "u100" not in site.members(END_USERS)


def test_undo_reverses_the_last_real_change(site, company, clock, sign_in):
    company.add_member(group_dn("helpdesk"), dn("u100"))
    sign_in("u100", -80)
    site.sync()
    sign_in("u100", -1)
    site.sync()
    site.run("undo", "--yes")
    assert "u100" not in site.members("Help_Desk")
    site.run("resume")
    site.sync()
    for day, has_it in ((88, True), (89, False)):
        clock.now = START + day * DAY
        site.sync()
        assert ("u100" in site.members(END_USERS)) == has_it


def test_a_hold_stays_the_same_and_can_be_approved(site, company, clock, sign_in):
    company.modify(group_dn("admins"), member=[*map(dn, HELP_DESK)])
    assert_held(site, "promotion")
    before = history(site)
    sign_in(HELP_DESK[0], -80)
    site.sync(code=3)
    assert history(site) == before
    sign_in(HELP_DESK[0], -70)
    site.run("approve", "--yes")
    assert site.members(SUPER_USERS) == set(HELP_DESK)
    clock.now = START + 20 * DAY
    site.sync()
    assert HELP_DESK[0] not in site.members(END_USERS)


def test_check_warns_of_a_field_and_not_of_a_rule(sqlite_site):
    sqlite_site.rules(IDLE).run("check", "--strict")
    sqlite_site.rules("attributes:\n  seen: [description, LASTLOGONTIMESTAMP]\n", "fields.yaml")
    (warning,) = sqlite_site.json("check", "--strict", code=1)["warnings"]
    assert "fields.yaml:2" in warning and "'LASTLOGONTIMESTAMP' changes as people sign in" in warning
