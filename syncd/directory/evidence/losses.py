"""What an entry showed before and does not show now, of the things that restrictions rest on."""

import time
from collections.abc import Iterator

from msgspec.structs import replace

from syncd.directory.changes.computed_attributes import is_computed
from syncd.directory.changes.cursor import Watch
from syncd.directory.evidence.picture import Entry, Picture
from syncd.directory.model.account_state import disables, not_started
from syncd.directory.model.kinds import KINDS
from syncd.directory.model.records import (
    GID_KEY,
    UID_KEY,
    GroupEntry,
    UserEntry,
    Vanished,
    group_id,
    is_dn_key,
)
from syncd_mappings.dn import DnError, domain_of, fold_value, normalize

_DAMAGED = "\ufffd"  # what the reader puts in place of bytes that are not UTF-8


def shows(entry: Entry, loss: Vanished) -> bool:
    """Whether the entry shows the attribute that this loss is of, with any value."""
    if isinstance(entry, GroupEntry):
        if loss.what == "group number":
            return any(alias.startswith(loss.values[0][: len(GID_KEY)]) for alias in entry.aliases)
        return loss.attribute in entry.member_attributes
    if loss.what == "primary group":
        return bool(entry.primary)
    return loss.attribute in (entry.state_attributes if loss.what == "state" else entry.attributes)


def user_losses(old: UserEntry, new: UserEntry, watch: Watch, picture: Picture) -> Iterator[Vanished]:
    for name in watch.attributes:
        if (values := old.attributes.get(name)) and values != new.attributes.get(name):
            earlier = Vanished("attribute", new.id, new.dn, name, values, old.stamp)
            if loss := _attribute_loss(earlier, new, watch, picture):
                yield loss
    kind = KINDS[picture.read.kind]
    why = old.disabled or not_started(old, time.time())
    if why or old.expires_at or (kind.every_user_has_state and old.state_attributes):
        for name in old.state_attributes or _guessed_state_attributes(old, new, kind.state):
            disabled = why if name in why.lower() else ""
            expires_at = None if disables(name) else old.expires_at
            if name not in new.state_attributes and (disabled or expires_at or kind.every_user_has_state):
                yield Vanished(
                    "state", new.id, new.dn, name, (), old.stamp, disabled=disabled, expires_at=expires_at
                )
    if watch.groups and old.primary and not new.primary:
        name = "gidnumber" if old.primary[0].startswith(GID_KEY) else "primarygroupid"
        yield Vanished("primary group", new.id, new.dn, name, old.primary, old.stamp)


def group_losses(old: GroupEntry, new: GroupEntry, picture: Picture) -> Iterator[Vanished]:
    for alias in old.aliases:
        name = "gidnumber" if alias.startswith(GID_KEY) else "objectsid"
        loss = Vanished("group number", group_id(new), new.dn, name, (alias,), old.stamp)
        if not shows(new, loss):
            yield loss
    if old.members == new.members:
        return
    keys = sorted(set(old.member_keys()).difference(new.member_keys()))
    # Nobody took them out of a list that can no longer be parsed.
    new_problems = set(new.problems).difference(old.problems)
    unreadable = any(text.startswith(("member", "uniquemember", "the member")) for text in new_problems)
    # A mirror from 0.1.0 does not say which attribute listed the members.
    for name in old.member_attributes or ("member", "memberuid"):
        if name != "memberurl":
            own = tuple(key for key in keys if key.startswith(UID_KEY) == (name == "memberuid"))
            earlier = Vanished("members", group_id(new), new.dn, name, own, old.stamp, unreadable=unreadable)
            if lost := _members_loss(earlier, new, picture, known_only=True):
                yield lost


def still_lost(loss: Vanished, entry: Entry, watch: Watch, picture: Picture) -> Vanished | None:
    """What remains of an earlier loss, now that the entry is as it is."""
    loss = replace(loss, dn=entry.dn, entry_gone=False)
    if loss.what == "attribute" and isinstance(entry, UserEntry):
        if loss.attribute in watch.attributes:
            return _attribute_loss(loss, entry, watch, picture)
        return None if set(loss.values) <= set(entry.attributes.get(loss.attribute, ())) else loss
    if loss.what == "members" and isinstance(entry, GroupEntry):
        return _members_loss(loss, entry, picture, known_only=shows(entry, loss))
    return None if shows(entry, loss) else loss


def _attribute_loss(earlier: Vanished, user: UserEntry, watch: Watch, picture: Picture) -> Vanished | None:
    values = user.attributes.get(earlier.attribute)
    if not values:
        return replace(earlier, partly=False)
    shown = set(map(fold_value, values))
    matters = watch.attributes[earlier.attribute]
    lost = tuple(value for value in earlier.values if fold_value(value) not in shown and matters(value))
    if not lost:
        return None
    loss = replace(earlier, values=lost, partly=True)
    if any(_DAMAGED in value for value in values) or any(
        _was_rewritten(loss, v, user, picture) for v in lost
    ):
        return replace(loss, unreadable=True)
    if earlier.unreadable:
        return loss if user.stamp == loss.stamp else None
    # A value that took the place of the old one is evidence in itself.
    was_replaced = not earlier.partly and not shown <= set(map(fold_value, earlier.values))
    return None if was_replaced else loss


def _was_rewritten(loss: Vanished, value: str, user: UserEntry, picture: Picture) -> bool:
    """A DN in a value changes when what it names is renamed, and nobody has edited the user."""
    try:
        key = normalize(value)
    except DnError:
        return False
    if is_computed(loss.attribute):
        return key in picture.moved_group_keys
    return bool(user.stamp) and user.stamp == loss.stamp


def _members_loss(
    earlier: Vanished, group: GroupEntry, picture: Picture, *, known_only: bool
) -> Vanished | None:
    listed = set(group.member_keys())
    keys = set(earlier.values) - listed
    if keys and known_only:
        # A server also drops or rewrites a value when the member is deleted or renamed.
        members = picture.formerly_at(keys)
        keys = {
            key
            for key in keys
            if not is_dn_key(key)
            or domain_of(key) != domain_of(group.key)  # another source's, which this read does not know
            or (key in members and not _lists(group, listed, members[key]))
        }
    return replace(earlier, values=tuple(sorted(keys)), partly=shows(group, earlier)) if keys else None


def _lists(group: GroupEntry, listed: set[str], member: Entry) -> bool:
    is_primary = isinstance(member, UserEntry) and any(key in group.aliases for key in member.primary)
    return is_primary or not listed.isdisjoint((member.key, *member.aliases))


def _guessed_state_attributes(old: UserEntry, new: UserEntry, names: tuple[str, ...]) -> list[str]:
    """For a mirror from 0.1.0, which does not say which attributes gave the state."""
    lost_expiry = old.expires_at is not None and all(map(disables, new.state_attributes))
    read_then = {"accountexpires", "shadowexpire", "pwdendtime"}.intersection(names)
    read_then = read_then or {"krbprincipalexpiration"}  # FreeIPA
    return [name for name in names if name in old.disabled.lower() or (lost_expiry and name in read_then)]
