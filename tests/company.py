"""A directory kept in an LDIF file, for tests of what happens after the read."""

import base64
import uuid

from tests.servers.process import replace_text

BASE = "dc=corp,dc=example"


class Company:
    """Entries by DN. The file is rewritten at each edit."""

    def __init__(self, path):
        self.path, self.entries, self._ids = path, {}, 0
        self.add(BASE, objectClass="domain")

    def source_settings(self, **overrides):
        return {"ldif": str(self.path)} | overrides

    def add(self, dn, **attributes):
        self._ids += 1
        self.entries[dn] = {"entryUUID": str(uuid.UUID(int=self._ids))}
        return self.modify(dn, **attributes)

    def add_user(self, login, ou="people", **attributes):
        return self.add(
            f"uid={login},ou={ou},{BASE}", **{"objectClass": "inetOrgPerson", "uid": login} | attributes
        )

    def add_group(self, name, members=(), ou="groups", **attributes):
        defaults = {"objectClass": "groupOfNames", "cn": name, "member": list(members)}
        return self.add(f"cn={name},ou={ou},{BASE}", **defaults | attributes)

    def add_member(self, group, member):
        return self.modify(group, member=[*self.entries[group]["member"], member])

    def remove_member(self, group, member):
        return self.modify(group, member=[dn for dn in self.entries[group]["member"] if dn != member])

    def modify(self, dn, **attributes):
        self.entries[dn] = self.entries[dn] | attributes
        self.save()
        return dn

    def disable(self, dn):
        return self.modify(dn, pwdAccountLockedTime="000001010000Z")

    def relocate(self, dn, new_dn, **attributes):
        """Give an entry another DN, and update the groups that list it."""
        self.entries[new_dn] = self.entries.pop(dn)
        for entry in self.entries.values():
            if dn in entry.get("member", ()):
                entry["member"] = [new_dn if member == dn else member for member in entry["member"]]
        return self.modify(new_dn, **attributes)

    def delete(self, dn):
        entry = self.entries.pop(dn)
        self.save()
        return entry

    def save(self):
        replace_text(self.path, as_ldif(self.entries))


def as_ldif(entries):
    lines = []
    for dn, attributes in entries.items():
        for name, values in {"dn": dn, **attributes}.items():
            for value in values if isinstance(values, list) else [] if values is None else [values]:
                raw = value if isinstance(value, bytes) else str(value).encode()
                lines.append(f"{name}:: {base64.b64encode(raw).decode()}")
        lines.append("")
    return "\n".join(lines) + "\n"
