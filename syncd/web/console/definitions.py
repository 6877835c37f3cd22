"""Groups, roles and ranks, each with the file that defines it. Only those files change them.

Standard groups and roles that nobody holds are folded away. Only users whose groups the caller may see count
as holders, so the folding reveals nobody else's groups.
"""

import time
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from fastapi import Query, Request, Response
from sqlalchemy import Connection

from syncd.reports.unheld import unheld_standard_groups, unheld_standard_roles
from syncd.sync.policy import synced_policy
from syncd.web.console.forms import Page
from syncd.web.console.pages import PAGE_SIZE, page_router, render
from syncd.web.console.session import Administrator
from syncd.web.services import Site
from syncd_mappings.problems import Place
from syncd_store import users
from syncd_store.admin.caller import KINDS, Caller
from syncd_store.model.names import defined_name, fold_name
from syncd_store.output.records import Record, group_records, rank_records, role_records

ShowAll = Annotated[bool, Query(alias="all")]

router = page_router()


@router.get("/groups")
def groups(
    request: Request, site: Site, me: Administrator, q: str = "", page: Page = 0, show_all: ShowAll = False
) -> Response:
    me.require("read definitions")
    with site.store.reading() as db:
        members, defined_in = _members_seen(db, me), places(db)
    unheld = unheld_standard_groups(me.catalogue, members)
    listed = _page_of(group_records(me.catalogue, members), unheld, q, page, show_all)
    return render(request, "groups", seen=_kinds_seen(me), places=defined_in, **listed)


@router.get("/roles")
def roles(
    request: Request, site: Site, me: Administrator, q: str = "", page: Page = 0, show_all: ShowAll = False
) -> Response:
    me.require("read definitions")
    with site.store.reading() as db:
        members, defined_in = _members_seen(db, me), places(db)
    unheld = unheld_standard_roles(me.catalogue, members)
    listed = _page_of(role_records(me.catalogue), unheld, q, page, show_all)
    return render(request, "roles", seen=_kinds_seen(me), places=defined_in, **listed)


@router.get("/role")
def role(request: Request, site: Site, me: Administrator, name: str) -> Response:
    me.require("read definitions")
    name = defined_name("role", name, me.catalogue.roles)
    holders = sorted(group for group, defined in me.catalogue.groups.items() if name in defined.roles)
    with site.store.reading() as db:
        members, defined_in = _members_seen(db, me), places(db)
    unheld = unheld_standard_groups(me.catalogue, members)
    return render(
        request,
        "role",
        name=name,
        role=me.catalogue.roles[name],
        groups=[group for group in holders if group not in unheld],
        folded=[group for group in holders if group in unheld],
        seen=_kinds_seen(me),
        places=defined_in,
    )


@router.get("/ranks")
def ranks(request: Request, site: Site, me: Administrator) -> Response:
    me.require("read definitions")
    seen = [kind for kind in KINDS if me.sees(kind, "rank")]
    with site.store.reading() as db:
        records = rank_records(me.catalogue, users.count_by_rank(db, time.time(), seen))
        return render(request, "ranks", seen=seen, records=records, places=places(db))


def places(db: Connection) -> dict[tuple[str, str], Place]:
    policy = synced_policy(db)
    return policy.rules.places if policy else {}


def _kinds_seen(me: Caller) -> list[str]:
    return [kind for kind in KINDS if me.sees(kind, "permissions")]


def _members_seen(db: Connection, me: Caller) -> dict[str, int]:
    """Count each group's members among the kinds of user whose groups the caller may see."""
    return users.count_by_group(db, time.time(), _kinds_seen(me))


def _page_of(
    records: Sequence[Mapping[str, Any]], unheld: set[str], text: str, page: int, show_all: bool
) -> Record:
    """Cut one page from the definitions whose names hold `text`. Standard ones come last.

    Those in `unheld` are folded away, unless all are asked for or there is a text to find.
    """
    if wanted := fold_name(text.strip()):
        found = [record for record in records if wanted in fold_name(record["name"])]
    else:
        found = [record for record in records if show_all or record["name"] not in unheld]
    found.sort(key=lambda record: record["standard"])
    end = (page + 1) * PAGE_SIZE
    return {
        "records": found[end - PAGE_SIZE : end],
        "query": {"q": text, "all": show_all},
        "unheld": 0 if wanted else len(unheld),
        "page": page,
        "more": len(found) > end,
    }
