"""The groups that someone owns, and a group's members as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from syncd.text.escaping import inert_row
from syncd.web.console.forms import moment
from syncd.web.console.pages import page_router, render
from syncd.web.console.session import AdministratorOrOwner
from syncd.web.services import Site
from syncd_store.admin.caller import Caller
from syncd_store.db.database import Store
from syncd_store.members import Member, Members, groups_seen
from syncd_store.output.members import MEMBER_COLUMNS, member_row

EXPORT_BATCH = 10_000

router = page_router()


@router.get("/my-groups")
def my_groups(request: Request, site: Site, me: AdministratorOrOwner) -> Response:
    owned = set(me.owned_groups)
    with site.store.reading() as db:
        records = [record for record in groups_seen(db, me) if record["name"] in owned]
    return render(request, "my_groups", records=records)


@router.get("/group.csv")
def export(site: Site, me: AdministratorOrOwner, name: str, day: str = "") -> Response:
    name, at = me.require_group(name), end_of_day(day)
    first = _batch(site.store, me, name, at, "")  # a refusal must come before the answer has begun
    file = re.sub(r"[^A-Za-z0-9]+", "-", f"members {name} {day}").strip("-")
    headers = {"content-disposition": f'attachment; filename="{file}.csv"'}
    return StreamingResponse(_csv(site.store, me, name, at, first), media_type="text/csv", headers=headers)


def end_of_day(day: str) -> float | None:
    """Return the last moment of a day in UTC, or None if no day is given."""
    return moment(day, end=True)


def _csv(store: Store, me: Caller, name: str, at: float | None, found: list[Member]) -> Iterator[str]:
    """Yield the members in batches, so that no transaction stays open for a slow client."""
    yield "\ufeff" + _lines([MEMBER_COLUMNS])  # without the mark, Excel reads UTF-8 in the system's code page
    while found:
        yield _lines(member_row(member.record) for member in found)
        found = _batch(store, me, name, at, found[-1].user.login) if len(found) == EXPORT_BATCH else []


def _batch(store: Store, me: Caller, name: str, at: float | None, after: str) -> list[Member]:
    with store.reading() as db:
        return Members(db, name, at, me).page(EXPORT_BATCH, after)


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(inert_row, rows))
    return text.getvalue()
