"""Groups and their members. These are the only lists that an owner with no role may read."""

from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query
from pydantic import Field

from syncd.web.api.bearer import Holder
from syncd.web.api.definitions import named
from syncd.web.api.paging import Paging
from syncd.web.api.requests import Name, moment_of
from syncd.web.api.responses import failures, model_of, page_of
from syncd.web.services import Site
from syncd_store.members import Members, groups_seen
from syncd_store.output.members import MemberRecord
from syncd_store.output.records import GroupRecord, Record


async def _require_some_groups(caller: Holder) -> None:
    caller.require_some_groups()


router = APIRouter(tags=["definitions"], dependencies=[Depends(_require_some_groups)])


class MembersAsOf(Paging):
    at: Name | None = Field(None, description="An ISO 8601 time, or an age such as 2h. A day means its end.")


@router.get("/groups", response_model=page_of(model_of(GroupRecord)))
def list_groups(site: Site, caller: Holder, paging: Annotated[Paging, Query()]) -> Record:
    """An owner with no role gets only their own groups."""
    with site.store.reading() as db:
        return paging.page_by("name", groups_seen(db, caller))


@router.get("/groups/{name:path}", response_model=model_of(GroupRecord), responses=failures(404))
def get_group(site: Site, caller: Holder, name: Name) -> Mapping[str, Any]:
    with site.store.reading() as db:
        return named("group", name, groups_seen(db, caller))


@router.get(
    "/memberships/{group:path}", response_model=page_of(model_of(MemberRecord)), responses=failures(404)
)
def list_memberships(
    site: Site, caller: Holder, group: Name, wanted: Annotated[MembersAsOf, Query()]
) -> Record:
    """A group's members in order of login, with why each is there, since when and until when."""
    at = None if wanted.at is None else moment_of("at", wanted.at, end=True)
    with site.store.reading() as db:
        found = Members(db, group, at, caller).page(wanted.limit + 1, wanted.after())
    return wanted.page([member.record for member in found], lambda record: record["login"])
