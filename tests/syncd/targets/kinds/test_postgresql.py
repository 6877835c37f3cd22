"""Roles in a real PostgreSQL, kept by a role that is no superuser."""

import contextlib

import psycopg
import pytest

from tests.seeds import is_fresh
from tests.syncd.targets.kinds.cluster import OWN, PASSWORD, Cluster
from tests.syncd.targets.kinds.history import GROUPS, History, configure, write_rules
from tests.syncd.targets.office import changes, refused

CHAT = GROUPS["chat"]


@pytest.fixture
def cluster(postgres, sqlite_site, monkeypatch):
    with contextlib.closing(Cluster(postgres, sqlite_site, monkeypatch)) as cluster:
        write_rules(configure(sqlite_site, cluster), GROUPS)
        yield cluster


@pytest.fixture
def run(sqlite_site):
    return lambda *command, code=0: sqlite_site.json(*command, code=code)["targets"][0]


@pytest.mark.seeds(0)
def test_a_random_history_ends_equal_to_the_store(sqlite_site, cluster, wait, seed):
    tally = History(sqlite_site, cluster.people, cluster, seed, wait).run()
    assert (tally["failed"] and tally["drift"]) or is_fresh(seed), tally


def test_a_leaver_cannot_log_in_loses_their_session_and_keeps_what_they_own(cluster, run):
    for login in ("ann", "bob"):
        cluster.people.hire(login, ["wiki"])
    assert len(changes(run("sync"))) == 5
    assert cluster.db.execute("SELECT rolpassword FROM pg_authid WHERE rolname = 'ann'").fetchone() == (None,)
    cluster.run("CREATE SCHEMA hers AUTHORIZATION ann")
    with contextlib.closing(cluster.sign_in("ann")) as ann, contextlib.closing(cluster.sign_in("bob")) as bob:
        cluster.people.fire("ann")
        assert changes(run("sync")) == ["deactivate ann", "remove ann Wiki"]
        with pytest.raises(psycopg.OperationalError):
            ann.execute("SELECT 1")
        bob.execute("SELECT 1")
    assert cluster.new_roles() == {"ann": False, "bob": True, "Wiki": False}

    old = cluster.oid("ann")
    cluster.people.hire("ann", ["wiki"])
    run("sync")
    [(owner,)] = cluster.db.execute("SELECT nspowner FROM pg_namespace WHERE nspname = 'hers'")
    assert owner == old != cluster.oid("ann")


@pytest.mark.parametrize(("end_sessions", "goes_on"), [("any-removal", False), ("leavers", True)])
def test_a_session_that_has_set_a_lost_role_ends(sqlite_site, cluster, run, end_sessions, goes_on):
    configure(sqlite_site, cluster, end_sessions=end_sessions)
    cluster.people.hire("ann", ["wiki", "chat"])
    run("sync")
    with contextlib.closing(cluster.sign_in("ann")) as ann:
        ann.execute('SET ROLE "Wiki"')
        cluster.people.regroup("ann", ["chat"])
        run("sync")
        with contextlib.nullcontext() if goes_on else pytest.raises(psycopg.OperationalError):
            ann.execute("SELECT pg_sleep(%s)", [0 if goes_on else 30])


def test_a_session_that_cannot_be_ended_is_reported_until_it_is_gone(sqlite_site, cluster, run):
    cluster.people.hire("ann", ["wiki"])
    run("sync")
    cluster.run("REVOKE pg_signal_backend FROM keeper")
    assert "grant it pg_signal_backend" in " ".join(sqlite_site.run("doctor", code=None).out.split())
    with contextlib.closing(cluster.sign_in("ann")):
        cluster.people.fire("ann")
        assert "their sessions go on" in refused(run("sync", code=4))["ann"]
        assert cluster.new_roles()["ann"] is False
        cluster.run("GRANT pg_signal_backend TO keeper")
        assert changes(run("push")) == ["deactivate ann"]


def test_no_name_reaches_a_superuser_or_syncd_s_own_role(sqlite_site, cluster, run):
    cluster.run(
        'CREATE ROLE dba LOGIN SUPERUSER; CREATE ROLE root SUPERUSER; CREATE ROLE "App Root" IN ROLE root'
    )
    cluster.run("CREATE ROLE deputy LOGIN IN ROLE root")
    write_rules(sqlite_site, GROUPS | {"pay": "App Root", "other": "pg_read_server_files"})
    configure(sqlite_site, cluster, groups=["*"])
    logins = ("dba", "deputy", OWN, "pg_monitor", "Wiki", "x" * 64, "é" * 32)
    for login in logins:
        cluster.people.hire(login, ["wiki"])
    cluster.people.hire("ann", ["pay", "other", "wiki"])

    result = run("sync")

    assert refused(result).keys() == set(logins)
    assert "longer than the 63 bytes" in refused(result)["x" * 64]
    assert len(result["problems"]) == 2
    assert cluster.members() == {"root": {"App Root", "deputy"}, "Wiki": {"ann"}}
    for login in logins:
        cluster.people.fire(login)
    run("sync")
    assert all(cluster.roles()[name] for name in ("dba", "deputy", OWN))


def test_a_user_who_was_made_a_superuser_is_never_taken_for_locked_out(cluster, run):
    cluster.people.hire("ann", ["wiki"])
    run("sync")
    cluster.run("ALTER ROLE ann SUPERUSER")
    run("push")
    cluster.people.fire("ann")

    assert "never touches" in refused(run("sync", code=4))["ann"]
    assert cluster.roles()["ann"]


def test_a_group_that_becomes_powerful_loses_members_and_gains_none(cluster, run):
    for login in ("ann", "bob"):
        cluster.people.hire(login, ["wiki"])
    run("sync")
    cluster.run('CREATE ROLE root SUPERUSER; GRANT root TO "Wiki"')
    cluster.people.fire("ann")
    cluster.people.hire("cy", ["wiki"])

    assert "can act as a superuser" in refused(run("sync"))["cy"]
    assert (cluster.members()["Wiki"], cluster.roles()["ann"]) == ({"bob"}, False)


def test_roles_that_are_there_are_taken_as_they_are(sqlite_site, cluster, run):
    cluster.run('CREATE ROLE "Wiki"; CREATE ROLE ann LOGIN; CREATE ROLE bob LOGIN IN ROLE "Wiki"')
    cluster.run('CREATE ROLE reports LOGIN IN ROLE "Wiki"; CREATE ROLE cy NOLOGIN')
    cluster.people.hire("Ann", ["wiki"])
    cluster.people.hire("bob", [])
    cluster.people.hire("cy", ["wiki"])

    result = run("sync", code=3)

    assert "reports" in str(result["strangers"])
    assert "set its comment to 'syncd 0000" in refused(result)["cy"]
    assert cluster.members() == {"Wiki": {"ann", "bob", "reports"}}
    sqlite_site.run("approve", "--target", "there", "--yes")
    assert cluster.new_roles() == {"Wiki": False, "ann": True, "bob": False, "cy": False, "reports": True}
    assert changes(run("push")) == []


def test_the_trial_the_plan_and_doctor_change_nothing(sqlite_site, cluster, run):
    cluster.people.hire("ann", ["chat"])
    sqlite_site.sync("--no-push")

    trial = sqlite_site.json("target", "test", "there")
    assert {finding["status"] for finding in trial["findings"]} == {"ok"} and len(trial["findings"]) == 6
    assert changes(run("push", "--plan")) == [f"create group {CHAT} {CHAT}", "create ann", f"add ann {CHAT}"]
    assert "can manage roles" in sqlite_site.run("doctor", code=None).out
    assert cluster.new_roles() == {}
    run("push")
    assert sqlite_site.json("explain", "ann")["targets"][0]["state"] == "delivered"
    assert sqlite_site.json("status")["targets"][0]["kind"] == "postgresql"
    cluster.run("ALTER ROLE keeper NOCREATEROLE")
    assert "CREATEROLE" in sqlite_site.run("target", "test", "there", code=1).out


def test_a_wrong_password_and_a_url_with_one_are_told_without_it(sqlite_site, cluster, run):
    (sqlite_site.folder / "warehouse-password").write_text("wrong-secret")
    shown = sqlite_site.run("doctor", "--json", code=None)
    assert '"failed"' in shown.out and "password authentication failed" in shown.out
    assert "wrong-secret" not in shown.out + sqlite_site.sync(code=4).err

    configure(sqlite_site, cluster, url="postgresql://keeper:hunter2@db/postgres")
    error = sqlite_site.run("push", code=2).err
    assert "password_file" in error and "hunter2" not in error


def test_a_server_whose_certificate_is_to_be_checked_gets_no_password_without_tls(sqlite_site, cluster, run):
    (sqlite_site.folder / "ca.pem").write_text("")
    configure(sqlite_site, cluster, ca_file="ca.pem")
    assert "SSL" in run("sync", code=4)["error"] and PASSWORD not in str(sqlite_site.rows("runs"))


@pytest.mark.parametrize("words", [[], ["chat"]])
def test_a_role_that_was_made_anew_by_hand_loses_access_at_once(cluster, run, words):
    cluster.people.hire("ann", ["wiki", "chat"])
    run("sync")
    cluster.run('DROP ROLE ann; CREATE ROLE ann LOGIN IN ROLE "Wiki"')
    cluster.people.regroup("ann", words)

    run("sync")

    assert ("Wiki" in cluster.members(), cluster.roles()["ann"]) == (False, bool(words))
