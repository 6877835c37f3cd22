"""Whether a bound account sees all that a sync needs. A server hides what is forbidden without an error."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from syncd.directory.changes import feeds
from syncd.directory.changes.lookups import Lookups
from syncd.directory.model.kinds import KINDS
from syncd.directory.model.records import GroupEntry, Read, UserEntry, Wanted
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.search import read_entry
from syncd.directory.server.collector import Collector
from syncd.directory.server.discovery import discover, read_synonyms
from syncd.directory.server.session import Session
from syncd.settings import SourceSettings
from syncd.setup.findings import Finding
from syncd.setup.restriction_checks import check_restrictions
from syncd_mappings.rules import RuleSet

_FEEDS = {"sync": "content synchronization (RFC 4533)", "usn": "uSNChanged", "time": "modifyTimestamp"}


def check_content(
    connection: Connection, source: SourceSettings, url: str, wanted: Wanted, rules: RuleSet | None
) -> Iterator[Finding]:
    selection = discover(connection, source, wanted)
    session = Session(source, wanted, connection, url, selection)
    lookups = Lookups(session, lambda _: None)
    for base in lookups.bases:
        read_entry(connection, base, ("1.1",), required=True)
    yield Finding("base", "ok", f"{' and '.join(lookups.bases)} can be searched ({selection.kind})")

    # Only a full read reaches every limit that a sync would.
    with_state = replace(selection, kept=(*selection.kept, *KINDS[selection.kind].state))
    read = Collector(connection, with_state, source.page_size, {}, lambda _: None).read(url)
    yield from _entries(read, source.page_size, selection.users.ids[0], selection.login)
    if read.users:
        yield _state(lookups, read)
    yield _deltas(session, lookups)
    if read.users and (absent := sorted(wanted.attributes - _shown(read))):
        advice = "check the spelling, and that the account may read them"
        yield Finding("attributes", "warning", f"no user has {', '.join(absent)}; {advice}")
    if rules:
        yield from check_restrictions(lookups, read, rules)


def _entries(read: Read, page_size: int, id_attribute: str, login_attribute: str) -> Iterator[Finding]:
    counts = f"users: {len(read.users):,}, groups: {len(read.groups):,}"
    if not read.users:
        advice = "check base_dn and user_filter, and that the account may read users"
        yield Finding("paging", "failed", f"the search found no users; {advice}")
        return
    yield Finding("paging", "ok", f"read to the end in pages of {page_size:,} ({counts})")
    entries: list[UserEntry | GroupEntry] = [*read.users, *read.groups]
    yield _coverage("ids", entries, [e for e in entries if not e.id], id_attribute, "id_attribute")
    lacking = [user for user in read.users if not user.login]
    yield _coverage("logins", read.users, lacking, login_attribute, "login_attribute")


def _coverage(
    check: str, entries: Sequence[object], lacking: Sequence[UserEntry | GroupEntry], name: str, setting: str
) -> Finding:
    if not lacking:
        return Finding(check, "ok", f"{name} is readable")
    return Finding(
        check,
        "failed" if len(lacking) == len(entries) else "warning",
        f"{len(lacking):,} of {len(entries):,} entries show no usable {name} and would be skipped, such as "
        f"{lacking[0].dn}; let the account read it, or set {setting}",
    )


def _shown(read: Read) -> set[str]:
    return {name for user in read.users for name in user.attributes}


def _state(lookups: Lookups, read: Read) -> Finding:
    names = KINDS[read.kind].state
    risk = "so a disabled or expired user would keep their access; let the account read"
    if lookups.selection.server.every_user_has_state:
        lacking = [user for user in read.users if any(name not in user.attributes for name in names)]
        if lacking:
            who = f"{len(lacking):,} of the users, such as {lacking[0].dn}"
            return Finding("state", "failed", f"it is hidden for {who}, {risk} {' and '.join(names)}")
        return Finding("state", "ok", f"the account can read {', '.join(names)}")
    schema, shown = _schema(lookups.connection), _shown(read)
    names = tuple(name for name in names if name in schema or name in shown or not schema)
    if not names:
        advice = "a user loses access only by leaving the search; exclude disabled ones with user_filter"
        return Finding("state", "warning", f"the server has no known attribute that disables, so {advice}")
    hidden = ", ".join(name for name in names if name not in shown and _is_hidden(lookups, name))
    if hidden and not schema:
        advice = "let the account read the schema, and those that it has"
        return Finding("state", "warning", f"the server lacks or hides {hidden}; {advice}")
    if hidden:
        return Finding("state", "failed", f"the server hides {hidden}, {risk} it")
    return Finding("state", "ok", f"the account can read {', '.join(names)}")


def _is_hidden(lookups: Lookups, name: str) -> bool:
    """For an attribute that no user showed. A filter on a forbidden one matches nobody, even when negated."""
    has_it, lacks_it = (lookups.sample(lookups.users, f, ("1.1",)) for f in (f"({name}=*)", f"(!({name}=*))"))
    return has_it is not None or lacks_it is None


def _schema(connection: Connection) -> set[str]:
    root_dse = read_entry(connection, "", ("subschemaSubentry",))
    return {name for names in read_synonyms(connection, root_dse) or () for name in names}


def _deltas(session: Session, lookups: Lookups) -> Finding:
    cursor = feeds.start(session, lookups, None)
    if cursor is None:
        by_usn = session.selection.server.feed == "usn"
        stamps = "uSNChanged and invocationId" if by_usn else f"modifyTimestamp and {lookups.own_ids[0]}"
        advice = f"let the account read and search {stamps}, within its size limit"
        return Finding("deltas", "warning", f"every sync would read everything; {advice}")
    sweeps = f", and deletions from a sweep every {session.source.sweep:g} s" if cursor.sweeps else ""
    return Finding("deltas", "ok", f"changes come from {_FEEDS[cursor.feed]}{sweeps}")
