"""syncd as the simulation sees it: commands, and the access and holds that they print."""

import shutil
import sqlite3
import time
from contextlib import closing

from tests.site import Site
from tests.syncd.sync.restrictions.simulation.oracle import ACTIVE, NOTHING, access_of
from tests.syncd.sync.restrictions.simulation.rules import RENAMED_WIKI, WIKI


class Clock:
    """It moves in whole hours, and dates fall on the half hour, so that a slow run passes no date."""

    def __init__(self, monkeypatch):
        real = time.time
        self.began, self.hour = int(real()), 0
        monkeypatch.setattr(time, "time", lambda: real() + self.hour * 3600)

    def seconds_at(self, date):
        return self.began + date * 3600 + 1800


def users_by_key(site):
    """Read `export`. The SQL views would not do, since they go by the database's clock."""
    users = site.json("export")["users"]
    by_key = {user["attributes"]["email"].partition("@")[0]: user for user in users}
    assert len(by_key) == len(users), f"two users stand for one entry: {[user['login'] for user in users]}"
    return by_key


def access_by_key(users):
    return {key: _access(user) for key, user in users.items()}


def _access(user):
    if user["status"] != ACTIVE:
        return NOTHING
    return access_of(user["rank"], [WIKI if group == RENAMED_WIKI else group for group in user["groups"]])


def copy_of(site, folder):
    """Return an installation with the same settings and rules, and a copy of the SQLite store."""
    shutil.rmtree(folder, ignore_errors=True)
    copy = Site(folder, f"sqlite:///{folder / 'store.db'}")
    copy.configure(**site.settings | {"store": {"url": copy.url}})
    copy.rules((site.folder / "mappings/rules.yaml").read_text())
    original = site.url.removeprefix("sqlite:///")
    with closing(sqlite3.connect(original)) as old, closing(sqlite3.connect(folder / "store.db")) as new:
        old.backup(new)
    return copy
