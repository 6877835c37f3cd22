"""One account is one user's, and a local user gets no account that syncd did not create."""

import pytest

from tests.servers.scim_habits import changes_members, creates_user, hands_over_by_address, values_set
from tests.servers.scim_proxy import drop_before, when
from tests.syncd.targets.office import changes, refused
from tests.syncd.targets.reports import audited, explained, status

ADDRESS = "ann@corp.example"
EMAILS = [{"value": ADDRESS, "primary": True}]


def add_local(office, login, *options):
    office.site.run("user", "add", login, *options)
    office.site.run("grant", login, "Wiki")


@pytest.mark.parametrize("together", [False, True])
def test_a_creation_that_returns_another_user_s_account_is_refused(office, together):
    office.configure(parallel=1).proxy.faults = [hands_over_by_address]
    office.hire("ann", mail=ADDRESS)
    if not together:
        office.sync()
    result = office.hire("ann-adm", groups=["chat"], mail=ADDRESS).sync()
    assert "the account of ann," in refused(result)["ann-adm"]
    assert office.app.members() == {"Wiki": {"ann"}, "App Chat": set()}
    delivery = explained(office, "ann-adm")
    assert (delivery["state"], delivery["account"]) == ("refused", None)
    assert (status(office)["refused_users"], audited(office, "ann-adm")) == (1, ["not delivered"])

    office.edit("ann-adm", mail="adm@corp.example")
    assert not office.sync()["refused"]
    assert office.app.members() == {"Wiki": {"ann"}, "App Chat": {"ann-adm"}}


@pytest.mark.parametrize("name", ["root", ADDRESS])
def test_a_creation_that_returns_an_account_of_nobody_s_is_refused_at_every_try(office, wait, name):
    office.proxy.faults = [hands_over_by_address]
    office.app.add_user(name, emails=EMAILS)
    office.hire("ann", mail=ADDRESS)
    for _ in range(2):
        assert f"'{name}', which was there already" in refused(office.sync())["ann"]
        assert office.app.members() == {"Wiki": set()}
        wait(0.1)
    office.app.set(name, "externalId", refused(office.push())["ann"].split()[-1])
    assert not office.push()["refused"] and len(office.app.members()["Wiki"]) == 1


def test_a_local_user_s_match_waits_for_approval(office):
    admin = office.app.add_user("admin", emails=EMAILS)
    office.hire("bob").sync()
    before = office.app.users()["admin"]
    add_local(office, "admin", "--field", "email=desk@corp.example")
    assert changes(office.sync(code=3)["held"]) == ["match admin"] and office.proxy.writes == []
    assert explained(office, "admin")["state"] == "held" and status(office)["held"]["total"] == 1

    office.site.run("revoke", "admin", "Wiki")
    assert office.sync()["held"] is None
    assert office.app.users()["admin"] == before

    office.site.run("grant", "admin", "Wiki")
    office.sync(code=3)
    result = office.run("approve", "--target", "wiki", "--yes")
    assert changes(result) == ["match admin", "update admin", "add admin Wiki"]
    assert (office.ids()["admin"], office.app.members()) == (admin, {"Wiki": {"admin", "bob"}})
    assert audited(office, "admin")[0] == "given the account that was there"


def test_a_local_user_with_no_groups_never_adopts_a_member(office):
    office.app.add_group("Wiki", [office.app.add_user("admin")])
    office.hire("bob").sync()
    office.site.run("user", "add", "admin")
    assert office.push()["strangers"] == {"Wiki": ["admin"]} and office.proxy.writes == []
    assert office.site.json("explain", "admin")["targets"] == []


def test_a_creation_that_never_arrived_gives_a_local_user_no_claim_to_the_name(office):
    office.hire("bob").sync()
    add_local(office, "admin")
    office.proxy.faults = [when(creates_user, drop_before, times=1)]
    office.push(code=4)
    office.app.add_user("admin")
    assert changes(office.push(code=3)["held"]) == ["match admin"]
    assert office.app.members() == {"Wiki": {"bob"}}


@pytest.mark.parametrize("login", ["desk", "leaver"])
def test_a_local_user_whose_address_another_account_has_is_held(office, wait, login):
    office.app.add_user("root", emails=EMAILS)
    office.hire("bob", "leaver").sync()
    office.fire("leaver")
    office.sync()
    wait(31 * 24)
    office.sync()
    add_local(office, login, "--field", f"email={ADDRESS}")
    assert changes(office.push(code=3)["held"]) == [f"create {login}"] and office.proxy.writes == []
    office.run("approve", "--target", "wiki", "--yes")
    assert office.app.members() == {"Wiki": {"bob", login}}


def test_a_local_user_is_not_given_the_address_of_another_account_later(office):
    office.app.add_user("root", emails=EMAILS)
    office.hire("bob").sync()
    add_local(office, "desk", "--field", "email=desk@corp.example")
    office.push()
    office.site.run("user", "set", "desk", f"email={ADDRESS}", "title=Clerk")
    office.sync()
    account = office.app.users()["desk"]
    assert (account["emails"][0]["value"], account["title"]) == ("desk@corp.example", "Clerk")
    assert "the account 'root' has that address" in office.site.run("explain", "desk").out


def test_an_account_that_is_handed_over_with_approval_does_not_bring_its_groups(office):
    office.proxy.faults = [hands_over_by_address]
    office.app.add_group("App Chat", [office.app.add_user("root", emails=EMAILS, active=False)])
    office.hire("bob").sync()
    add_local(office, "desk", "--field", f"email={ADDRESS}")
    office.push(code=3)
    result = office.run("approve", "--target", "wiki", "--yes")
    assert office.app.members() == {"Wiki": {"bob", "root"}, "App Chat": set()}
    assert office.app.active() == {"bob", "root"} and not result["refused"]
    (activation,) = (at for at, each in enumerate(office.proxy.writes) if values_set(each).get("active"))
    assert any(changes_members(each, "remove") for each in office.proxy.writes[:activation])
