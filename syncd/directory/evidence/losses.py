"""This module finds what an entry showed before and does not show now, of what restrictions rest on."""

from collections.abc import Iterator

from msgspec.structs import replace

from syncd.directory.changes.computed_attributes import is_computed
from syncd.directory.changes.cursor import Watch
from syncd.directory.evidence.before_and_after import BeforeAndAfter, Entry
from syncd.directory.model.account_state import states_of
from syncd.directory.model.facts import (
    SID_HISTORY,
    AccountState,
    AttributeValues,
    GroupNumber,
    Members,
    OldMemberName,
    PrimaryGroup,
    ReadFact,
    is_of_old_sids,
)
from syncd.directory.model.kinds import KINDS
from syncd.directory.model.records import GID_KEY, UID_KEY, GroupEntry, UserEntry, group_id, is_dn_key
from syncd_mappings.dn import DnError, domain_of, fold_value, normalize

_DAMAGED = "\ufffd"  # what the reader puts in place of bytes that are not UTF-8


def shows(entry: Entry, fact: ReadFact) -> bool:
    """Tell whether the entry shows the attribute that this fact is of, with any value."""
    if is_of_old_sids(fact):
        return bool(entry.old_sids)
    if isinstance(entry, GroupEntry):
        if isinstance(fact, GroupNumber):
            return any(alias.startswith(fact.values[0][: len(GID_KEY)]) for alias in entry.numbers())
        return fact.attribute in entry.member_attributes
    if isinstance(fact, PrimaryGroup):
        return bool(entry.primary)
    return fact.attribute in (entry.state_attributes if isinstance(fact, AccountState) else entry.attributes)


def user_losses(old: UserEntry, new: UserEntry, watch: Watch, entries: BeforeAndAfter) -> Iterator[ReadFact]:
    # The stamp of another entry, which this one has replaced, says nothing of it.
    stamp = old.stamp if old.id == new.id else b""
    for name in watch.attributes:
        values = old.attributes.get(name)
        if values and values != new.attributes.get(name):
            had = AttributeValues(new.id, new.dn, name, values, stamp)
            if lost := _lost_values(had, new, watch, entries):
                yield lost
    if old.state_attributes != new.state_attributes or not old.state_attributes:
        yield from lost_states(old, new, stamp, entries.read.kind)
    if watch.groups and old.primary and not new.primary:
        name = "gidnumber" if old.primary[0].startswith(GID_KEY) else "primarygroupid"
        yield PrimaryGroup(new.id, new.dn, name, old.primary, stamp)
    if watch.groups and old.old_sids and not new.old_sids:
        yield PrimaryGroup(new.id, new.dn, SID_HISTORY, old.old_sids, stamp)


def lost_states(old: UserEntry, new: UserEntry, stamp: bytes, kind: str) -> Iterator[AccountState]:
    """Each reason for which an account is inactive, now or later, is a fact of its own."""
    lost = {
        state.attribute: AccountState(
            new.id,
            new.dn,
            state.attribute,
            stamp=stamp,
            disabled=state.disabled,
            expires_at=state.expires_at,
            starts_at=state.starts_at,
        )
        for state in states_of(old, KINDS[kind].state, new.state_attributes)
    }
    if KINDS[kind].every_user_has_state:  # so even one that said nothing shows that the attribute is hidden
        for name in old.state_attributes:
            lost.setdefault(name, AccountState(new.id, new.dn, name, stamp=stamp))
    return (fact for name, fact in lost.items() if name not in new.state_attributes)


def group_losses(
    old: GroupEntry, new: GroupEntry, watch: Watch, entries: BeforeAndAfter
) -> Iterator[ReadFact]:
    if old.old_sids and not new.old_sids:
        yield GroupNumber(group_id(new), new.dn, SID_HISTORY, old.old_sids, old.stamp)
    for alias in old.numbers():
        name = "gidnumber" if alias.startswith(GID_KEY) else "objectsid"
        number = GroupNumber(group_id(new), new.dn, name, (alias,), old.stamp)
        if not shows(new, number):
            yield number
    if old.members == new.members:
        return
    keys = sorted(set(old.member_keys()).difference(new.member_keys()))
    # Nobody took them out of a list that can no longer be parsed.
    unreadable = new.has_unreadable_members and not set(new.problems).issubset(old.problems)
    # A mirror from 0.1.0 does not say which attribute listed the members.
    for name in old.member_attributes or ("member", "memberuid"):
        if name != "memberurl":
            own = tuple(key for key in keys if key.startswith(UID_KEY) == (name == "memberuid"))
            had = Members(group_id(new), new.dn, name, own, old.stamp, unreadable=unreadable)
            if lost := _lost_members(had, new, watch, entries, known_only=True):
                yield lost


def still_lost(fact: ReadFact, entry: Entry, watch: Watch, entries: BeforeAndAfter) -> ReadFact | None:
    """Return what remains of a remembered fact, now that the entry is as it is."""
    fact = replace(fact, dn=entry.dn, entry_gone=False)
    if isinstance(entry, UserEntry):
        fact = replace(fact, entry_id=entry.id)  # which may have replaced the one that the fact was of
    if isinstance(fact, AttributeValues) and isinstance(entry, UserEntry):
        if fact.attribute in watch.attributes:
            return _lost_values(fact, entry, watch, entries)
        return None if set(fact.values) <= set(entry.attributes.get(fact.attribute, ())) else fact
    if isinstance(fact, Members) and isinstance(entry, GroupEntry):
        return _lost_members(fact, entry, watch, entries, known_only=shows(entry, fact))
    return None if shows(entry, fact) else fact


def _lost_values(
    had: AttributeValues, user: UserEntry, watch: Watch, entries: BeforeAndAfter
) -> AttributeValues | None:
    values = user.attributes.get(had.attribute)
    if not values:
        return replace(had, partly=False)
    shown = set(map(fold_value, values))
    matters = watch.attributes[had.attribute]
    lost = tuple(value for value in had.values if fold_value(value) not in shown and matters(value))
    if not lost:
        return None
    fact = replace(had, values=lost, partly=True)
    is_damaged = any(_DAMAGED in value for value in values)
    if is_damaged or any(_was_rewritten(fact, value, user, entries) for value in lost):
        return replace(fact, unreadable=True)
    if had.unreadable:
        return fact if user.stamp == fact.stamp else None
    # A value that took the place of the old one is evidence in itself.
    was_replaced = not had.partly and not shown <= set(map(fold_value, had.values))
    return None if was_replaced else fact


def _was_rewritten(fact: AttributeValues, value: str, user: UserEntry, entries: BeforeAndAfter) -> bool:
    """A DN in a value changes when what it names is renamed, and nobody has edited the user."""
    try:
        key = normalize(value)
    except DnError:
        return False
    if is_computed(fact.attribute):
        return key in entries.moved_group_keys
    return bool(user.stamp) and user.stamp == fact.stamp


def _lost_members(
    had: Members, group: GroupEntry, watch: Watch, entries: BeforeAndAfter, *, known_only: bool
) -> Members | None:
    """With `known_only`, leave out the keys that a server drops or rewrites when a member goes or moves."""
    listed = set(group.member_keys())
    keys = set(had.values) - listed
    if keys and known_only:
        members = entries.formerly_at(keys) | _by_old_names(had.entry_id, keys, watch, entries)
        if not shows(group, had):  # its members may have been out of sight until this very read
            members = entries.arrived_at(keys) | members
        keys = {
            key
            for key in keys
            if not is_dn_key(key)
            or domain_of(key) != domain_of(group.key)  # another source's, which this read does not know
            or (key in members and not _lists(group, listed, members[key]))
        }
        if keys and not shows(group, had):  # a member who was out of sight already may yet come back
            keys |= entries.led_nowhere(set(had.values) - listed)
    return replace(had, values=tuple(sorted(keys)), partly=shows(group, had)) if keys else None


def _by_old_names(group: str, keys: set[str], watch: Watch, entries: BeforeAndAfter) -> dict[str, Entry]:
    """Return the members whom the group listed by these keys although they had been renamed."""
    ids = {
        fact.values[0]: fact.member[1]
        for fact in watch.remembered
        if isinstance(fact, OldMemberName) and fact.entry_id == group and fact.values[0] in keys
    }
    found: dict[str, Entry] = {**entries.users(list(ids.values())), **entries.groups(list(ids.values()))}
    return {key: found[id_] for key, id_ in ids.items() if id_ in found}


def _lists(group: GroupEntry, listed: set[str], member: Entry) -> bool:
    is_primary = isinstance(member, UserEntry) and any(key in group.aliases for key in member.primary)
    return is_primary or not listed.isdisjoint((member.key, *member.aliases))
