"""Access and details travel apart, and what a target refuses or alters is not sent again."""

from syncd_store.db import tables
from syncd_store.db.database import Store
from tests.servers.scim_habits import address_of, names_by_address, refuses_tildes, takes_no, values_set
from tests.syncd.targets.office import changes
from tests.syncd.targets.reports import audited, explained, status

ADDRESS = "ann@corp.example"


def test_an_account_that_the_server_names_by_its_address_is_left_alone(office):
    office.proxy.faults = [names_by_address]
    office.hire("ann", mail=ADDRESS).sync()
    account = office.app.users()[ADDRESS]
    office.assert_settled()

    office.rename("ann", "anna")
    assert office.sync()["refused"] == office.proxy.writes == []

    with Store(office.site.url) as store, store.writing() as db:
        db.execute(tables.target_links.delete())
    office.assert_settled()
    office.assert_settled()
    assert office.app.users() == {ADDRESS: account} and address_of(account) == ADDRESS
    delivery = explained(office, "anna")
    assert (delivery["state"], delivery["account"]) == ("delivered", ADDRESS)


def test_a_returner_whose_title_is_refused_gets_all_the_rest(office, wait):
    office.hire("ann", title="Clerk", sn="Ash").sync()
    office.disable("ann")
    office.sync()
    office.proxy.faults = [takes_no("title")]
    office.rename("ann", "anna", pwdAccountLockedTime=None, title="Chief", sn="Lee")
    result = office.sync()
    assert [values_set(each) for each in office.proxy.writes[:2]] == [{"active": True}, {"userName": "anna"}]
    user = office.app.users()["anna"]
    assert (user["active"], user["name"]["familyName"], user["title"]) == (True, "Lee", "Clerk")
    assert office.app.members() == {"Wiki": {"anna"}} and result["refused"] == []
    why = "HTTP 400: title is not supported"
    assert result["refused_details"] == [{"login": "anna", "detail": "title", "reason": why}]
    assert explained(office, "anna")["undelivered_details"] == {"title": f"refused: {why}"}
    assert office.site.json("status")["targets"][0]["users_lacking_details"] == 1
    office.assert_settled()

    wait(25)
    assert office.push()["refused_details"] == [] and len(office.proxy.writes) == 1
    assert audited(office, "anna").count("a detail was not delivered") == 1

    office.edit("anna", title="Clerk")  # which the account has
    office.sync()
    assert explained(office, "anna")["undelivered_details"] == {}
    assert status(office)["users_lacking_details"] == 0


def test_a_creation_that_is_refused_for_an_optional_detail_goes_without_it(office):
    office.proxy.faults = [takes_no("title")]
    result = office.hire("ann", mail=ADDRESS, title="Clerk", telephoneNumber="123").sync()
    assert changes(result) == ["create group Wiki Wiki", "create ann", "add ann Wiki"]
    assert [each["detail"] for each in result["refused_details"]] == ["title"] and not result["refused"]
    user = office.app.users()["ann"]
    assert (address_of(user), user["phoneNumbers"][0]["value"], user.get("title")) == (ADDRESS, "123", None)
    office.assert_settled()


def test_a_leaver_s_name_is_freed_where_an_address_may_have_no_tilde(office):
    office.configure(user_name="email").proxy.faults = [refuses_tildes]
    office.hire("ann", mail=ADDRESS).sync()
    leaver = office.ids()[ADDRESS]
    office.fire("ann")
    assert not office.hire("ann", mail=ADDRESS).sync()["refused"]
    (old,) = (user for user in office.app.users().values() if user["id"] == leaver)
    assert old["userName"] == address_of(old) and old["userName"].startswith("ann.former-")
    assert office.app.members()["Wiki"] == office.app.active() == {ADDRESS}
    office.assert_settled()
