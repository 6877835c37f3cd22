import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from syncd.directory.password_check import binds_as
from syncd.settings import load_settings
from syncd.web.sign_in import SignInFailed, TooManyAttempts, sign_in
from syncd_store.admin import accounts
from syncd_store.admin.action import Actor
from syncd_store.auth import credentials, sign_ins, throttle
from syncd_store.db.database import Store
from tests.syncd.web.test_oauth import PASSWORD, by_password, local_site, refusal


@pytest.mark.parametrize("id_attribute", [None, "employeeNumber"])
def test_a_new_person_at_an_old_dn_inherits_nothing(tmp_path, slapd, serve, id_attribute):
    dn = slapd.add_user("ann", userPassword=PASSWORD, employeeNumber="1")
    site = local_site(tmp_path).source(slapd, id_attribute=id_attribute)
    site.sync()
    server = serve(site)
    assert by_password(server, "ann").ok
    slapd.delete(dn)
    slapd.add_user("ann", userPassword=PASSWORD, employeeNumber="2")
    assert refusal(by_password(server, "ann")) == (400, "invalid_grant")


def test_an_id_that_the_user_cannot_read_is_no_bar_but_an_empty_password_is(tmp_path, make_slapd):
    slapd = make_slapd(config=["access to attrs=entryUUID by * none"], global_config=["allow bind_anon_dn"])
    dn = slapd.add_user("ann", userPassword=PASSWORD)
    source = load_settings(local_site(tmp_path).source(slapd).config).sources["corp"]
    assert binds_as(source, dn, "hidden", PASSWORD)
    for password in ("", "\n", "\0", "\ufeff", PASSWORD + "\n"):
        assert not binds_as(source, dn, "hidden", password)


def test_failures_look_alike(tmp_path, slapd, serve):
    slapd.add_user("ann", userPassword=PASSWORD)
    site = local_site(tmp_path).source(slapd)
    site.sync()
    site.run("user", "disable", "idle")
    site.run("user", "add", "bare")
    server = serve(site)
    answers = [by_password(server, login, "wrong") for login in ("ann", "lou")]
    answers += [by_password(server, login) for login in ("nobody", "idle", "bare", "x" * 100_000)]
    slapd.stop()
    answers.append(by_password(server, "ann"))
    assert len({(answer.status_code, answer.text, *sorted(answer.headers)) for answer in answers}) == 1
    assert refusal(answers[0]) == (400, "invalid_grant")
    assert by_password(server, "lou").ok


@pytest.mark.parametrize(("module", "step"), [(credentials, "matches"), (sign_ins, "record_sign_in")])
def test_a_password_changed_in_flight_yields_no_token(tmp_path, serve, monkeypatch, module, step):
    server, real = serve(local_site(tmp_path)), getattr(module, step)

    def then_change(*arguments):
        outcome = real(*arguments)
        accounts.set_password(server.store, Actor("operator"), "lou", "another")
        return outcome

    monkeypatch.setattr(module, step, then_change)
    assert refusal(by_password(server, "lou")) == (400, "invalid_grant")
    assert server.site.rows("tokens") == []


def test_two_servers_share_the_limits(tmp_path, migrated_url, serve):
    site = local_site(tmp_path, migrated_url, max_failures_per_account=2, max_failures_per_address=5)
    one, two = serve(site), serve(site)
    assert [by_password(one, "lou", password).status_code for password in ("no", PASSWORD)] == [400, 200]
    for login in ("lou", "nobody"):
        assert by_password(one, login, "no").status_code == 400
        assert by_password(two, login.upper(), "no").status_code == 400
        locked = by_password(one, login)
        assert locked.status_code == 429
        assert 800 < int(locked.headers["retry-after"]) <= 900
    assert by_password(two, "robot").status_code == 429
    services = two.app.state.services
    assert sign_in(services, "robot", PASSWORD, "192.0.2.1").user.login == "robot"
    with pytest.raises(TooManyAttempts):
        sign_in(services, "lou", PASSWORD, "192.0.2.1")


def test_an_ipv6_network_is_one_address(tmp_path, serve):
    services = serve(local_site(tmp_path, max_failures_per_address=1)).app.state.services
    with pytest.raises(SignInFailed):
        sign_in(services, "lou", "", "2001:db8::1")
    with pytest.raises(TooManyAttempts):
        sign_in(services, "lou", PASSWORD, "2001:db8::2")
    assert sign_in(services, "lou", PASSWORD, "2001:db8:0:1::1").user.login == "lou"


def test_at_once_right_passwords_all_pass_and_guesses_keep_to_the_limit(
    tmp_path, migrated_url, serve, monkeypatch
):
    server = serve(local_site(tmp_path, migrated_url, max_failures_per_account=2))
    real = credentials.matches
    monkeypatch.setattr(credentials, "matches", lambda *arguments: time.sleep(0.05) or real(*arguments))
    with ThreadPoolExecutor(8) as pool:
        for password, expected in ((PASSWORD, [200] * 8), ("wrong", [400] * 2 + [429] * 6)):
            answers = pool.map(by_password, [server] * 8, ["lou"] * 8, [password] * 8)
            assert sorted(answer.status_code for answer in answers) == expected


def test_an_abandoned_attempt_counts_as_failed_until_the_window_ends(migrated_url):
    limits = {"account ann": 1}
    with Store(migrated_url) as store, store.writing() as db:
        assert throttle.admit(db, limits, 900, 1000)
        assert [throttle.locked_for(db, limits, 900, now) for now in (1001, 1100, 1900)] == [0, 800, 0]
        assert throttle.admit(db, limits, 900, 1899) is None
        assert throttle.admit(db, limits, 900, 1900)
