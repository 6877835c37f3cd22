"""Groups, roles and ranks, each with the file that defines it. Only those files change them."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import Request, Response
from sqlalchemy import Connection

from syncd.sync.policy import synced_policy
from syncd.web.console.forms import Page
from syncd.web.console.pages import PAGE_SIZE, page_router, render
from syncd.web.console.session import Administrator
from syncd.web.services import Site
from syncd_mappings.problems import Place
from syncd_store import users
from syncd_store.admin.caller import KINDS
from syncd_store.model.names import defined_name, fold_name
from syncd_store.output.records import Record, group_records, rank_records, role_records

router = page_router()


@router.get("/groups")
def groups(request: Request, site: Site, me: Administrator, q: str = "", page: Page = 0) -> Response:
    me.require("read definitions")
    seen = [kind for kind in KINDS if me.sees(kind, "permissions")]
    with site.store.reading() as db:
        records = group_records(me.catalogue, users.count_by_group(db, time.time(), seen))
        return render(request, "groups", seen=seen, places=places(db), **_page_of(records, q, page))


@router.get("/roles")
def roles(request: Request, site: Site, me: Administrator, q: str = "", page: Page = 0) -> Response:
    me.require("read definitions")
    with site.store.reading() as db:
        defined_in = places(db)
    return render(request, "roles", places=defined_in, **_page_of(role_records(me.catalogue), q, page))


@router.get("/role")
def role(request: Request, site: Site, me: Administrator, name: str) -> Response:
    me.require("read definitions")
    name = defined_name("role", name, me.catalogue.roles)
    holders = sorted(group for group, defined in me.catalogue.groups.items() if name in defined.roles)
    with site.store.reading() as db:
        defined_in = places(db)
    return render(
        request, "role", name=name, role=me.catalogue.roles[name], groups=holders, places=defined_in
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


def _page_of(records: Sequence[Mapping[str, Any]], text: str, page: int) -> Record:
    """Cut one page from the definitions whose names hold `text`. Standard ones come last."""
    found = sorted(
        (r for r in records if fold_name(text.strip()) in fold_name(r["name"])), key=lambda r: r["standard"]
    )
    end = (page + 1) * PAGE_SIZE
    return {"records": found[end - PAGE_SIZE : end], "q": text, "page": page, "more": len(found) > end}
