"""Reading users. A name always ends its path, as it may hold slashes."""

import time
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field
from sqlalchemy import Connection

from syncd.reports.records import ExplanationRecord
from syncd.web.api.bearer import Holder, needs
from syncd.web.api.paging import Paging
from syncd.web.api.requests import Name, Rank, Text
from syncd.web.api.responses import failures, model_of, page_of
from syncd.web.services import Services, Site
from syncd_store import state, users
from syncd_store.admin.caller import Caller
from syncd_store.errors import Invalid, NotFound
from syncd_store.model.resolver import resolved
from syncd_store.model.user import User, UserKind
from syncd_store.output.records import Record, Report, UserRecord, privilege_report, user_record

router = APIRouter(tags=["users"], dependencies=[needs("read users")], responses=failures(404))


class UserFilter(Paging):
    q: Text | None = Field(None, description="Words of a login, name, email or department, or a phone.")
    source: Name | None = Field(None, description="A source's name, or `local`.")
    kind: UserKind | None = None
    status: Literal["active", "inactive"] | None = None
    rank: Rank | None = None
    group: Name | None = None


@router.get("/users", response_model=page_of(model_of(UserRecord)))
def list_users(site: Site, caller: Holder, wanted: Annotated[UserFilter, Query()]) -> Record:
    """In order of login."""
    groups = () if wanted.group is None else (caller.catalogue.require_group(wanted.group),)
    given = wanted.model_dump(include={"source", "kind", "status", "rank"})
    return _page(site, caller, users.UserSearch(text=wanted.q, groups=groups, **given), wanted)


@router.get("/members/{group:path}", response_model=page_of(model_of(UserRecord)))
def list_members(site: Site, caller: Holder, group: Name, paging: Annotated[Paging, Query()]) -> Record:
    """An access control group's members, in order of login."""
    return _page(site, caller, users.UserSearch(groups=(caller.catalogue.require_group(group),)), paging)


@router.get("/users/{login:path}", response_model=model_of(UserRecord))
def get_user(site: Site, caller: Holder, login: Name) -> Record:
    with site.store.reading() as db:
        return caller.visible(user_record(_seen(db, caller, login)))


@router.get("/reports/{login:path}", response_model=model_of(Report))
def get_report(site: Site, caller: Holder, login: Name) -> Report:
    """The user's groups, roles and effective privileges."""
    with site.store.reading() as db:
        user = _seen(db, caller, login)
        caller.require_all(user.kind)
        return privilege_report(user, state.catalogue(db))


@router.get("/explanations/{login:path}", response_model=model_of(ExplanationRecord))
def get_explanation(
    site: Site,
    caller: Holder,
    login: Name,
    group: Name | None = None,
    application: Name | None = None,
    resource: Name | None = None,
) -> ExplanationRecord:
    """Why the user has what they have; and, if asked, why they have or lack a group or a resource."""
    from syncd.reports.explain import explain
    from syncd.reports.login_clashes import no_user_to_explain

    if (application is None) != (resource is None):
        raise Invalid("give application and resource together")
    with site.store.reading() as db:
        sees_end_users = "end" in caller.readable_kinds()
        try:
            user = _seen(db, caller, login)
        except NotFound:
            if sees_end_users:
                raise no_user_to_explain(db, login) from None
            raise
        caller.require_all(user.kind)
        group = group and state.catalogue(db).require_group(group)
        asked = (application, resource) if application and resource else None
        return explain(
            db, user, time.time(), group, asked, targets=site.settings.targets, with_clashes=sees_end_users
        )


def _seen(db: Connection, caller: Caller, login: str) -> User:
    user = users.find(db, login)
    if user is None or user.kind not in caller.readable_kinds():
        raise users.no_such_user(login)
    return users.as_of(db, user, time.time())


def _page(site: Services, caller: Caller, search: users.UserSearch, paging: Paging) -> Record:
    now = time.time()
    with site.store.reading() as db:
        found = users.page(db, caller.searchable(search), now, paging.limit + 1, paging.after())
        catalogue = state.catalogue(db)
    records = [caller.visible(user_record(resolved(user, catalogue, now))) for user in found]
    return paging.page(records, lambda record: record["login"])
