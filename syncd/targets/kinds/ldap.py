"""Groups in one OU of a directory. An account is a DN, and its `external_id` says whose entry has that now.

Suppose that ann leaves, and her entry is moved to `ou=former` before syncd knows. Active Directory then lists
her by the new DN, and OpenLDAP without refint by the old one. So her entry is looked up by its id, and both
values are removed. Until neither is listed, `members` shows her under the DN that the push knows.

OpenLDAP allows no empty `groupOfNames`, so a group there also lists the empty DN. A group that was there
already keeps its classes and its other attributes.
"""

import hashlib
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from syncd.directory.model.records import DirectoryError, is_dn_key, key_of_entry
from syncd.directory.protocol.errors import INSUFFICIENT_ACCESS, NO_SUCH_OBJECT, describe
from syncd.directory.protocol.replies import LdapResult
from syncd.settings.target_ldap import LdapSettings
from syncd.targets.kinds.ldap_connection import (
    ADD,
    DELETE,
    REPLACE,
    Change,
    WritingConnection,
    in_a_target_s_words,
    parent_of,
)
from syncd.targets.kinds.ldap_entries import Entries, Group
from syncd.targets.model import Account, GroupGoneError, RefusedError, RemoteGroup, TargetError
from syncd.targets.pace import Pace

_NO_SUCH_VALUE, _VALUE_EXISTS, _UNWILLING, _CLASS_VIOLATION, _ENTRY_EXISTS = 16, 20, 53, 65, 68
# Active Directory answers 53 for an absent member and 68 for a present one, where others answer 16 and 20.
_CHANGED_MEANWHILE = (_NO_SUCH_VALUE, _VALUE_EXISTS, NO_SUCH_OBJECT, _UNWILLING, _ENTRY_EXISTS)
_CANNOT_WRITE_NOW = {
    10: "the server is a read-only replica",
    51: "the server is busy",
    52: "it is unavailable",
}
_ADVICE = {
    INSUFFICIENT_ACCESS: "let bind_dn write the groups under base_dn",
    _CLASS_VIOLATION: "the group's classes must allow `member`, which posixGroup alone does not",
}
_TRIES = 3
# OpenLDAP's groupOfNames must have a member. This one stays, so that refint never has to invent another.
_PLACEHOLDER = b""
_NOT_IN_A_WINDOWS_NAME = re.compile(r'["/\\\[\]:;|=,+*?<>@\x00-\x1f]|[. ]$')
_LONGEST_WINDOWS_NAME = 64


def connect(settings: LdapSettings, pace: Pace) -> "Ldap":
    return Ldap(settings, pace)


class Ldap:
    def __init__(self, settings: LdapSettings, pace: Pace) -> None:
        self._settings, self._pace = settings, pace
        self._one_at_a_time = threading.Lock()
        self._open: tuple[WritingConnection, Entries] | None = None
        self._listed: dict[str, bytes] = {}  # by key, each value that a group has shown
        self._leaving: dict[str, dict[str, str]] = defaultdict(dict)  # by group and account: the entry's id
        self._out_of_sight: dict[str, set[str]] = defaultdict(set)  # by group, who may be in it under any DN

    def close(self) -> None:
        if self._open:
            self._open[0].close()
        self._open = None

    @contextmanager
    def session(self) -> Iterator[tuple[WritingConnection, Entries]]:
        with self._one_at_a_time:
            try:
                self._open = self._open or self._sign_in()
                yield self._open
            except RefusedError:
                raise
            except BaseException as error:
                self.close()  # a reply may be half read
                if isinstance(error, DirectoryError):
                    raise TargetError(in_a_target_s_words(error)) from None
                raise

    def _sign_in(self) -> tuple[WritingConnection, Entries]:
        connection = WritingConnection(self._settings, self._pace)
        try:
            connection.sign_in()
            return connection, Entries(connection, self._settings)
        except BaseException:
            connection.close()
            raise

    def accounts(self) -> list[Account]:
        with self.session() as (_, entries):
            return entries.accounts()

    def accounts_named(self, name: str) -> list[Account]:
        with self.session() as (_, entries):
            found = entries.account_at(name)
        if found is None and (not name.isascii() or "ss" in name):
            # A key spells ß as ss, and not every server takes the two for one.
            raise RefusedError("the server may spell this DN in another way")
        return [found] if found else []

    def account(self, id_: str) -> Account | None:
        if not is_dn_key(id_):
            return None
        with self.session() as (_, entries):
            spelled = self._listed.get(id_)
            found = entries.account_at(spelled.decode(errors="replace") if spelled else id_)
        if found is None and spelled:
            return Account(id_, id_, active=False)
        return found

    def groups(self) -> list[RemoteGroup]:
        with self.session() as (_, entries):
            return entries.groups()

    def members(self, group: RemoteGroup) -> set[str] | None:
        with self.session() as (_, entries):
            leaving = self._leaving[group.id]
            # Before and after, since an entry may move just as the group is read.
            before = entries.dns_of(leaving.values())
            found = entries.group(group.id)
            if found is None:
                return None
            after = entries.dns_of(leaving.values())
            for account_id, entry_id in list(leaving.items()):
                dns = before.get(entry_id, []) + after.get(entry_id, [])
                if found.values.keys().isdisjoint(map(key_of_entry, dns)):
                    del leaving[account_id]
            self._listed.update((key, values[0][1]) for key, values in found.values.items())
            return {*found.values, *leaving, *self._out_of_sight[group.id]}

    def add_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        def changes(found: Group, dns: dict[str, list[str]]) -> list[Change]:
            new = []
            for account in accounts:
                own = [dn for dn in dns.get(account.external_id, ()) if key_of_entry(dn) == account.id]
                if not own:
                    raise RefusedError("their entry no longer has this DN, or bind_dn cannot read its id")
                if account.id not in found.values:
                    new.append(own[0].encode())
            return [(ADD, found.attribute, new)] if new else []

        self._change(group, accounts, changes)
        added = {account.external_id for account in accounts}
        self._leaving[group.id] = {k: id_ for k, id_ in self._leaving[group.id].items() if id_ not in added}

    def remove_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        def changes(found: Group, dns: dict[str, list[str]]) -> list[Change]:
            keys = {account.id for account in accounts}
            keys.update(key_of_entry(dn) for some in dns.values() for dn in some)
            listed: dict[str, list[bytes]] = defaultdict(list)
            for key in sorted(keys & found.values.keys()):
                for attribute, value in found.values[key]:
                    listed[attribute].append(value)
            return [(DELETE, attribute, values) for attribute, values in listed.items()]

        self._leaving[group.id].update((each.id, each.external_id) for each in accounts if each.external_id)
        before = self._change(group, accounts, changes)
        if not (before.values or before.has_placeholder):
            self._require_that_none_is_hidden(before, accounts)
        self._require_that_none_is_out_of_sight(group, before, accounts)

    def _require_that_none_is_out_of_sight(
        self, group: RemoteGroup, before: Group, accounts: Sequence[Account]
    ) -> None:
        """An entry that cannot be found was deleted, or was moved to where bind_dn cannot read."""
        unlisted = [each for each in accounts if each.external_id and each.id not in before.values]
        if not unlisted:
            return
        with self.session() as (_, entries):
            found = entries.dns_of([each.external_id for each in unlisted])
            lost = [each.id for each in unlisted if each.external_id not in found]
            # What may be read is decided by OU, so one member stands for all in theirs.
            one_in_each_ou = {parent_of(key): key for key in before.values if is_dn_key(key)} if lost else {}
            spelled = (before.values[key][0][1].decode(errors="replace") for key in one_in_each_ou.values())
            unreadable = next((dn for dn in spelled if entries.account_at(dn) is None), None)
        if unreadable:
            self._out_of_sight[group.id].update(lost)
            raise RefusedError(
                f"they may still be a member as {unreadable!r}, which bind_dn cannot read; "
                "let it read there, or remove that member"
            )

    def _change(
        self,
        group: RemoteGroup,
        accounts: Sequence[Account],
        changes_for: Callable[[Group, dict[str, list[str]]], list[Change]],
    ) -> Group:
        """Send only what differs, since one value too many fails the whole request. Return what was read."""
        with self.session() as (connection, entries):
            for _ in range(_TRIES):
                found = _existing(entries, group)
                changes = changes_for(found, entries.dns_of([each.external_id for each in accounts]))
                if not changes:
                    return found
                result = connection.modify(found.dn, changes)
                if result.code == _CLASS_VIOLATION and changes[0][0] == DELETE:
                    result = connection.modify(found.dn, [(ADD, found.attribute, [_PLACEHOLDER]), *changes])
                if result.code not in _CHANGED_MEANWHILE:
                    break
            require_success(result)
            return found

    def _require_that_none_is_hidden(self, group: Group, accounts: Sequence[Account]) -> None:
        """A group whose members may not be read looks empty, and that must not confirm a removal."""
        with self.session() as (connection, _):
            codes = {
                connection.modify(group.dn, [(DELETE, group.attribute, [account.id.encode()])]).code
                for account in accounts
            }
        if not codes.issubset(_CHANGED_MEANWHILE):
            raise TargetError(
                f"it may be hiding the members of {group.dn!r}; let bind_dn read and write them"
            )

    def create_group(self, name: str, external_id: str) -> RemoteGroup:
        dn = f"{_rdn(name)},{self._settings.base_dn}"
        with self.session() as (connection, entries):
            if "samaccountname" in entries.server.group_names:
                for windows_name in self._windows_names(name):
                    attributes = {"objectClass": [b"group"], "sAMAccountName": [windows_name.encode()]}
                    result = connection.add(dn, attributes)
                    if result.code != _ENTRY_EXISTS:
                        break
            else:
                attributes = {"objectClass": [b"top", b"groupOfNames"], "cn": [name.encode()]}
                result = connection.add(dn, attributes)
                if result.code == _CLASS_VIOLATION:
                    result = connection.add(dn, attributes | {"member": [_PLACEHOLDER]})
            require_success(result)
            return entries.group_at(dn)

    def rename_group(self, group: RemoteGroup, name: str) -> None:
        with self.session() as (connection, entries):
            found = _existing(entries, group)
            # This goes first, as a push that is cut short tries again only while the group has its old DN.
            if found.windows_name in self._windows_names(group.name):
                for windows_name in self._windows_names(name):
                    result = connection.modify(
                        found.dn, [(REPLACE, "sAMAccountName", [windows_name.encode()])]
                    )
                    if result.code != _ENTRY_EXISTS:
                        break
                require_success(result)
            require_success(connection.rename(found.dn, _rdn(name)))

    def delete_group(self, group: RemoteGroup) -> None:
        """Delete the scratch group of a trial. A push never deletes one."""
        with self.session() as (connection, entries):
            require_success(connection.delete(_existing(entries, group).dn))

    def _windows_names(self, name: str) -> tuple[str, str]:
        """Return a group's sAMAccountName, and another for when something in the domain has that one."""
        plain = _NOT_IN_A_WINDOWS_NAME.sub("_", name[:_LONGEST_WINDOWS_NAME])
        mark = "-" + hashlib.sha256(f"{name},{self._settings.ou}".encode()).hexdigest()[:6]
        return plain, plain[: _LONGEST_WINDOWS_NAME - len(mark)] + mark


def require_success(result: LdapResult) -> None:
    if why := _CANNOT_WRITE_NOW.get(result.code):
        raise TargetError(f"{why} ({describe(result)})")
    if result.code != 0:
        advice = f"; {_ADVICE[result.code]}" if result.code in _ADVICE else ""
        raise RefusedError(f"the server refused it ({describe(result)}){advice}")


def _existing(entries: Entries, group: RemoteGroup) -> Group:
    found = entries.group(group.id)
    if found is None:
        raise GroupGoneError(f"the group '{group.name}' is no longer under base_dn")
    return found


def _rdn(name: str) -> str:
    return "cn=" + re.sub(r'["+,;<=>\\#\x00-\x1f]|^ | $', lambda found: f"\\{ord(found[0]):02X}", name)
