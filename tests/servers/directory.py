"""What every test directory offers: a source's settings, stop and start, and an administrator's edits."""

import contextlib
import copy
import re
import secrets
import shutil
from types import SimpleNamespace

import ldap3
from ldap3.core.exceptions import LDAPEntryAlreadyExistsResult
from ldap3.utils.dn import escape_rdn

from tests.servers.process import release, scratch_folder, write_private

BASE_DN = "dc=corp,dc=example"
_FIRST_RDN = re.compile(r"((?:\\.|[^,\\])+),(.*)")


def new_password():
    return f"Aa1-{secrets.token_hex(12)}"  # the prefix meets Active Directory's complexity rule


class Directory:
    """Subclasses set url, plain_url, ca_file, bind_dn and admin_dn, and supply _launch and disable.

    An `ou` argument is a DN, or the name of an OU right under base_dn, which is added if it is missing.
    """

    def __init__(self, name, base_dn=BASE_DN):
        self.folder = scratch_folder(name)
        self.base_dn = base_dn
        self.password = new_password()
        self.password_file = write_private(self.folder / "password", self.password)
        self.admin_password = new_password()
        self._locks = []
        self._live = SimpleNamespace(process=None, admin=None)  # shared with the views of own_ou

    def source_settings(self, **overrides):
        """A [sources.x] table. An override of None leaves its key out."""
        settings = {
            "urls": [self.url],
            "base_dn": self.base_dn,
            "bind_dn": self.bind_dn,
            "password_file": str(self.password_file),
            "ca_file": str(self.ca_file),
        }
        return {key: value for key, value in (settings | overrides).items() if value is not None}

    def start(self):
        self._live.process = self._live.process or self._launch()

    def stop(self):
        if self._live.admin:
            self._live.admin.strategy.close()
        if self._live.process:
            self._live.process.stop()
        self._live.process = self._live.admin = None

    def close(self):
        self.stop()
        release(*self._locks)
        shutil.rmtree(self.folder)

    @contextlib.contextmanager
    def own_ou(self):
        """This server, seen from a new OU as base_dn. The OU and all in it are deleted afterwards."""
        view = copy.copy(self)
        view.base_dn = self.add_ou(f"test-{secrets.token_hex(4)}")
        try:
            yield view
        finally:
            self.start()
            self.delete(view.base_dn)

    @property
    def admin(self):
        """An administrator's ldap3 connection, which raises on any failure."""
        if not self._live.admin:
            self._live.admin = ldap3.Connection(
                ldap3.Server(self.admin_url, get_info=ldap3.NONE),
                self.admin_dn,
                self.admin_password,
                auto_bind=ldap3.AUTO_BIND_NO_TLS,
                auto_referrals=False,
                check_names=False,
                raise_exceptions=True,
                receive_timeout=60,
            )
        return self._live.admin

    @property
    def admin_url(self):
        return self.plain_url

    def search(self, base, search_filter="(objectClass=*)"):
        """The DNs that the administrator finds."""
        self.admin.search(base, search_filter, attributes=[ldap3.NO_ATTRIBUTES])
        return [entry["dn"] for entry in self.admin.response if entry["type"] == "searchResEntry"]

    def values(self, dn, attribute):
        """The raw values that the administrator sees."""
        self.admin.search(dn, "(objectClass=*)", ldap3.BASE, attributes=[attribute])
        return list(self.admin.response[0]["raw_attributes"].get(attribute) or [])

    def add(self, dn, **attributes):
        """Add any entry. An attribute of None or [] is left out."""
        self.admin.add(dn, attributes={name: _many(v) for name, v in attributes.items() if _many(v)})
        return dn

    def add_ou(self, name, parent=None):
        dn = f"ou={escape_rdn(name)},{self._ou_dn(parent) if parent else self.base_dn}"
        with contextlib.suppress(LDAPEntryAlreadyExistsResult):
            self.add(dn, objectClass="organizationalUnit", ou=name)
        return dn

    def add_user(self, login, ou="people", **attributes):
        defaults = {"objectClass": "inetOrgPerson", "uid": login, "cn": login, "sn": login}
        return self.add(f"uid={escape_rdn(login)},{self._ou_dn(ou)}", **defaults | attributes)

    def add_group(self, name, members=(), ou="groups", **attributes):
        defaults = {"objectClass": "groupOfNames", "cn": name, "member": list(members)}
        return self.add(f"cn={escape_rdn(name)},{self._ou_dn(ou)}", **defaults | attributes)

    def add_member(self, group, member):
        self.admin.modify(group, {"member": [(ldap3.MODIFY_ADD, [member])]})
        return group

    def remove_member(self, group, member):
        self.admin.modify(group, {"member": [(ldap3.MODIFY_DELETE, [member])]})
        return group

    def modify(self, dn, **attributes):
        """Replace attributes. None or [] removes one."""
        self.admin.modify(dn, {name: [(ldap3.MODIFY_REPLACE, _many(v))] for name, v in attributes.items()})
        return dn

    def rename(self, dn, name):
        """Change the value of the RDN, and so a user's login. Only Samba updates `member` values to match."""
        rdn, parent = _FIRST_RDN.fullmatch(dn).groups()
        new_rdn = f"{rdn.partition('=')[0]}={escape_rdn(name)}"
        self.admin.modify_dn(dn, new_rdn)
        return f"{new_rdn},{parent}"

    def move(self, dn, ou):
        rdn, parent = _FIRST_RDN.fullmatch(dn)[1], self._ou_dn(ou)
        self.admin.modify_dn(dn, rdn, new_superior=parent)
        return f"{rdn},{parent}"

    def delete(self, dn):
        """Delete an entry and everything under it."""
        for entry in sorted(self.search(dn), key=len, reverse=True):
            self.admin.delete(entry)
        return dn

    def _ou_dn(self, ou):
        return ou if "=" in ou else self.add_ou(ou)


def _many(value):
    values = [] if value is None else value if isinstance(value, list | tuple) else [value]
    return [each if isinstance(each, bytes) else str(each).encode() for each in values]
