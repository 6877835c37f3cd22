"""Whether a bound account sees all that a sync needs. A server hides what is forbidden without an error."""

import time
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from syncd.directory.changes import feeds
from syncd.directory.changes.fallbacks import feed_fallback, paging_fallback
from syncd.directory.changes.lookups import Lookups
from syncd.directory.model import global_catalog
from syncd.directory.model.account_state import STATE_ATTRIBUTES, disables, proves_disabling
from syncd.directory.model.kinds import KINDS, spelled
from syncd.directory.model.records import GroupEntry, Read, UserEntry, Wanted
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.search import RefusedError, read_entry
from syncd.directory.server.collector import Collector
from syncd.directory.server.discovery import discover, read_synonyms
from syncd.directory.server.session import Session
from syncd.settings import SourceSettings
from syncd.setup.findings import Finding
from syncd.setup.restriction_checks import check_restrictions
from syncd_mappings.rules import RuleSet

_FEEDS = {"sync": "content synchronization (RFC 4533)", "usn": "uSNChanged", "time": "modifyTimestamp"}
_ON_EVERY_WINDOWS_USER = ("useraccountcontrol", "accountexpires")
_RISK = "so a disabled or expired user would keep their access"


def check_content(
    connection: Connection, source: SourceSettings, url: str, wanted: Wanted, rules: RuleSet | None
) -> Iterator[Finding]:
    selection = discover(connection, source, wanted)
    session = Session(source, wanted, connection, url, selection)
    lookups = Lookups(session, lambda _: None)
    for base in lookups.bases:
        read_entry(connection, base, ("1.1",), required=True)
    yield Finding("base", "ok", f"{' and '.join(lookups.bases)} can be searched ({selection.kind})")

    if global_catalog.is_global_catalog(url):
        yield Finding("port", "warning", global_catalog.WARNING)

    # Only a full read reaches every limit that a sync would.
    with_state = replace(selection, kept=(*selection.kept, *KINDS[selection.kind].state))
    read = Collector(connection, with_state, source.page_size, {}, lambda _: None).read(url)
    yield from _entries(read, _paging(connection, source.page_size), selection.users.ids[0], selection.login)
    if read.users:
        yield _state(lookups, read)
    yield _deltas(session, lookups)
    if read.users and (absent := sorted(wanted.attributes - _shown_attributes(read))):
        advice = "check the spelling, and that the account may read them"
        yield Finding("attributes", "warning", f"no user has {', '.join(absent)}; {advice}")
    if rules:
        yield from check_restrictions(lookups, read, rules)


def _paging(connection: Connection, page_size: int) -> Finding:
    if warning := paging_fallback(connection):
        return Finding("paging", "warning", warning)
    how = f"asking for pages of {page_size:,}" if page_size else "without paging"
    return Finding("paging", "ok", f"read to the end, {how}")


def _entries(read: Read, paging: Finding, id_attribute: str, login_attribute: str) -> Iterator[Finding]:
    counts = f"users: {len(read.users):,}, groups: {len(read.groups):,}"
    if not read.users:
        advice = "check base_dn and user_filter, and that the account may read users"
        yield Finding("paging", "failed", f"the search found no users; {advice}")
        return
    yield replace(paging, message=f"{paging.message} ({counts})")
    entries: list[UserEntry | GroupEntry] = [*read.users, *read.groups]
    yield _coverage("ids", entries, [e for e in entries if not e.id], id_attribute, "id_attribute")
    lacking = [user for user in read.users if not user.login]
    yield _coverage("logins", read.users, lacking, login_attribute, "login_attribute")


def _coverage(
    check: str, entries: Sequence[object], lacking: Sequence[UserEntry | GroupEntry], name: str, setting: str
) -> Finding:
    """Report on an attribute that every entry needs: a warning if some lack it, and a failure if all do."""
    if not lacking:
        return Finding(check, "ok", f"{name} is readable")
    return Finding(
        check,
        "failed" if len(lacking) == len(entries) else "warning",
        f"{len(lacking):,} of {len(entries):,} entries show no usable {name} and would be skipped, such as "
        f"{lacking[0].dn}; let the account read it, or set {setting}",
    )


def _shown_attributes(read: Read) -> set[str]:
    return {name for user in read.users for name in user.attributes}


def _state(lookups: Lookups, read: Read) -> Finding:
    """Check that the account can read the attributes that disable or expire a user."""
    kind, shown = lookups.selection.server, _shown_attributes(read)
    seen = [name for name in kind.state if name in shown]
    # AD LDS and authentik can pass for Active Directory, and have attributes of their own.
    disables_in_its_own_way = "useraccountcontrol" not in seen and any(map(disables, seen))
    if kind.every_user_has_state and not disables_in_its_own_way:
        return _windows_state(read)

    schema = _attributes_in_schema(lookups.connection)
    has_schema = bool(schema)
    unseen = [name for name in kind.state if name not in shown]
    if has_schema:
        unseen = [name for name in unseen if name in schema]
    if hidden := ", ".join(name for name in unseen if _is_hidden(lookups, name, defined=has_schema)):
        return Finding("state", "failed", f"the server hides {hidden}, {_RISK}; let the account read it")

    # Only some servers tell absent from forbidden, and only for an attribute that they define.
    absent = unseen if kind.confirms_absence and has_schema else []
    if not (_shows_disabling(read, seen) or _switches(absent)):
        return _unproven_state(seen, _switches(unseen), has_schema=has_schema)
    proofs = []
    if seen:
        proofs.append(f"the account can read {_spelled(seen)}")
    if absent:
        proofs.append(f"the server confirms that a user lacks {_spelled(absent)}, so it is not hidden")
    return Finding("state", "ok", "; ".join(proofs))


def _shows_disabling(read: Read, names: Sequence[str]) -> bool:
    now = time.time()
    return any(
        proves_disabling(name, value.encode(), now)
        for name in names
        for user in read.users
        for value in user.attributes.get(name, ())
    )


def _switches(names: Sequence[str]) -> list[str]:
    """Return the attributes that switch an account off, as opposed to those that hold a date."""
    return [name for name in names if STATE_ATTRIBUTES[name].disables]


def _unproven_state(seen: Sequence[str], unseen: Sequence[str], *, has_schema: bool) -> Finding:
    if not has_schema:
        found = "no user shows an attribute that disables accounts, and the server shows no schema"
    elif unseen:
        found = f"no user shows {_spelled(unseen)}, and this server cannot confirm that none is hidden"
    else:
        found = "the server has no known attribute that disables"
    if seen:
        found += f" (users show {_spelled(seen)}, but none has a value that means disabled)"
    advice = "disable a test account and run this again, or exclude disabled users with user_filter"
    return Finding("state", "warning", f"{found}, so a disabled user may keep their access; {advice}")


def _windows_state(read: Read) -> Finding:
    names = _ON_EVERY_WINDOWS_USER
    lacking = [user for user in read.users if any(name not in user.attributes for name in names)]
    if not lacking:
        return Finding("state", "ok", f"the account can read {_spelled(names)}")
    missing = _spelled([name for name in names if any(name not in user.attributes for user in lacking)])
    who = f"{len(lacking):,} of the users, such as {lacking[0].dn}"
    in_catalog = global_catalog.is_global_catalog(read.server)
    advice = "a Global Catalog lacks it, so use port 389 or 636" if in_catalog else "let the account read it"
    return Finding("state", "failed", f"{missing} is hidden for {who}, {_RISK}; {advice}")


def _spelled(names: Sequence[str]) -> str:
    return ", ".join(map(spelled, names))


def _is_hidden(lookups: Lookups, name: str, *, defined: bool) -> bool:
    """Tell whether an attribute that no user showed is forbidden to the account, and not merely unused.

    A filter on a forbidden attribute matches nobody, even when it is negated.
    """
    try:
        if lookups.sample(lookups.users, f"({name}=*)", ("1.1",)) is not None:
            return True
        return defined and lookups.sample(lookups.users, f"(!({name}=*))", ("1.1",)) is None
    except RefusedError:
        return defined


def _attributes_in_schema(connection: Connection) -> set[str]:
    root_dse = read_entry(connection, "", ("subschemaSubentry",))
    return {name for names in read_synonyms(connection, root_dse) or () for name in names}


def _deltas(session: Session, lookups: Lookups) -> Finding:
    cursor, why = feeds.start(session, lookups, None)
    if warning := feed_fallback(cursor, why):
        return Finding("deltas", "warning", warning)
    if cursor.feed == "none":
        return Finding("deltas", "ok", "reading only changes is off, so every sync reads everything")
    sweeps = f", and deletions are looked for every {session.source.sweep:g} s" if cursor.sweeps else ""
    feed = "modifyTimestamp and createTimestamp" if cursor.by_creation else _FEEDS[cursor.feed]
    return Finding("deltas", "ok", f"changes come from {feed}{sweeps}")
