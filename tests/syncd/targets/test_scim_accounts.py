"""Which account is whose."""

import pytest

from syncd_store.db import tables
from syncd_store.db.database import Store
from tests.servers.scim_proxy import answer, when
from tests.syncd.targets.office import changes, dn, refused


def mail(login):
    return f"{login}@corp.example"


@pytest.fixture(params=["login", "email"])
def named(request, office):
    """The name of a login's account."""
    office.configure(user_name=request.param)
    return mail if request.param == "email" else str


def test_a_rename_and_a_swap_keep_the_accounts(office, named):
    office.hire("ann", mail=mail("ann")).hire("bob", mail=mail("bob")).sync()
    ann, bob = office.ids()[named("ann")], office.ids()[named("bob")]
    office.rename("ann", "anna", mail=mail("anna"))
    assert changes(office.sync()) == [f"update {named('anna')}"]
    for old, new in [("anna", "spare"), ("bob", "anna"), ("spare", "bob")]:
        office.rename(old, new, mail=mail(new))
    office.sync()
    assert office.ids() == {named("bob"): ann, named("anna"): bob}
    office.assert_settled()


@pytest.mark.parametrize("moment", ["at once", "later", "after the purge"])
def test_a_newcomer_never_gets_a_leaver_s_account(office, named, moment, wait):
    office.hire("ann", mail=mail("ann")).sync()
    leaver = office.ids()[named("ann")]
    office.fire("ann")
    if moment != "at once":
        office.sync()
    if moment == "after the purge":
        wait(31 * 24)
        office.sync()
        assert "ann" not in office.site.users()
    office.hire("ann", mail=mail("ann")).sync()
    users = office.app.users()
    new, (old,) = users.pop(named("ann")), users.values()
    assert (old["id"], old["active"], new["active"]) == (leaver, False, True)
    assert old["emails"][0]["value"] != new["emails"][0]["value"]
    assert office.app.members() == {"Wiki": {named("ann")}}
    office.assert_settled()


@pytest.mark.parametrize("id_attribute", ["entryUUID", "uid"])
def test_a_purged_user_gets_their_account_back_only_on_an_id_that_is_never_reused(office, wait, id_attribute):
    office.site.source(office.company, id_attribute=id_attribute)
    office.hire("ann").sync()
    old, entry = office.ids()["ann"], office.fire("ann")
    office.sync()
    wait(31 * 24)
    office.sync()
    office.company.add(dn("ann"), **entry)
    office.sync()
    assert (office.ids()["ann"] == old) == (id_attribute == "entryUUID")
    assert office.app.active() == {"ann"}


def test_an_account_that_may_be_another_s_is_not_taken(office):
    office.hire("ann", "cy").site.sync("--no-push")
    office.fire("ann")
    office.hire("ann", "bob", "di")
    app = office.app
    app.add_user("ann")
    app.add_user("bob", active=False)
    app.add_user("di", externalId=office.company.entries[dn("boss")]["entryUUID"])
    reasons = refused(office.sync())
    assert "earlier holder" in reasons["ann"]
    assert "may be a leaver's" in reasons["bob"] and "externalId of boss" in reasons["di"]
    assert app.members() == {"Wiki": {"cy"}}
    app.set("bob", "externalId", office.company.entries[dn("bob")]["entryUUID"])  # as the message advises
    assert "bob" not in refused(office.push())
    assert app.members() == {"Wiki": {"bob", "cy"}}


def test_a_name_that_is_missing_shared_or_taken_is_refused(office):
    office.configure(user_name="email").hire("ann", "bob", mail=mail("desk")).hire("cy").hire(
        "di", mail=mail("di")
    )
    assert refused(office.sync()) == {
        "ann": "bob has the same email",
        "bob": "ann has the same email",
        "cy": "they have no email, which is the account's name",
    }
    office.edit("ann", title="Clerk")
    assert "ann" in refused(office.sync())
    office.app.add_user(mail("robot"))
    office.edit("di", mail=mail("robot"))
    office.hire("ed", mail=mail("di"))
    reasons = refused(office.sync())
    assert f"so it stays '{mail('di')}'" in reasons["di"] and "is taken" in reasons["ed"]
    office.push()
    assert office.proxy.writes == [] and office.app.members() == {"Wiki": {mail("di")}}


def test_lost_links_are_found_again_by_external_id(office):
    office.hire("ann").sync()
    ann = office.ids()["ann"]
    with Store(office.site.url) as store, store.writing() as db:
        db.execute(tables.target_links.delete())
    office.rename("ann", "anna")
    office.site.sync("--no-push")
    office.push()
    assert office.ids() == {"anna": ann}


@pytest.mark.parametrize("lookup", [answer(200, {"totalResults": 0}), answer(400)], ids=["misses", "refuses"])
def test_an_account_is_matched_though_the_server_s_filter_fails(office, lookup):
    office.hire("ann").sync()
    bob = office.app.add_user("BOB")
    office.proxy.faults = [when(lambda request: "filter" in request.query, lookup)]
    assert not office.hire("bob").sync()["refused"]
    assert office.ids()["bob"] == bob and office.app.members() == {"Wiki": {"ann", "bob"}}


def test_quotes_markup_and_other_scripts_stay_text(office):
    group = 'App "R&D" <b>研究</b> 100%'
    office.groups["wiki"] = (group, None)
    office.configure(groups=[group]).write_rules()
    office.hire("ann").sync()
    logins = ['x" or userName pr or userName eq "y', "o'neil\\", "zoë 王", "<i>a&count=0#/%2e+</i>", "[red]b"]
    for number, login in enumerate(logins):
        office.company.add_user(f"n{number}", uid=login, businessCategory="wiki", title=login)
    assert not office.sync()["compared"]  # so each was looked up by a filter
    assert office.app.members() == {group: {"ann", *logins}}
    assert all(office.app.users()[login]["title"] == login for login in logins)
    office.app.add_members(group, [office.app.add_user("\x1b[2Jrobot\0")])
    assert "\\x1b[2Jrobot" in office.site.run("push").err
    office.assert_settled()
