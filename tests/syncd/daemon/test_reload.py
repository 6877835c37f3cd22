"""Edits to the settings and rules, and commands that run beside the daemon."""

from syncd.settings import load_settings
from syncd.sync import job
from syncd.sync.policy import load_policy
from syncd_store.db.database import Store
from tests.servers.directory import BASE_DN
from tests.site import RULES, SUPER_USERS
from tests.syncd.daemon.running import QUICK, polls, until, until_rank


def help_desk_at(rank):
    return RULES.replace("    rank: 5\n", f"    rank: {rank}\n")


def denying(group, condition=""):
    return f"  - name: no {group}\n    when: {{member_of: {group}{condition}}}\n    deny: [{SUPER_USERS}]\n"


def reload_failure(site):
    return (site.json("status")["reload_failure"] or {}).get("error", "")


def branch(make_slapd):
    server = make_slapd()
    server.add_group("interns", [server.add_user("di")])
    return server


def test_good_edits_apply_at_once(site, people, make_slapd, start):
    other = branch(make_slapd)
    daemon = start(site.source(people, poll="1h", listen=False)).shows("in step")
    site.rules(help_desk_at(4))
    daemon.reload()
    until_rank(site, "ann", 4)

    # Only the new source has the group that the new rule names.
    site.source(other, "branch", poll="1h").rules(help_desk_at(3) + denying("interns"))
    daemon.reload()
    until_rank(site, "di", 10)
    until_rank(site, "ann", 3)
    assert not reload_failure(site)

    site.configure(sources={"branch": site.settings["sources"]["branch"]})
    daemon.reload()
    until(lambda: "corp" not in daemon.status)
    people.add_user("eve"), other.add_user("flo")
    daemon.sync_now()
    until_rank(site, "flo", 10)
    assert "eve" not in site.users()
    assert "NOT IN THE SETTINGS" in site.run("status", "--check", code=1).out


def test_a_first_start_with_rules_that_need_both_sources(sqlite_site, people, make_slapd, start):
    site, other = sqlite_site, branch(make_slapd)
    other.stop()
    site.source(people, **QUICK).source(other, "branch", **QUICK)
    daemon = start(site.rules(RULES + denying("interns") + denying("helpdesk")))
    daemon.logged("no group 'interns'").shows("branch: FAILING")
    assert not site.users()
    other.start()
    until(lambda: site.active() == {"ann", "bob", "cy", "di"})


def test_a_read_under_old_settings_is_not_committed_under_new_ones(sqlite_site, people, make_proxy, start):
    site, proxy = sqlite_site, make_proxy(people)
    people.add_user("di", ou="outside")
    reloaded = []

    def reload_once(request):
        if not reloaded:
            reloaded.append(site.source(proxy, user_bases=[f"ou=people,{BASE_DN}"], **QUICK))
            until(lambda: daemons)[0].reload()

    daemons = []
    proxy.fail_search(1, where=reload_once)
    daemons.append(start(site.source(proxy, **QUICK)))
    daemons[0].shows("in step")
    assert reloaded and site.users().keys() == {"ann", "bob", "cy"}


def test_bad_edits_leave_the_last_good_ones_running(sqlite_site, people, start):
    site = sqlite_site
    daemon = start(site.source(people, **QUICK)).shows("in step")
    good = site.config.read_text()
    edits = {
        "rules.yaml:": lambda: site.rules("rules: [\n"),
        "did you mean retention": lambda: site.config.write_text(good + 'retension = "1d"\n'),
        "needs a restart": lambda: site.config.write_text(good + 'metrics.listen = "127.0.0.1:1"\n'),
        "cannot read the URL": lambda: site.config.write_text(good + 'webhook.url_file = "missing"\n'),
        "no group 'intruders'": lambda: site.rules(help_desk_at(2) + denying("intruders")),
    }
    for number, (message, edit) in enumerate(edits.items()):
        edit()
        daemon.reload()
        daemon.logged(message)
        site.config.write_text(good)  # `status` needs settings that it can read
        until(lambda message=message: message in reload_failure(site), message)
        assert "RELOAD FAILED" in site.run("status", "--check", code=1).out
        people.add_member(people.helpdesk, people.add_user(f"new{number}"))
        until_rank(site, f"new{number}", 5)
        site.rules(RULES)
        daemon.reload()
        until(lambda: not reload_failure(site))
    site.run("status", "--check")


def test_rules_that_cannot_be_checked_in_an_outage_wait_for_its_end(sqlite_site, people, start):
    site = sqlite_site.source(people, **QUICK)
    daemon = start(site).shows("in step")
    people.stop()
    site.rules(help_desk_at(4))
    daemon.shows("FAILING").reload()
    until_rank(site, "ann", 4)  # the mirror serves for this one
    site.rules(RULES + denying("intruders", ", attribute: {roomNumber: 1}"))
    daemon.reload()
    daemon.logged("retry_in", times=daemon.log.count("retry_in") + 2)
    people.start()
    people.add_member(people.helpdesk, people.cy)
    daemon.sync_now()
    until_rank(site, "cy", 4)
    assert "intruders" in reload_failure(site)


def test_a_restart_with_bad_rules_goes_by_those_in_force(sqlite_site, people, start):
    site = sqlite_site.source(people, **QUICK).rules("rules: [\n")
    first = start(site)
    assert first.process.wait(30) == 2 and "rules.yaml:" in first.log and not first.told("READY")
    site.rules(RULES).sync()
    site.rules("rules: [\n")
    people.add_member(people.helpdesk, people.cy)
    daemon = start(site).shows("RELOAD FAILED")
    until_rank(site, "cy", 5)
    assert "rules.yaml:" in reload_failure(site)
    daemon.stop()
    site.rules(RULES).sync()  # with the daemon gone, nothing else would clear it
    assert not reload_failure(site)


def test_the_rules_read_last_win_between_a_one_off_sync_and_the_daemon(site, people, start):
    daemon = start(site.source(people, **QUICK)).shows("in step")
    site.rules(help_desk_at(4)).sync()
    people.add_member(people.helpdesk, people.cy)
    until_rank(site, "cy", 4)
    assert site.users()["ann"]["rank"] == 4

    settings = load_settings(site.config)
    slow_syncs_rules = load_policy(settings.mappings, settings.sources)

    def edit_during_the_read(*_):
        site.rules(help_desk_at(3))
        daemon.reload()
        daemon.polls(1)

    with Store(site.url) as store:
        job.sync(store, settings, slow_syncs_rules, actor="test", full=True, progress=edit_during_the_read)
    polls(site)
    assert site.users()["ann"]["rank"] == 3


def test_hold_approve_undo_and_resume(site, people, hook, start):
    hook.refusals = [302]
    site.configure(guard={"max_count": 1}, webhook=hook.settings).source(people, **QUICK)
    daemon = start(site).shows("in step")
    site.run("status", "--check")
    people.modify(people.admins, member=[people.ann, people.bob, people.cy])
    event = hook.heard("held")
    assert event.keys() == {"event", "source", "since", "reason", "text"}
    assert event["source"] == "corp" and event["reason"] in event["text"]
    assert hook.paths == {"/hooks/s3cr3t-token"}
    daemon.shows("corp: HELD")
    runs = site.rows("runs")
    polls(site)
    assert site.rows("runs") == runs and site.members(SUPER_USERS) == {"bob"}
    assert "HELD" in site.run("status", "--check", code=1).out

    site.run("approve", "--yes")
    hook.heard("held", "released")
    assert site.members(SUPER_USERS) == {"ann", "bob", "cy"}

    site.run("undo", "--yes")
    people.modify(people.admins, member=[people.bob])
    people.add_user("di")
    daemon.shows("corp: PAUSED").reload()
    assert "PAUSED" in site.run("status", "--check", code=1).out
    assert site.members(SUPER_USERS) == {"bob"} and "di" not in site.users()
    site.run("resume")
    until_rank(site, "di", 10)
    assert site.members(SUPER_USERS) == {"bob"}
    site.run("status", "--check")
    hook.heard("held", "released")
    assert "the webhook could not be told" in daemon.log and "s3cr3t" not in daemon.log
