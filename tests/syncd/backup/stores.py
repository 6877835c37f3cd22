"""Stores to back up, and what they hold."""

from sqlalchemy import select

from syncd_store.db import locks, tables
from syncd_store.db.database import Store
from tests.syncd.daemon.running import until

PASSWORD = "correct horse battery staple"


def staffed(site, company):
    """ann is on the help desk, bob is an administrator, and cy has a grant by hand."""
    ann, bob, _ = map(company.add_user, ("ann", "bob", "cy"))
    company.add_group("helpdesk", [ann])
    company.add_group("admins", [bob])
    site.source(company).sync()
    site.run("user", "rank", "cy", 5)
    site.run("grant", "cy", "Help_Desk", "--reason", "cover")
    return site


def backed_up(site, name="store.backup"):
    site.run("store", "backup", site.folder / name)
    return site.folder / name


def unused(site):
    """Wait until PostgreSQL has freed the locks of connections that have ended, which takes it a moment."""

    def in_use():
        with store.reading() as db:
            return locks.is_held(db, "use")

    if site.url.startswith("postgresql"):
        with Store(site.url, upgrade=False, claim=False) as store:
            until(lambda: not in_use(), "the store to be unused")
    return site


def every_row(site):
    with site.reading() as db:
        return {
            name: sorted(map(tuple, db.execute(select(table))), key=repr)
            for name, table in tables.metadata.tables.items()
        }
