"""Each size limit that switches to another algorithm gives the same result on both of its sides.

A story is played twice: with the limit out of reach, and with the limit so low that the story passes it.
"""

import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest

from syncd.directory import delta_read
from syncd.directory.changes import feed_syncrepl, lookups, references
from syncd.directory.evidence import non_user_members, server_answers
from syncd.directory.model import decode, records
from syncd.directory.protocol import replies
from syncd.sync import undecided
from syncd.sync.plan import affected, nested_groups, rule_reach, unplaced
from syncd.sync.plan.evaluate import Evaluation
from syncd.sync.read import mirror
from syncd.targets import delivery, match, overtake, send
from syncd_mappings import dn, index
from syncd_store.db import bulk
from tests.company import BASE, Company
from tests.servers.scim_proxy import ScimProxy, when
from tests.site import END_USERS, RULES, SUPER_USERS, Site
from tests.syncd.directory.changes.follower import Follower
from tests.syncd.sync.restrictions import office as restricted
from tests.syncd.sync.restrictions.hiding import hide
from tests.syncd.targets.office import Office, changes


class Limit(int):
    """A number that notes whether any size that was compared with it was greater."""

    passed = False

    def _compare(self, size):
        self.passed |= size > int(self)
        return int(self) - size

    def __lt__(self, size):
        return self._compare(size) < 0

    def __le__(self, size):
        return self._compare(size) <= 0

    def __gt__(self, size):
        return self._compare(size) > 0

    def __ge__(self, size):
        return self._compare(size) >= 0


@pytest.fixture
def both_sides(tmp_path):
    """Play `story(folder, monkeypatch)` below a limit and above it. `calls` counts those of `watch`."""

    def play(story, module, name, value, watch):
        folder, limit, calls = tmp_path / f"limit-{value}", Limit(value), []
        folder.mkdir()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(module, name, limit)
            if watch:
                real = getattr(*watch)
                patch.setattr(*watch, lambda *args, **more: calls.append(args) or real(*args, **more))
            return SimpleNamespace(result=story(folder, patch), calls=len(calls), passed=limit.passed)

    def both(story, module, name, low, watch=None):
        below = play(story, module, name, 1_000_000, watch)
        above = play(story, module, name, low, watch)
        assert (below.passed, above.passed) == (False, True)
        return below, above

    return both


@pytest.fixture(params=["sqlite", "postgresql"])
def make_site(request, sqlite_template):
    """Make a site with a new store in a folder."""

    def make(folder):
        if request.param == "sqlite":
            return Site(folder / "site", f"sqlite:///{shutil.copy(sqlite_template, folder)}")
        template = request.getfixturevalue("postgres_template")
        database = request.getfixturevalue("postgres").database(f"TEMPLATE {template}")
        request.addfinalizer(lambda: database.__exit__(None, None, None))
        return Site(folder / "site", database.__enter__())

    return make


def edits_to_a_company(site, folder):
    """Sync a directory, an edit to it and an edit to the rules. Return the access and problems after each."""
    company, seen = Company(folder / "company.ldif"), []
    people = [company.add_user(f"u{n}", employeeType="Contract" if n % 3 else "Staff") for n in range(9)]
    inner = company.add_group("inner", people[:2])
    company.add_group("admins", [inner, people[2]])
    helpdesk = company.add_group("helpdesk", people[3:5])
    company.add_group("night shift", [inner, people[6]])
    site.source(company).configure(guard={"enabled": False})

    def sync():
        site.sync()
        seen.append((site.access(), site.problems()))

    sync()
    company.add_member(inner, people[3])
    company.modify(helpdesk, member=[people[4], people[5], f"uid=gone,ou=people,{BASE}"])
    sync()
    site.rules(RULES + "  - {name: nights, when: {member_of: night shift}, rank: 4, grant: [Help_Desk]}\n")
    sync()
    assert site.members(SUPER_USERS) == {"u0", "u3"}
    assert site.members("Help_Desk") == {"u0", "u3", "u6"}
    return seen


# The limit, a value that the story passes, and a function that one side calls more often.
PLANNING = {
    "a small store evaluates everyone": (affected, "SMALL_STORE", 0, (Evaluation, "_present")),
    "few users have only their memberships indexed": (affected, "_FEW", 0, (mirror.Mirror, "users")),
    "a rule's few members are looked up": (rule_reach, "_FEW", 1, (rule_reach.mirror_rows, "every_entry")),
    "few unknown members are looked up": (unplaced, "_FEW", 0, (unplaced, "user_and_group_keys")),
    "few members are looked up for contacts": (
        non_user_members,
        "_FEW",
        0,
        (mirror.StoredEntries, "user_keys"),
    ),
    "many entries are read in row order": (mirror, "_MANY", 0, (mirror.rows, "ids_in_row_order")),
    "a group with many labels is walked": (nested_groups, "_MOST_LISTED", 0, None),
    "many parts are not searched for": (records, "_MOST_SEARCHES", 0, (records.GroupEntry, "member_keys")),
    "full memory of nesting is cleared": (
        nested_groups,
        "_MOST_REMEMBERED",
        0,
        (records.GroupEntry, "may_list"),
    ),
}


@pytest.mark.parametrize("case", PLANNING)
def test_planning(both_sides, make_site, case):
    module, name, low, watch = PLANNING[case]

    def story(folder, patch):
        patch.setattr(nested_groups, "_nests", {})
        if name != "SMALL_STORE":
            patch.setattr(affected, "SMALL_STORE", 0)  # or the other limits would not be looked at
        return edits_to_a_company(make_site(folder), folder)

    below, above = both_sides(story, module, name, low, watch)
    assert below.result == above.result
    assert watch is None or below.calls != above.calls


def test_rules_that_share_a_condition_are_decided_as_a_crowd(both_sides, make_site):
    def story(folder, _):
        company = Company(folder / "company.ldif")
        people = [company.add_user(f"u{n}", title=f"T{n % 3}") for n in range(6)]
        company.add_group("staff", people[:4])
        when = "{{all: [{{member_of: staff}}, {{not: {{attribute: {{title: T{}}}}}}}]}}"
        rules = [f"{{name: r{n}, when: {when.format(n)}, grant: G{n}}}" for n in range(3)]
        site = make_site(folder).source(company)
        site.rules(f"groups: {{G0: {{}}, G1: {{}}, G2: {{}}}}\nrules: [{', '.join(rules)}]").sync()
        return [site.members(f"G{n}") for n in range(3)]

    below, above = both_sides(story, index, "_MOST_SHARERS", 1, (index._Crowd, "holding"))
    assert below.result == above.result == [{"u1", "u2"}, {"u0", "u2", "u3"}, {"u0", "u1", "u3"}]
    assert below.calls == 0 < above.calls


def test_too_many_undecided_rules_give_nothing(both_sides, make_site):
    """The sides differ on purpose: where the outcomes are too many to compare, every grant is withheld."""

    def story(folder, _):
        company = Company(folder / "company.ldif")
        company.add_user("ann", grade="?", title="Boss")
        company.add_user("bob", grade="7", title="Boss")
        site = make_site(folder).source(company)
        site.rules("""
            overlap: minimum
            roles: {Edit: {permissions: {Wiki: {Pages: update}}}, Look: {permissions: {Wiki: {Pages: read}}}}
            groups: {Editors: {roles: [Edit]}, Lookers: {roles: [Look]}}
            rules:
              - {name: bosses, when: {attribute: {title: Boss}}, grant: [Editors]}
              - {name: juniors, when: {attribute: {grade: {lt: 5}}}, grant: [Lookers]}
        """).sync()
        return site.members("Editors"), site.members("Lookers")

    below, above = both_sides(story, undecided, "_MOST_TRIED", 0)
    assert below.result == ({"ann", "bob"}, {"ann"})
    assert above.result == ({"bob"}, set())


def following(server, folder, patch):
    """Return a site that has read three administrators, and their DNs."""
    people = [server.add_user(login) for login in ("ann", "bob", "cy")]
    server.add_group("admins", people)
    server.add_group("helpdesk", people[:1])
    follower = Follower(folder, patch).source(server)
    follower.follow()
    return follower, people


@pytest.mark.parametrize("module", [delta_read, references], ids=["announced", "referred to"])
def test_many_changed_entries_are_read_in_full(both_sides, make_slapd, module):
    def story(folder, patch):
        server = make_slapd(refint=True)
        follower, people = following(server, folder, patch)
        for person in people[1:]:
            server.modify(person, employeeType="Contract")
        complete = follower.follow().complete
        follower.assert_current()
        return complete, follower.members(SUPER_USERS)

    below, above = both_sides(story, module, "MOST_ENTRIES", 1)
    assert (below.result, above.result) == ((False, {"ann"}), (True, {"ann"}))


def test_many_changed_ous_are_swept_and_not_probed(both_sides, make_slapd):
    def story(folder, patch):
        server = make_slapd(refint=True)
        follower, people = following(server, folder, patch)
        for name in ("east", "west"):
            server.add_ou(name)
        server.delete(people[2])
        follower.catch_up(sweep=False)
        return follower.members(SUPER_USERS)

    below, above = both_sides(story, delta_read, "_MOST_PROBES", 1, (lookups.Lookups, "has_children"))
    assert below.result == above.result == {"ann", "bob"}
    assert below.calls > above.calls


def test_a_full_set_of_deletions_from_389_is_not_trusted(both_sides, ds389):
    def story(folder, patch):
        with ds389.own_ou() as server:
            follower, people = following(server, folder, patch)
            for person in people[1:]:
                server.delete(person)
            follower.catch_up(sweep=False)
            return follower.active()

    below, above = both_sides(story, feed_syncrepl, "_FULL_SET", 1)
    assert below.result == above.result == {"ann"}


def test_entries_that_need_too_many_rounds_are_read_in_full(make_slapd, tmp_path, monkeypatch):
    server = make_slapd(refint=True)
    follower, people = following(server, tmp_path, monkeypatch)
    ou = server.add_ou("branch")
    server.move(people[0], ou)
    follower.catch_up()
    monkeypatch.setattr(references, "_MOST_ROUNDS", 1)
    server.move(people[1], ou)
    assert follower.reread() == "entries kept moving while they were read"


@pytest.mark.parametrize("hidden", [False, True], ids=["removed", "hidden"])
def test_many_lost_values_are_asked_about_in_one_search(both_sides, make_site, make_slapd, hidden):
    def story(folder, _):
        o = restricted.staff(make_site(folder), make_slapd(refint=True))
        o.site.configure(guard={"min_count": 100})
        if hidden:
            hide(o.server, "employeeType", o.cora)
            o.server.modify(o.cora, title="Edited")  # the server is asked only about an entry that was edited
            assert restricted.held(o.site, "--full") == [("attribute", ["cora"])]
        else:
            o.server.modify(o.cora, employeeType=None)
            o.site.sync("--full")
        return o.site.access()

    watch = (server_answers.ServerAnswers, "_matches")
    below, above = both_sides(story, server_answers, "_MOST_SINGLE_QUESTIONS", 0, watch)
    assert below.result == above.result
    assert above.result["cora"] == (restricted.capped(7) if hidden else restricted.ADMIN)
    assert below.calls > above.calls


def test_many_joiners_are_matched_by_reading_the_whole_target(both_sides, make_site, scim_server):
    def story(folder, _):
        with closing(ScimProxy(scim_server.application())) as proxy:
            office = Office(make_site(folder), proxy).hire("ann")
            office.sync()
            # Three lookups are more than reading a page of accounts and the two groups.
            done = changes(office.hire("bob", "cy", "di").sync())
            office.assert_settled()
            return sorted(done), sorted(office.ids())

    below, above = both_sides(story, match, "_MOST_LOOKUPS", 1, (match, "_Matcher"))
    assert below.result == above.result
    assert below.calls < above.calls
    assert above.result[1] == ["ann", "bob", "cy", "di"]


def test_many_additions_are_sent_in_shares(make_site, scim_server, tmp_path, monkeypatch):
    everyone = {"ann", "bob", "cy", "di"}

    def story(name):
        (tmp_path / name).mkdir()
        with closing(ScimProxy(scim_server.application())) as proxy:
            office = Office(make_site(tmp_path / name), proxy).hire(
                *sorted(everyone), groups=["wiki", "chat"]
            )
            done = office.sync()["changes"]
            patches = sum(request.method == "PATCH" for request in proxy.writes)
            assert office.app.members() == {"Wiki": everyone, "App Chat": everyone}
            office.assert_settled()
            return done, patches

    done, patches = story("usual")
    assert patches == 2
    monkeypatch.setattr(send, "_SMALLEST_SHARE", 3)  # which ends a share between the two groups of one user
    assert story("small") == (done, 6)
    monkeypatch.setattr(send, "_MOST_SHARES", 2)
    assert story("few") == (done, 4)


def test_a_leaver_is_not_added_by_a_later_share(make_site, scim_server, tmp_path, monkeypatch):
    """The short pass has not loaded ann, so her link is added while the shares are being planned."""
    monkeypatch.setattr(send, "_SMALLEST_SHARE", 1)
    monkeypatch.setattr(overtake, "_LOOK_EVERY", 0)
    with closing(ScimProxy(scim_server.application())) as proxy:
        office = Office(make_site(tmp_path), proxy).hire("ann")
        office.sync()

        def leave(request, forward):
            office.disable("ann")
            office.disable("di")
            office.site.sync("--no-push")
            return forward(request)

        proxy.faults.append(when(lambda request: request.method == "PATCH", leave, times=1))
        done = changes(office.hire("bob", "cy", "di").sync())
        assert [change for change in done if change.startswith("add")] == ["add bob Wiki", "add cy Wiki"]
        assert office.app.members()["Wiki"] == office.app.active() == {"bob", "cy"}
        office.assert_settled()


def test_many_changed_users_all_count_as_waiting(both_sides, make_site, scim_server):
    """The sides differ on purpose: above the limit, a change that the target does not need counts too."""

    def story(folder, _):
        with closing(ScimProxy(scim_server.application())) as proxy:
            office = Office(make_site(folder), proxy).hire("ann")
            office.sync()
            office.hire("bob", "cy").hire("di", groups=["other"]).site.sync("--no-push")
            return office.site.json("status", code=None)["targets"][0]["waiting_users"]

    below, above = both_sides(story, delivery, "_MOST_EXAMINED", 2)
    assert (below.result, above.result) == (2, 3)


def test_small_batches_and_full_caches_change_nothing(make_site, make_slapd, tmp_path, monkeypatch):
    def story(name):
        (tmp_path / name).mkdir()
        o = restricted.staff(make_site(tmp_path / name), make_slapd(refint=True))
        for person in (o.cora, o.cleo, o.abe):
            o.server.remove_member(o.admins, person)
        for person in (o.sam, o.bea, o.ned):
            o.server.modify(person, title="Edited")
        o.server.modify(o.barred, member=[o.lou])
        o.site.configure(guard={"min_count": 100}).sync()
        assert o.site.members("Wiki") == o.site.members(END_USERS)
        return o.site.access(), {login: user["attributes"] for login, user in o.site.users().items()}

    usual = story("usual")
    monkeypatch.setattr(bulk, "_ROWS_A_STATEMENT", 2)
    monkeypatch.setattr(dn, "_BATCH", 2)
    monkeypatch.setattr(lookups, "_TERMS_A_FILTER", 2)
    monkeypatch.setattr(server_answers, "_TERMS_A_FILTER", 1)
    monkeypatch.setattr(decode, "_MOST_COMMON", 0)
    monkeypatch.setattr(decode, "_common_values", {})
    monkeypatch.setattr(replies, "_MOST_HEADERS", 0)
    monkeypatch.setattr(replies, "_checked_headers", {head: {} for head in replies._checked_headers})
    assert story("small") == usual
    assert not decode._common_values
    assert not any(replies._checked_headers.values())
