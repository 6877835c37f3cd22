"""What changed, by RFC 4533's refresh-only mode. It watches entries of every class, so as to see OUs move.

The first cookie comes from a search of the base entry alone, and times and change numbers are read from
cookies. The RFC promises neither, so this is used only with OpenLDAP and 389. Each refresh carries the
ManageDsaIT control, without which slapd 2.5.13 aborts if syncprov comes before dynlist.
"""

import re

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.changes.cursor import Changes, Cursor, FullReadNeeded
from syncd.directory.changes.lookups import ANYTHING, Lookups
from syncd.directory.model.values import timestamp
from syncd.directory.protocol.errors import TransientError, describe, search_failure
from syncd.directory.protocol.replies import (
    BOOLEAN,
    DONE,
    ENTRY,
    INTERMEDIATE,
    OCTETS,
    SET,
    Message,
    decode_controls,
    decode_entry,
    decode_intermediate,
    decode_result,
    elements,
)
from syncd.directory.protocol.requests import Scope, manage_dsa_it_control, search_request, sync_control
from syncd.directory.protocol.search import read_entry

_STATE, _DONE, _INFO = (f"1.3.6.1.4.1.4203.1.9.1.{number}" for number in (2, 3, 4))
_DONE_OID = _DONE.encode()
_PRESENT, _DELETED = b"\0", b"\3"
_UUID_BYTES = 16
_NEW_COOKIE, _ID_SET = 0x80, 0xA3
# 389 sends deletions in sets of 50, and some versions lose the one after each full set.
_FULL_SET = 50
_CSN_TIME = re.compile(rb"(\d{14})\.\d{6}Z#")


class _Refresh(Struct):
    cookie: bytes
    entries: list[tuple[bytes, bytes]] = []  # each one's UUID and undecoded body
    deleted: list[bytes] = []
    present: list[bytes] = []
    ends_with_deletes: bool = False
    uncovered: bool = False  # a part of the answer came from outside the refresh


def start(lookups: Lookups) -> Cursor | str:
    """Return a syncrepl cursor for this moment, or the reason why the feed cannot be trusted.

    The reason is empty if the server does not offer the feed to this account.
    """
    try:
        # Neither server ties a cookie to the scope, so one can be had without taking the content.
        cookies = tuple(_refresh(lookups, base, b"", "base").cookie for base in lookups.bases)
    except FullReadNeeded:
        return ""
    if not all(cookies):
        return ""
    try:
        if not lookups.selection.server.syncs_from_changelog:
            for base, cookie in zip(lookups.bases, cookies, strict=True):
                _refresh(lookups, base, cookie, "sub")  # only this scope reaches a glued database
    except FullReadNeeded as why:
        return (
            f"{why}, as when a subordinate database is glued on and `overlay glue` "
            "does not come before `overlay syncprov`"
        )
    return Cursor("sync", cookies=cookies)


def changes(lookups: Lookups, cursor: Cursor) -> Changes:
    from_changelog = lookups.selection.server.syncs_from_changelog
    as_id = _unique_id if from_changelog else _uuid
    refreshes = [_refresh(lookups, *pair, "sub") for pair in zip(lookups.bases, cursor.cookies, strict=True)]
    found = Changes(replace(cursor, cookies=tuple(refresh.cookie for refresh in refreshes)))
    for refresh in refreshes:
        for uuid, body in refresh.entries:
            touched = lookups.touched(*decode_entry(body))
            # 389 sends the ordinary attributes, whichever were asked for.
            found.touched.append(replace(touched, id=as_id(uuid)) if from_changelog else touched)
        found.gone.update(map(as_id, refresh.deleted))
        # The last message's refreshDeletes is no guide: 389 says FALSE after a delete phase.
        if refresh.present and len(refreshes) == 1:
            found.present = set(map(as_id, refresh.present)).union(entry.id for entry in found.touched)
        elif refresh.present or (from_changelog and len(refresh.deleted) >= _FULL_SET):
            found.doubtful = True
        elif not from_changelog and not refresh.ends_with_deletes:
            # A present phase that lists nothing, or the whole content anew: what was not sent is gone.
            found.doubtful = True
    if found.cursor != cursor:
        if from_changelog:
            _check_changelog(lookups, cursor)
        times = _CSN_TIME.findall(b"".join(cursor.cookies))
        found.clock = timestamp([max(times) + b"Z"]) if times else None
    return found


def _check_changelog(lookups: Lookups, cursor: Cursor) -> None:
    """Ask for a full read if the changelog has been trimmed past the cookie.

    389 accepts such a cookie, and leaves out what was trimmed.
    """
    first = read_entry(lookups.connection, "", ("firstchangenumber",)).get("firstchangenumber", [b""])[0]
    for cookie in cursor.cookies:
        last_seen = cookie.rpartition(b"#")[2]
        if not (first.isdigit() and last_seen.isdigit()) or int(first) > int(last_seen) + 1:
            raise FullReadNeeded("the server's changelog may not reach back to the cookie")


def _refresh(lookups: Lookups, base: str, cookie: bytes, scope: Scope) -> _Refresh:
    connection, refresh = lookups.connection, _Refresh(cookie)
    request = search_request(base, ANYTHING, lookups.hints, scope)
    # As OpenLDAP's own consumer does. It keeps dynlist out of the search, which could abort slapd 2.5.
    controls = sync_control(cookie) + manage_dsa_it_control()
    for messages in connection.replies(connection.send(request, controls)):
        for message in messages:
            if message.operation == DONE and (refresh.uncovered or message.controls.count(_DONE_OID) > 1):
                # slapd searches each glued database in turn: plainly, or as a refresh with its own end.
                raise FullReadNeeded(f"content synchronization does not cover all of {base!r}")
            if message.operation == DONE and (result := decode_result(message.body)).code != 0:
                if isinstance(failure := search_failure(result, base, connection.account), TransientError):
                    raise failure
                # A size limit is among these: a refresh cannot be paged, but a full read can.
                raise FullReadNeeded(f"the server did not resume from the cookie ({describe(result)})")
            _take(message, refresh)
        lookups.tick(len(messages) - 1)
    # A misread id in a list of those present would make a leaver.
    uuids = (*refresh.present, *refresh.deleted, *(uuid for uuid, _ in refresh.entries))
    if any(len(uuid) != _UUID_BYTES for uuid in uuids):
        raise FullReadNeeded("the server sent an id that is not a UUID")
    return refresh


def _take(message: Message, refresh: _Refresh) -> None:
    if message.operation == ENTRY:
        state = decode_controls(message.controls).get(_STATE, b"")
        parts = [content for _, content in elements(_opened(state)[1])]
        if len(parts) < 2:
            refresh.uncovered = True
        elif parts[0] == _PRESENT:
            refresh.present.append(parts[1])
        elif parts[0] == _DELETED:
            refresh.deleted.append(parts[1])
        else:
            refresh.entries.append((parts[1], message.body))
    elif message.operation == INTERMEDIATE:
        name, value = decode_intermediate(message.body)
        tag, content = _opened(value) if name == _INFO else (0, b"")
        fields = {OCTETS: content} if tag == _NEW_COOKIE else dict(elements(content))
        refresh.cookie = fields.get(OCTETS) or refresh.cookie
        if tag == _ID_SET:
            uuids = refresh.deleted if any(fields.get(BOOLEAN, b"")) else refresh.present
            uuids += [uuid for _, uuid in elements(fields.get(SET, b""))]
    elif message.operation == DONE:
        done = decode_controls(message.controls).get(_DONE)
        if done is None:
            raise FullReadNeeded("the server did not finish the refresh")
        fields = dict(elements(_opened(done)[1]))
        refresh.cookie = fields.get(OCTETS) or refresh.cookie
        refresh.ends_with_deletes = any(fields.get(BOOLEAN, b""))


def _opened(value: bytes) -> tuple[int, bytes]:
    return next(elements(value), (0, b""))


def _uuid(value: bytes) -> str:
    digits = value.hex()
    return f"{digits[:8]}-{digits[8:12]}-{digits[12:16]}-{digits[16:20]}-{digits[20:]}"


def _unique_id(value: bytes) -> str:
    return value.hex("-", 4)
