"""Searches that return a complete result or raise: pages (RFC 2696) and Active Directory's value ranges."""

import re
from collections.abc import Generator, Iterator
from weakref import WeakKeyDictionary

from syncd.directory.model.records import DirectoryError, RawAttributes
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.errors import (
    INSUFFICIENT_ACCESS,
    NO_SUCH_OBJECT,
    SIZE_LIMIT,
    LimitError,
    TransientError,
    describe,
    search_failure,
)
from syncd.directory.protocol.replies import (
    DONE,
    ENTRY,
    LdapResult,
    Message,
    decode_controls,
    decode_entry,
    decode_page_cookie,
    decode_result,
)
from syncd.directory.protocol.requests import PAGED_RESULTS, Scope, page_control, search_request

_NO_ATTRIBUTES = ("1.1",)
_ADMIN_LIMIT, _UNAVAILABLE_CONTROL, _UNWILLING = 11, 12, 53
# With: protocol error, no such attribute, undefined attribute, inappropriate matching and invalid syntax.
_REFUSALS = (2, 16, 17, 18, 21, _UNAVAILABLE_CONTROL, _UNWILLING)
_PAGING_REFUSALS = (2, _ADMIN_LIMIT, _UNAVAILABLE_CONTROL, _UNWILLING)
_COOKIE_FORGOTTEN = (_UNAVAILABLE_CONTROL, _UNWILLING)  # as Windows says it, and as others do
_RANGE = re.compile(r"(.+);range=(\d{1,10})-(\d{1,10}|\*)")

# The connections that do not page, each with the server's refusal, or None if the settings say so.
_unpaged: WeakKeyDictionary[Connection, LdapResult | None] = WeakKeyDictionary()


class RefusedError(LimitError):
    """The server does not do this kind of search. Another kind may succeed."""


def never_page(connection: Connection) -> None:
    _unpaged[connection] = None


def paging_refusal(connection: Connection) -> str:
    """Return the server's words, if it has refused a paged search and answered it without paging."""
    refusal = _unpaged.get(connection)
    return describe(refusal) if refusal else ""


def paged_search(
    connection: Connection, base: str, search_filter: str, attributes: tuple[str, ...], page_size: int
) -> Iterator[list[Message]]:
    """Yield each page's messages, undecoded. The connection is busy until the last has been taken."""
    # 389 answers a paged search of a base that does not exist with success.
    read_entry(connection, base, _NO_ATTRIBUTES, required=True)
    request = search_request(base, search_filter, attributes, "sub")
    refusal = _unpaged.get(connection)
    if page_size and connection not in _unpaged:
        refusal = yield from _pages(connection, base, request, page_size)
        if refusal is None:
            return
    for messages in connection.replies(connection.send(request)):
        if messages[-1].operation != DONE:
            yield messages
            continue
        result = decode_result(messages[-1].body)
        if refusal and result.code == SIZE_LIMIT:
            paged, unpaged = (_failure(connection, base, each) for each in (refusal, result))
            raise LimitError(f"{paged}. Without paging, {unpaged}")
        if result.code != 0:
            raise _failure(connection, base, result)
        _unpaged[connection] = refusal
        yield messages[:-1]


def _pages(
    connection: Connection, base: str, request: bytes, page_size: int
) -> Generator[list[Message], None, LdapResult | None]:
    """Yield each page. If the server refuses at once, perhaps because of paging, return its result."""
    cookie, begun = b"", False
    pending: int | None = connection.send(request, page_control(page_size, cookie))
    while pending is not None:
        page: list[Message] = []
        for messages in connection.replies(pending):
            page += messages
            # A server that ignores paging sends everything at once.
            if len(page) > 2 * page_size and page[-1].operation != DONE:
                yield page
                page, begun = [], True
        done = page.pop()
        result = decode_result(done.body)
        if cookie and result.code in _COOKIE_FORGOTTEN:
            raise TransientError(
                f"the server gave up the paged search of {base!r} midway ({describe(result)}); "
                "check its limits on paged searches"
            )
        if result.code in _PAGING_REFUSALS and not (cookie or begun or page):
            return result
        if result.code != 0:
            raise _failure(connection, base, result)
        control = decode_controls(done.controls).get(PAGED_RESULTS)
        if control is None and cookie:
            raise DirectoryError(f"the server stopped paging midway through {base!r}; see its log")
        cookie = b"" if control is None else decode_page_cookie(control)
        # Ask first, so that the server works on the next page while the caller decodes this one.
        pending = connection.send(request, page_control(page_size, cookie)) if cookie else None
        yield page
    return None


def _failure(connection: Connection, base: str, result: LdapResult) -> DirectoryError:
    failure = search_failure(result, base, connection.account)
    return RefusedError(str(failure)) if result.code in _REFUSALS else failure


def read_entry(
    connection: Connection,
    dn: str,
    attributes: tuple[str, ...],
    search_filter: str = "(objectClass=*)",
    *,
    required: bool = False,
) -> RawAttributes:
    """Read one entry's attributes. There are none if it is absent or hidden, and not `required`."""
    request = search_request(dn, search_filter, attributes, "base")
    *messages, done = _answer(connection, request)
    result = decode_result(done.body)
    if result.code != 0 and (required or result.code not in (NO_SUCH_OBJECT, INSUFFICIENT_ACCESS)):
        raise search_failure(result, dn, connection.account)
    return next((decode_entry(message.body)[1] for message in messages if message.operation == ENTRY), {})


def first_entry(
    connection: Connection, base: str, search_filter: str, attributes: tuple[str, ...], scope: Scope
) -> tuple[str, RawAttributes] | None:
    """Return any one entry that the search finds, or None if there is none or the base does not exist."""
    request = search_request(base, search_filter, attributes, scope, size_limit=1)
    # Paged as well, for a server that ignores the size limit.
    paged = scope != "base" and connection not in _unpaged
    *messages, done = _answer(connection, request, page_control(1, b"") if paged else b"")
    if paged and decode_result(done.body).code in _PAGING_REFUSALS:
        *messages, done = _answer(connection, request)
    result = decode_result(done.body)
    if result.code not in (0, SIZE_LIMIT, NO_SUCH_OBJECT):
        raise _failure(connection, base, result)
    control = decode_controls(done.controls).get(PAGED_RESULTS)
    if result.code == 0 and control and (cookie := decode_page_cookie(control)):
        _answer(connection, request, page_control(0, cookie))  # lets the server forget the search
    return next((decode_entry(message.body) for message in messages if message.operation == ENTRY), None)


def _answer(connection: Connection, request: bytes, controls: bytes = b"") -> list[Message]:
    return [message for batch in connection.replies(connection.send(request, controls)) for message in batch]


def has_ranges(raw: RawAttributes) -> bool:
    return ";range=" in "".join(raw)


def with_all_values(connection: Connection, dn: str, raw: RawAttributes) -> RawAttributes:
    """Replace each attribute that the server cut short by all of its values."""
    whole = {name: values for name, values in raw.items() if ";range=" not in name}
    for name in {description.partition(";range=")[0] for description in raw.keys() - whole.keys()}:
        values, complete = _range(dn, raw, name, 0)
        while not complete:
            # Ranges overlap by one value. A removal between two requests would otherwise shift
            # a value from the unread part into the read part, and lose it without a sign.
            last = len(values) - 1
            reply = read_entry(connection, dn, (f"{name};range={last}-*",))
            more, complete = _range(dn, reply, name, last)
            if more[:1] != values[-1:] or (len(more) < 2 and not complete):
                raise _cut_short(dn, name, last)
            values += more[1:]
        whole[name] = values
    return whole


def _range(dn: str, raw: RawAttributes, name: str, first: int) -> tuple[list[bytes], bool]:
    for description, values in raw.items():
        match = _RANGE.fullmatch(description)
        if not match or match[1] != name or int(match[2]) != first:
            continue
        if match[3] == "*" or 0 < len(values) == int(match[3]) - first + 1:
            return list(values), match[3] == "*"
    raise _cut_short(dn, name, first)


def _cut_short(dn: str, name: str, position: int) -> TransientError:
    return TransientError(
        f"the values of {name!r} in {dn!r} broke off at number {position}; "
        "if the entry was not being changed just then, see the server's log"
    )
