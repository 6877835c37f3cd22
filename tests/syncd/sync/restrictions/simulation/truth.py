"""The whole truth about the directories, and what of it is hidden from syncd's account.

A *fact* is a pair of an entry's key and an attribute, such as `("e7", "employeeType")`. A *world* maps facts
to values. A list of members is one fact, whose value is a set of keys. Dates are hours since the life began.
"""

from dataclasses import dataclass, field

TYPE, TITLE = "employeeType", "title"
LAST_DAY = "carLicense"  # read by a rule; every schema has this attribute, and it takes any text
LOCK, START, EXPIRY = "pwdAccountLockedTime", "pwdStartTime", "pwdEndTime"
ACCOUNT_STATE = (LOCK, START, EXPIRY)
VALUES = (TYPE, TITLE, LAST_DAY, *ACCOUNT_STATE)
DN, MEMBER = "dn", "member"
USER_OUS, GROUP_OUS = ("people", "branch", "agency", "disabled"), ("groups", "teams")


@dataclass(frozen=True)
class Source:
    """What a source's server does, and what it lets a reader find out."""

    name: str
    base: str
    refint: bool
    confirms: tuple = ()  # the attributes whose absence the server can confirm
    stamps: bool = True
    always_read_whole: bool = False
    always_swept: bool = False
    active_directory: bool = False


@dataclass
class Entry:
    key: str
    source: Source
    name: str
    ou: str
    values: dict = field(default_factory=dict)
    members: dict | None = None  # of a group: each member's key, and the DN by which the list names it
    edits: int = 0
    mendings: int = 0  # by refint
    generation: int = 0  # a rebuilt server gives the entry another id

    @property
    def is_group(self):
        return self.members is not None

    @property
    def dn(self):
        naming = "cn" if self.is_group or self.source.active_directory else "uid"
        return f"{naming}={self.name},ou={self.ou},{self.source.base}"

    @property
    def attributes(self):
        return (DN, MEMBER) if self.is_group else (DN, *VALUES)

    def value(self, attribute):
        if attribute == DN:
            return self.dn
        if attribute == MEMBER:
            return frozenset(self.members) or None
        return self.values.get(attribute)

    def __str__(self):
        return self.name if self.source.name == "corp" else f"{self.name} of {self.source.name}"


@dataclass(frozen=True)
class Hiding:
    """An attribute, or with none the entries themselves, in a source, one of its OUs or one entry."""

    source: Source
    attribute: str | None = None
    ou: str | None = None
    key: str | None = None

    def covers(self, entry):
        return entry.source == self.source and self.ou in (None, entry.ou) and self.key in (None, entry.key)


class Truth:
    def __init__(self, sources):
        self.sources = sources
        self.entries = {}
        self.hidings = []
        self.hour = 0
        self.predecessors = {}  # for a user who was deleted and added again, the key of the old entry
        self._last_number = 0

    def number(self):
        self._last_number += 1
        return self._last_number

    def users(self):
        return [entry for entry in self.entries.values() if not entry.is_group]

    def groups(self):
        return [entry for entry in self.entries.values() if entry.is_group]

    def group(self, name, source):
        return next((g for g in self.groups() if (g.name, g.source) == (name, source)), None)

    def groups_listing(self, entry):
        return [group for group in self.groups() if entry.key in group.members]

    def members(self, group):
        return [self.entries[key] for key in group.members if key in self.entries]

    def world(self):
        return {(e.key, name): e.value(name) for e in self.entries.values() for name in e.attributes}

    def old_dns(self):
        """Return the pairs of a group's key and a member's, where the list names the member by an old DN."""
        return {(g.key, m.key) for g in self.groups() for m in self.members(g) if g.members[m.key] != m.dn}

    def in_sight(self, entry):
        return not any(each.attribute is None and each.covers(entry) for each in self.hidings)

    def shows(self, entry, attribute):
        return not any(each.attribute in (None, attribute) and each.covers(entry) for each in self.hidings)

    def add_user(self, source, name, ou, values):
        return self._add(source, name, ou, values={k: v for k, v in values.items() if v is not None})

    def add_group(self, source, name, members, ou="groups"):
        return self._add(source, name, ou, members={member.key: member.dn for member in members})

    def set(self, user, attribute, value):
        user.values.pop(attribute, None)
        if value is not None:
            user.values[attribute] = value
        user.edits += 1

    def join(self, group, member):
        group.members[member.key] = member.dn
        group.edits += 1

    def leave(self, group, member):
        del group.members[member.key]
        group.edits += 1

    def rewrite(self, entry):
        """Write the entry again as it should be, which also corrects the old DNs in a list."""
        if entry.is_group:
            entry.members = {member.key: member.dn for member in self.members(entry)}
        entry.edits += 1

    def relocate(self, entry, name=None, ou=None):
        entry.name, entry.ou = name or entry.name, ou or entry.ou
        entry.edits += 1
        for group in self._mended_for(entry):
            group.members[entry.key] = entry.dn
            group.mendings += 1

    def delete(self, entry):
        for group in self._mended_for(entry):
            del group.members[entry.key]
            group.mendings += 1
        del self.entries[entry.key]
        self.hidings = [each for each in self.hidings if each.key != entry.key]

    def make_anew(self, old, list_again=True):
        """Delete an entry and add its like. A list that still has the DN now names the new entry."""
        listing = self.groups_listing(old)
        self.delete(old)
        if old.is_group:
            new = self.add_group(old.source, old.name, self.members(old), old.ou)
        else:
            new = self.add_user(old.source, old.name, old.ou, old.values)
            self.predecessors[new.key] = old.key
        for group in listing:
            if group.members.get(old.key) == new.dn:
                group.members[new.key] = group.members.pop(old.key)
            elif list_again:
                self.join(group, new)
        return new

    def _add(self, source, name, ou, **contents):
        entry = Entry(f"e{self.number()}", source, name, ou, **contents)
        self.entries[entry.key] = entry
        return entry

    def _mended_for(self, entry):
        return [g for g in self.groups_listing(entry) if g.source == entry.source and g.source.refint]
