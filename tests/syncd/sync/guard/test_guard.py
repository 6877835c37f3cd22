"""The guard's finer points, with 200 users in an LDIF file."""

import json
from uuid import uuid4

import pytest
import typer
from msgspec.structs import replace

from syncd.settings import GuardSettings
from syncd.sync.guard import approval
from syncd.sync.guard.selection import Part
from syncd_store.db.database import Store
from syncd_store.errors import Refused
from syncd_store.model.user import Manual
from tests.company import Company
from tests.site import ADMINISTRATION, END_USERS, RULES, SUPER_USERS, USER_PAGES
from tests.syncd.sync.histories import assert_rank_invariant
from tests.syncd.sync.staff import (
    HELP_DESK,
    LOGINS,
    assert_held,
    dn,
    edit_by_hand,
    fill,
    group_dn,
    holds,
    remove,
)


def rules(levels, grants, overlap="maximum"):
    """A group and a role for each level on the user pages. `grants` gives everyone some of them."""
    return json.dumps(
        {
            "default_rank": 10,
            "overlap": overlap,
            "roles": {n: {"permissions": {ADMINISTRATION: {USER_PAGES[1]: v}}} for n, v in levels.items()},
            "groups": {name: {"min_rank": 10, "roles": [name]} for name in levels},
            "rules": [{"name": "everyone", "grant": grants}],
        }
    )


def level(site, login="u100"):
    return next((p["level"] for p in site.json("report", login)["privileges"]), "none")


def test_a_first_sync_is_exempt(site, company):
    site.rules(RULES.replace("default_rank: 10", "default_rank: 1")).source(fill(company)).sync()
    assert sum(user["rank"] == 1 for user in site.users().values()) == 160


@pytest.mark.parametrize(
    ("guard", "most"), [({}, 20), ({"max_count": 5}, 5), ({"max_percent": 1}, 10), ({"min_count": 30}, 30)]
)
def test_each_limit_is_the_most_that_goes_through(office, company, guard, most):
    remove(company, LOGINS[100 : 100 + most])
    office.configure(guard=guard).sync()
    remove(company, ["u199"])
    assert office.json("plan")["held"][0]["totals"]["deactivate"] == 1
    office.sync(code=3)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Phone Web Pages: update", "Phone Web Pages: read"),
        ("min_rank: 5", "min_rank: 4"),
        ("[Help Desk, ", "["),
    ],
    ids=["role", "min_rank", "roles of a group"],
)
def test_an_edit_that_takes_privileges_from_many_is_held(office, old, new):
    before = office.json("export")
    assert assert_held(office.rules(RULES.replace(old, new)), "loss")["catalogue"]
    assert office.json("export") == before
    office.run("approve", "--yes")
    office.run("can", "u010", "update", ADMINISTRATION, "Phone Web Pages", code=1)
    assert_rank_invariant(office)
    assert office.sync().out == "No changes.\n"


@pytest.mark.parametrize(
    ("overlap", "edited", "kinds"),
    [
        ("maximum", (["A", "B"], "minimum"), ["loss"]),
        ("minimum", (["A", "B"], "maximum"), ["promotion"]),
        ("minimum", (["A"], "minimum"), ["loss", "promotion"]),
    ],
)
def test_what_overlap_gives_or_takes_is_held(site, company, overlap, edited, kinds):
    levels = {"A": "update", "B": "read"}
    site.rules(rules(levels, ["A", "B"], overlap)).source(fill(company)).sync()
    before = level(site)
    assert_held(site.rules(rules(levels, *edited)), *kinds)
    assert level(site) == before
    site.run("approve", "--yes")
    assert level(site) != before


def test_those_kept_in_a_group_do_not_get_what_it_was_given_for_others(site, company):
    site.rules(rules({"A": "none", "B": "none"}, ["A", "B"])).source(fill(company)).sync()
    assert_held(site.rules(rules({"A": "read", "B": "none"}, ["B"])), "loss")
    assert level(site) == "none"


def test_a_vanished_group_goes_on_capping_and_denying_even_with_the_guard_off(office, company):
    temps = company.add_group("temps", [dn("u001"), dn("u002")])
    office.rules(RULES.replace("{attribute: {employeeType: Contract}}", "{member_of: temps}")).sync()
    before = office.access()
    assert before["u001"] == before["u002"] == ("active", 7, [END_USERS])

    company.delete(temps)
    company.add_member(group_dn("admins"), company.add_user("joiner"))
    assert_held(office.configure(guard={"enabled": False}))
    assert office.access() == before | {"joiner": ("active", 10, [END_USERS])}
    office.run("approve", "--yes")
    assert office.members(SUPER_USERS) == {"u000", "u001", "joiner"}


def test_a_directory_restored_with_new_ids_is_held_whole(office, company):
    before = office.json("export")
    fill(company, generation=2)
    assert assert_held(office, "deactivation")["totals"]["create"] == 200
    assert office.json("export") == before

    office.run("approve", "--yes")
    assert office.active() == set(LOGINS)
    assert office.access()["u000~1"] == ("inactive", 1, [])
    assert office.sync().out == "No changes.\n"
    office.run("undo", "--yes")
    assert office.json("export") == before


def test_a_hold_outlasts_the_window_and_ends_when_mended(office, company, wait):
    remove(company, LOGINS[100:118])
    office.sync()
    gone = remove(company, LOGINS[118:124])
    since = assert_held(office, "deactivation")["since"]
    wait(hours=5)
    assert assert_held(office, "deactivation")["since"] == since

    company.entries |= gone
    company.save()
    office.sync()
    remove(company, LOGINS[150:168])
    office.sync()
    assert (holds(office), len(office.active())) == ({}, 164)


def test_a_hold_does_not_end_because_joiners_made_the_company_larger(office, company):
    remove(company, LOGINS[100:125])
    for number in range(60):
        company.add_user(f"joiner{number}")
    assert_held(office, "deactivation")
    assert len(office.active()) == 260
    office.run("approve", "--yes")
    assert len(office.active()) == 235


@pytest.mark.parametrize("meanwhile", ["directory", "rules", "another sync", "a hand edit"])
def test_approve_refuses_what_changed_while_it_was_asking(office, company, monkeypatch, meanwhile):
    helpdesk = company.modify(group_dn("helpdesk"), member=[dn("u002")])
    office.sync(code=3)

    def agree(*_, **__):
        if meanwhile == "rules":
            office.rules(RULES.replace("default_rank: 10", "default_rank: 9"))
        elif meanwhile == "a hand edit":
            edit_by_hand(office, "u010", lambda user: replace(user, manual=Manual(pinned_rank=4)))
        else:
            company.remove_member(helpdesk, dn("u002"))
        if meanwhile == "another sync":
            office.sync(code=3)
        return True

    monkeypatch.setattr(typer, "confirm", agree)
    assert "no longer the same" in office.run("approve", code=1).err
    assert office.members("Help_Desk") == set(HELP_DESK)


def test_approve_needs_a_yes_and_applies_nothing_that_it_did_not_show(office, company):
    assert office.run("approve").out == "Nothing is held.\n"
    remove(company, LOGINS[100:150])
    office.sync(code=3)
    company.add_user("joiner")
    for answer in ("n\n", ""):
        office.run("approve", stdin=answer, code=1)
    office.run("approve", "--json", code=2)
    assert len(office.active()) == 200
    office.run("approve", "--yes")
    assert office.active() == {*LOGINS[:100], *LOGINS[150:]}


def test_each_source_is_counted_held_approved_and_paused_on_its_own(office, company, tmp_path):
    branch = Company(tmp_path / "branch.ldif")
    people = [branch.add_user(f"b{number}", ou="branch") for number in range(30)]
    office.source(branch, "branch").sync()
    for person in people[:12]:
        branch.delete(person)
    remove(company, LOGINS[100:112])
    assert assert_held(office, "deactivation")["source"] == "branch"
    assert len(office.active()) == 218

    remove(company, LOGINS[112:130])
    office.sync(code=3)
    office.run("approve", "--yes", "--source", "branch")
    assert (list(holds(office)), len(office.active())) == (["corp"], 206)

    assert office.json("undo", "--yes")["paused"] == ["branch"]
    company.add_user("joiner", entryUUID=str(uuid4()))  # an id of the branch's would make it a move
    branch.add_user("late", ou="branch")
    office.sync(code=3)
    assert office.active() & {"joiner", "late", "b0"} == {"joiner", "b0"}
    assert list(holds(office)) == ["corp"]


@pytest.mark.parametrize("meanwhile", ["another sync", "a pinned rank", "a conversion"])
def test_the_approval_itself_refuses_what_changed_after_the_last_look(office, company, meanwhile):
    """The command and the console plan again first, but outside the transaction that applies."""
    helpdesk = company.modify(group_dn("helpdesk"), member=[dn("u002")])
    shown = {"corp": office.json("sync", code=3)["held"][0]["fingerprint"]}
    if meanwhile == "another sync":
        company.remove_member(helpdesk, dn("u002"))
        office.sync(code=3)
    elif meanwhile == "a pinned rank":
        edit_by_hand(office, "u010", lambda user: replace(user, manual=Manual(pinned_rank=4)))
    else:
        office.run("user", "convert", "u010")
    with (
        Store(office.url) as store,
        store.writing() as db,
        pytest.raises(Refused, match="no longer the same"),
    ):
        approval.apply_approval(db, GuardSettings(), shown, Part(), "test", "")
    assert office.members("Help_Desk") == set(HELP_DESK)


def test_a_held_edit_that_bears_on_two_sources_is_approved_for_both_or_neither(office, tmp_path):
    branch = Company(tmp_path / "branch.ldif")
    branch.add_group("desk", [branch.add_user(f"b{number}", ou="branch") for number in range(30)])
    both = RULES + "  - {name: branch desk, when: {member_of: desk}, rank: 5, grant: [Help_Desk]}\n"
    office.source(branch, "branch").rules(both).sync()
    before = office.json("export")
    office.rules(both.replace("min_rank: 5", "min_rank: 4")).sync(code=3)
    assert holds(office).keys() == {"branch", "corp"}

    assert "approve them together" in office.run("approve", "--yes", "--source", "branch", code=1).err
    assert office.json("export") == before
    office.run("approve", "--yes")
    assert (holds(office), office.members("Help_Desk")) == ({}, set())


def test_a_leaver_who_is_back_when_the_purge_is_due_keeps_the_account(office, company, wait):
    edit_by_hand(office, "u100", lambda user: replace(user, manual=Manual(pinned_rank=4)))
    gone = remove(company, ["u100", "u101"])
    office.sync()
    wait(hours=31 * 24)
    company.add(dn("u100"), **gone[dn("u100")])
    office.sync()
    access = office.access()
    assert access["u100"] == ("active", 4, [END_USERS]) and "u101" not in access
