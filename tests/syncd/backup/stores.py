"""Stores to back up, and what they hold."""

from sqlalchemy import select

from syncd_store.db import tables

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


def every_row(site):
    with site.reading() as db:
        return {
            name: sorted(map(tuple, db.execute(select(table))), key=repr)
            for name, table in tables.metadata.tables.items()
        }
