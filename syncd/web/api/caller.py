"""About the caller, who needs no right to ask. A proxy's `web.user_header` counts here."""

import fnmatch
import re
import time
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Response

from syncd.web.api import responses
from syncd.web.api.bearer import HolderOrSignedOn
from syncd.web.api.requests import OwnQuestion
from syncd.web.token_lookup import Identified
from syncd_store.errors import Forbidden
from syncd_store.model.names import fold_value
from syncd_store.model.resolver import roles_of
from syncd_store.output.records import Record, user_record

router = APIRouter(tags=["caller"])

_HEADERS = {
    name: {"description": description, "schema": {"type": "string"}}
    for name, description in {
        "X-Syncd-Login": "Percent-encoded.",
        "X-Syncd-Rank": "From 1, the highest, to 10.",
        "X-Syncd-Groups": "Each name percent-encoded, with commas between. `group` narrows or omits it.",
    }.items()
}


@router.get("/me", response_model=responses.Me)
async def get_me(who: HolderOrSignedOn) -> Record:
    """Who the caller is, with their rank, groups and roles."""
    caller = who.caller
    roles = roles_of(caller.user.access.groups, caller.catalogue)
    return {**user_record(caller.user), "roles": roles, "owns": caller.owned_groups}


@router.get("/authorize", status_code=204, responses={204: {"description": "Allowed", "headers": _HEADERS}})
async def authorize(who: HolderOrSignedOn, asked: Annotated[OwnQuestion, Query()]) -> Response:
    """For a proxy, such as nginx's `auth_request`: whether the caller may read or update a resource."""
    return answer(who, asked)


def answer(who: Identified, asked: OwnQuestion) -> Response:
    """Return 204 with headers that describe the caller, or raise Forbidden."""
    user = who.caller.user
    decision = who.snapshot.decide(user.login, asked.level, asked.application, asked.resource, time.time())
    if not decision.allowed:
        raise Forbidden(decision.reason)
    headers = {"x-syncd-login": _encoded(user.login), "x-syncd-rank": str(user.access.rank)}
    if not asked.group:
        headers["x-syncd-groups"] = ",".join(map(_encoded, user.access.groups))
    elif any(asked.group):
        wanted = filter(_matcher(*asked.group), user.access.groups)
        headers["x-syncd-groups"] = ",".join(map(_encoded, wanted))
    return Response(status_code=204, headers=headers)


@lru_cache(maxsize=1024)
def _matcher(*patterns: str) -> Callable[[str], bool]:
    """Return a test of a group's name that remembers its answers. Patterns work as in a target's `groups`."""
    globs = [fold_value(pattern).replace("[", "[[]") for pattern in patterns]
    expression = re.compile("|".join(map(fnmatch.translate, globs)))

    @cache
    def matches(name: str) -> bool:
        return expression.match(fold_value(name)) is not None

    return matches


@lru_cache(maxsize=4096)
def _encoded(name: str) -> str:
    """Percent-encode a name, so that it cannot end a header or pass for two names."""
    return quote(name, safe="@")
