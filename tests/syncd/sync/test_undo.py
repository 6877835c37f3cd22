import typer
from msgspec.structs import replace

from syncd_store.model.user import Manual, ManualGrant
from tests.site import END_USERS, RULES
from tests.syncd.sync.staff import dn, edit_by_hand, group_dn, remove

PINNED = Manual(pinned_rank=5, grants=(ManualGrant("Help_Desk", "test"),))


def pin(site, login):
    edit_by_hand(site, login, lambda user: replace(user, manual=PINNED))


def test_undo_asks_first_and_stops_at_the_beginning(office):
    office.run("undo", stdin="n\n", code=1)
    assert len(office.active()) == 200
    assert office.run("resume").out == "Nothing is paused.\n"
    office.run("undo", "--yes")
    assert office.users() == {}
    assert "no run left" in office.run("undo", "--yes", code=1).err
    office.run("resume", "corp")
    office.sync()
    assert len(office.active()) == 200


def test_an_edit_to_the_catalogue_alone_is_undone(office):
    before = office.json("export")
    office.rules(
        RULES.replace("update}", "update, Gateway Web Pages: read}") + "ranks: {5: {name: Desk}}"
    ).sync()
    assert office.json("export") != before
    office.run("undo", "--yes")
    office.sync(code=3)
    assert office.json("export") == before
    assert office.json("plan")["catalogue"]


def test_a_purged_leaver_is_brought_back_with_what_was_granted_by_hand(office, company, wait):
    pin(office, "u100")
    before = office.json("export")
    remove(company, ["u100"])
    office.sync()
    wait(hours=31 * 24)
    office.sync()
    assert "u100" not in office.users()

    office.run("undo", "--yes")
    assert office.users()["u100"]["status"] == "inactive"
    office.run("undo", "--yes")
    assert office.json("export") == before


def test_what_was_done_by_hand_since_the_run_stays(office, company):
    company.add_member(group_dn("admins"), dn("u100"))
    office.sync()
    pin(office, "u100")
    office.run("undo", "--yes")
    assert office.access()["u100"] == ("active", 5, ["Help_Desk", END_USERS])


def test_a_login_goes_back_though_the_newcomer_was_given_something_by_hand(office, company):
    company.add_user("u000")
    office.sync()
    pin(office, "u000")
    office.run("undo", "--yes")
    access = office.access()
    assert (access["u000"][:2], access["u000~201"][0]) == (("active", 1), "inactive")

    office.run("resume")
    office.sync()
    assert office.access()["u000"] == ("active", 5, ["Help_Desk", END_USERS])


def test_a_login_given_away_by_hand_stays_with_its_holder(office, company):
    company.modify(dn("u100"), uid="renamed")
    office.sync()
    edit_by_hand(office, "u101", lambda user: replace(user, login="u100", source=None))
    office.run("undo", "--yes")
    users = office.users()
    assert (users["u100"]["source"], users["u100~101"]["dn"]) == (None, dn("u100"))


def test_undo_refuses_if_a_run_came_while_it_was_asking(office, company, monkeypatch):
    def agree(*_, **__):
        company.add_user("joiner")
        office.sync()
        return True

    monkeypatch.setattr(typer, "confirm", agree)
    assert "is now the one to undo, so nothing was undone" in office.run("undo", code=1).err
    assert len(office.active()) == 201
    assert office.run("resume").out == "Nothing is paused.\n"


def test_someone_made_local_since_the_run_is_left_alone(office, company):
    company.add_member(group_dn("helpdesk"), dn("u100"))
    company.add_member(group_dn("helpdesk"), dn("u101"))
    office.sync()
    office.run("user", "convert", "u100")
    local = office.users()["u100"]
    office.run("undo", "--yes")
    assert (local["source"], local["rank"]) == (None, 5)
    assert office.users()["u100"] == local
    assert office.access()["u101"] == ("active", 10, [END_USERS])


def test_resume_refuses_an_edit_that_plan_has_not_shown(office):
    office.run("undo", "--yes")
    office.run("plan")
    office.rules(RULES.replace("default_rank: 10", "default_rank: 1"))
    assert "Run `syncd plan` again" in office.run("resume", code=1).err
    office.sync(code=3)
    office.run("plan")
    assert office.json("resume") == {"resumed": ["corp"]}
