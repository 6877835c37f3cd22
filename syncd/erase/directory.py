"""Erasing a person from what is kept of the directories: the mirror, and the remembered facts.

A directory may go on listing a deleted entry as a member or as a manager. That value is taken out of the
mirror, and the entry's digest stays, so that a read brings it back only once the entry is edited. A group
keeps a hash of the value, because whoever is next given that DN is a member, and may be restricted by it.
"""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection, Row, select

from syncd.directory.model.facts import AttributeValues, Fact, Members, NestedGroup, OldMemberName, of_group
from syncd.directory.model.records import BY_MEMBER_OF, UID_KEY, UserEntry, key_of_entry
from syncd.sync.policy import synced_policy
from syncd.sync.read.mirror import decode_group, decode_user
from syncd.sync.read.remembered import load_facts
from syncd.sync.read.source_state import load_states
from syncd_mappings.conditions import OnAttribute, leaves
from syncd_mappings.dn import fold_value
from syncd_store.db import tables
from syncd_store.db.bulk import among, to_json
from syncd_store.erase import rows
from syncd_store.erase.erased import mask
from syncd_store.erase.names import Names
from syncd_store.erase.versions import OWN_FIELDS
from syncd_store.mirror import GROUPS, USERS
from syncd_store.model.names import fold_name

_encode = msgspec.msgpack.Encoder().encode
_decode_fact = msgspec.json.Decoder(Fact).decode
_GROUPS_AT_ONCE = 10  # one can list everybody


class Mention(Struct, frozen=True):
    """This is an entry of a directory that still names the person."""

    source: str
    dn: str
    attribute: str
    decides_access: bool = False  # so taking it out of the mirror could change someone's access


def sources_showing(db: Connection, names: Names) -> list[tuple[str, str]]:
    """Return the source and id of each entry in the mirror that was once the person's."""
    query = select(USERS.c.source, USERS.c.id).where(among(db, USERS.c.id, names.entry_ids))
    return list(db.execute(query).tuples())


def names_in_use(db: Connection, names: Names) -> set[str]:
    """Return those of the person's logins and DNs by which a directory now knows another entry."""
    logins = {fold_name(login): login for login in names.logins}
    uids = {UID_KEY + fold_value(login): login for login in names.logins}
    keys = set(map(key_of_entry, names.dns))
    found: set[str] = set()
    query = select(USERS.c.key, USERS.c.login, USERS.c.links).execution_options(yield_per=1000)
    for key, login, links in db.execute(query):
        if key in keys:
            found.update(dn for dn in names.dns if key_of_entry(dn) == key)
        if fold_name(login) in logins:
            found.add(login)
        found.update(uids[link] for link in links.split("\n") if link in uids)
    return found


def listed_dns(db: Connection) -> Iterator[str]:
    """Yield each DN that the directories give as a manager or a member."""
    yield from db.scalars(
        select(USERS.c.manager_key).where(USERS.c.manager_key.is_not(None)).distinct()
    ).all()
    for row in rows.scan(db, GROUPS, _GROUPS_AT_ONCE):
        yield from decode_group(row.entry).member_keys()


def group_names(db: Connection, names: Names) -> Iterator[str]:
    """Yield the names of the directories' groups. One that is just the login is the person's own group."""
    for row in rows.scan(db, GROUPS, _GROUPS_AT_ONCE):
        dn = decode_group(row.entry).dn
        name = dn.partition(",")[0].partition("=")[2]
        yield from (dn,) if name in names.logins else (dn, name)


class Directories:
    """Make it inside a transaction, and while no sync can run."""

    def __init__(self, db: Connection, names: Names) -> None:
        self._db, self._names = db, names
        self._policy, self._states = synced_policy(db), load_states(db)
        facts = [fact for source in self._states for fact in load_facts(db, source)]
        in_use = set(map(fold_name, names_in_use(db, names)))
        keys = {key_of_entry(dn) for dn in names.dns if fold_name(dn) not in in_use}
        keys |= {UID_KEY + fold_value(login) for login in names.logins if fold_name(login) not in in_use}
        # A list may mean another user by a DN that both have had.
        old_names = (fact for fact in facts if isinstance(fact, OldMemberName))
        self.keys = keys - {fact.values[0] for fact in old_names if not self.is_their_id(fact.member[1])}

    def is_their_id(self, entry_id: str) -> bool:
        return entry_id in self._names.entry_ids and fold_name(entry_id) not in self._names.shared

    def _names_them(self, value: str) -> bool:
        if "=" in value:
            return self._names.telling_words.may_be_in(value) and key_of_entry(value) in self.keys
        return self._names.is_dn_or_address(value)

    def _attributes_naming_them(self, row: Row[Any]) -> tuple[UserEntry | None, list[str]]:
        is_report = row.manager_key in self.keys
        if not (is_report or self._names.telling_words.may_be_in(row.entry.decode(errors="replace"))):
            return None, []
        entry = decode_user(row.entry)
        found = [name for name, values in entry.attributes.items() if any(map(self._names_them, values))]
        if found and self._policy:
            fields = self._policy.fields(self._states[row.source].kind)
            own = {name for field in OWN_FIELDS for name in fields.get(field, ())}
            found = [name for name in found if name not in own]
        return entry, found

    def _listed_keys(self, row: Row[Any]) -> set[str]:
        if not any(key.encode() in row.entry for key in self.keys):
            return set()
        return self.keys.intersection(decode_group(row.entry).member_keys())

    def mentions(self, own_sources: set[str]) -> Iterator[Mention]:
        rules = self._policy.rules.rules if self._policy else ()
        conditions = (leaf for rule in rules for leaf, _ in leaves(rule.when))
        tested = {leaf.name for leaf in conditions if isinstance(leaf, OnAttribute)}
        for row in rows.scan(self._db, USERS):
            entry, attributes = self._attributes_naming_them(row)
            for name in attributes:
                assert entry is not None
                yield Mention(row.source, entry.dn, name, decides_access=name in tested)
        for row in rows.scan(self._db, GROUPS, _GROUPS_AT_ONCE):
            if keys := self._listed_keys(row):
                # Only a group's own source gives it back the member when the DN is used again.
                is_foreign = row.source not in own_sources and not all(k.startswith(UID_KEY) for k in keys)
                yield Mention(row.source, decode_group(row.entry).dn, "member", decides_access=is_foreign)

    def remembered_mentions(self) -> Iterator[Mention]:
        """Yield the values that have vanished from others' entries, and that still restrict them."""
        for source in self._states:
            for fact in load_facts(self._db, source):
                is_in_force = isinstance(fact, AttributeValues) and not (fact.unused or fact.entry_gone)
                if is_in_force and any(map(self._names_them, fact.values)):
                    yield Mention(source, fact.dn, fact.attribute, decides_access=True)

    def rewrite(self) -> None:
        """Call it outside a transaction."""
        rows.rewrite(self._db, USERS, ["source", "id"], self._user)
        rows.rewrite(self._db, GROUPS, ["source", "id"], self._group, _GROUPS_AT_ONCE)
        rows.rewrite(self._db, tables.vanished, ["source", "entry_id", "document"], self._fact)

    def _user(self, row: Row[Any]) -> dict[str, Any]:
        entry, names = self._attributes_naming_them(row)
        if entry is None or not names:
            return {}
        attributes = dict(entry.attributes)
        for name in names:
            attributes[name] = tuple(value for value in attributes[name] if not self._names_them(value))
        attributes = {name: values for name, values in attributes.items() if values}
        return {
            "entry": _encode(replace(entry, attributes=attributes)),
            "manager_key": None if row.manager_key in self.keys else row.manager_key,
        }

    def _group(self, row: Row[Any]) -> dict[str, Any]:
        old = group = decode_group(row.entry)
        if listed := self._listed_keys(row):
            group = replace(group, members="\n".join(k for k in group.member_keys() if k not in listed))
            if group.member_attributes != BY_MEMBER_OF:  # such a group lists nobody itself
                group = replace(group, erased_members=(*group.erased_members, *sorted(map(mask, listed))))
        group = replace(group, problems=tuple(map(self._names.prose, group.problems)))
        return {} if group == old else {"entry": _encode(group)}

    def _fact(self, row: Row[Any]) -> dict[str, Any] | rows.Fate:
        if not self._names.telling_words.may_be_in(row.document):
            return {}
        old = fact = _decode_fact(row.document)
        if not of_group(fact) and self.is_their_id(fact.entry_id):
            return rows.Fate.DELETE  # the facts of an entry that is gone restrict nobody else
        if isinstance(fact, OldMemberName) and self.is_their_id(fact.member[1]):
            return rows.Fate.DELETE
        values = fact.values
        if isinstance(fact, AttributeValues):
            values = tuple(value for value in values if not self._names_them(value))
        elif isinstance(fact, Members | NestedGroup):
            values = tuple(key for key in values if key not in self.keys)
        # The fact also says that the list is hidden, which restricts others, so it must not become empty.
        if fact.values and not values:
            values = (f"cn={self._names.pseudonym}",)
        approved_for = tuple(pair for pair in fact.approved_for if not self.is_their_id(pair[0]))
        fact = replace(fact, values=values, approved_for=approved_for)
        return {} if fact == old else {"document": to_json(fact)}
