"""An auditor's questions, with a clock that the tests move."""

import csv
import io
import random
from datetime import UTC, datetime

import pytest
from rich.cells import cell_len

from syncd_store import state
from syncd_store.errors import NotFound
from syncd_store.group_history import memberships
from syncd_store.past import Past, Present
from syncd_store.users import UserSearch
from tests.releases.installation import sqlite_url
from tests.releases.pinned import RELEASES, restored
from tests.seeds import is_fresh
from tests.site import END_USERS, RULES, USER_PAGES, Site

START = datetime(2031, 3, 1, 9, tzinfo=UTC).timestamp()
HOUR = 3600
SPARE = """\
  - name: interns
    when: {any: [{attribute: {title: Intern}}, {attribute: {title: Pupil}}]}
    rank_cap: 9
"""


class Clock:
    now = START

    def tick(self, hours=1):
        self.now += hours * HOUR


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def hour(number):
    return iso(START + number * HOUR)


def wiki_rules(name="Wiki", former=None, conflict=False, min_rank=10):
    renamed = f", renamed_from: {former}" if former else ""
    groups = f"groups:\n  {name}: {{min_rank: {min_rank}{renamed}}}\n  Pay: {{min_rank: 10}}\n"
    conflicts = f"conflicts: [{{name: apart, groups: [{name}, Pay]}}]\n" * conflict
    rules = f"rules: [{{name: writers, when: {{attribute: {{title: Writer}}}}, grant: [{name}]}}]\n"
    return groups + conflicts + rules


def table(site, *arguments):
    return list(csv.DictReader(io.StringIO(site.run(*arguments, "--format", "csv").out)))


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr("time.time", lambda: clock.now)
    return clock


@pytest.fixture
def people(company):
    dns = {login: company.add_user(login) for login in ("ann", "bob", "cy", "di")}
    company.modify(dns["bob"], title="Writer")
    company.add_group("helpdesk", [dns["ann"]])
    company.add_group("admins", [dns["di"]])
    return dns


def opened(site, company):
    site.source(company).configure(retention="2h", guard={"max_count": 100, "max_percent": 100})
    site.rules(wiki_rules(), "wiki.yaml").sync()
    return site


@pytest.fixture
def office(tmp_path, company, people, clock):
    return opened(Site(tmp_path / "office", sqlite_url(tmp_path)), company)


def spans(site, *arguments):
    return [(r["login"], r["since"], r["until"]) for r in site.json("groups", *arguments)]


def test_a_span_has_what_began_and_ended_between_runs(site, company, people, clock):
    company.modify(people["cy"], title="Writer", pwdEndTime="20310301140000Z")
    opened(site, company)
    clock.tick()
    site.run("grant", "ann", "Wiki", "--for", "1h")
    site.run("deny", "bob", "Wiki", "--for", "2h")
    clock.tick(9)

    assert spans(site, "wiki", "--since", hour(0)) == [
        ("ann", hour(1), hour(2)),
        ("bob", hour(0), hour(1)),
        ("bob", hour(3), None),
        ("cy", hour(0), hour(5)),
    ]
    assert spans(site, "Wiki", "--since", hour(2), "--until", hour(2.5)) == [("cy", hour(2), None)]
    rows = table(site, "groups", "Wiki", "--since", "30d")
    assert [row["ended_because"] for row in rows][::3] == [
        "the grant ran out",
        "the account expired on 2031-03-01",
    ]
    assert rows[2]["began_because"] == "a deny or a conflict ran out"
    shown = site.run("groups", "Wiki", "--since", "30d")
    assert shown.out.startswith(f"3 members from {hour(0)} to {hour(10)}\n")
    assert f"the first run was at {hour(0)}" in shown.err
    assert [user["login"] for user in site.json("users", "--group", "wiki", "--at", hour(1.5))] == [
        "ann",
        "cy",
    ]
    assert [(r["kind"], r["ended_at"]) for r in site.json("grants")] == [
        ("deny", hour(3)),
        ("grant", hour(2)),
    ]


def test_a_span_follows_renamed_groups_and_logins_and_keeps_the_purged(office, company, people, clock):
    clock.tick()
    rob = company.relocate(people["bob"], people["bob"].replace("bob", "rob"), uid="rob")
    office.rules(wiki_rules("Docs", "Wiki"), "wiki.yaml").sync()
    clock.tick()
    company.delete(rob)
    office.sync()
    clock.tick(3)
    company.add_user("rob", ou="new", title="Writer")
    office.sync()

    for name in ("Wiki", "Docs"):
        old, new = office.json("groups", name, "--since", hour(0))
        assert (old["earlier_logins"], old["since"], old["until"]) == (["bob"], hour(0), hour(2))
        assert (old["login"], new["login"], new["since"]) == ("rob", "rob", hour(5))
        assert old["user_id"] != new["user_id"]
    assert office.json("groups", "Docs", "--at", hour(0))[0]["name"] == "Wiki"


def test_a_date_means_its_end_and_one_before_the_first_run_says_so(office, clock):
    day = datetime.fromtimestamp(START).date().isoformat()
    office.run("grant", "ann", "Wiki", "--for", "1s")
    clock.tick(48)
    assert office.json("groups", "Wiki", "--at", day)[0]["members"] == ["bob"]
    assert [login for login, *_ in spans(office, "Wiki", "--since", day, "--until", day)] == ["ann", "bob"]
    for command in (
        ("groups", END_USERS, "--at"),
        ("groups", END_USERS, "--since", "2029-01-01", "--until"),
        ("who-can", "read", *USER_PAGES, "--at"),
        ("users", "--at"),
        ("export", "--at"),
        ("report", "ann", "--at"),
        ("grants", "--until"),
    ):
        refused = office.run(*command, "2030-01-01", code=1)
        assert (refused.out, f"the first run was at {hour(0)}" in refused.err) == ("", True), command
    assert "the nearest is 'Wiki'" in office.run("groups", "Wikki", "--since", "1d", code=1).err
    for wrong in (
        ("--since", "1d"),
        ("Wiki", "--until", "1d"),
        ("Wiki", "--since", "1d", "--at", "1d"),
        ("Wiki", "--since", "1h", "--until", "2h"),
        ("Wiki", "--since", "2099-01-01"),
    ):
        office.run("groups", *wrong, code=2)


def test_at_gives_what_each_command_gave_then(site, company, people, clock):
    opened(site, company)
    site.run("user", "add", "robot", "--application")
    site.run("user", "disable", "cy")
    site.run("grant", "ann", "Pay", "--for", "1h")
    filters = [("AN",), ("--group", "Pay"), ("--rank", 5), ("--source", "local"), ("--status", "inactive")]
    commands = [
        ("export",),
        ("who-can", "update", *USER_PAGES),
        ("groups", "Wiki"),
        *(("users", *each) for each in (*filters, ("--kind", "application"))),
    ]
    questions = [(*command, "--format", form) for command in commands for form in ("json", "csv")]
    then = [site.run(*question).out for question in questions]
    assert all(answer.count("\n") > 1 for answer in then)
    clock.tick(2)
    site.run("user", "delete", "robot")
    company.delete(people["ann"])
    site.rules(RULES.replace("User Web Pages: update", "User Web Pages: read"))
    site.rules(wiki_rules("Docs", "Wiki"), "wiki.yaml").sync()
    assert [site.run(*question, "--at", hour(0.5)).out for question in questions] == then


@pytest.mark.seeds(0)
def test_a_span_is_the_sum_of_its_moments(office, company, people, clock, seed):
    """And each moment is what the store answered at the time."""
    dice, site, names, live = random.Random(seed), office, ["Wiki", "Docs"], {}

    def members(view):
        try:
            group = view.group("Wiki") if isinstance(view, Past) else current(view.catalogue)
        except NotFound:
            return set()
        return {user.id for user in view.users(UserSearch(groups=(group,)))}

    def current(catalogue):
        return catalogue.group_name("Wiki") or "Docs"

    for step in range(1, 46):
        clock.now = START + step * HOUR
        login = dice.choice(sorted(people))
        with site.reading() as db:
            name = current(state.catalogue(db))
        lasts = dice.choice([(), ("--for", "45m"), ("--for", "2h"), ("--for", "255m")])
        match dice.choice(
            ["grant", "grant", "deny", "deny", "end", "entry", "entry", "rules", "rules", "undo"]
        ):
            case "grant" | "deny" as command:
                site.run(command, login, dice.choice([name, name, "Pay"]), *lasts, code=None)
            case "end":
                ends = [("revoke", login, name), ("deny", login, name, "--lift"), ("user", "delete", login)]
                site.run(*dice.choice(ends), code=None)
            case "entry":
                if people[login] not in company.entries:
                    company.add_user(login, title="Writer")
                elif login in ("bob", "cy") and dice.random() < 0.4:
                    company.delete(people[login])
                else:
                    end = datetime.fromtimestamp(clock.now + 1.25 * HOUR, UTC).strftime("%Y%m%d%H%M%SZ")
                    title, end = dice.choice(["Writer", "Writer", "Clerk"]), dice.choice([None, None, end])
                    company.modify(people[login], title=title, pwdEndTime=end)
                site.sync(code=None)
            case "rules":
                dice.shuffle(names)
                site.rules(wiki_rules(*names, dice.random() < 0.5, dice.choice([10, 10, 5])), "wiki.yaml")
                site.sync(code=None)
            case "undo" if (
                len(site.json("runs", "--kind", "sync")) > 2 * len(site.json("runs", "--kind", "undo")) + 1
            ):
                site.run("undo", "--yes", code=None)
                site.run("resume")
        for quarter in range(4):
            clock.now = START + (step + quarter / 4) * HOUR
            with site.reading() as db:
                live[clock.now] = members(Present(db))

    assert len(set(map(frozenset, live.values()))) > 3 or is_fresh(seed)
    with site.reading() as db:
        for at in dice.sample(list(live), 40):
            assert members(Past(db, at)) == live[at]
        for since, until in [
            (min(live), max(live)),
            *(sorted(dice.sample(list(live), 2)) for _ in range(10)),
        ]:
            found = memberships(db, "Wiki", since, until)
            inside = {at: ids for at, ids in live.items() if since <= at <= until}
            assert {m.user_id for m in found} == set().union(*inside.values())
            for at, ids in inside.items():
                assert sorted(m.user_id for m in found if m.since <= at < (m.until or 1e18)) == sorted(ids)


def test_grants_tells_who_when_why_and_how_each_ended(office, company, people, clock, monkeypatch):
    monkeypatch.setattr("syncd.cli.by_hand.admin.operator", lambda: "os:pat")
    for command in (
        ("grant", "ann", "Wiki", "--reason", "=the handbook"),
        ("grant", "cy", "Pay", "--reason", "year end"),
        ("user", "rank", "bob", 4),
        ("user", "disable", "cy", "--reason", "on leave"),
        ("deny", "di", "Wiki", "--for", "90d"),
        ("revoke", "ann", "Wiki", "--reason", "done"),
    ):
        clock.tick()
        office.run(*command)
    company.delete(people["bob"])
    office.rules(wiki_rules("Docs", "Wiki"), "wiki.yaml").sync()
    clock.tick(3)
    office.sync()

    deny, disabling, pin, pay, wiki = office.json("grants")
    assert {each["by"] for each in (deny, disabling, pin, pay, wiki)} == {"os:pat"}
    assert (deny["group"], deny["at"], deny["until"]) == ("Docs", hour(5), hour(5 + 90 * 24))
    assert (disabling["reason"], disabling["status"]) == ("on leave", "standing")
    assert (pin["login"], pin["rank"], pin["ended_at"]) == ("bob", 4, hour(9))
    assert pay["no_effect"] == "inactive: disabled by hand: on leave"
    assert (wiki["ended_at"], wiki["ended_by"]) == (hour(6), "os:pat")
    assert wiki["ended_because"].endswith("Wiki revoked by hand: done")
    for filters, expected in (
        (("--standing",), [deny, disabling, pay]),
        (("--group", "docs"), [deny, wiki]),
        (("--user", "BOB"), [pin]),
        (("--kind", "grant", "--actor", "pat"), [pay, wiki]),
        (("--kind", "grant", "--since", hour(6)), [pay]),
        (("--until", hour(1)), [wiki]),
    ):
        assert office.json("grants", *filters) == expected, filters
    rows = table(office, "grants")
    assert (list(rows[0]), rows[-1]["reason"]) == (list(wiki), "'=the handbook")
    assert "pin rank 4" in office.run("grants").out
    assert "no user has ever had the login 'bbo'" in office.run("grants", "--user", "bbo").err

    clock.tick()
    office.run("undo", "--yes")
    (back,) = office.json("grants", "--kind", "pin", "--standing")
    assert (back["by"], back["at"]) == ("os:pat", hour(10))


def test_who_approved_a_hold_and_why(office, company, people, monkeypatch):
    company.delete(people["bob"])
    office.configure(guard={"max_count": 0}).sync(code=3)
    monkeypatch.setenv("SUDO_USER", "pat")
    approval = office.json("approve", "--yes", "--reason", "ticket 41")["run"]
    (row,) = table(office, "runs", "--kind", "approve", "--user", "bob")
    assert (row["actor"], row["reason"], row["note"]) == (approval["actor"], "ticket 41", approval["note"])
    assert any("ticket 41" in row["cause"] for row in table(office, "audit", "--kind", "approve"))
    assert "no run is of the kind 'aprove'" in office.run("runs", "--kind", "aprove").err


def test_a_rule_edit_that_affects_nobody_is_a_run_which_undo_passes_over(office, company, people, clock):
    company.modify(people["cy"], title="Writer")
    effective = office.json("sync")["run"]
    for text in (RULES + SPARE, RULES + SPARE.replace("Pupil", "Trainee"), RULES):
        clock.tick()
        office.rules(text).sync()
    notes = [run["note"] for run in office.json("runs", "--limit", 3)]
    assert notes == [f"rule 'interns' {verb}" for verb in ("removed", "changed", "added")]
    removed, changed, added = office.json("audit", "--rule", "Interns")
    assert [record["at"] for record in (added, changed, removed)] == [hour(1), hour(2), hour(3)]
    assert (added["after"]["rank_cap"], removed["after"]) == ("9", None)
    assert changed["cause"] == f"the rule files changed (rules.yaml:{RULES.count(chr(10)) + 1})"
    assert "Pupil}}] -> [" in changed["summary"]
    assert [record["run"] for record in office.json("audit", "--rule", "writers")] == [1]
    assert "no edit to a rule 'intern'" in office.run("audit", "--rule", "intern").err

    assert office.json("undo", "--yes")["undone"] == effective
    assert office.members("Wiki") == {"bob"}


def test_comments_layout_and_moves_are_no_rule_edit(office):
    office.rules(RULES + SPARE).sync()
    runs = office.json("runs")
    office.rules("# reviewed\n" + RULES.replace("grant: [Help_Desk]", "Grant: 'Help_Desk'  # one group"))
    office.rules("rules:\n" + SPARE, "moved.yaml").sync()
    assert office.json("runs") == runs


def test_an_edit_to_the_default_rank_or_a_field_is_recorded(office):
    office.rules(
        RULES.replace("default_rank: 10", "default_rank: 9") + "attributes: {desk: roomNumber}\n"
    ).sync()
    assert office.json("runs")[0]["note"] == "default_rank changed, field 'desk' added"
    assert office.json("audit", "--rule", "default_rank")[0]["summary"] == "10 -> 9"


def test_an_old_store_gets_no_false_rule_edit(tmp_path):
    with restored(RELEASES[0], tmp_path, sqlite_url(tmp_path)) as site:
        rules = tmp_path / "mappings" / "rules.yaml"
        rules.write_text("# upgraded\n" + rules.read_text())
        assert site.run("sync")[0] == 3
        assert site.rows("SELECT * FROM audit WHERE kind IN ('rule', 'field', 'default_rank')") == []
        assert "Help_Desk" in site.run("grants")[1]


def test_no_field_can_repeat_a_column(office, company, people, clock, monkeypatch):
    columns = office.run("export", "--format", "csv").out.splitlines()[0].split(",")
    for column in columns[: columns.index("refused") + 1]:
        office.rules(f"attributes: {{{column}: title}}", "fields.yaml")
        assert f"fields.yaml:1: '{column}' is not a field" in office.run("check", code=2).err

    with monkeypatch.context() as as_in_the_first_release:
        as_in_the_first_release.setattr("syncd_mappings.sections.attributes._RESERVED_FIELDS", ())
        office.rules("attributes: {reason: title}", "fields.yaml").sync()
    clock.tick()
    office.rules("attributes: {why: title}", "fields.yaml").rules(RULES.replace("cap: 7", "cap: 8"))
    company.modify(people["bob"], title="Clerk")
    office.sync()
    bob = table(office, "export", "--at", hour(0))[1]
    assert (bob["reason"], bob["attributes.reason"]) == ("", "Writer")


@pytest.mark.parametrize("columns", [100, 60])
def test_audit_fits_the_terminal_and_loses_nothing(office, company, people, monkeypatch, columns):
    company.modify(people["ann"], displayName="安" * 70 + " \x1b[2J", title="a long title " * 12)
    office.sync()
    monkeypatch.setenv("COLUMNS", str(columns))
    text = office.run("audit").out
    assert max(map(cell_len, text.splitlines())) <= columns
    assert text.startswith(f"Run 2, {hour(0)}, by os:")
    assert "\x1b" not in text
    for record in office.json("audit"):
        for part in (record["cause"], record["summary"].replace("\x1b", "\\x1b")):
            assert "".join(part.split()) in "".join(text.split())


def test_long_lists_are_whole_across_batches(office, company):
    for number in range(2100):
        company.entries[f"uid=u{number},ou=people,dc=corp,dc=example"] = {
            "objectClass": "inetOrgPerson",
            "uid": f"u{number}",
            "entryUUID": f"{number:032x}".replace("0", "f", 1),
        }
    company.save()
    office.sync()
    assert len({user["login"] for user in office.json("export", "--at", "now")["users"]}) == 2104
    assert len(office.json("groups", END_USERS, "--since", "1d")) == 2104
    assert len({row["id"] for row in table(office, "audit", "--run", 2, "--limit", 5000)}) == 2100
    assert "the newest 2,000" in office.run("audit", "--limit", 2000, "--json").err
