"""A whole SCIM list, by index (RFC 7644, section 3.4.2.4) or by cursor (RFC 9865). Never a part of one."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from syncd.targets.kinds.scim_resources import id_of, lowered, malformed
from syncd.targets.model import RefusedError, TargetError
from syncd.targets.replies import Json

PAGE_SIZE = 100
_MOST_RESOURCES = 2_000_000
_MOST_EMPTY_PAGES = 100  # which a cursor may give on its way
_SMALLEST_FULL_PAGE = 20  # no server is known to cut its pages shorter

# It takes the query that says which page is wanted. It raises RefusedError if the server will not give that.
GetPage = Callable[[dict[str, str]], Json]


class _Page(NamedTuple):
    resources: list[Json]
    total: int | None
    cursor: str | None


def every_resource(get_page: GetPage, what: str, *, by_cursor: bool) -> Iterator[Json]:
    """Yield the whole list. Without `by_cursor`, the first page says which way the server pages."""
    seen: set[str] = set()
    position = {"cursor": ""} if by_cursor else {}
    earlier_total = empty_pages = 0
    while True:
        page = _read_page(get_page, position, what)
        has_shrunk = page.total is not None and page.total < earlier_total
        if page.resources and has_shrunk and "startIndex" in position:
            raise _incomplete(what, "it shrank while it was read, so a page may have skipped some")
        yield from _new_resources(page, seen, what)
        earlier_total = page.total or 0
        empty_pages += not page.resources
        if empty_pages > _MOST_EMPTY_PAGES:
            raise _incomplete(what, "it does not end")

        if page.cursor:
            position = {"cursor": page.cursor}
        elif page.total is None:
            if "cursor" not in position:
                raise malformed(f"the list of {what} has no `totalResults`")
            return
        elif len(seen) >= page.total:
            if not position and len(seen) >= _SMALLEST_FULL_PAGE:
                yield from _beyond_the_total(get_page, seen, what)
            return
        elif "cursor" in position or not page.resources:
            raise _incomplete(what, f"it ends after {len(seen):,} of {page.total:,}")
        else:
            position = {"startIndex": str(len(seen) + 1)}


def _beyond_the_total(get_page: GetPage, seen: set[str], what: str) -> Iterator[Json]:
    """Yield what follows a first page that claims to be all. Jackson gives a page's size as the total."""
    while True:
        try:
            page = _read_page(get_page, {"startIndex": str(len(seen) + 1)}, what)
        except RefusedError:
            return  # Some servers object to an index beyond the end.
        if seen.issuperset(map(id_of, page.resources)):
            return
        yield from _new_resources(page, seen, what)


def _read_page(get_page: GetPage, position: dict[str, str], what: str) -> _Page:
    page = lowered(get_page({"count": str(PAGE_SIZE), **position}))
    resources, total, cursor = page.get("resources"), _number(page, "totalResults"), page.get("nextcursor")
    if resources is None and total is not None:
        resources = []
    if not isinstance(resources, list) or not isinstance(cursor, str | None):
        raise malformed(f"the list of {what} has no `Resources`, or a cursor that is not text")
    # Some servers give the size that was asked for.
    if total is None and _number(page, "itemsPerPage") not in (None, PAGE_SIZE, len(resources)):
        raise _incomplete(what, "a page is shorter than it says")
    return _Page(resources, total, cursor)


def _new_resources(page: _Page, seen: set[str], what: str) -> Iterator[Json]:
    for resource in page.resources:
        if (id_ := id_of(resource)) in seen:
            raise _incomplete(what, "a page repeats an earlier one")
        if len(seen) >= _MOST_RESOURCES:
            raise _incomplete(what, f"it does not end within the limit of {_MOST_RESOURCES:,}")
        seen.add(id_)
        yield resource


def _incomplete(what: str, why: str) -> TargetError:
    return TargetError(f"its list of {what} is incomplete: {why}")


def _number(page: Json, key: str) -> int | None:
    value = page.get(key.lower())
    if value is None:
        return None
    if not (str(value).isdecimal() and len(str(value)) < 20):
        raise malformed(f"`{key}` is not a number")
    return int(value)
