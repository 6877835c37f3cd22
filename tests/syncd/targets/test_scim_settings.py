"""The settings that fit a push to a SCIM application: details, forms of write, and OAuth."""

from contextlib import closing

import pytest

from tests.servers.scim_proxy import Reply, answer, hide_members, refuse, when
from tests.servers.token_server import CLIENT, SECRET, TokenServer
from tests.syncd.targets.office import changes, dn, refused

ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
FIELDS = "attributes: {employee_number: employeeNumber, city: l, postcode: postalCode}\n"


def test_only_the_listed_fields_are_sent_or_touched(office):
    office.configure(fields=["email", "phone"], initial_fields=["last_name"])
    office.hire("ann", mail="ann@corp.example", title="Clerk", sn="Lee", telephoneNumber="100").sync()
    ann = office.app.users()["ann"]
    assert "title" not in ann and ann["name"]["familyName"] == "Lee"
    office.app.set("ann", "title", "Their own")
    office.app.set("ann", "phoneNumbers", [*ann["phoneNumbers"], {"type": "mobile", "value": "200"}])
    office.edit("ann", sn="Ng", telephoneNumber="101")
    office.site.sync("--no-push")
    office.push()
    office.edit("ann", telephoneNumber="102")
    office.sync()
    ann = office.app.users()["ann"]
    assert (ann["title"], ann["name"]["familyName"]) == ("Their own", "Lee")
    assert ann["phoneNumbers"][0]["value"] == "102"
    office.assert_settled()


@pytest.mark.parametrize("update", ["patch", "put"])
def test_further_attributes_constants_and_an_external_id(office, update):
    office.site.rules(FIELDS, "fields.yaml")
    work = 'addresses[type eq "work"]'
    attributes = {f"{work}.locality": "city", f"{work}.postalCode": "postcode", "nickName": "login"}
    attributes[f"{ENTERPRISE}:employeeNumber"] = "employee_number"
    constants = {"userType": "member", "entitlements": [{"value": "basic"}]}
    office.hire("ann", mail="ann@corp.example", employeeNumber="7").sync()
    office.configure(attributes=attributes, constants=constants, external_id="email", update=update)
    office.hire("bob", mail="bob@corp.example", employeeNumber="8", l="Oslo").sync()
    office.edit("ann", l="Bonn", postalCode="53111", mail="ann.lee@corp.example")
    office.edit("bob", l="Bergen", employeeNumber=None)
    office.sync()
    ann, bob = (office.app.users()[name] for name in ("ann", "bob"))
    assert ann["addresses"] == [{"type": "work", "locality": "Bonn", "postalCode": "53111"}]
    assert (ann[ENTERPRISE], ann["externalId"]) == ({"employeeNumber": "7"}, "ann.lee@corp.example")
    assert bob["addresses"] == [{"type": "work", "locality": "Bergen"}] and not bob.get(ENTERPRISE)
    for name, user in (("ann", ann), ("bob", bob)):
        assert user["nickName"] == name and constants.items() <= user.items()
    office.assert_settled()

    office.fire("bob")
    office.hire("bob", mail="bob@corp.example").sync()
    owners = [name for name, user in office.app.users().items() if user["externalId"] == "bob@corp.example"]
    assert owners == ["bob"] and office.ids()["bob"] != bob["id"]


def test_the_manager_is_sent_as_their_account(office):
    def managers():
        names = {id_: name for name, id_ in office.ids().items()}
        found = {name: user.get(ENTERPRISE, {}).get("manager") for name, user in office.app.users().items()}
        return {name: names[manager["value"]] for name, manager in found.items() if manager}

    office.configure(fields=["manager"]).hire("ann", manager=dn("zoe")).hire("zoe", manager=dn("boss")).sync()
    assert managers() == {"ann": "zoe"}  # the boss has no account
    office.hire("bob", manager=dn("zoe"))
    office.edit("ann", manager=dn("bob"))
    assert not office.sync()["compared"]
    assert managers() == {"ann": "bob", "bob": "zoe"}
    office.assert_settled()


def test_the_full_name_follows_the_names_and_a_group_has_an_external_id(office):
    office.hire("ann", givenName="Ann", sn="Lee").sync()
    assert office.app.users()["ann"]["name"]["formatted"] == "Ann Lee"
    assert office.app.groups()["Wiki"]["externalId"]
    office.edit("ann", sn="Ng")
    office.sync()
    assert office.app.users()["ann"]["name"]["formatted"] == "Ann Ng"


def test_put_keeps_what_syncd_does_not_manage(office):
    office.proxy.faults = [when(lambda request: request.method == "PATCH", answer(405))]
    office.configure(update="put").hire("ann", "bob", title="Clerk").sync()
    office.app.set("ann", "nickName", "Annie")
    office.app.add_members("Wiki", [office.app.add_user("robot")])
    office.edit("ann", title="Chief")
    office.disable("bob")
    office.rename_group("wiki", "Docs")
    assert not office.hire("cy").sync()["refused"]
    ann = office.app.users()["ann"]
    assert (ann["title"], ann["nickName"]) == ("Chief", "Annie")
    assert office.app.members() == {"Docs": {"ann", "cy", "robot"}} and "bob" not in office.app.active()


def test_a_put_that_is_sent_again_undoes_nothing_that_happened_since_the_first(office):
    def lose_the_reply(request, forward):
        forward(request)
        office.app.set("ann", "nickName", "Annie")
        return answer(502)(request, forward)

    office.configure(update="put").hire("ann", title="Clerk").sync()
    office.proxy.faults = [when(lambda request: request.method == "PUT", lose_the_reply, times=1)]
    office.edit("ann", title="Chief")
    office.sync()
    ann = office.app.users()["ann"]
    assert (ann["title"], ann["nickName"]) == ("Chief", "Annie")
    assert [request.method for request in office.proxy.writes] == ["PUT", "PUT"]


def test_put_drops_no_member_that_the_server_hides(office):
    office.proxy.faults = [hide_members]
    office.configure(update="put").hire("ann", "bob").sync()
    office.hire("cy").sync()
    office.disable("bob")
    office.sync()
    assert office.app.members() == {"Wiki": {"ann", "cy"}}


def test_accounts_only(office):
    office.proxy.faults = [when(lambda request: request.path.startswith("/Groups"), answer(404))]
    assert "send_groups = false" in office.hire("ann", "bob").sync(code=4)["error"]
    assert changes(office.configure(send_groups=False).sync()) == ["create ann", "create bob"]
    office.edit("bob", businessCategory=["other"])
    assert changes(office.sync()) == ["deactivate bob"] and office.app.active() == {"ann"}
    office.assert_settled()
    assert office.site.json("explain", "ann")["targets"][0]["state"] == "delivered"
    checks = office.site.json("doctor", code=None)["checks"]
    assert {check["status"] for check in checks if check["check"] != "modes"} == {"ok"}


@pytest.fixture
def tokens(office):
    with closing(TokenServer()) as server:
        (office.site.folder / "wiki-secret").write_text(SECRET + "\n")
        office.proxy.faults = [server.guard(office.app)]
        del office.target["token_file"]
        office.configure(oauth={"token_url": server.url, "client_id": CLIENT, "secret_file": "wiki-secret"})
        yield server


@pytest.mark.parametrize("send_secret", ["header", "body"])
def test_a_token_is_fetched_once_and_renewed_in_time(office, tokens, wait, send_secret):
    more = {"scope": "scim", "parameters": {"audience": "wiki"}, "send_secret": send_secret}
    office.configure(oauth=office.target["oauth"] | more).hire("ann", "bob", "cy").sync()
    office.push()
    assert len(tokens.issued) == 1 and (tokens.forms[0]["scope"], tokens.forms[0]["audience"]) == (
        "scim",
        "wiki",
    )
    wait(0.95)
    office.hire("di").sync()
    assert len(tokens.issued) == 2 and office.app.members() == {"Wiki": {"ann", "bob", "cy", "di"}}


def test_a_token_that_is_revoked_in_mid_push_is_replaced_once(office, tokens):
    def revoke(request, forward):
        tokens.valid.clear()
        return forward(request)

    office.proxy.faults.insert(0, when(lambda request: request.method == "POST", revoke, times=1))
    assert not office.hire("ann", "bob", "cy").sync()["refused"]
    assert len(tokens.issued) == 2 and office.app.members() == {"Wiki": {"ann", "bob", "cy"}}


def test_a_wrong_secret_is_named_and_no_secret_is_shown(office, tokens):
    office.proxy.faults.insert(
        0,
        when(
            lambda r: r.writes, lambda r, forward: Reply(400, {"detail": r.headers["Authorization"] + SECRET})
        ),
    )
    assert refused(office.hire("ann").sync()) == {"ann": "create: HTTP 400: Bearer ******"}
    (office.site.folder / "wiki-secret").write_text("s3cret but wrong")
    assert office.push(code=4)["error"] == "its token_url refused the client (HTTP 401: invalid_client)"
    checks = {c["check"]: c["status"] for c in office.site.json("doctor", code=None)["checks"] if c["target"]}
    assert (checks["connection"], checks["secret"]) == ("ok", "failed")
    stored = repr([office.site.rows(table) for table in ("audit", "runs", "state", "target_links")])
    assert "s3cret" not in stored and tokens.issued[0] not in stored


def test_an_error_has_the_server_s_words_and_doctor_blames_the_true_step(office):
    missing = [{"loc": ["body", "emails"], "msg": "Field required", "input": {"userName": "ann"}}]
    office.proxy.faults = [
        when(lambda request: request.path == "/Users" and request.writes, refuse(422, missing))
    ]
    assert refused(office.hire("ann").sync()) == {"ann": "create: HTTP 422: body emails Field required"}
    office.proxy.faults = [refuse(500, "cannot connect to the database")]
    failed = [
        c
        for c in office.site.json("doctor", code=None)["checks"]
        if c["status"] == "failed" and c["check"] != "modes"
    ]
    assert [check["check"] for check in failed] == ["groups"] and "cannot connect" in failed[0]["message"]
