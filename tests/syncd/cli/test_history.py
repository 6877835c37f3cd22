"""`runs`, `audit` and `--at`."""

from datetime import UTC, datetime

from tests.site import END_USERS, RULES, SUPER_USERS, USER_PAGES


def now():
    return datetime.now(UTC).isoformat(timespec="microseconds")


def test_runs_and_audit_filter_by_user_group_actor_and_time(live, slapd, staff, monkeypatch):
    first = now()
    slapd.add_member(staff.admins, staff.di)
    monkeypatch.setattr("syncd.cli.syncing.sync.operator", lambda: "os:pat")
    live.sync()
    monkeypatch.undo()
    second = now()
    slapd.rename(staff.di, "dee")
    slapd.remove_member(staff.helpdesk, staff.support)
    live.sync()

    for filters, expected in (
        ((), [3, 2, 1]),
        (("--user", "BOB"), [3, 1]),
        (("--user", "di"), [3, 2, 1]),
        (("--user", "dee"), [3, 2, 1]),
        (("--group", "help_desk"), [3, 1]),
        (("--user", "dee", "--group", SUPER_USERS), [3, 2]),
        (("--actor", "pat"), [2]),
        (("--since", first), [3, 2]),
        (("--since", first, "--until", second), [2]),
        (("--until", "1h"), []),
    ):
        assert [run["id"] for run in live.json("runs", *filters)] == expected, filters
        assert sorted({r["run"] for r in live.json("audit", *filters)}, reverse=True) == expected, filters

    (record,) = live.json("audit", "--run", 2)
    assert (record["subject"], record["cause"]) == (
        "di",
        "the rule 'admins' now matches, because they were put in cn=admins",
    )
    assert (record["before"]["rank"], record["after"]["rank"]) == (10, 1)
    assert "the newest 2" in live.run("runs", "--limit", 2).err
    assert live.run("runs", "--limit", 3).err == ""


def test_a_slip_in_a_filter_does_not_pass_for_a_clean_record(live):
    for command in ("runs", "audit"):
        assert "no user has ever had the login 'bbo'" in live.run(command, "--user", "bbo").err
        assert "the nearest is 'Help_Desk'" in live.run(command, "--group", "Helpdesk").err
        assert "no run has the actor 'pat'" in live.run(command, "--actor", "pat").err
        live.run(command, "--user", "", code=2)
        live.run(command, "--since", "1h", "--until", "2h", code=2)
        live.run(command, "--since", "soon", code=2)


def test_the_past_survives_a_rename_a_purge_and_a_reused_login(live, slapd, staff):
    def helpers(at):
        return live.json("groups", "Help_Desk", "--at", at)[0]["members"]

    as_bob, report = now(), live.json("report", "bob")
    rob = slapd.rename(staff.bob, "rob")
    slapd.add_member(staff.night, rob)
    live.sync()
    as_rob = now()
    assert live.json("report", "rob", "--at", as_bob) == report

    slapd.delete(rob)
    live.sync()
    as_leaver = now()
    live.configure(retention="1ms").sync()
    assert "rob" not in live.users()
    purged = now()
    slapd.add_user("bob", ou="newcomers")
    live.sync()

    assert [helpers(at) for at in (as_bob, as_rob, as_leaver, "now")] == [["bob"], ["rob"], [], []]
    assert live.json("report", "bob", "--at", as_bob) == report
    assert live.json("report", "bob", "--at", "now")["groups"] == [END_USERS]
    assert live.json("report", "rob", "--at", as_rob)["groups"] == ["Help_Desk", END_USERS]
    assert live.json("report", "rob", "--at", as_leaver)["status"] == "inactive"
    for login, at in (("rob", purged), ("bob", as_rob), ("ann", "1d")):
        assert f"no user had the login '{login}'" in live.run("report", login, "--at", at, code=1).err


def test_the_past_has_its_own_roles_and_groups(live):
    def level(at):
        privileges = live.json("report", "bob", "--at", at)["privileges"]
        return [p["level"] for p in privileges if (p["application"], p["resource"]) == USER_PAGES]

    (run,) = live.json("runs")
    assert level(run["at"]) == ["update"], "a run's time, as it is printed, takes in that run"
    first = now()
    live.rules(
        RULES.replace("User Web Pages: update", "User Web Pages: read").replace("k: 5,", "k: 7,")
    ).sync()
    second = now()
    live.rules(RULES.replace("Help_Desk", "Support")).sync()

    assert (level(first), level(second)) == (["update"], ["read"])
    groups = [live.json("groups", "help_desk", "--at", at)[0] for at in (first, second)]
    assert [(group["min_rank"], group["members"]) for group in groups] == [(5, ["bob"]), (7, ["bob", "cy"])]
    assert live.run("groups", "Help_Desk", "--at", first).out.startswith(f"As it was at {first[:19]}Z\n")
    live.run("groups", "Help_Desk", "--at", "now", code=1)
    live.run("groups", "Support", "--at", second, code=1)
