"""Real servers and export files, which are made to hold the truth and to hide what it says is hidden."""

import uuid
from dataclasses import dataclass
from datetime import UTC, datetime

import ldap3

from tests.company import as_ldif
from tests.servers.directory import BASE_DN
from tests.servers.process import replace_text
from tests.servers.samba import DISABLED, NORMAL_ACCOUNT
from tests.servers.slapd import NO_MEMBER
from tests.syncd.sync.restrictions.simulation.truth import (
    EXPIRY,
    GROUP_OUS,
    LAST_DAY,
    LOCK,
    MEMBER,
    START,
    USER_OUS,
    VALUES,
    Hiding,
    Source,
)

OUS = (*USER_OUS, *GROUP_OUS)
SECONDS_FROM_1601_TO_1970 = 11_644_473_600


def _generalized(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y%m%d%H%M%SZ")


def _contents(entry, clock):
    """Return an entry's attributes as OpenLDAP has them. `mail` tells which entry a user of the store is."""
    edit = {"description": f"edit {entry.edits}"}
    if entry.is_group:
        return edit | {MEMBER: sorted(set(entry.members.values()))}
    values = {name: entry.values.get(name) for name in VALUES}
    for name in (LAST_DAY, START, EXPIRY):
        if values[name] is not None:
            values[name] = _generalized(clock.seconds_at(values[name]))
    values[LOCK] = "000001010000Z" if values[LOCK] else None
    return edit | values | {"mail": f"{entry.key}@corp.example"}


def _hidden_ous(truth, source):
    return [ou for ou in OUS if Hiding(source, ou=ou) in truth.hidings]


def _hidden_of(truth, entry):
    """Return the attributes that are hidden, or `[None]` if the entry itself is."""
    if not truth.in_sight(entry):
        return [None]
    return [name for name in entry.attributes if not truth.shows(entry, name)]


class Export:
    def __init__(self, path, clock, *, stamps, refint, name="corp", base=BASE_DN):
        self.path, self.clock = path, clock
        self.source = Source(name, base, refint, stamps=stamps, always_read_whole=True)

    def source_settings(self):
        return {"ldif": str(self.path)}

    def play(self, truth):
        base = self.source.base
        entries = {base: {"objectClass": "domain"}}
        for ou in OUS:
            if ou not in _hidden_ous(truth, self.source):
                entries[f"ou={ou},{base}"] = {"objectClass": "organizationalUnit", "ou": ou}
        for entry in truth.entries.values():
            if entry.source == self.source and truth.in_sight(entry):
                shown = {k: v for k, v in _contents(entry, self.clock).items() if truth.shows(entry, k)}
                entries[entry.dn] = self._frame(entry) | shown
        replace_text(self.path, as_ldif(entries))

    def _frame(self, entry):
        frame = {"entryUUID": str(uuid.uuid5(uuid.NAMESPACE_X500, f"{entry.key} {entry.generation}"))}
        if self.source.stamps:
            frame["modifyTimestamp"] = _generalized(self.clock.began + entry.edits + entry.mendings)
        if entry.is_group:
            return frame | {"objectClass": "groupOfNames", "cn": entry.name}
        return frame | {"objectClass": "inetOrgPerson", "uid": entry.name}


@dataclass
class _Written:
    dn: str
    contents: dict
    hidden: list


class _Server:
    """A server that is edited, one entry at a time, until it agrees with the truth."""

    def __init__(self, server, source, clock):
        self.server, self.source, self.clock = server, source, clock
        self._written = {}
        for ou in OUS:
            server.add_ou(ou)

    def play(self, truth):
        entries = {(e.key, e.generation): e for e in truth.entries.values() if e.source == self.source}
        for identity in [identity for identity in self._written if identity not in entries]:
            self._mend(self.server.delete(self._written.pop(identity).dn), None)
        for identity, written in self._written.items():
            if written.dn != entries[identity].dn:
                self._relocate(written, entries[identity])
        for identity, entry in entries.items():
            if identity not in self._written:
                self._written[identity] = self._add(entry)
        for identity, entry in entries.items():
            self._update(self._written[identity], entry)
        self._hide(truth, [(self._written[identity], entry) for identity, entry in entries.items()])
        if truth.hidings:
            self._check_what_the_reader_sees(truth, entries.values())

    def _add(self, entry):
        contents, ou = self._contents(entry), f"ou={entry.ou},{self.source.base}"
        if entry.is_group:
            self.server.add_group(entry.name, ou=ou)  # its members may not all be there yet
            return _Written(entry.dn, {}, [])
        self.server.add_user(entry.name, ou, **contents)
        return _Written(entry.dn, contents, [])

    def _update(self, written, entry):
        contents = self._contents(entry)
        if contents != written.contents:
            changes = {name: value for name, value in contents.items() if value or written.contents.get(name)}
            self.server.modify(entry.dn, **changes)
            written.contents = contents

    def _relocate(self, written, entry):
        dn = written.dn
        if dn.partition(",")[0] != entry.dn.partition(",")[0]:
            dn = self.server.rename(dn, entry.name)
        if dn != entry.dn:
            self.server.move(dn, entry.dn.partition(",")[2])
        self._mend(written.dn, entry.dn)
        written.dn = entry.dn

    def _mend(self, old, new):
        """Note what refint has done to the lists, so that they are not written again."""
        if not self.source.refint:
            return
        for written in self._written.values():
            members = written.contents.get(MEMBER, [])
            if old in members:
                written.contents[MEMBER] = sorted({*members, new} - {old, None})

    def _check_what_the_reader_sees(self, truth, entries):
        """The oracle relies on the access lists having exactly the effect that the truth says."""
        expected = {}
        for entry in filter(truth.in_sight, entries):
            hidden = {self._name(name) for name in _hidden_of(truth, entry)}
            expected[entry.dn] = {
                n.lower() for n, v in self._contents(entry).items() if v and n not in hidden
            }
        names = sorted({name for entry in entries for name in self._contents(entry)})
        search = "(|(objectClass=person)(objectClass=group)(objectClass=groupOfNames))"
        server = ldap3.Server(self.server.admin_url, get_info=ldap3.NONE)
        with ldap3.Connection(server, self.server.bind_dn, self.server.password, check_names=False) as reader:
            reader.search(self.source.base, search, attributes=names)
            found = {each["dn"].lower(): each["raw_attributes"] for each in reader.response}
        seen = {dn: {name.lower() for name, values in raw.items() if values} for dn, raw in found.items()}
        assert seen == expected, "the simulation's server does not hide what it should"

    def _name(self, attribute):
        return attribute


class OpenLdap(_Server):
    """With `generic`, syncd is not told what the server is, and so cannot ask it to confirm an absence."""

    def __init__(self, make_slapd, clock, *, refint, generic=False):
        # The administrator may edit cn=config, so that the access lists change with no restart.
        config = ["database config", f'rootdn "cn=admin,{BASE_DN}"']
        server = make_slapd(refint=refint, syncprov=not generic, tls=False, global_config=config)
        confirms = () if generic else (*VALUES, MEMBER)
        super().__init__(server, Source("corp", BASE_DN, refint, confirms, always_swept=generic), clock)
        self._kind, self._access = "generic" if generic else None, []

    def source_settings(self):
        plain = {"urls": [self.server.plain_url], "ca_file": None, "insecure_plaintext": True}
        return self.server.source_settings(kind=self._kind, **plain)

    def _contents(self, entry):
        contents = _contents(entry, self.clock)
        if entry.is_group and not entry.members:
            contents[MEMBER] = [NO_MEMBER]
        return contents

    def _hide(self, truth, pairs):
        hidden = [f'dn.subtree="ou={ou},{BASE_DN}"' for ou in _hidden_ous(truth, self.source)]
        for _, entry in pairs:
            for name in _hidden_of(truth, entry):
                hidden.append(f'dn.base="{entry.dn}"' + (f" attrs={name}" if name else ""))
        if hidden != self._access:
            usual = ["to attrs=userPassword by anonymous auth by * none", "to * by users read by * none"]
            lines = [*(f"to {what} by * none" for what in hidden), *usual]
            self.server.modify("olcDatabase={1}mdb,cn=config", olcAccess=lines)
            self._access = hidden


class ActiveDirectory(_Server):
    def __init__(self, samba_ou, clock):
        source = Source("corp", samba_ou.base_dn, True, VALUES, always_swept=True, active_directory=True)
        super().__init__(samba_ou, source, clock)
        self._hidden_ous = []

    def source_settings(self):
        return self.server.source_settings()

    def _name(self, attribute):
        return {LOCK: "userAccountControl", EXPIRY: "accountExpires"}.get(attribute, attribute)

    def _contents(self, entry):
        contents = {self._name(name): value for name, value in _contents(entry, self.clock).items()}
        contents["sAMAccountName"] = entry.name
        if not entry.is_group:
            expiry = entry.values.get(EXPIRY)
            seconds = 0 if expiry is None else self.clock.seconds_at(expiry) + SECONDS_FROM_1601_TO_1970
            contents["accountExpires"] = str(seconds * 10**7)
            contents["userAccountControl"] = NORMAL_ACCOUNT | (DISABLED if LOCK in entry.values else 0)
        return contents

    def _hide(self, truth, pairs):
        ous = _hidden_ous(truth, self.source)
        for ou in sorted({*ous} ^ {*self._hidden_ous}):
            (self.server.deny_reader if ou in ous else self.server.allow_reader)(
                f"ou={ou},{self.source.base}"
            )
        self._hidden_ous = ous
        # Each entry gets a denial of its own, since the rights that it has by default beat inherited ones.
        for written, entry in pairs:
            hidden = _hidden_of(truth, entry)
            if hidden != written.hidden:
                if written.hidden:
                    self.server.allow_reader(entry.dn)
                for name in hidden:
                    self.server.deny_reader(entry.dn, self._name(name))
                written.hidden = hidden
