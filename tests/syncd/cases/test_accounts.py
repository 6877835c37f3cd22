"""Identity, attributes and account state, as real servers give them."""

import time
from uuid import UUID, uuid4

import ldap3
import pytest

from tests.site import END_USERS, SUPER_USERS

DAY = 86_400


@pytest.fixture
def site(site):
    return site.rules(f"rules: [{{name: everyone, grant: [{END_USERS}]}}]")


@pytest.fixture(params=["slapd", "ds389_ou"])
def unix(request):
    return request.getfixturevalue(request.param)


def let_days_pass(monkeypatch, days):
    clock = time.time
    monkeypatch.setattr(time, "time", lambda: clock() + days * DAY)


def test_a_grant_by_hand_follows_the_person_and_not_the_login(site, any_directory):
    server = any_directory
    ann, jsmith = server.add_user("ann"), server.add_user("jsmith")
    site.source(server).sync()
    for login in ("ann", "jsmith"):
        site.run("grant", login, SUPER_USERS)
    moved = server.move(server.rename(ann, "anne"), "board")
    if "Samba" in type(server).__name__:
        server.modify(moved, sAMAccountName="anne")
    server.delete(jsmith)
    server.add_user("jsmith")
    server.add_user("ann")
    site.sync()

    assert site.active() == {"ann", "anne", "jsmith"}
    assert site.members(SUPER_USERS) == {"anne"}


def test_entries_that_are_skipped_are_listed_and_counted(site, unix):
    holder, known = unix.add_user("a", ou="z"), unix.add_user("known")
    nameless = unix.add(f"cn=Bo,{unix.base_dn}", objectClass="inetOrgPerson", sn="Bo", uid="bo")
    site.source(unix).sync()
    unix.modify(nameless, uid=None)
    unix.modify(known, title="x" * 300)
    expected = {
        nameless: "no usable login",
        known: "over 255 characters",
        unix.add_user("A"): "belongs to",
        unix.add_user("b"): "another entry",
        unix.add_user("b", ou="z"): "another entry",
        unix.add_user("nul", title=b"a\0b"): "NUL",
    }

    for arguments in ((), (), ("--full",)):
        site.sync(*arguments)
        assert site.active() == {"a", "bo", "known", "nul"}
        assert site.users()["a"]["dn"] == holder
        found = dict(site.problems())
        assert found.keys() == expected.keys()
        assert all(words in found[dn] for dn, words in expected.items()), found
        assert "6 problems" in site.run("status").out
    assert len(site.rows("runs")) == 2

    for dn in expected:
        unix.delete(dn)
    site.sync("--full")
    assert site.problems() == []


def test_attribute_case_options_and_order_never_matter(site, unix):
    ann = unix.add_user("ann", mail=["b@corp.example", "a@corp.example"], title="Clerk")
    unix.modify(ann, **{"title;lang-de": "Beamtin", "uid;lang-de": "anna", "employeeType;lang-de": "x"})
    site.rules(f"""
        attributes: {{title: TITLE, last_name: surname}}
        rules: [{{name: x, when: {{attribute: {{tItLe: clerk}}}}, grant: [{END_USERS}]}}]
        """)
    site.source(unix, login_attribute="UID").sync()
    assert site.members(END_USERS) == {"ann"}
    assert site.users()["ann"]["attributes"] == {
        "display_name": "ann",
        "last_name": "ann",
        "email": "a@corp.example",
        "title": "Clerk",
    }
    unix.modify(ann, mail=["a@corp.example", "b@corp.example"])
    assert site.sync().out == site.sync("--full").out == "No changes.\n"


def test_padding_and_blank_values_are_no_part_of_a_field(site, slapd):
    slapd.add_user("ann", cn="Ann Lee ", displayName=" ", title=[" ", " Nurse", "Clerk"])
    site.source(slapd).sync()
    assert site.users()["ann"]["attributes"] == {
        "display_name": "Ann Lee",
        "last_name": "ann",
        "title": "Clerk",
    }


def test_the_id_is_the_object_guid_as_windows_shows_it(site, samba_ou):
    ann = samba_ou.add_user("ann")
    site.source(samba_ou, login_attribute="samaccountname").sync()
    (user,) = site.rows("users")
    assert user.entry_id == str(UUID(bytes_le=samba_ou.values(ann, "objectGUID")[0]))


def test_disabling_and_enabling(site, any_directory):
    ann = any_directory.disable(any_directory.add_user("ann"))
    any_directory.add_user("bob")
    site.source(any_directory).sync()
    assert site.active() == {"bob"}
    assert "in the directory (" in site.users()["ann"]["reason"]
    any_directory.enable(ann)
    site.sync()
    assert site.members(END_USERS) == {"ann", "bob"}


def test_flags_and_expiry_on_active_directory(site, samba_ou, monkeypatch):
    tomorrow = (int(time.time()) + DAY + 11_644_473_600) * 10**7
    for login, expires in {"zero": 0, "never": 2**63 - 1, "past": 1, "soon": tomorrow}.items():
        samba_ou.add_user(login, accountExpires=expires)
    for login, flags in {"on": 0x10220, "off": 0x10222}.items():
        samba_ou.add_user(login, userAccountControl=flags)
    site.source(samba_ou).sync()
    assert site.active() == {"zero", "never", "soon", "on"}

    site.source(samba_ou, full="30d").sync()
    let_days_pass(monkeypatch, 2)
    site.sync()
    assert site.active() == {"zero", "never", "on"}
    assert "expired" in site.users()["soon"]["reason"]


def test_account_flags_that_cannot_be_read_are_reported(site):
    entry = "dn: cn={0},dc=corp\nobjectClass: user\nsAMAccountName: {0}\n"
    export = entry.format("ann") + "userAccountControl: 512\n\n" + entry.format("bob")
    (site.folder / "export.ldif").write_text(export)
    site.configure(sources={"corp": {"ldif": "export.ldif"}}).sync()
    ((dn, reason),) = site.problems()
    assert dn == "cn=bob,dc=corp"
    assert "userAccountControl cannot be read" in reason


def test_shadow_expiry(site, unix, monkeypatch):
    for login, day in {"never": -1, "past": 1, "soon": int(time.time() // DAY) + 2}.items():
        unix.add_user(login, objectClass=["inetOrgPerson", "shadowAccount"], shadowExpire=day)
    site.source(unix, full="30d").sync()
    assert site.active() == {"never", "soon"}
    let_days_pass(monkeypatch, 3)
    site.sync()
    assert site.active() == {"never"}


def test_a_lockout_after_wrong_passwords_disables_nobody(site, slapd):
    slapd.modify(slapd.add_user("ann"), pwdAccountLockedTime="20240101120000Z")
    site.source(slapd).sync()
    assert site.active() == {"ann"}


def test_freeipas_trees_give_each_user_once(site, ds389):
    text = "SYNTAX 1.3.6.1.4.1.1466.115.121.1.15"
    unique_id = f"( 2.16.840.1.113730.3.8.3.1 NAME 'ipaUniqueID' EQUALITY caseIgnoreMatch {text} )"
    ds389.admin.modify("cn=schema", {"attributeTypes": [(ldap3.MODIFY_ADD, [unique_id])]})

    def container(name, parent):
        return ds389.add(f"cn={name},{parent}", objectClass="nsContainer", cn=name)

    trees = {name: container(name, ds389.base_dn) for name in ("accounts", "compat", "provisioning")}
    try:
        person = {"objectClass": ["inetOrgPerson", "extensibleObject"]}
        ann = ds389.add_user("ann", container("users", trees["accounts"]), ipaUniqueID=uuid4(), **person)
        ds389.add_user("ann", container("users", trees["compat"]))
        ds389.add_user("new", container("staged users", trees["provisioning"]), ipaUniqueID=uuid4(), **person)
        group = {"objectClass": ["groupOfNames", "extensibleObject"], "ipaUniqueID": uuid4()}
        ds389.add_group("admins", [ann], container("groups", trees["accounts"]), **group)
        copy = {"objectClass": "posixGroup", "gidNumber": 1, "memberUid": "ann"}
        ds389.add_group("admins", ou=container("groups", trees["compat"]), **copy)
        site.rules(f"rules: [{{name: x, when: {{member_of: admins}}, grant: [{SUPER_USERS}]}}]")

        for bases in ({}, {"user_bases": [ds389.base_dn], "group_bases": [ds389.base_dn]}):
            site.source(ds389, kind="freeipa", **bases).sync()
            assert set(site.users()) == site.members(SUPER_USERS) == {"ann"}
            assert site.problems() == []
        ds389.add_user("bob", f"cn=users,{trees['compat']}")
        ds389.disable(ann)
        site.sync()
        assert (set(site.users()), site.active(), site.problems()) == ({"ann"}, set(), [])
    finally:
        for tree in trees.values():
            ds389.delete(tree)


def test_an_email_from_proxy_addresses_is_the_primary_one_without_its_type(site, samba_ou):
    others = ["SIP:a@corp.example", "X500:/o=Corp/cn=a"]
    samba_ou.add_user("ann", proxyAddresses=[*others, "smtp:alias@corp.example", "SMTP:ann@corp.example"])
    samba_ou.add_user("bob", proxyAddresses=["SIP:b@corp.example", "smtp:bob@corp.example"])
    samba_ou.add_user("cy", proxyAddresses="SIP:c@corp.example", userPrincipalName="cy@upn.example")
    samba_ou.add_user("dee", proxyAddresses="SMTP:d@corp.example", mail="dee@corp.example")
    samba_ou.add_user("eve", proxyAddresses="eve@corp.example")
    site.rules("attributes: {email: [mail, proxyAddresses, userPrincipalName]}\nrules: []")
    site.source(samba_ou).sync()
    assert {login: user["attributes"]["email"] for login, user in site.users().items()} == {
        **{login: f"{login}@corp.example" for login in ("ann", "bob", "dee", "eve")},
        "cy": "cy@upn.example",
    }
