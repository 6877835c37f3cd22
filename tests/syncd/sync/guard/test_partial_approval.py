"""Approving a part of a hold, and the order in which held changes are shown."""

import pytest

from tests.site import RULES, SUPER_USERS
from tests.syncd.sync.staff import ADMINS, LOGINS, assert_held, dn, fill, group_dn, holds, remove


@pytest.fixture
def mixed(site, company):
    """21 deactivations and 21 promotions are held: each is one over the threshold."""
    site.source(fill(company)).sync()
    remove(company, LOGINS[100:121])
    company.modify(group_dn("admins"), member=[*map(dn, ADMINS + LOGINS[150:171])])
    assert_held(site, "deactivation", "promotion")
    return site


def test_approving_some_users_leaves_the_rest_held(mixed):
    shown = mixed.run("approve", "--yes", "--user", "u100", "--user", "u150", "--reason", "CHG-7").out
    assert "u150" in shown and "u151" not in shown and "Still held: corp" in shown
    mixed.run("approve", "--yes", "--user", "u151")
    assert assert_held(mixed, "deactivation", "promotion")["totals"]["deactivate"] == 20
    assert (len(mixed.active()), mixed.members(SUPER_USERS)) == (199, {*ADMINS, "u150", "u151"})
    assert "CHG-7" in [run["reason"] for run in mixed.json("runs")]
    assert any("Reason given: CHG-7" in record["cause"] for record in mixed.json("audit"))


def test_approving_one_kind_leaves_the_other_held(mixed):
    mixed.run("approve", "--yes", "--kind", "deactivation")
    assert holds(mixed)["corp"]["kinds"] == ["promotion"]
    assert_held(mixed, "promotion")
    assert (len(mixed.active()), mixed.members(SUPER_USERS)) == (179, set(ADMINS))
    mixed.run("approve", "--yes", "--kind", "promotion")
    assert holds(mixed) == {}
    assert mixed.sync().out == "No changes.\n"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--user", "u001"], 1, "no change is held for u001"),
        (["--user", ""], 1, "no change is held for"),
        (["--user", "u100", "--kind", "promotion"], 1, "no change of the kind promotion is held for u100"),
        (["--kind", "loss"], 1, "no held change is only of the kind loss"),
        (["--kind", "promotions"], 2, "the kinds are"),
        (["--reason", "two\nlines"], 2, "one line"),
    ],
)
def test_a_part_that_is_not_held_changes_nothing(office, company, arguments, code, words):
    remove(company, LOGINS[100:121])
    office.sync(code=3)
    before = office.snapshot()
    assert words in office.run("approve", "--yes", *arguments, code=code).err
    assert office.snapshot() == before


def test_a_newcomer_cannot_be_approved_into_a_login_that_is_still_held(office, company):
    fill(company, generation=2)
    office.sync(code=3)
    office.run("approve", "--yes", "--user", "u100")  # the leaver and the newcomer both go by it
    assert office.access()["u100"][0] == "active" and len(office.users()) == 201
    assert_held(office, "deactivation")


def test_only_deactivations_can_be_approved_apart_from_an_edit_to_the_definitions(office, company):
    remove(company, LOGINS[100:121])
    office.rules(RULES.replace("min_rank: 5", "min_rank: 4")).sync(code=3)
    assert "only deactivations" in office.run("approve", "--yes", "--kind", "loss", code=1).err
    office.run("approve", "--yes", "--kind", "deactivation")
    assert assert_held(office, "loss")["catalogue"]
    assert (len(office.active()), len(office.members("Help_Desk"))) == (179, 40)


def test_privileged_changes_come_first_under_one_heading_for_each_rule(office, company):
    for number, login in enumerate(LOGINS[100:164]):
        company.entries[dn(login)] |= {"title": [f"t{bit}" for bit in range(6) if number >> bit & 1]}
    company.modify(dn("u163"), description="boss")
    rules = [f"{{name: app {n}, when: {{attribute: {{title: t{n}}}}}, grant: App{n}}}" for n in range(6)]
    rules += [f"{{name: boss, when: {{attribute: {{description: boss}}}}, rank: 1, grant: {SUPER_USERS}}}"]
    rules += ["{name: no effect, when: {attribute: {title: t0}}, grant: Standard CCM End Users}"]
    groups = ", ".join(f"App{n}: {{min_rank: 10}}" for n in range(6))
    office.rules(f"groups: {{{groups}}}\nrules: [{', '.join(rules)}]", "more.yaml")

    blocks = [
        block.splitlines() for block in office.run("plan").out.split("\n\n") if block.startswith("The rule")
    ]
    assert blocks[0] == [
        "The rule 'boss' now matches, because the rule was added (1 user)",
        "  ~ rank 10 -> 1 (1): u163",
        f"  + {SUPER_USERS} (1): u163",
    ]
    assert [block[0] for block in blocks[1:]] == [
        f"The rule 'app {n}' now matches, because the rule was added (32 users)" for n in range(6)
    ]
    assert [[line.split()[1] for line in block[1:]] for block in blocks[1:]] == [
        [f"App{n}"] for n in range(6)
    ]
    office.sync()
    assert (
        office.json("audit", "--user", "u101")[0]["cause"]
        == "attributes changed; the rule 'app 0' now matches, because the rule was added"
    )
