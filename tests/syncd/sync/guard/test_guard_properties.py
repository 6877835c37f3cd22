"""Random histories under a strict guard, judged from exports alone."""

from random import Random

import pytest
from msgspec.structs import replace

from syncd_store import users
from syncd_store.db import tables
from syncd_store.db.database import Store
from syncd_store.model.user import Manual, ManualGrant
from tests.seeds import is_fresh
from tests.site import Site
from tests.syncd.sync.histories import GROUPS, LEVELS, History, assert_rank_invariant
from tests.syncd.sync.staff import edit_by_hand

STRICT = {"max_count": 1, "min_count": 0}
RESOURCES = ("a", "b", "any other")
NOBODY = {"status": "inactive", "rank": 10, "groups": [], "levels": [0] * len(RESOURCES)}


class RoughHistory(History):
    """Also has a group that comes and goes, and grants by hand."""

    def step(self):
        super().step()
        if self.random.random() < 0.25:
            self.toggle_extra_group()

    def toggle_extra_group(self):
        if self.document["groups"].pop("Extra", None):
            self.document["rules"].pop()
        else:
            self.document["groups"]["Extra"] = self._group()
            self.document["rules"].append({"name": "extra", "grant": ["Extra"]})
        self.write_rules()

    def grant_by_hand(self):
        login = self.random.choice(sorted(self.site.users()))
        grant = ManualGrant(self.random.choice([*GROUPS, "Extra"]), "test")
        if grant.group in self.document["groups"]:  # `grant` refuses any other
            edit_by_hand(self.site, login, lambda user: replace(user, manual=Manual(grants=(grant,))))


class Picture:
    """An export, with each person found by their directory id and their privileges worked out afresh."""

    def __init__(self, site):
        self.export = site.json("export")
        self.groups = {group["name"]: group for group in self.export["groups"]}
        self.roles = {role["name"]: role["permissions"].get("App", {}) for role in self.export["roles"]}
        with site.reading() as db:
            ids = {user.login: user.entry_id for user in users.scan(db, users.UserSearch(), 0)}
        self.people = {ids[u["login"]]: u | {"levels": self._levels(u)} for u in self.export["users"]}

    def _levels(self, user):
        roles = [self.roles[role] for group in user["groups"] for role in self.groups[group]["roles"]]
        said = ([role.get(resource, role.get("*")) for role in roles] for resource in RESOURCES)
        overlap = max if self.export["overlap"] == "maximum" else min
        return [overlap((LEVELS.index(level) for level in some if level), default=0) for some in said]

    def active(self):
        return {key: user for key, user in self.people.items() if user["status"] == "active"}

    def access(self):
        return {key: (user["rank"], user["groups"], user["levels"]) for key, user in self.active().items()}


def kinds_between(before, after):
    old, new = before.active(), after.active()
    kinds = {"deactivation"} if old.keys() - new.keys() else set()
    for key, now in new.items():
        was = old.get(key, NOBODY)
        fell = any(level < earlier for level, earlier in zip(now["levels"], was["levels"], strict=True))
        if fell or now["rank"] > was["rank"] or set(was["groups"]) - set(now["groups"]):
            kinds.add("loss")
        needed = [after.groups[group]["min_rank"] for group in now["groups"] if group not in was["groups"]]
        if now["rank"] < min(was["rank"], 4) or min(needed, default=10) <= 3:
            kinds.add("promotion")
    return kinds


def assert_nothing_unmeant(before, after, meant):
    for key, now in after.active().items():
        was, due = before.active().get(key, NOBODY), meant.active().get(key, NOBODY)
        assert set(now["groups"]) <= {*was["groups"], *due["groups"]}
        assert now["rank"] >= min(was["rank"], due["rank"])
        for level, *limits in zip(now["levels"], was["levels"], due["levels"], strict=True):
            assert level <= max(limits)


def copy_rows(db, url):
    with Store(url) as store, store.writing() as copy:
        for table in tables.metadata.sorted_tables:
            if rows := db.execute(table.select()).mappings().all():
                copy.execute(table.insert(), rows)


def unguarded(site, folder):
    """What a sync with no guard makes of a copy of the site's store."""
    twin = Site(folder, f"sqlite:///{folder}/twin.db")
    twin.configure(mappings=str(site.folder / "mappings"), sources=site.settings["sources"])
    with site.reading() as db:
        if db.dialect.name == "sqlite":
            (folder / "twin.db").write_bytes(db.connection.driver_connection.serialize())
        else:
            copy_rows(db, twin.url)
    twin.configure(guard={"enabled": False}).sync()
    return Picture(twin)


def without_times(record):
    held = [{**hold, "since": None} for hold in record["held"]]
    return record["changes"], record["catalogue"], record["totals"], held


@pytest.mark.seeds(0, 64)  # 64 has a group granted both by a rule and by hand
def test_a_hold_lets_nothing_of_its_kind_through(site, company, tmp_path, seed):
    random = Random(seed)
    history = RoughHistory(random, company, site.configure(guard=STRICT))
    site.sync()
    history.grant_by_hand()
    history.grant_by_hand()
    before, holds = Picture(site), 0
    for step in range(10):
        history.step()
        meant = unguarded(site, tmp_path / f"twin{step}")
        plan = site.json("plan")
        done = site.json("sync", "--detail", code=3 if plan["held"] else 0)
        assert without_times(plan) == without_times(done)
        assert_rank_invariant(site)

        after = Picture(site)
        assert kinds_between(before, after).isdisjoint(k for hold in done["held"] for k in hold["kinds"])
        assert_nothing_unmeant(before, after, meant)
        again = site.json("sync", code=3 if plan["held"] else 0)
        assert (again["run"], again["changed"]) == (None, False)

        holds += bool(done["held"])
        if approving := done["held"] and random.random() < 0.4:
            site.run("approve", "--yes")
            assert_rank_invariant(site)
            after = Picture(site)
        if approving or not done["held"]:
            assert (after.access(), after.groups, after.roles) == (meant.access(), meant.groups, meant.roles)
        before = after
    assert holds or is_fresh(seed)  # the seeds that always run must meet the guard


@pytest.mark.seeds(0, 1, 2)
def test_undo_restores_exactly_the_earlier_access(site, company, seed):
    random = Random(seed)
    history = RoughHistory(random, company, site.configure(guard=STRICT))
    site.sync()
    exports = [site.json("export")]
    before_run = {}

    def run(*command):
        record = site.json(*command, code=None)
        run_id = record["run"]["id"] if isinstance(record["run"], dict) else record["run"]
        before_run[run_id] = exports[-1]
        exports.append(site.json("export"))
        return record

    for _ in range(8):
        history.step()
        plan = site.json("plan")
        assert without_times(run("sync", "--detail")) == without_times(plan)
        if plan["held"] and random.random() < 0.5:
            run("approve", "--yes")

    while (undone := site.json("undo", "--yes")["undone"]) in before_run:
        assert (restored := site.json("export")) == before_run[undone]
        assert_rank_invariant(site)
    assert (restored, site.users()) == (exports[0], {})
