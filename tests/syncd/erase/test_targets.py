"""An erased user's account stays nobody else's, and no name travels either way."""

import json

import pytest

from syncd.targets.memory import Link, Records, as_stored, save_links
from syncd.targets.model import Account
from syncd_store.db.database import Store, writing
from tests.syncd.erase.traces import traces
from tests.syncd.targets.office import changes, refused

WORDS = ["zqann", "Zqlee"]


@pytest.fixture
def entry(office):
    """The entry of zqann, who has been delivered to the target, has left, and is erased."""
    office.hire("bob").hire("zqann", sn="Zqlee", mail="zqann@corp.example").sync()
    entry = office.fire("zqann")
    office.sync()
    [account] = office.site.json("user", "erase", "zqann", "--yes")["erased"][0]["accounts"]
    assert account == {"target": "wiki", "id": office.ids()["zqann"], "name": "zqann", "has_access": False}
    return entry


def test_a_deactivation_must_be_delivered_first(office):
    office.hire("bob", "zqann").sync()
    office.fire("zqann")
    office.site.configure(targets={}).sync()
    office.configure()
    assert "syncd push" in office.site.run("user", "erase", "zqann", "--yes", code=1).err
    office.push()
    office.site.run("user", "erase", "zqann", "--yes")
    assert office.app.active() == {"bob"}


def test_the_next_holder_of_the_login_gets_a_new_account(office, entry):
    old = office.ids()["zqann"]
    office.hire("zqann").sync()
    assert office.ids()["zqann"] != old
    assert old in office.ids().values()
    assert "erased" not in json.dumps(office.app.users())
    assert traces(office.site, ["Zqlee", "zqann@corp.example"]) == {}


def test_the_same_entry_gets_its_account_back(office, entry):
    old = office.ids()
    office.hire("zqann", entryUUID=entry["entryUUID"]).sync()
    assert (office.ids(), office.app.active()) == (old, {"bob", "zqann"})


def test_an_account_that_is_revived_there_is_deactivated_without_its_name(office, entry):
    office.app.set("zqann", "active", True)
    office.app.add_members("Wiki", [office.ids()["zqann"]])
    assert changes(office.push()) == ["deactivate erased-3", "remove erased-3 Wiki"]
    assert office.app.active() == {"bob"}
    assert traces(office.site, WORDS) == {}


def test_an_account_of_theirs_that_has_no_link_goes_to_nobody(office, entry):
    office.app.call("DELETE", f"/Users/{office.ids()['zqann']}")
    office.app.add_user("zqann", active=True)
    office.app.add_members("Wiki", [office.ids()["zqann"]])
    office.push()
    assert traces(office.site, WORDS) == {}
    assert "earlier holder" in refused(office.hire("zqann").sync(code=None))["zqann"]


def test_the_pseudonym_is_not_sent_as_a_field(office):
    office.configure(attributes={"nickName": "manager"}).hire("zqann").sync()
    office.site.run("user", "add", "lou", "--field", "manager=zqann")
    office.site.run("grant", "lou", "Wiki")
    office.fire("zqann")
    office.sync()
    assert office.app.users()["lou"]["nickName"] == "zqann"
    office.site.run("user", "erase", "zqann", "--yes")
    assert traces(office.site, WORDS) == {}
    office.push()
    assert "nickName" not in office.app.users()["lou"]


def test_an_id_that_names_them_is_kept_as_a_hash_and_still_recognised(sqlite_site):
    link = Link(3, account=Account("zqann", "zqann", False), erased=True, id_is_personal=True)
    with Store(sqlite_site.url) as store, store.connect() as db:
        with writing(db):
            save_links(db, "wiki", [link])
        assert Records(db, "wiki").owner_of("zqann") == as_stored(link)
        assert Records(db, "wiki").owner_of("bob") is None
    assert traces(sqlite_site, WORDS) == {}
