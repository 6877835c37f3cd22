"""`target test`, against scim2-server with the habits of other servers."""

import json
import re
import tomllib
from dataclasses import replace

import pytest

from tests.servers.scim_proxy import Reply, answer, drop_before, hide_members, refuse, when


def mentions(text):
    return lambda request: request.writes and text in json.dumps(request.body)


def by_filter(request):
    return any(operation["path"].startswith("members[") for operation in request.operations)


def by_list(request):
    return any((op["op"], op["path"]) == ("remove", "members") for op in request.operations)


def empty_the_group(request, forward):
    operations = [{"op": "remove", "path": "members"}]
    return forward(replace(request, body=request.body | {"Operations": operations}))


def trial(office, code=0):
    """The application has an account and a group of its own, which must come through untouched."""
    office.app.add_group("Theirs", [office.app.add_user("admin")])
    before = office.app.users(), office.app.groups()
    result = office.site.json("target", "test", "wiki", "--yes", code=code)
    assert (office.app.users(), office.app.groups()) == before
    return result


def said(result, status):
    return {each["check"]: each["message"] for each in result["findings"] if each["status"] == status}


def test_a_standard_server_needs_no_settings(office):
    result = trial(office)
    assert result["settings"] == said(result, "failure") == said(result, "limit") == {}
    assert "By list, it is refused" in said(result, "ok")["remove"]


def test_it_asks_first_and_prints_lines_that_work(office):
    office.proxy.faults = [
        when(lambda r: r.method == "PATCH", answer(405)),
        when(mentions("title"), answer(400)),
    ]
    assert "not confirmed" in office.site.run("target", "test", "wiki", stdin="n\n", code=1).err
    assert office.proxy.requests == []
    out = office.site.run("target", "test", "wiki", "--domain", "corp.example", stdin="y\n").out
    assert all(address == "corp.example" for address in re.findall(r"@([a-z.]+)", repr(office.proxy.writes)))
    settings = tomllib.loads(out.partition("same keys:")[2])
    assert settings["update"] == "put" and "title" not in settings["fields"]

    office.configure(**settings).hire("ann", "bob", title="Clerk").sync()
    office.disable("ann")
    office.sync()
    assert office.app.members()["Wiki"] == office.app.active() == {"bob"}
    office.assert_settled()


def test_a_form_of_removal_that_empties_the_group_is_never_advised(office):
    office.proxy.faults = [when(by_filter, answer(501)), when(by_list, empty_the_group)]
    result = trial(office)
    assert result["settings"] == {"update_groups": "put"}
    assert "IT REMOVES EVERY MEMBER" in said(result, "setting")["members"]


def test_a_server_that_ignores_every_removal_fails(office):
    ignore = answer(204)
    office.proxy.faults = [when(by_filter, ignore), when(by_list, ignore)]
    office.proxy.faults.append(when(lambda r: r.method == "PUT" and "/Groups" in r.path, answer(405)))
    assert "accepted and ignored" in said(trial(office, code=1), "failure")["members"]


def test_with_hidden_members_no_form_is_guessed(office):
    office.proxy.faults = [hide_members, when(by_filter, answer(501))]
    result = trial(office, code=1)
    assert result["settings"] == {} and "cannot be seen here" in said(result, "failure")["remove"]
    assert not any(by_list(request) or request.method == "PUT" for request in office.proxy.writes)


def test_a_server_with_no_groups_that_takes_only_addresses(office):
    def lacks_an_address(request):
        return request.method == "POST" and "@" not in request.body["userName"]

    office.proxy.faults = [
        when(lambda request: request.path.startswith("/Groups"), answer(404)),
        when(lacks_an_address, refuse(400, "userName must be an address")),
    ]
    assert trial(office)["settings"] == {"user_name": "email", "send_groups": False}


def test_an_account_that_was_there_is_never_written_to_or_deleted(office):
    office.proxy.faults = [
        when(lambda r: r.method == "POST", lambda r, forward: Reply(200, office.app.users()["admin"]))
    ]
    assert "the old account 'admin'" in trial(office, code=4)["error"]
    assert [request.method for request in office.proxy.writes] == ["POST"]


@pytest.mark.parametrize("fault", [refuse(403, "no deletions"), drop_before], ids=["refused", "dropped"])
def test_what_cannot_be_deleted_is_named_and_deactivated(office, fault):
    office.proxy.faults = [when(lambda request: request.method == "DELETE", fault)]
    message = said(office.site.json("target", "test", "wiki", "--yes", code=1), "failure")["clean-up"]
    assert office.app.users() and office.app.active() == set()
    assert message.count("syncd-test-") == len(office.app.users()) + len(office.app.groups())


def test_a_failure_midway_still_cleans_up_and_prints_no_settings(office):
    office.proxy.faults = [when(by_filter, answer(503))]
    outcome = office.site.run("target", "test", "wiki", "--yes", code=4)
    assert "503" in outcome.err and "Put these lines" not in outcome.out
    assert office.app.users() == office.app.groups() == {}
