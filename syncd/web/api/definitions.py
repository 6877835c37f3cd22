"""Roles and ranks. The rule files define them, so they are only read here."""

import time
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query

from syncd.web.api.bearer import Holder, needs
from syncd.web.api.paging import Paging
from syncd.web.api.requests import Name
from syncd.web.api.responses import failures, model_of, page_of
from syncd.web.services import Site
from syncd_store import state, users
from syncd_store.model.names import defined_name
from syncd_store.output.records import RankRecord, Record, RoleRecord, rank_records, role_records

router = APIRouter(tags=["definitions"], dependencies=[needs("read definitions")])


@router.get("/roles", response_model=page_of(model_of(RoleRecord)))
def list_roles(caller: Holder, paging: Annotated[Paging, Query()]) -> Record:
    return paging.page_by("name", role_records(caller.catalogue))


@router.get("/roles/{name:path}", response_model=model_of(RoleRecord), responses=failures(404))
def get_role(caller: Holder, name: Name) -> Mapping[str, Any]:
    return named("role", name, role_records(caller.catalogue))


@router.get("/ranks", response_model=page_of(model_of(RankRecord)))
def list_ranks(site: Site, caller: Holder, paging: Annotated[Paging, Query()]) -> Record:
    with site.store.reading() as db:
        records = rank_records(state.catalogue(db), users.count_by_rank(db, time.time()))
    hidden = {} if caller.sees_everyones("rank") else {"active_users": None}
    after = paging.after_id() or 0
    shown = [{**record, **hidden} for record in records if record["rank"] > after]
    return paging.page(shown, lambda record: record["rank"])


def named(kind: str, spelling: str, records: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    by_name = {record["name"]: record for record in records}
    return by_name[defined_name(kind, spelling, by_name)]
