import re
import sqlite3
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from syncd.setup import server_checks
from tests.servers.certificates import authority
from tests.site import Site
from tests.syncd.setup.shell import contents


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site", "sqlite:///syncd.db")


def troubles(site, code=1):
    checks = site.json("doctor", code=code)["checks"]
    return {c["check"]: c["message"] for c in checks if c["status"] in ("failed", "warning")}


def with_a_user(server):
    server.add_group("admins", [server.add_user("ann", employeeType="Staff")])
    return server


def test_a_sound_installation_passes_and_is_left_as_it_was(site, any_directory):
    site.source(with_a_user(any_directory))
    for _ in ("before the first sync", "after it"):
        before = contents(site.folder)
        checks = site.json("doctor")["checks"]
        assert [c["check"] for c in checks] == [*server_checks.STEPS, "rules", "store", "modes"]
        assert [c for c in checks if c["status"] != "ok"] == []
        assert contents(site.folder) == before
        site.sync()
    assert "trusted, with 29 days left" in site.run("doctor").out


def test_each_url_fails_at_its_own_step(site, slapd, make_slapd):
    stopped, expired = make_slapd(), make_slapd(certificate=authority().issue(slapd.host, expired=True))
    stopped.stop()
    unspellable = "ldaps://a..b"  # refused before any look-up
    site.source(with_a_user(slapd), urls=[unspellable, stopped.url, expired.url, slapd.plain_url])
    failed = [
        (c["target"], c["check"]) for c in site.json("doctor", code=1)["checks"] if c["status"] == "failed"
    ]
    assert failed == [(unspellable, "name"), (stopped.url, "connection"), (expired.url, "certificate")]


def test_a_certificate_near_its_end_is_a_warning(site, slapd, monkeypatch):
    later = SimpleNamespace(time=lambda: time.time() + 25 * 86400, monotonic=time.monotonic)
    monkeypatch.setattr(server_checks, "time", later)
    assert "4 days left; renew it" in troubles(site.source(with_a_user(slapd)), code=0)["certificate"]


def test_a_refused_password_is_sent_once(site, slapd, make_proxy):
    first, second = make_proxy(slapd), make_proxy(slapd)
    slapd.password_file.write_text("not-the-password")
    site.source(first, urls=[first.url, second.url]).source(second, name="twin")
    said = site.run("doctor", code=1)
    assert "password or the account name is wrong" in said.out and "there is no TLS" in said.out
    assert "not-the-password" not in said.out + said.err
    assert [request.kind for request in first.requests + second.requests].count("bind") == 1


@pytest.mark.parametrize(
    ("options", "check", "advice", "code"),
    [
        ({"size_limit": 1}, "paging", "raise the size limit", 1),
        ({"page_limit": 5}, "paging", "lower page_size", 0),
        ({"config": "access to attrs=entryUUID by * none"}, "ids", "let the account read it", 1),
        ({"config": "access to attrs=uid by * search"}, "logins", "set login_attribute", 1),
        ({"config": "access to attrs=pwdAccountLockedTime by * none"}, "state", "pwdaccountlockedtime", 1),
        ({"config": "access to attrs=pwdAccountLockedTime by * search"}, "state", "pwdaccountlockedtime", 1),
        ({"config": "access to attrs=entryCSN,modifyTimestamp by * none"}, "deltas", "modifyTimestamp", 0),
        ({"config": "access to attrs=employeeType by * none"}, "attributes", "employeetype", 0),
    ],
)
def test_limits_and_hidden_attributes(site, make_slapd, options, check, advice, code):
    server = with_a_user(make_slapd(**options))
    server.disable(server.add_user("bob"))
    assert advice in troubles(site.source(server), code)[check]


def test_a_hidden_lock_on_389(site, ds389_ou):
    deny = '(targetattr="nsAccountLock")(version 3.0; acl "x"; deny (read,search) userdn="ldap:///all";)'
    with_a_user(ds389_ou).modify(ds389_ou.base_dn, aci=deny)
    assert "hides nsaccountlock" in troubles(site.source(ds389_ou))["state"]


def test_a_wrong_base_and_an_empty_one(site, slapd):
    assert "no users" in troubles(site.source(slapd))["paging"]
    assert "check base_dn" in troubles(site.source(slapd, base_dn=f"ou=absent,{slapd.base_dn}"))["base"]


def test_rules_store_ldif_and_modes_are_all_reported(site, slapd):
    site.source(with_a_user(slapd)).rules("rulez: []")
    site.configure(sources=site.settings["sources"] | {"file": {"ldif": "absent.ldif"}})
    (site.folder / "syncd.db").write_text("no database" * 20)
    (site.folder / "syncd.db").chmod(0o600)
    slapd.password_file.chmod(0o644)
    found = troubles(site)
    assert set(found) == {"file", "rules", "store", "modes"}
    assert found["modes"].endswith(f"chmod o-rw {slapd.password_file}")


def test_an_old_store_is_not_upgraded(site):
    with closing(sqlite3.connect(site.folder / "syncd.db")) as db:
        db.executescript("CREATE TABLE syncd_version AS SELECT '0001' AS version_num")
    (site.folder / "syncd.db").chmod(0o600)
    before = contents(site.folder)
    assert "back it up" in troubles(site, code=0)["store"]
    assert contents(site.folder) == before


def test_a_store_that_is_damaged_inside_fails(site):
    site.run("user", "add", "ann")
    with closing(sqlite3.connect(site.folder / "syncd.db")) as db:
        query = "SELECT (rootpage - 1) * page_size FROM sqlite_master, pragma_page_size WHERE name = 'users'"
        (offset,) = db.execute(query).fetchone()
    with (site.folder / "syncd.db").open("r+b") as file:
        file.seek(offset)
        file.write(b"damage" * 100)
    assert re.search("damaged|malformed", troubles(site)["store"])


def test_a_store_url_that_the_driver_refuses_fails(site):
    site.configure(store={"url": f"postgresql://x:secret@/db?host={site.folder}&port=abc"})
    message = troubles(site)["store"]
    assert "check store.url" in message
    assert "secret" not in message


def test_postgresql(site, postgres_url):
    assert "will be set up" in site.configure(store={"url": postgres_url}).run("doctor").out
    site.run("user", "add", "ann")
    assert "up to date" in site.run("doctor").out


def test_a_client_certificate(site, make_slapd):
    server, reader = with_a_user(make_slapd(verify_client="demand")), authority().issue("reader", client=True)
    files = {"client_cert": str(reader.cert_file), "client_key": str(reader.key_file)}
    assert troubles(site.source(server, bind_dn=None, password_file=None, **files), code=0) == {}
