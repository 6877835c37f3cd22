"""`plan`, and the rule tests that `check` runs."""

import shutil
from pathlib import Path

import pytest

import syncd_mappings
from tests.site import END_USERS, RULES, SUPER_USERS


@pytest.fixture
def propose(tmp_path):
    def folder_with(text):
        folder = tmp_path / "proposed"
        folder.mkdir(exist_ok=True)
        (folder / "rules.yaml").write_text(text)
        return folder

    return folder_with


def test_a_plan_gives_totals_then_changes_by_cause_and_group(live, slapd, staff):
    for login in ("j1", "j2", "j3", "j4"):
        slapd.add_user(login)
    slapd.add_member(staff.admins, staff.di)
    slapd.delete(staff.bob)
    slapd.modify(staff.ann, mail="ann@corp.example")
    before = live.snapshot()

    assert live.run("plan").out.splitlines() == [
        "Plan: 4 users to add, 2 users to change, 1 user to deactivate, 5 memberships to grant, "
        "2 memberships to revoke.",
        "",
        "The rule 'admins' now matches, because they were put in cn=admins (1 user)",
        "  ~ rank 10 -> 1 (1): di",
        f"  + {SUPER_USERS} (1): di",
        "",
        "Joined the directory (4 users)",
        "  + new (4): j1, j2, j3 and 1 more",
        f"  + {END_USERS} (4): j1, j2, j3 and 1 more",
        "",
        "Attributes changed (1 user)",
        "  ~ same rank and groups (1): ann",
        "",
        "Left the directory (1 user)",
        "  - inactive (1): bob",
        "  - Help_Desk (1): bob",
        f"  - {END_USERS} (1): bob",
        "",
        "In all: 1 user promoted, 0 with less access.",
    ]
    detail = live.run("plan", "--detail").out.splitlines()
    assert f"  + j4: rank 10, +{END_USERS}" in detail
    assert "  ~ ann: email (unset) -> ann@corp.example" in detail
    changes = {change["login"]: change for change in live.json("plan", "--exit-code", code=1)["changes"]}
    assert (len(changes), changes["di"]["granted"]) == (7, [SUPER_USERS])
    assert live.snapshot() == before


def test_proposed_rules_are_tried_with_the_server_stopped(live, slapd, propose):
    slapd.stop()
    before = live.snapshot()
    assert live.run("plan", "--mappings", propose(RULES + "# note\n"), "--exit-code").out == "No changes.\n"

    stricter = propose(RULES.replace("min_rank: 5", "min_rank: 4"))
    out = live.run("plan", "--mappings", stricter).out
    assert "  ~ group Help_Desk: min_rank 5 -> 4\n" in out
    assert "  - Help_Desk (1): bob\n" in out
    live.run("plan", "--mappings", stricter, "--exit-code", code=1)
    live.run("plan", "--mappings", stricter, "--live", "--exit-code", code=4)
    slapd.password_file.unlink()
    live.run("plan", "--mappings", stricter)

    unmirrored = propose(RULES + "  - {name: x, when: {attribute: {roomNumber: 1}}, rank: 2}\n")
    assert (
        "roomnumber, which the last sync did not read"
        in live.run("plan", "--mappings", unmirrored, code=2).err
    )
    assert "rules.yaml:" in live.run("plan", "--mappings", propose(RULES + "  - {rank: 11}\n"), code=2).err
    assert live.snapshot() == before


def test_a_change_that_would_be_held_reads_as_not_done(live, propose):
    live.configure(guard={"max_count": 1})
    admins = propose(RULES.replace("default_rank: 10", "default_rank: 1").replace("rank: 5\n", "rank: 1\n"))
    assert (
        "WOULD BE HELD: 2 users to change"
        in live.run("plan", "--mappings", admins, "--exit-code", code=1).out
    )
    assert "HELD" not in live.run("status").out


def test_plan_warns_of_rules_that_do_nothing(live, propose):
    assert live.json("plan")["warnings"] == []
    rules = RULES + (
        "  - {name: temps, when: {attribute: {employeeType: Temp}}, rank: 9}\n"
        "  - {name: readers, when: {member_of: helpdesk}, grant: [Standard CCM Read Only]}\n"
        "  - {name: hired, when: {attribute: {employeeType: Contract}}, grant: [Help_Desk]}\n"
    )
    line = len(RULES.splitlines())
    nobody, standard, custom = live.run("plan", "--mappings", propose(rules)).err.splitlines()
    assert nobody == f"warning: rules.yaml:{line + 1}: the rule 'temps' matches nobody who is active"
    assert f":{line + 2}: the rule 'readers' grants Standard CCM Read Only, but rank refuses" in standard
    assert "A standard group stays at min_rank 1" in standard
    assert custom.endswith("their best rank is 7, which is where a `rank_cap` holds users back")


def test_plan_does_not_advise_opening_a_group_to_the_users_whom_a_cap_keeps_out(live, propose):
    rule = "  - {name: hired, when: {attribute: {employeeType: Contract}}, grant: [Standard CCM Read Only]}\n"
    (warning,) = live.run("plan", "--mappings", propose(RULES + rule)).err.splitlines()
    assert "`rank_cap`" in warning and "min_rank: 7" not in warning


def test_a_long_plan_is_cut_without_hiding_the_highest_group_or_the_refusals(sqlite_site, company):
    names = [f"G{number:02}" for number in range(30)]
    groups = "".join(f"  {name}: {{min_rank: 10, roles: [{END_USERS}]}}\n" for name in names)
    sqlite_site.rules(f"groups:\n{groups}rules: [{{name: all, grant: [{', '.join(names)}]}}]", "many.yaml")
    company.add_group("admins", [company.add_user("ann")])
    company.add_group("helpdesk", [company.add_user("cy", employeeType="Contract")])

    out = sqlite_site.source(company).run("plan").out
    assert f"  + group G00: min_rank 10, roles [{END_USERS}]\n" in out
    assert f"  + {SUPER_USERS} (1): ann\n" in out
    assert "  ! refused Help_Desk (1): cy\n" in out
    assert "G29" not in out and "G29" in sqlite_site.run("plan", "--detail").out


def test_a_failing_rule_test_prints_its_place_and_trace(sqlite_site):
    tests = f"""\
        tests:
          - name: passes
            user: {{member_of: [helpdesk]}}
            expect: {{rank: 5, refused: []}}
          - name: a contractor helps
            user: {{member_of: [helpdesk], attributes: {{employeeType: Contract}}}}
            expect: {{rank: 5, groups: [Help_Desk, {END_USERS}], refused: []}}
        """
    out = sqlite_site.rules(tests, "tests.yaml").run("check", code=1).out
    assert out.splitlines()[:4] == [
        "tests.yaml:5: the test 'a contractor helps' failed",
        "  expected rank 5, but it is 7",
        "  missing from groups: Help_Desk",
        "  not expected in refused: Help_Desk",
    ]
    assert "capped at 7 by the rule 'contractors' (rules.yaml:20)" in out
    assert "Help_Desk: refused: rank 7 is below the group's minimum of 5" in out
    assert "no   member of 'admins'" in out
    assert out.endswith("1 test passed, 1 failed.\n") and "No mistakes" not in out
    assert [failure["place"] for failure in sqlite_site.json("check", code=1)["failures"]] == ["tests.yaml:5"]


def test_the_starter_rules_pass_their_tests_which_notice_a_loosened_cap(sqlite_site, tmp_path):
    starter = shutil.copytree(Path(syncd_mappings.__file__).parent / "starter", tmp_path / "starter")
    result = sqlite_site.json("check", "--strict", "--mappings", starter)
    assert result["ok"] and result["tests"] >= result["rules"] > 0

    contractors = starter / "contractors.yaml"
    contractors.write_text(contractors.read_text().replace("rank_cap: 7", "rank_cap: 5"))
    sqlite_site.run("check", "--mappings", starter, code=1)
