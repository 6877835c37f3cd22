"""Cisco Unified CM: the memberships of its end users in its access control groups.

An account's id is its userid, and a group's id its uuid. A group lists application users in the same way as
end users. They are no accounts here, so the loop never sees them.
"""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from msgspec import Struct

from syncd.settings.targets import UnifiedCmSettings
from syncd.targets.kinds.axl import Axl, Fault, child, children, fits_xml, tag, text_of, uuid_of
from syncd.targets.model import Account, RefusedError, RemoteGroup, Target, TargetError

_MEMBERS = "<members><member><userId/></member></members><name/>"
_GROUPS_OF_USER = "<associatedGroups><userGroup><name/></userGroup></associatedGroups>"


class _Group(Struct):
    name: str
    members: dict[str, list[str]]  # by userid in lower case, each member as the group spells it


def connect(settings: UnifiedCmSettings) -> Target:
    return UnifiedCm(settings)


class UnifiedCm:
    def __init__(self, settings: UnifiedCmSettings) -> None:
        self._axl, self._own_name = Axl(settings), (settings.user or "").lower()
        self._ids: dict[str, str] = {}  # by userid in lower case, the id that the loop knows
        self._has_listed = False
        # By uuid, from one accepted change to the next, so that a large group is not read for each batch.
        self._changing: dict[str, _Group] = {}

    def close(self) -> None:
        self._axl.close()

    def accounts(self) -> list[Account]:
        names = [name for _, name in self._axl.list_all("listUser", "user", "userid")]
        self._ids = {name.lower(): name for name in names if name.lower() != self._own_name}
        self._has_listed = True
        return [Account(name, name) for name in names if name.lower() in self._ids]

    def groups(self) -> Iterator[RemoteGroup]:
        return (RemoteGroup(*row) for row in self._axl.list_all("listUserGroup", "userGroup", "name"))

    def accounts_named(self, name: str) -> list[Account]:
        return [account] if (account := self.account(name)) else []

    def account(self, id_: str) -> Account | None:
        if (user := self._end_user(id_)) is None:
            return None
        name = text_of(user, "userid")
        return Account(self._ids.setdefault(name.lower(), name), name)

    def members(self, group: RemoteGroup) -> set[str] | None:
        self._changing.pop(group.id, None)
        if (found := self._read(group)) is None:
            return None
        # The rest are application users, unless the list missed someone. With no list, this is only the
        # reading back of a change, and those whom it was for are known.
        for key in found.members.keys() - self._ids.keys() if self._has_listed else ():
            self.account(found.members[key][0])
        return {self._ids[key] for key in found.members if key in self._ids}

    def add_members(self, group: RemoteGroup, ids: Sequence[str]) -> None:
        if found := self._before_change(group, ids):
            absent = [id_ for id_ in ids if id_.lower() not in found.members]
            for id_ in absent if not self._has_listed else ():
                # The id is from an earlier push, and may be an application user's by now.
                if self._end_user(id_) is None:
                    raise RefusedError("it has no end user of this name")
            self._update(group, "addMembers", absent)
            found.members |= {id_.lower(): [id_] for id_ in absent}
            self._changing[group.id] = found

    def remove_members(self, group: RemoteGroup, ids: Sequence[str]) -> None:
        if found := self._before_change(group, ids):
            present = [key for key in map(str.lower, ids) if key in found.members]
            for key in present:
                if len(found.members[key]) > 1 or not self._is_end_user_in(found, found.members[key][0]):
                    raise RefusedError("a member of this name is an application user, which is never removed")
            self._update(group, "removeMembers", [found.members.pop(key)[0] for key in present])
            self._changing[group.id] = found

    def _before_change(self, group: RemoteGroup, ids: Sequence[str]) -> _Group | None:
        """Cisco does not say what adding a member twice, or removing an absent one, does. So neither is sent.

        Nor does it say whether a refused request changes nothing, so after one the group is read again.
        """
        if not all(map(fits_xml, ids)):
            raise RefusedError("the name has a character that XML cannot carry")
        self._ids |= {id_.lower(): id_ for id_ in ids}
        return self._changing.pop(group.id, None) or self._read(group)

    def _update(self, group: RemoteGroup, change: str, names: list[str]) -> None:
        if not names:
            return
        members = "".join(f"<member>{tag('userId', name)}</member>" for name in names)
        try:
            self._axl.call(
                "updateUserGroup", f"{tag('uuid', group.id)}<{change}>{members}</{change}>", repeatable=False
            )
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
        if (user := self._end_user(name, _GROUPS_OF_USER)) is None:
            return False
        groups = children(child(user, "associatedGroups"), "userGroup")
        return any(text_of(each, "name") == group.name for each in groups)
