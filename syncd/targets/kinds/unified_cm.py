"""Cisco Unified CM: the memberships of its end users in its access control groups.

An account's id is its userid, and a group's id its uuid. A group lists application users in the same way as
end users. They are no accounts here, so the loop never sees them.

A comparison reads `listUser` and `listUserGroup`. `getUserGroup` reads a group's members before and after a
change, and has no pages. `updateUserGroup` is sent only the differences, never a whole member list. A group
that is renamed, here or there, is followed by its uuid and never renamed.
"""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from msgspec import Struct

from syncd.settings.targets import UnifiedCmSettings
from syncd.targets.kinds.axl import Axl, Fault, child, children, fits_xml, tag, text_of, uuid_of
from syncd.targets.model import Account, RefusedError, RemoteGroup, Target, TargetError
from syncd.targets.pace import Pace

_INACTIVE = "2"  # a user's `status`, once Unified CM's own LDAP sync no longer finds them
_MEMBERS = "<members><member><userId/></member></members><name/>"
_GROUPS_OF_USER = "<associatedGroups><userGroup><name/></userGroup></associatedGroups>"


class _Group(Struct):
    name: str
    members: dict[str, list[str]]  # by userid in lower case, each member as the group spells it
    has_list: bool = True  # an empty group may come with no <members> at all


def connect(settings: UnifiedCmSettings, pace: Pace) -> Target:
    return UnifiedCm(settings, pace)


class UnifiedCm:
    def __init__(self, settings: UnifiedCmSettings, pace: Pace) -> None:
        self._axl, self._own_name = Axl(settings, pace), (settings.user or "").lower()
        self._ids: dict[str, str] = {}  # by userid in lower case, the id that the loop knows
        self._has_listed = False
        self._end_users: set[str] = set()  # the userids, in lower case, that this push has seen to be such
        # By uuid, from one accepted change to the next, so that a large group is not read for each batch.
        self._changing: dict[str, _Group] = {}

    def close(self) -> None:
        self._axl.close()

    def accounts(self) -> Iterator[Account]:
        names = {}
        for user in self._axl.list_all("listUser", "user", "userid", "<status/>"):
            name = text_of(user, "userid")
            if name.lower() != self._own_name:
                names[name.lower()] = self._ids[name.lower()] = name
                yield self._read_account(user)
        self._ids, self._has_listed = names, True

    def groups(self) -> Iterator[RemoteGroup]:
        for group in self._axl.list_all("listUserGroup", "userGroup", "name"):
            yield RemoteGroup(uuid_of(group), text_of(group, "name"))

    def accounts_named(self, name: str) -> list[Account]:
        return [account] if (account := self.account(name)) else []

    def account(self, id_: str) -> Account | None:
        user = self._end_user(id_, "<status/>")
        return None if user is None else self._read_account(user)

    def members(self, group: RemoteGroup) -> set[str] | None:
        self._changing.pop(group.id, None)
        if (found := self._read(group)) is None:
            return None
        # The rest are application users, unless the list missed someone. With no list, this is only the
        # reading back of a change, and those whom it was for are known.
        if self._has_listed:
            for key in found.members.keys() - self._ids.keys():
                self.account(found.members[key][0])
        return {self._ids[key] for key in found.members if key in self._ids}

    def add_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        ids = [account.id for account in accounts]
        if found := self._before_change(group, ids):
            absent = [id_ for id_ in ids if id_.lower() not in found.members]
            for id_ in absent:
                # An id from an earlier push may be an application user's by now.
                if id_.lower() not in self._end_users and self._end_user(id_) is None:
                    raise RefusedError("it has no end user of this name")
            self._update(group, "addMembers", absent)
            found.members |= {id_.lower(): [id_] for id_ in absent}
            self._changing[group.id] = found

    def remove_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        ids = [account.id for account in accounts]
        if found := self._before_change(group, ids):
            present = [key for key in map(str.lower, ids) if key in found.members]
            for key in present:
                if len(found.members[key]) > 1 or not self._is_end_user_in(found, found.members[key][0]):
                    raise RefusedError("a member of this name is an application user, which is never removed")
            self._update(group, "removeMembers", [found.members.pop(key)[0] for key in present])
            self._changing[group.id] = found

    def _read_account(self, user: Element) -> Account:
        name = text_of(user, "userid")
        self._end_users.add(name.lower())
        is_active = user.findtext("{*}status") != _INACTIVE
        return Account(self._ids.setdefault(name.lower(), name), name, is_active)

    def _before_change(self, group: RemoteGroup, ids: Sequence[str]) -> _Group | None:
        """Cisco does not say what adding a member twice, or removing an absent one, does. So neither is sent.

        Nor does it say whether a refused request changes nothing, so after one the group is read again.
        """
        if not all(map(fits_xml, ids)):
            raise RefusedError("the name has a character that XML cannot carry")
        self._ids |= {id_.lower(): id_ for id_ in ids}
        found = self._changing.pop(group.id, None) or self._read(group)
        if found and not found.has_list:
            if any(self._is_end_user_in(found, id_) for id_ in ids):
                raise TargetError(f"its reply has no <members>, though the group '{group.name}' has some")
            found.has_list = True
        return found

    def _update(self, group: RemoteGroup, change: str, names: list[str]) -> None:
        if not names:
            return
        members = "".join(f"<member>{tag('userId', name)}</member>" for name in names)
        try:
            content = f"{tag('uuid', group.id)}<{change}>{members}</{change}>"
            self._axl.call("updateUserGroup", content, writes=True)
        except Fault as fault:
            if fault.is_about_the_data:
                raise RefusedError(f"{fault.text} (AXL error {fault.code})") from None
            raise

    def _read(self, group: RemoteGroup) -> _Group | None:
        element = self._axl.get("getUserGroup", "userGroup", tag("uuid", group.id), _MEMBERS)
        if element is None:
            return None
        if uuid_of(element) != group.id:
            raise TargetError(f"it was asked for the group '{group.name}', and gave another")
        if element.find("{*}members") is None:
            return _Group(text_of(element, "name"), {}, has_list=False)
        found = _Group(text_of(element, "name"), {})
        for member in children(child(element, "members"), "member"):
            name = text_of(member, "userId")
            found.members.setdefault(name.lower(), []).append(name)
        return found

    def _end_user(self, name: str, also: str = "") -> Element | None:
        """By getUser, because listUser would take % and _ for wildcards."""
        if name.lower() == self._own_name or not fits_xml(name):
            return None
        user = self._axl.get("getUser", "user", tag("userid", name), f"<userid/>{also}")
        if user is not None and text_of(user, "userid").lower() != name.lower():
            raise RefusedError("it was asked for one user, and gave another")
        return user

    def _is_end_user_in(self, group: _Group, name: str) -> bool:
        user = self._end_user(name, _GROUPS_OF_USER)
        if user is None or user.find("{*}associatedGroups") is None:  # an empty list may be left out
            return False
        groups = children(child(user, "associatedGroups"), "userGroup")
        return any(text_of(each, "name") == group.name for each in groups)
