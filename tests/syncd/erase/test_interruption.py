"""SIGKILL after any transaction leaves a whole store, and the same command finishes the job."""

import os
import signal
from itertools import count

from sqlalchemy import Engine, event

from syncd.erase import job
from syncd_store.erase import free_space
from tests.site import SUPER_USERS
from tests.syncd.erase.traces import assert_whole, traces


def leaver(site, company, login):
    entry = company.add_user(login, sn=f"{login}son")
    company.add_group(f"team{len(company.entries)}", [entry])
    company.add_user(f"report{len(company.entries)}", manager=entry)
    site.sync()
    site.run("grant", login, SUPER_USERS)
    site.run("deny", "bob", SUPER_USERS, "--as", login, "--reason", f"{login} knows why")
    company.delete(entry)
    site.sync()


def is_killed(site, login, arm):
    """Erase in a copy of this process, in which `arm` has placed the kill."""
    if (child := os.fork()) == 0:
        try:
            arm(lambda *_: os.kill(os.getpid(), signal.SIGKILL))
            site.run("user", "erase", login, "--yes")
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL)
    return bool(code)


def at_write(number):
    def arm(kill):
        writes = count()

        @event.listens_for(Engine, "after_cursor_execute")
        def after(_db, _cursor, statement, *_):
            if statement.startswith(("UPDATE", "INSERT", "DELETE")) and next(writes) == number:
                kill()

    return arm


def prepared(site, company):
    site.source(company).configure(guard={"enabled": False}).rules("default_rank: 1")
    company.add_user("bob")
    return site


def finish(site, login, access):
    assert_whole(site)
    assert {name: each for name, each in site.access().items() if name != login} == access
    site.run("user", "erase", login, "--yes")
    assert traces(site, [login]) == {}


def test_a_kill_at_any_write(site, company):
    prepared(site, company)
    for number in count(2, 7):
        leaver(site, company, login := f"zq{number}x")
        access = {name: each for name, each in site.access().items() if name != login}
        if not is_killed(site, login, at_write(number)):
            break
        finish(site, login, access)
    assert number > 16


def test_a_kill_while_the_file_is_overwritten(sqlite_site, company):
    site = prepared(sqlite_site, company)
    leaver(site, company, "zqann")
    access = {name: each for name, each in site.access().items() if name != "zqann"}
    assert is_killed(site, "zqann", lambda kill: setattr(free_space.os, "fsync", kill))
    finish(site, "zqann", access)


def test_whoever_takes_the_login_before_the_job_is_finished_is_left_alone(sqlite_site, company):
    site = prepared(sqlite_site, company)
    leaver(site, company, "zqann")
    assert is_killed(site, "zqann", lambda kill: setattr(job.records, "rewrite_held_changes", kill))
    company.add_user("zqann")
    site.sync()
    site.run("grant", "zqann", SUPER_USERS)
    site.run("user", "disable", "bob", "--as", "zqann")
    site.run("user", "erase", "zqann", "--yes")
    assert [each["by"] for each in site.json("grants", "--user", "bob")] == ["zqann", "erased-3"]
    assert traces(site, ["zqannson"]) == {}


def test_status_warns_of_an_erasure_until_it_is_finished(sqlite_site, company):
    company.add_user("bob")
    sqlite_site.rules("default_rank: 1\nrules: []\n")
    leaver(sqlite_site.source(company), company, "zqelda")
    assert is_killed(sqlite_site, "zqelda", at_write(25))

    [warning] = sqlite_site.json("status")["warnings"]
    sqlite_site.run(*warning.split("`")[1].split()[1:], "--yes")

    assert sqlite_site.json("status")["warnings"] == []
    assert traces(sqlite_site, {"zqelda"}) == {}
