"""Someone who loses their standing in the middle of a request gains nothing by it."""

import time

import pytest

from syncd.web.approving import approve_as
from syncd.web.sign_in import SignInFailed, sign_in
from syncd_store import state, users
from syncd_store.admin.action import Actor
from syncd_store.admin.caller import Caller
from syncd_store.admin.tokens import revoke_tokens
from syncd_store.auth import sign_ins
from syncd_store.errors import Forbidden, Refused
from syncd_store.model.resolver import resolved
from tests.site import SUPER_USERS
from tests.syncd.sync.staff import holds
from tests.syncd.web.test_api import staffed
from tests.syncd.web.test_oauth import PASSWORD, local_site


@pytest.mark.parametrize("loss", [["user", "delete", "boss"], ["revoke", "boss", SUPER_USERS]], ids=" ".join)
def test_an_approver_must_still_have_the_right_when_the_hold_is_applied(site, company, serve, loss):
    server = serve(staffed(site, company))
    site.run("user", "add", "boss", "--rank", 1)
    site.run("grant", "boss", SUPER_USERS)
    for dn in [dn for dn in company.entries if dn.startswith(("uid=ann", "uid=bob", "uid=cy"))]:
        company.delete(dn)
    shown = {"corp": site.json("sync", code=3)["held"][0]["fingerprint"]}
    with site.reading() as db:
        catalogue = state.catalogue(db)
        boss = Caller(resolved(users.get(db, "boss"), catalogue, time.time()), catalogue)
    boss.require_approve()

    site.run(*loss)
    with pytest.raises(Forbidden, match="boss"):
        approve_as(server.app.state.services, boss, shown, "a test")
    assert list(holds(site)) == ["corp"] and "bob" in site.active()
    assert [run.actor for run in site.rows("runs") if run.outcome == "refused"] == ["boss"]


def test_an_account_disabled_just_after_its_password_passed_is_not_signed_in(tmp_path, serve, monkeypatch):
    site, record = local_site(tmp_path), sign_ins.record_sign_in
    services = serve(site).app.state.services
    assert sign_in(services, "lou", PASSWORD, "127.0.0.1").user.login == "lou"

    def disable_first(*arguments):
        site.run("user", "disable", "lou")
        return record(*arguments)

    monkeypatch.setattr(sign_ins, "record_sign_in", disable_first)
    with pytest.raises(SignInFailed):
        sign_in(services, "lou", PASSWORD, "127.0.0.1")


def test_a_disabled_account_gets_no_token_and_revokes_none(tmp_path, migrated_url, serve):
    site = local_site(tmp_path, migrated_url)
    server = serve(site)
    server.token("lou")
    site.run("user", "disable", "robot")
    with pytest.raises(Refused, match="no longer active"):
        server.token("robot")
    with pytest.raises(Forbidden, match="robot is inactive"):
        revoke_tokens(server.store, Actor("robot", "robot"), "lou")
    assert len(site.rows("tokens")) == 1


def test_no_one_signs_in_through_a_source_that_has_left_the_settings(site, company, serve):
    services = serve(staffed(site, company).configure(sources={})).app.state.services
    assert "ann" in site.active()
    with pytest.raises(SignInFailed):
        sign_in(services, "ann", PASSWORD, "127.0.0.1")
