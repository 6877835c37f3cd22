"""A whole SCIM list, by index (RFC 7644, section 3.4.2.4) or by cursor (RFC 9865). Never a part of one."""

from collections.abc import Callable, Iterator

from syncd.targets.kinds.scim_resources import Json, id_of, lowered, malformed
from syncd.targets.model import TargetError

PAGE_SIZE = 100
_MOST_RESOURCES = 2_000_000
_MOST_EMPTY_PAGES = 100  # which a cursor may give on its way


def every_resource(
    get_page: Callable[[dict[str, str]], Json], what: str, *, by_cursor: bool
) -> Iterator[Json]:
    """Without `by_cursor`, the first page says which way the server pages."""

    def incomplete(why: str) -> TargetError:
        return TargetError(f"its list of {what} is incomplete: {why}")

    seen: set[str] = set()
    position, earlier_total, empty_pages = {"cursor": ""} if by_cursor else {}, 0, 0
    while True:
        page = lowered(get_page({"count": str(PAGE_SIZE), **position}))
        resources, total, cursor = (
            page.get("resources"),
            _number(page, "totalResults"),
            page.get("nextcursor"),
        )
        if resources is None and total is not None:
            resources = []
        if not isinstance(resources, list) or not isinstance(cursor, str | None):
            raise malformed(f"the list of {what} has no `Resources`, or a cursor that is not text")
        # Some servers give the size that was asked for.
        if total is None and _number(page, "itemsPerPage") not in (None, PAGE_SIZE, len(resources)):
            raise incomplete("a page is shorter than it says")
        if resources and total is not None and total < earlier_total and "startIndex" in position:
            raise incomplete("it shrank while it was read, so a page may have skipped some")
        for resource in resources:
            if (id_ := id_of(resource)) in seen:
                raise incomplete("a page repeats an earlier one")
            seen.add(id_)
            yield resource
        empty_pages, earlier_total = empty_pages + (not resources), total or 0
        if len(seen) > _MOST_RESOURCES or empty_pages > _MOST_EMPTY_PAGES:
            raise incomplete("it does not end")

        if cursor:
            position = {"cursor": cursor}
        elif total is None:
            if "cursor" not in position:
                raise malformed(f"the list of {what} has no `totalResults`")
            return
        elif len(seen) >= total:
            return
        elif "cursor" in position or not resources:
            raise incomplete(f"it ends after {len(seen):,} of {total:,}")
        else:
            position = {"startIndex": str(len(seen) + 1)}


def _number(page: Json, key: str) -> int | None:
    value = page.get(key.lower())
    if value is None:
        return None
    if not (str(value).isdecimal() and len(str(value)) < 20):
        raise malformed(f"`{key}` is not a number")
    return int(value)
