"""The daemon does what the commands said, and they say what it does."""

import time
from datetime import datetime

import httpx

from syncd.daemon.metrics import ProcessMetrics
from syncd.daemon.outbox import MOST_EVENTS, Contents, Outbox
from syncd_store import state
from tests.servers.process import write_private
from tests.site import RULES, SUPER_USERS, Site
from tests.syncd.daemon.running import QUICK, polls, source_status, until, until_rank
from tests.syncd.web.conftest import Server

BAD_RULES = RULES.replace("    rank: 5\n", "    rank: 2\n")


def states(site):
    return [daemon["state"] for daemon in source_status(site)["daemons"]]


def until_states(site, *expected):
    until(lambda: states(site) == list(expected), f"the daemons to be {expected}")


def staff(company):
    ann, bob, cy = map(company.add_user, ("ann", "bob", "cy"))
    company.add_group("helpdesk", [ann])
    company.admins, company.ann, company.cy = company.add_group("admins", [bob]), ann, cy
    return company


def test_resume_gives_the_daemon_the_rules_and_settings_that_plan_showed(sqlite_site, company, start):
    site = sqlite_site.source(staff(company), **QUICK)
    daemon = start(site).shows("in step")
    good = site.access()

    def resume_and_see_no_change():
        assert not site.json("plan")["changed"]
        audit = site.rows("user_versions")
        site.run("resume")
        polls(site)
        assert site.access() == good and site.rows("user_versions") == audit

    site.rules(BAD_RULES)
    daemon.reload()
    until_rank(site, "ann", 2)
    site.run("undo", "--yes")
    site.rules("rules: [\n").run("resume", code=2)
    assert source_status(site)["paused"]
    site.rules(RULES)
    assert "differ from the rules applied: rules.yaml" in site.run("status").out
    resume_and_see_no_change()
    assert site.json("status")["rule_files"] == {"changed": [], "error": None}

    site.source(company, user_filter="(|(uid=ann)(uid=bob))", **QUICK)
    daemon.reload()
    until(lambda: "cy" not in site.active())
    site.run("undo", "--yes")
    site.source(company, **QUICK)
    until(lambda: "other settings than the file" in site.run("status").out)
    resume_and_see_no_change()
    assert "other settings" not in site.run("status", "--check").out

    # An approval is of what the files give now, and the daemon's hold is from older ones.
    site.configure(guard={"max_count": 0}).rules(RULES.replace("member_of: admins", "member_of: helpdesk"))
    daemon.reload()
    daemon.shows("HELD")
    assert not site.rules(RULES).json("plan")["held"]
    assert "no longer the same" in site.run("approve", "--yes", code=1).err
    assert "ann" not in site.members(SUPER_USERS)


def test_a_daemon_never_falls_back_to_what_was_undone(sqlite_site, company, start, tmp_path):
    """The administrator works on another machine, whose files the daemon does not have."""
    site = sqlite_site.source(staff(company), **QUICK)
    elsewhere = Site(tmp_path / "elsewhere", site.url).source(company)
    site.sync()
    daemon = start(site.rules(BAD_RULES))
    until_rank(site, "ann", 2)
    site.run("undo", "--yes")
    elsewhere.rules(RULES + f"  - {{name: x, when: {{member_of: nobody}}, deny: [{SUPER_USERS}]}}\n")
    elsewhere.run("resume")
    daemon.logged("no group 'nobody'")
    assert site.users()["ann"]["rank"] == 5

    elsewhere.rules(RULES.replace("    rank: 5\n", "    rank: 4\n")).sync()
    site.run("undo", "--yes")
    elsewhere.configure(retention="1d").run("resume")
    daemon.logged("not those that `syncd resume` ran with")
    assert site.users()["ann"]["rank"] == 5


def test_a_new_password_is_tried_at_once_and_status_shows_the_wait(
    sqlite_site, people, make_proxy, start, tmp_path
):
    proxy, file = make_proxy(people), write_private(tmp_path / "password", "the-old-one")
    site = sqlite_site.source(proxy, password_file=str(file), poll="50ms")
    daemon = start(site)
    until_states(site, "backing off")
    site.source(people).sync()  # the source is fresh, yet the daemon is not following it
    [report] = source_status(site)["daemons"]
    assert report["pid"] == daemon.process.pid and report["password_refused"]
    assert datetime.fromisoformat(report["retry_at"]).timestamp() > time.time() + 20 * 60
    assert f"BACKING OFF until {report['retry_at']}" in site.run("status", "--check", code=1).out

    site.run("user", "add", "boss", "--rank", "1")
    site.run("grant", "boss", SUPER_USERS)
    server = Server(site)
    try:
        with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as http:
            bearer = {"authorization": f"Bearer {server.token('boss')}"}
            assert http.get("/api/v1/status", headers=bearer).json()["sources"][0]["daemons"] == [report]
            site.rules("ranks: {5: {name: Desk}}\n", "more.yaml")
            page = http.get(
                "/console/", headers={"cookie": f"syncd_session={server.token('boss', 'session')}"}
            )
            assert "BACKING OFF until" in page.text and "rules applied: more.yaml" in page.text
    finally:
        server.close()

    for text, binds in (("the-old-one\n", 1), ("", 1), ("a-typing-slip", 2)):
        write_private(file, text)
        daemon.polls(4)
        assert proxy.connections == binds
    write_private(file, people.password)
    until_states(site, "leading")
    site.run("status", "--check")


def test_status_tells_a_standby_a_stop_and_a_death(site, company, start):
    site.source(staff(company), **QUICK).sync()
    assert "no daemon" in site.run("status", "--check").out
    first = start(site).shows("in step")
    second = start(site)
    until_states(site, "leading", "standing by")
    first.kill()
    second.shows("in step")
    until_states(site, "leading")
    assert source_status(site)["daemons"][0]["pid"] == second.process.pid
    second.kill()
    until_states(site, "dead")
    assert "DEAD" in site.run("status", "--check", code=1).out
    site.sync()  # as a timer would
    assert states(site) == ["stopped"]

    third = start(site).shows("in step")
    until_states(site, "leading")
    third.stop()
    assert "stopped since" in site.run("status", "--check").out


def test_webhook_events_outlive_the_daemon(sqlite_site, company, hook, start):
    site = sqlite_site.configure(guard={"max_count": 0}, webhook=hook.settings | {"after": "0s"})
    site.source(staff(company), **QUICK).sync()

    def unsent():
        with site.reading() as db:
            return [each.event for each in (state.load(db, "webhook corp", Contents) or Contents()).events]

    hook.refusals = [503] * 1000
    daemon = start(site).shows("in step")
    company.add_member(company.admins, company.ann)
    daemon.shows("HELD")
    site.run("approve", "--yes")
    until(lambda: unsent() == ["held", "released"])
    company.path.unlink()
    until(lambda: unsent() == ["held", "released", "failing"])
    daemon.kill()
    assert "s3cr3t" not in repr(site.rows("state"))

    hook.stop_refusing()
    daemon = start(site)
    hook.heard("held", "released", "failing")
    until(lambda: not unsent())
    daemon.stop()
    company.save()
    start(site)
    hook.heard("held", "released", "failing", "recovered")


def test_an_outbox_is_bounded_and_keeps_its_order_through_an_outage_of_the_store():
    outbox = Outbox("corp")
    outbox.update("held", "released", 1.0, "")
    outbox.stored = stored = outbox.now
    outbox.update("failing", "recovered", 2.0, "the store failed")
    outbox.merge(stored)
    assert [each.event for each in outbox.now.events] == ["held", "failing"]
    outbox.merge(Contents())  # another daemon leads, and sends what was stored
    assert ([each.event for each in outbox.now.events], outbox.now.announced) == (
        ["failing"],
        {"failing": 2.0},
    )

    for since in range(3, MOST_EVENTS + 10):
        outbox.update("held", "released", since, "")
    assert [each.since for each in outbox.now.events] == list(range(10, MOST_EVENTS + 10))


def test_process_metrics_need_only_the_processes_own_part_of_proc(tmp_path):
    (tmp_path / "self").symlink_to("/proc/self")  # all that ProcSubset=pid leaves
    found = {m.name: m.samples[0].value for m in ProcessMetrics(proc=tmp_path, registry=None).collect()}
    assert found["process_resident_memory_bytes"] > 0 and found["process_cpu_seconds"] > 0
    assert 0 < time.time() + 1 - found["process_start_time_seconds"] < 86400
