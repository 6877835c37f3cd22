import subprocess
from importlib.resources import files

import pytest
from msgspec.structs import replace

from syncd.directory.ldif.source import read_file
from syncd.directory.model.records import DirectoryError, Wanted
from syncd.settings import SourceSettings

COMPANY = (files("syncd") / "demo/company.ldif").read_text(encoding="utf-8")
WINDOWS = """\
dn: CN=Doe\\, Jo,DC=x
changetype: add
objectClass: user
sAMAccountName: jo
objectGUID:: uzGOJojL+Ee5zlCTyuTsvQ==
userAccountControl: 514

dn: CN=PC,DC=x
objectClass: user
objectClass: computer
sAMAccountName: PC$
"""


def person(login, more="", under="dc=x"):
    return f"dn: uid={login},{under}\nobjectClass: inetOrgPerson\nuid: {login}\n{more}\n\n"


@pytest.fixture
def read(tmp_path):
    def read(text, known=None, wanted=None, progress=lambda count: None, encoding="utf-8", **settings):
        (path := tmp_path / "export.ldif").write_text(text, encoding=encoding)
        return read_file(SourceSettings(ldif=path, **settings), wanted or Wanted(), known or {}, progress)

    return read


def logins(found):
    return sorted(user.login for user in found.users)


def test_the_demo_company(read):
    found = read(COMPANY)
    users = {user.login: user for user in found.users}
    assert (found.kind, len(users), len(found.groups)) == ("openldap", 14, 5)
    assert [login for login, user in users.items() if user.disabled or user.expires_at] == ["dan", "eve"]
    assert not any(entry.problems for entry in found.users + found.groups)
    named = {member for group in found.groups for member in group.members.split("\n")}
    named |= {manager for user in found.users for manager in user.attributes.get("manager", ())}
    assert named <= {entry.key for entry in found.users + found.groups}


def test_exports_of_a_real_server_read_as_the_file_it_was_loaded_from(read, make_slapd):
    server = make_slapd(ldif=COMPANY[COMPANY.index("dn: ou=people") :])
    login = ["-x", "-H", server.plain_url, "-D", server.bind_dn, "-y", server.password_file]
    search = ["ldapsearch", *login, "-b", server.base_dn, "-E", "pr=5/noprompt", "(objectClass=*)", "*", "+"]
    for command in (search, [server._slapd, "-T", "cat", "-f", server.config_file]):
        found = read(subprocess.check_output(command, cwd=server.folder, text=True))
        assert all(entry.stamp for entry in found.users + found.groups)
        assert without_stamps(found) == without_stamps(read(COMPANY))


def without_stamps(found):
    return [replace(entry, stamp=b"", digest=b"") for entry in found.users + found.groups]


def test_an_ldifde_export(read):
    found = read(WINDOWS.replace("\n", "\r\n"), encoding="utf-16")
    (user,) = found.users
    assert (found.kind, user.login, user.id) == (
        "active-directory",
        "jo",
        "268e31bb-cb88-47f8-b9ce-5093cae4ecbd",
    )
    assert "userAccountControl" in user.disabled


def test_freeipa_users_come_once(read):
    copy = person("a", "nsUniqueId: 1", "cn=users,cn=compat,dc=x")
    found = read(copy + person("a", "nsUniqueId: 2\nipaUniqueID: 3", "cn=users,cn=accounts,dc=x"))
    assert (found.kind, [user.id for user in found.users]) == ("freeipa", ["3"])


def test_tombstones_are_not_users(read):
    found = read(person("a", "nsUniqueId: 1") + person("b", "nsUniqueId: 2\nobjectClass: nsTombstone"))
    assert (found.kind, logins(found)) == ("389", ["a"])


def test_another_servers_lock_is_heeded_beside_an_entry_uuid(read):
    assert read(person("a", "entryUUID: 1\nnsAccountLock: true")).users[0].disabled


def test_the_dn_is_the_id_only_where_no_user_has_one(read):
    assert [user.id for user in read(person("A", under="DC=X") + person("b")).users] == [
        "uid=a,dc=x",
        "uid=b,dc=x",
    ]
    assert [user.id for user in read(person("a") + person("b", "entryUUID: 1")).users] == ["", "1"]


def test_filters_and_bases(read):
    assert logins(read(COMPANY, user_bases=["OU=Contractors, DC=corp,DC=example"])) == ["ada", "carl", "eve"]
    assert logins(read(COMPANY, user_filter="(&(objectClass=person)(title=*director))")) == ["farah", "sam"]
    assert logins(read(COMPANY, user_filter="(entryDN=uid=ben,ou=people,dc=corp,dc=example)")) == ["ben"]
    assert read(COMPANY, base_dn="ou=people,dc=corp,dc=example").groups == []


def test_known_entries_are_not_decoded_until_they_or_the_wants_change(read):
    first = read(COMPANY)
    known = {entry.digest: entry.id for entry in first.users + first.groups}
    second = read(COMPANY.replace("title: Trainer", "title: Coach"), known)
    assert (logins(second), second.groups, len(second.unchanged)) == (["eve"], [], 18)
    assert len(read(COMPANY, known, Wanted(frozenset({"employeetype"}))).users) == 14


def test_users_who_share_an_id_are_left_for_the_sync_to_report(read):
    assert logins(read(person("a", "entryUUID: 1") + person("b", "entryUUID: 1"))) == ["a", "b"]


def test_an_entry_exported_twice_counts_once(read):
    assert logins(read(person("a") * 2)) == ["a"]


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("# nothing\n", {}, "holds no entries"),
        (person("a") + person("a", "mail: m"), {}, ":6: the entry at line 1 has this DN"),
        (
            "".join(f"dn: cn={name}\nobjectClass: group\nentryUUID: 1\n\n" for name in "ab"),
            {},
            ":5: the entry at line 1 has this id",
        ),
        (person("Doe, Jo"), {}, ":1: .* not a valid DN"),
        (person("a"), {"base_dn": "dc=y"}, "under the base 'dc=y'"),
        (person("a"), {"id_attribute": "employeeNumber"}, "no user has the id_attribute"),
        (person("a"), {"user_filter": "(!(memberOf=cn=g,dc=x))"}, "need memberof"),
        (person("a"), {"user_filter": "(cn~=a)"}, "user_filter cannot be used on a file"),
        (person("a", "uidNumber: x"), {"user_filter": "(uidNumber>=1)"}, ":1: user_filter"),
        ("dn: uid=a,dc=x\nuid: a\n", {}, "need objectclass"),
    ],
)
def test_a_read_that_would_mislead_is_refused(read, text, settings, words):
    with pytest.raises(DirectoryError, match=words):
        read(text, **settings)


def test_a_file_that_is_being_written_is_refused(read, tmp_path):
    with pytest.raises(DirectoryError, match="changed while it was read"):
        read(person("a"), progress=lambda count: (tmp_path / "export.ldif").write_text(""))
