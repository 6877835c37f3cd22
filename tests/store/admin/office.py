"""A small company, and what must hold of its store whatever is done to it."""

import time
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from syncd_store import state, users
from syncd_store.admin.action import Actor
from syncd_store.auth import credentials
from syncd_store.model.resolver import resolved
from tests.company import BASE

OPERATOR = Actor("os:root")
HELPDESK = f"cn=helpdesk,ou=groups,{BASE}"


def dn(login):
    return f"uid={login},ou=people,{BASE}"


def hire(company):
    """Ann is an administrator, Bob and Eve the help desk, Cy a contractor, and Di has no rank."""
    for login in ("ann", "bob", "di", "eve"):
        company.add_user(login)
    company.add_user("cy", employeeType="Contract")
    company.add_group("admins", [dn("ann")])
    company.add_group("helpdesk", [dn("bob"), dn("eve")])
    return company


def acting(login):
    return Actor(login, login)


def everyone(store):
    with store.reading() as db:
        return {user.login: user for user in users.current(db, users.UserSearch(), time.time())}


def password_hash(store, login):
    with store.reading() as db:
        return credentials.load(db, users.get(db, login).id)


@contextmanager
def days_ago(days):
    """Act in the past, so that an expiry comes with no writer, by the database's own clock too."""
    with patch("syncd_store.admin.action.time", SimpleNamespace(time=lambda: time.time() - days * 86400)):
        yield


def check_views(store):
    """The SQL views say what the resolver says, and no member is below a group's minimum."""
    with store.reading() as db:
        catalogue, now = state.catalogue(db), time.time()
        found = [resolved(user, catalogue, now) for user in users.scan(db, users.UserSearch(), now)]
        people = db.exec_driver_sql("SELECT login, kind, source, status, reason, rank FROM syncd_users").all()
        members = db.exec_driver_sql("SELECT login, group_name FROM syncd_memberships").all()
    assert sorted(map(tuple, people)) == sorted(
        (u.login, u.kind, u.source, u.status, u.access.inactive or None, u.access.rank) for u in found
    )
    assert sorted(map(tuple, members)) == sorted((u.login, g) for u in found for g in u.access.groups)
    assert not any(catalogue.conflicts_among([g for who, g in members if who == u.login]) for u in found)
    ranks = {person.login: person.rank for person in people}
    assert [(login, g) for login, g in members if ranks[login] > catalogue.groups[g].min_rank] == []
