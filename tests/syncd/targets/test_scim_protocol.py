"""SCIM on the wire: fields, pages, dialects, TLS and the token."""

import json
import time
from contextlib import closing
from dataclasses import replace
from email.utils import formatdate

import pytest

from syncd.settings.target_scim import ScimSettings
from syncd.targets.model import Account, RemoteGroup, TargetError
from syncd.targets.push import connect
from tests.servers import scim_proxy as faults
from tests.servers.certificates import authority
from tests.servers.scim import TOKEN
from tests.servers.scim_proxy import answer, edit, refuse, when
from tests.syncd.targets.office import refused

ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
NAMES = [f"u{number}" for number in range(5)]
ATTRIBUTES = {
    **{
        "givenName": "Ann",
        "sn": "Lee",
        "displayName": "Ann Lee",
        "mail": "ann@corp.example",
        "title": "Clerk",
    },
    **{"telephoneNumber": "+1 555 0100", "mobile": "+1 555 0101", "departmentNumber": "Sales"},
}


def client(proxy, **keys):
    return closing(connect(ScimSettings(kind="scim", url=proxy.url, groups=["Wiki"], token=TOKEN, **keys)))


@pytest.fixture(scope="module")
def five_users(scim_server):
    application = scim_server.application()
    for name in NAMES:
        application.add_user(name)
    return application


@pytest.fixture
def proxy(five_users, make_scim_proxy, pauses):
    return make_scim_proxy(five_users)


def test_fields_are_delivered_changed_and_cleared(office):
    office.hire("ann", **ATTRIBUTES).sync()
    ann = office.app.users()["ann"]
    assert ann["name"] == {"givenName": "Ann", "familyName": "Lee", "formatted": "Ann Lee"}
    assert ann["displayName"] == "Ann Lee"
    assert (ann["title"], ann[ENTERPRISE]) == ("Clerk", {"department": "Sales"})
    assert ann["emails"] == [{"value": "ann@corp.example", "type": "work", "primary": True}]
    assert {p["type"]: p["value"] for p in ann["phoneNumbers"]} == {
        "work": "+1 555 0100",
        "mobile": "+1 555 0101",
    }
    office.app.set("ann", "nickName", "Annie")
    office.edit("ann", **dict.fromkeys(ATTRIBUTES))
    office.sync()
    kept = {key for key, value in office.app.users()["ann"].items() if value}
    assert kept == {"schemas", "id", "meta", "externalId", "userName", "active", "nickName"}
    office.edit("ann", **ATTRIBUTES)
    office.sync()
    del ann["name"]["formatted"]  # which is kept up to date only while the account has it
    assert office.app.users()["ann"] | {"meta": None} == ann | {"meta": None, "nickName": "Annie"}
    office.assert_settled()


def test_a_server_that_alters_a_field_or_lacks_the_extension_is_not_written_to_again(office):
    def shout(body):
        for user in body.get("Resources", [body]):
            user["title"] = user.get("title", "").upper()

    office.proxy.faults = [
        when(lambda r: ENTERPRISE in json.dumps(r.body), refuse(400, "unknown")),
        edit(shout),
    ]
    office.hire("ann", **ATTRIBUTES).sync()
    office.assert_settled()
    office.edit("ann", title="Chief", departmentNumber="Legal")
    office.sync()
    office.assert_settled()
    assert office.app.users()["ann"]["title"] == "Chief"


def test_the_aws_dialect(office):
    office.proxy.faults = faults.play_aws()
    office.hire(*NAMES).hire("ann", groups=["wiki", "chat"], **ATTRIBUTES)
    assert "cursor" in office.sync(code=4)["error"]
    assert not office.configure(dialect="aws").sync()["refused"]
    office.assert_settled()
    office.edit("ann", businessCategory=["chat"], sn=None, telephoneNumber="+1 555 0199")
    office.disable("u0")
    office.rename("u1", "v1")
    office.app.add_members("App Chat", [office.ids()["u4"]])  # which only a filter on users shows
    office.sync()
    assert office.app.members() == {"Wiki": {"v1", "u2", "u3", "u4"}, "App Chat": {"ann"}}
    office.assert_settled()


def test_no_request_changes_over_a_hundred_members(office):
    office.hire("ann").sync()
    page = {"totalResults": 0}
    made = [
        when(lambda r: r.lists, answer(200, page))
    ]  # the accounts are not the point, and are slow to create
    made += [
        when(
            lambda r: r.method == "POST",
            lambda r, forward: faults.Reply(201, r.body | {"id": r.body["userName"]}),
        )
    ]
    office.proxy.faults = made
    assert not office.hire(*(f"n{number}" for number in range(101))).sync()["refused"]
    assert [len(r.operations[0]["value"]) for r in office.proxy.writes if r.operations] == [100, 1]


def snowflake(page):
    page["totalResults"] = min(page["totalResults"], page["startIndex"] + 2)


def sloppy(page):
    for number, user in enumerate(page["Resources"]):
        page["Resources"][number] = {
            "ID": number,
            "username": user["userName"],
            "active": "True",
            "emails": 3,
        }
    page.update(totalResults="5", itemsPerPage=100, vendor={})


@pytest.mark.parametrize(
    "habits",
    [
        [faults.page_size(2)],
        [faults.by_cursor(2)],
        [edit(snowflake), faults.page_size(2)],
        [edit(sloppy)],
        [when(lambda r: True, faults.drop_after, times=2), when(lambda r: True, answer(503), times=1)],
    ],
    ids=["small pages", "cursors", "a growing total", "sloppy", "dropped"],
)
def test_a_list_is_read_whole(proxy, habits):
    proxy.faults = habits
    with client(proxy) as target:
        assert sorted(account.name for account in target.accounts()) == NAMES


def later(fault):
    return when(lambda request: "startIndex" in request.query, fault)


BROKEN = {
    "a page repeats": [when(lambda r: True, faults.cut_page, times=1), faults.page_size(3)],
    "repeats an earlier": [lambda r, forward: forward(replace(r, query={"count": 2}))],
    "ends after 2 of 5": [later(edit(lambda page: page.pop("Resources"))), faults.page_size(2)],
    "ends after 4 of 5": [when(lambda r: "cursor" in r.query, faults.cut_page), faults.by_cursor(3)],
    "shrank": [later(edit(lambda page: page.update(totalResults=4))), faults.page_size(2)],
    "does not end": [answer(200, {"totalResults": 0, "nextCursor": "more"})],
    "is cut": [faults.cut_body],
    "no JSON object": [answer(200, b"<html>Sign in</html>")],
    "has no `Resources`": [answer(200, {"ok": True})],
    "has no `totalResults`": [edit(lambda page: page.pop("totalResults"))],
    "is not a number": [edit(lambda page: page.update(totalResults=-1))],
    "no usable `id`": [edit(lambda page: page["Resources"][1].update(id=".."))],
    "no `userName`": [edit(lambda page: page["Resources"][1].pop("userName"))],
    "HTTP 500": [later(answer(500)), faults.page_size(2)],
    "check the url": [answer(404)],
    "larger than the limit": [faults.oversized],
    "compressed": [answer(200, b"x", Content_Encoding="gzip")],
    "never followed": [answer(307, Location="/v2/Groups")],
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_list_is_an_error_and_never_a_short_list(proxy, cause):
    proxy.faults = BROKEN[cause]
    with client(proxy) as target, pytest.raises(TargetError, match=cause):
        list(target.accounts())


def test_a_cut_page_is_noticed_where_there_is_no_total(proxy):
    proxy.faults = [faults.cut_page, *faults.play_aws()]
    with client(proxy, dialect="aws") as target, pytest.raises(TargetError, match="shorter than it says"):
        list(target.accounts())


def test_a_gateway_s_404_does_not_mean_that_an_account_is_gone(proxy):
    with client(proxy) as target:
        assert target.account("nobody") is None
        proxy.faults = [answer(404, b"<html>no route</html>")]
        with pytest.raises(TargetError, match="check the url"):
            target.account("nobody")


def test_members_are_read_in_the_usual_form_and_in_others(make_scim_proxy):
    proxy, group = make_scim_proxy(), RemoteGroup("7", "Wiki")
    with client(proxy) as target:

        def members(**document):
            proxy.faults = [answer(200, document)]
            return target.members(group)

        assert members(id="7", members=[{"value": "a", "display": "Ann"}, {"value": "2"}]) == {"a", "2"}
        assert members(id="7", members=[{"value": "a"}, {"Value": "b"}, {"value": 2}]) == {"a", "b", "2"}
        assert members(ID=7, Members=[{"value": "a"}]) == {"a"}
        assert members(id="7") == members(id="7", members=None) == members(id="7", members=[]) == set()
        with pytest.raises(TargetError, match="no usable `value`"):
            members(id="7", members=[{"value": ".."}])
        with pytest.raises(TargetError, match="another of its groups"):
            members(id="8", members=[{"value": "a"}])


def test_a_member_who_is_already_in_or_out_is_no_refusal(make_scim_proxy):
    proxy = make_scim_proxy()
    ann = proxy.application.add_user("ann")
    group = RemoteGroup(proxy.application.add_group("Wiki", [ann]), "Wiki")
    with client(proxy) as target:
        proxy.faults = [when(lambda r: r.writes, refuse(409, "a member already"))]
        target.add_members(group, [Account(ann, "ann")])
        proxy.faults = [when(lambda r: r.writes, refuse(400, "no member", scimType="noTarget"))]
        target.remove_members(group, [Account('bo"b', "bob")])
        assert proxy.writes[-1].operations == [{"op": "remove", "path": 'members[value eq "bo\\"b"]'}]
        proxy.faults = []
        with pytest.raises(TargetError, match="has disappeared"):
            target.remove_members(RemoteGroup("gone", "Wiki"), [Account(ann, "ann")])


def test_a_short_retry_after_is_waited_for_even_by_a_creation(make_scim_proxy, pauses):
    proxy = make_scim_proxy()
    waits = ("7", formatdate(time.time() + 25, usegmt=True))
    proxy.faults = [when(lambda r: True, faults.throttle(wait), times=1) for wait in waits]
    with client(proxy) as target:
        target.create_account(Account("", "ann", external_id="1"))
    assert pauses[0] == 7 and 7 < pauses[1] <= 25 and proxy.application.active() == {"ann"}


def test_a_long_retry_after_binds_later_pushes(office, wait):
    office.proxy.faults = [when(lambda r: True, faults.throttle(600), times=1)]
    assert "429" in office.hire("ann").sync(code=4)["error"]
    assert "left alone until" in office.push(code=4)["error"] and office.proxy.requests == []
    wait(0.2)
    office.sync()
    assert office.app.members() == {"Wiki": {"ann"}}


@pytest.mark.parametrize(
    ("host", "expired", "trusted", "works"),
    [
        ("127.0.0.1", False, True, True),
        ("127.0.0.1", False, False, False),
        ("127.0.0.1", True, True, False),
        ("wiki.corp.example", False, True, False),
    ],
)
def test_tls_is_checked(five_users, make_scim_proxy, monkeypatch, host, expired, trusted, works):
    monkeypatch.setenv("no_proxy", "*")
    proxy = make_scim_proxy(five_users, certificate=authority().issue(host, expired=expired))
    with client(proxy, ca_file=authority().ca_file if trusted else None) as target:
        if works:
            assert len(list(target.accounts())) == 5
        else:
            with pytest.raises(TargetError, match="certificate is not trusted"):
                list(target.accounts())
    assert bool(proxy.requests) == works


def test_the_token_is_in_no_output_log_or_record(office, caplog):
    caplog.set_level("DEBUG")
    echo = refuse(400, f"bad header: Bearer {TOKEN}")
    office.hire("ann").site.configure(log={"level": "debug"})
    office.proxy.faults = [when(lambda r: r.writes, echo)]
    assert refused(office.sync()) == {"ann": "create: HTTP 400: bad header: Bearer ***"}
    outcomes = [office.site.run("push", "--detail")]
    office.proxy.faults = [echo]
    outcomes += [
        office.site.run(command, code=None) for command in ("push", "sync", "audit", "runs", "status")
    ]
    office.proxy.faults = []
    (office.site.folder / "wiki-token").write_text(TOKEN + "-old")
    outcomes.append(office.site.run("push", code=4))
    assert "refused the token" in outcomes[-1].err
    rows = [office.site.rows(table) for table in ("audit", "runs", "state", "target_links")]
    assert TOKEN not in repr((outcomes, rows, caplog.text))


def long_titles(request, forward):
    start = int(request.query.get("startIndex", 1))
    user = b'{"id": "%d", "userName": "u%d", "title": "%s"}' % (start, start, b"x" * (30 << 20))
    return faults.Reply(200, b'{"totalResults": 19, "Resources": [%s]}' % user)


@pytest.mark.parametrize(
    "fault",
    [
        lambda request, forward: faults.Reply(200, b'{"Resources": [%s{}]}' % (b"{}," * (10 << 20))),
        long_titles,
    ],
    ids=["empty items", "long titles"],
)
def test_a_reply_that_would_fill_the_memory_meets_a_stated_limit(proxy, fault):
    proxy.faults, kept = [fault], []
    with client(proxy) as target, pytest.raises(TargetError, match="the limit of"):
        kept.extend(target.accounts())
    assert all(len(account.fields["title"]) < 10_000 for account in kept)


def test_a_list_goes_on_where_the_total_is_only_a_page_s_size(proxy):
    def like_jackson(request, forward):
        start = int(request.query.get("startIndex", 1))
        users = [{"id": str(n), "userName": f"u{n}"} for n in range(start, min(start + 50, 121))]
        return faults.Reply(200, {"totalResults": len(users), "Resources": users})

    proxy.faults = [like_jackson]
    with client(proxy) as target:
        assert len({account.name for account in target.accounts()}) == 120
