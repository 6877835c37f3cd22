"""Which person each entry of a read is, when ids are missing or repeated."""

from collections.abc import Callable

from msgspec.structs import replace

from syncd.directory.model.records import LONGEST_ID, Read, UserEntry
from syncd_store.mirror import EntryProblem
from syncd_store.model.names import fold_name

UNIDENTIFIED = "no id"

# Given a column of the mirror and some values, the known entries that have one of them.
Lookup = Callable[[str, set[str]], list[UserEntry]]


def identify(source: str, read: Read, lookup: Lookup) -> tuple[dict[str, UserEntry], list[EntryProblem]]:
    """Return the read's users by id, and the entries that could not be told apart."""
    users: dict[str, UserEntry] = {}
    twins: dict[str, list[UserEntry]] = {}
    nameless: list[UserEntry] = []
    for entry in read.users:
        if not 0 < len(entry.id) <= LONGEST_ID:
            nameless.append(entry)
        elif entry.id in users or entry.id in read.unchanged:
            twins.setdefault(entry.id, []).append(entry)
        else:
            users[entry.id] = entry

    problems = _settle_twins(source, read, users, twins, lookup)
    problems += _keep_nameless(source, read, users, nameless, lookup)
    return users, problems


def _settle_twins(
    source: str, read: Read, users: dict[str, UserEntry], twins: dict[str, list[UserEntry]], lookup: Lookup
) -> list[EntryProblem]:
    """Of entries that share an id, keep the one at the known DN, or else the first by DN."""
    problems = []
    known = {entry.id: entry.key for entry in lookup("id", set(twins))}
    for entry_id, entries in twins.items():
        if entry_id in read.unchanged:
            keeper = known.get(entry_id, "")
        else:
            entries.append(users[entry_id])
            users[entry_id] = min(entries, key=lambda entry: (entry.key != known.get(entry.id), entry.key))
            keeper = users[entry_id].key
        reason = f"skipped: it has the same id as {keeper}"
        problems += [EntryProblem(source, "", UNIDENTIFIED, e.dn, reason) for e in entries if e.key != keeper]
    return problems


def _keep_nameless(
    source: str, read: Read, users: dict[str, UserEntry], nameless: list[UserEntry], lookup: Lookup
) -> list[EntryProblem]:
    """Keep the old record of a known user whose id cannot be read now. It can only be disabled.

    They must not be taken for a leaver. But the entry may be someone new, who must inherit nothing.
    """

    def unclaimed(column: str, values: set[str]) -> list[UserEntry]:
        return [e for e in lookup(column, values) if e.id not in users and e.id not in read.unchanged]

    by_key = {old.key: old for old in unclaimed("key", {entry.key for entry in nameless})}
    logins = {entry.login for entry in nameless if entry.login}
    by_login = {fold_name(old.login): old for old in unclaimed("login", logins)}
    problems = []
    for entry in nameless:
        reason = "skipped: it has no usable unique id"
        if old := by_key.get(entry.key) or by_login.get(fold_name(entry.login)):
            users[old.id] = replace(old, disabled=entry.disabled or old.disabled)
            reason = f"it has no usable unique id, so {old.login} stays as last read"
        problems.append(EntryProblem(source, "", UNIDENTIFIED, entry.dn, reason))
    return problems
