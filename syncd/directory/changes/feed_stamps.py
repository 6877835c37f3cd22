"""What changed, by the stamp on each entry: Active Directory's uSNChanged, or else its timestamps."""

import time
from collections import defaultdict
from zlib import crc32

from msgspec.structs import replace

from syncd.directory.changes.cursor import Changes, Cursor, FullReadNeeded, Second, Touched
from syncd.directory.changes.lookups import Lookups
from syncd.directory.model.records import RawAttributes
from syncd.directory.model.values import timestamp
from syncd.directory.protocol.search import read_entry

USN, TIME, CREATED = "usnchanged", "modifytimestamp", "createtimestamp"
OVERLAP = 60  # seconds by which a write may show later than its stamp, as on a replica
_CLOSES_AFTER = 2  # the stamp's own second, and one for the write to commit
_LOOK_BACK = (3600, 30 * 86400)


def start_usn(lookups: Lookups) -> Cursor | None:
    highest = _highest_usn(lookups)
    return None if highest is None else Cursor("usn", since=highest + 1)


def usn_changes(lookups: Lookups, cursor: Cursor) -> Changes:
    highest = _highest_usn(lookups)
    if highest is None or highest + 1 < cursor.since:
        raise FullReadNeeded("the server's update numbers have gone back")
    if highest < cursor.since:
        return Changes(cursor)
    listing = lookups.listing(lookups.bases, f"({USN}>={cursor.since})", lookups.hints)
    touched = [lookups.touched(dn, raw) for dn, raw in listing]
    # Each write takes a number, so with fewer entries than numbers some write may have left no entry.
    numbers_used = highest + 1 - cursor.since
    return Changes(replace(cursor, since=highest + 1), touched, unseen=len(touched) < numbers_used)


def _highest_usn(lookups: Lookups) -> int | None:
    values = read_entry(lookups.connection, "", ("highestCommittedUSN",)).get("highestcommittedusn", [b""])
    return int(values[0]) if values[0].isdigit() else None


def start_time(lookups: Lookups, old: Cursor | None, *, by_creation: bool) -> Cursor:
    """Make a cursor at the newest stamp. This machine's clock only suggests where to look for that stamp."""
    now = time.time()
    guesses = [max(old.since - 1, 0)] if old else []
    for guess in (*guesses, *(max(int(now) - age, 0) for age in _LOOK_BACK), 0):
        stamped = _stamped(lookups, guess, by_creation)
        if newest := _newest(stamped, now):
            break
    # Unless the server's clock has gone back, what the old cursor had passed need not be read again.
    passed = old.since if old and newest >= old.since - 1 else 0
    since = max(newest - OVERLAP, passed)
    if since < guess:
        stamped = _stamped(lookups, since, by_creation)
    # Without the old cursor's seconds, a mass import would be too much for every delta, for ever.
    cursor = Cursor("time", since=since, seconds=old.seconds if old else {}, by_creation=by_creation)
    return _advance(cursor, stamped, now, old.since if old else 0).cursor


def time_changes(lookups: Lookups, cursor: Cursor) -> Changes:
    now = time.time()
    return _advance(cursor, _stamped(lookups, cursor.since, cursor.by_creation), now)


def _advance(cursor: Cursor, stamped: dict[int, list[Touched]], now: float, settled: int = 0) -> Changes:
    """Return the entries of each second that is still open, and move the cursor on.

    A timestamp cannot tell two edits in one second apart. If ann is stamped 12:00:05, she is returned by
    every poll until that second is known to be over, as she may be edited again within it.
    """
    newest = _newest(stamped, now)
    since = max(cursor.since, newest - OVERLAP)
    touched: list[Touched] = []
    seconds: dict[int, Second] = {}
    for stamp, entries in stamped.items():
        checksum = sum(crc32(f"{entry.id} {entry.dn}".encode()) for entry in entries)
        second = cursor.seconds.get(stamp)
        if second is None or second.checksum != checksum or second.seen_at > now:
            second = Second(checksum, now, False)
        if not second.closed:
            touched += entries
            seen_long_ago = now - second.seen_at >= _CLOSES_AFTER
            server_has_moved_on = stamp + _CLOSES_AFTER <= newest
            second = replace(second, closed=seen_long_ago or server_has_moved_on or stamp < settled)
        seconds[stamp] = second
    # The server's clock had reached the newest stamp when that was first seen, and has run on since.
    if newest and all(now - seconds[stamp].seen_at >= OVERLAP for stamp in seconds if stamp <= newest):
        since = newest + 1
    kept = {stamp: second for stamp, second in seconds.items() if stamp >= since}
    clock = max((cursor.since, *cursor.seconds)) + _CLOSES_AFTER
    return Changes(replace(cursor, since=since, seconds=kept), touched, clock=clock)


def _newest(stamped: dict[int, list[Touched]], now: float) -> int:
    """Return the newest stamp that is not in the future, where it would hide every edit until then."""
    return max((stamp for stamp in stamped if stamp <= now), default=0)


def _stamped(lookups: Lookups, since: int, by_creation: bool) -> dict[int, list[Touched]]:
    moment = time.strftime("%Y%m%d%H%M%SZ", time.gmtime(since))
    search_filter = f"({TIME}>={moment})"
    if by_creation:
        search_filter = f"(|{search_filter}({CREATED}>={moment}))"
    stamped = defaultdict(list)
    for dn, raw in lookups.listing(lookups.bases, search_filter, (*lookups.hints, TIME)):
        stamped[_written_at(raw, since)].append(lookups.touched(dn, raw))
    return stamped


def _written_at(raw: RawAttributes, since: int) -> int:
    """Return the timestamp by which the search found an entry. If both would do, it is that of the edit."""
    modified, created = timestamp(raw.get(TIME)) or 0, timestamp(raw.get(CREATED)) or 0
    if created and created >= since and (not modified or modified < since):
        return created
    return modified or since
