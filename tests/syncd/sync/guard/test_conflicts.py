"""Conflicts and renamed groups under the guard and undo."""

import json
import time
from collections import Counter
from contextlib import suppress
from random import Random

import pytest

from syncd_store import state, users
from syncd_store.admin import denies, grants
from syncd_store.db.database import Store
from syncd_store.errors import NotFound, Refused
from syncd_store.model.resolver import resolved
from tests.seeds import is_fresh
from tests.site import END_USERS
from tests.store.admin.office import OPERATOR, check_views, days_ago
from tests.syncd.sync.histories import GROUPS, History
from tests.syncd.sync.staff import HELP_DESK, assert_held

WIKI = """\
groups:
  Wiki: {min_rank: 10}
rules:
  - {name: wiki, when: {member_of: helpdesk}, grant: [Wiki]}
"""
RENAMED = WIKI.replace("Wiki", "App Wiki").replace("10}", "10, renamed_from: Wiki}")
on_sqlite = pytest.mark.parametrize("migrated_url", ["sqlite"], indirect=True)


@pytest.fixture
def wiki(office):
    office.rules(WIKI, "wiki.yaml").sync()
    office.run("grant", "u100", "Wiki")
    office.run("deny", "u002", "Wiki")
    return office


@on_sqlite
def test_adding_and_removing_a_conflict_are_both_guarded(wiki):
    members = wiki.members("Wiki")
    wiki.rules(f"conflicts: [{{name: apart, groups: [Wiki, {END_USERS}]}}]", "conflicts.yaml")
    assert assert_held(wiki, "loss")["catalogue"][0]["kind"] == "conflict"
    assert "waits for approval" in wiki.run("grant", "u101", "Wiki", code=1).err
    assert "does not count yet" in wiki.run("conflicts").err
    wiki.run("approve", "--yes")
    assert {user["login"] for user in wiki.json("conflicts")[0]["users"]} == members
    assert "conflict" in [record["kind"] for record in wiki.json("audit", "--group", "Wiki", "--limit", 99)]

    wiki.rules("conflicts: []", "conflicts.yaml")
    assert_held(wiki, "promotion")
    assert wiki.members("Wiki") == set()
    wiki.run("approve", "--yes")
    assert wiki.members("Wiki") == members
    wiki.run("undo", "--yes")
    assert wiki.members("Wiki") == set()


@on_sqlite
def test_a_rename_carries_grants_and_denies_and_can_be_undone(wiki):
    before, members = wiki.json("export"), wiki.members("Wiki")
    out = wiki.rules(RENAMED, "wiki.yaml").sync().out
    assert "~ group Wiki -> App Wiki\n" in out
    assert "The group Wiki was renamed to App Wiki (41 users)" in out
    assert wiki.members("App Wiki") == members == {*HELP_DESK, "u100"} - {"u002"}
    assert (wiki.rows("guard_counts"), wiki.json("sync")["changed"]) == ([], False)
    for name in ("Wiki", "App Wiki"):
        assert "rename" in [record["action"] for record in wiki.json("audit", "--group", name, "--limit", 99)]

    wiki.run("grant", "u101", "App Wiki")
    wiki.run("undo", "--yes")
    assert wiki.members("Wiki") == members | {"u101"}
    wiki.run("revoke", "u101", "Wiki")
    assert wiki.json("export") == before
    wiki.run("resume")
    wiki.sync()
    # With the key left in, a new group of the old name comes and goes by itself.
    wiki.rules("groups: {Wiki: {min_rank: 10}}", "new.yaml").sync()
    wiki.run("grant", "u150", "Wiki")
    wiki.rules("rules: []", "new.yaml").sync()
    assert wiki.members("App Wiki") == members


@on_sqlite
def test_a_rename_goes_ahead_while_the_edit_beside_it_is_held(wiki):
    members = wiki.members("Wiki")
    stronger = RENAMED.replace("10,", "10, roles: [Standard CCMADMIN Administration],")
    wiki.rules(stronger, "wiki.yaml")
    assert_held(wiki, "promotion")
    assert (wiki.members("App Wiki"), wiki.json("groups", "App Wiki")[0]["roles"]) == (members, [])
    wiki.run("approve", "--yes")
    assert wiki.json("groups", "App Wiki")[0]["roles"]
    assert wiki.members("App Wiki") == members


class Duties(History):
    """Also edits conflicts, and renames a group back and forth."""

    def __init__(self, *arguments):
        self.name, self.former = "G0", None
        super().__init__(*arguments)
        self.edit_conflicts()

    def write_rules(self):
        document = json.loads(json.dumps(self.document).replace('"G0"', f'"{self.name}"'))
        if self.former:
            document["groups"][self.name]["renamed_from"] = self.former
        self.site.rules(json.dumps(document))

    def edit_conflicts(self):
        sides = [self.random.sample(GROUPS, self.random.choice([2, 2, 3])) for _ in range(2)]
        some = sides[: self.random.choice([0, 1, 1, 2, 2])]
        self.document["conflicts"] = [{"name": f"c{n}", "groups": groups} for n, groups in enumerate(some)]
        self.write_rules()

    def rename_group(self):
        self.name, self.former = "H0" if self.name == "G0" else "G0", self.name
        self.write_rules()

    def _group(self):
        return super()._group() | {"min_rank": self.random.choice([3, 8, 10, 10, 10])}


def check(store, seen):
    """The resolver and the table agree, and keep conflicting groups apart, now and after every expiry."""
    check_views(store)
    with store.reading() as db:
        catalogue, now = state.catalogue(db), time.time()
        everyone = list(users.scan(db, users.UserSearch(), now))
        rows = db.exec_driver_sql("SELECT user_id, group_name, since, until FROM memberships").all()
    for user in everyone:
        for moment in {now, *(end for end in user.manual.ends if end > now)}:
            access = resolved(user, catalogue, moment).access
            spans = [(g, since, until or 1e99) for id_, g, since, until in rows if id_ == user.id]
            assert sorted(g for g, since, until in spans if since <= moment < until) == list(access.groups)
            assert all(len(set(access.groups) & set(sides)) < 2 for sides in catalogue.conflicts.values())
            seen["conflict"] += any("conflict" in refusal.reason for refusal in access.refused)
    seen["starts later"] += any(since > now for _, _, since, _ in rows)


def by_hand(store, random):
    with store.reading() as db:
        people = list(users.current(db, users.UserSearch(), time.time()))
    if not people:
        return
    user = random.choice(people)
    group = random.choice([*GROUPS, "H0", *user.ruling.grants * 3])
    action = random.choice([grants.grant, grants.grant, denies.deny, denies.deny, denies.lift, grants.revoke])
    timed = {"seconds": random.choice([None, 3600, 7200])} if action in (grants.grant, denies.deny) else {}
    with suppress(Refused, NotFound), days_ago(random.choice([0, 0, 1])):
        action(store, OPERATOR, user.login, group, **timed)


@pytest.mark.seeds(0, 734233725, 499208049)
def test_no_history_leaves_anyone_in_two_conflicting_groups(site, company, seed):
    random, seen = Random(seed), Counter()
    history = Duties(random, company, site.configure(guard={"max_count": 1, "min_count": 0}))
    site.sync()
    with Store(site.url) as store:
        for _ in range(12):
            for _ in range(4):
                by_hand(store, random)
            check(store, seen)
            random.choice([history.step, history.step, history.edit_conflicts, history.rename_group])()
            random.choice([history.step, history.edit_conflicts])()
            held = site.json("sync", "--detail", code=None)["held"]
            check(store, seen)
            # A held edit to a conflict goes ahead once it concerns nobody, which can be at the next sync.
            users = site.rows("users")
            site.sync(code=3 if held else 0)
            assert site.rows("users") == users
            assert not site.json("sync", code=3 if held else 0)["changed"]
            seen["held"] += bool(held)
            logins = [change["login"] for hold in held for change in hold["changes"]]
            if logins and random.random() < 0.5:
                site.run("approve", "--yes", "--user", random.choice(logins), code=None)
            elif held and random.random() < 0.7:
                site.run("approve", "--yes")
            elif random.random() < 0.5:
                site.run("undo", "--yes")
                site.run("resume")
            check(store, seen)
    assert all(seen[what] for what in ("conflict", "starts later", "held")) or is_fresh(seed), seen
