"""Every way in which a real server says who is in a group."""

import pytest

from tests.servers.directory import BASE_DN
from tests.site import SUPER_USERS

POSIX = {"objectClass": ["inetOrgPerson", "posixAccount"], "uidNumber": 1000, "homeDirectory": "/"}


@pytest.fixture(params=["slapd", "ds389_ou"])
def unix(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def site(site):
    return site.rules(f"rules: [{{name: admins, when: {{member_of: admins}}, grant: [{SUPER_USERS}]}}]")


def test_1501_members_come_whole_or_not_at_all(site, make_slapd, make_proxy):
    dns = [f"uid=u{number},{BASE_DN}" for number in range(1501)]
    entry = "dn: {}\nobjectClass: inetOrgPerson\nuid: u{}\ncn: u\nsn: u\n\n"
    slapd = make_slapd(ldif="".join(entry.format(dn, number) for number, dn in enumerate(dns)))
    admins = slapd.add_group("admins", dns)
    proxy = make_proxy(slapd)
    proxy.cut_members(1500)
    site.source(proxy, attempts=1).sync()
    assert len(site.members(SUPER_USERS)) == 1501

    slapd.modify(admins, member=[*dns[:-1], slapd.add_user("last")])
    proxy.fail_search(52, where=lambda request: ";range=" in "".join(request.attributes))
    site.sync("--full", code=4)
    assert "u1500" in site.members(SUPER_USERS)
    site.sync("--full")
    assert site.members(SUPER_USERS) == {"last", *(f"u{number}" for number in range(1500))}


def test_every_group_schema_and_the_primary_group(site, unix):
    people = {login: unix.add_user(login) for login in ("bob", "cy", "di", "out")}
    unix.add(f"cn=Ann Lee,{unix.add_ou('people')}", objectClass="inetOrgPerson", sn="Lee", uid="ann")
    primary = unix.add_user("eve", gidNumber=500, **POSIX)
    unix.add_user("flo", gidNumber=5000, **POSIX)
    posix = unix.add_group("posix", objectClass="posixGroup", gidNumber=500, memberUid=["ann", "gone"])
    listed = [people["bob"], people["cy"] + "#'0101'B", posix]
    unique = unix.add_group("unique", objectClass="groupOfUniqueNames", uniqueMember=listed)
    admins = unix.add_group("admins", [unique, people["di"], f"uid=deleted,{unix.base_dn}"])
    unix.add_member(admins, admins)
    site.source(unix).sync()
    assert site.members(SUPER_USERS) == {"ann", "bob", "cy", "di", "eve"}
    assert "skipped 2 group members" in site.run("status").out

    unix.modify(posix, memberUid=None)
    unix.modify(primary, gidNumber=501)
    unix.modify(unique, uniqueMember=posix)
    site.sync()
    assert site.members(SUPER_USERS) == {"di"}


def test_contacts_computers_and_foreign_principals_are_counted(site, samba_ou):
    contact = samba_ou.add(f"cn=Vendor,{samba_ou.base_dn}", objectClass="contact")
    computer = samba_ou.add(f"cn=pc,{samba_ou.base_dn}", objectClass="computer", sAMAccountName="pc$")
    ann = samba_ou.add_user("ann")
    admins = samba_ou.add_group("admins", [ann, contact, computer, "<SID=S-1-5-21-1-2-3-1105>"])
    site.source(samba_ou).sync()
    assert set(site.users()) == site.members(SUPER_USERS) == {"ann"}
    assert "skipped 3 group members" in site.run("status").out

    samba_ou.modify(admins, member=None)
    site.sync()
    assert site.members(SUPER_USERS) == set()


def test_references_from_the_domain_root_are_counted(site, samba):
    site.source(samba).sync()
    assert "reader" in site.active()
    assert site.json("status")["sources"][0]["references"] > 0


def test_a_dynamic_group_that_the_server_does_not_expand_is_reported(site, unix):
    unix.add_user("ann")
    url = f"ldap:///{unix.base_dn}??sub?(uid=*)"
    admins = unix.add_group("admins", objectClass="groupOfURLs", memberURL=url)
    assert "dynamic group" in site.source(unix).sync().err
    assert site.members(SUPER_USERS) == set()
    assert [dn for dn, _ in site.problems()] == [admins]
    assert "1 problem" in site.run("status").out


def test_namesakes(site, unix):
    first, second = (unix.add_group("admins", [unix.add_user(name)], ou=name) for name in ("ann", "bob"))
    error = site.source(unix).sync(code=2).err
    assert first in error
    assert second in error
    site.rules(
        f"rules: [{{name: x, when: {{member_of: '{second.upper()}'}}, grant: [{SUPER_USERS}]}}]"
    ).sync()
    assert site.members(SUPER_USERS) == {"bob"}


def test_dns_are_equal_however_the_server_and_the_rule_spell_them(site, any_directory):
    server = any_directory
    names = ["Doe, Jo (ext)", "C# devs", "#1 a+b=c", 'say "hi"; <x>', "back\\slash", "Zoë Straße", "a*"]
    people = server.add_ou("people")
    members = []
    for number, name in enumerate(names):
        rdn = "cn=" + "".join(f"\\{byte:02x}" for byte in name.encode())
        if "Samba" in type(server).__name__:
            members.append(server.add_user(f"u{number}", cn=name))
        else:
            server.add(f"{rdn},{people}", objectClass="inetOrgPerson", cn=name, sn="x", uid=f"u{number}")
            members.append(f"{rdn}, {people}".upper())
    server.add_user("out")
    server.add_group("C# devs", members)
    dn = f"CN = c\\23  DEVS , 2.5.4.11=Groups,{server.base_dn}"
    site.rules(f"rules: [{{name: x, when: {{member_of: '{dn}'}}, grant: [{SUPER_USERS}]}}]")
    site.source(server).sync()

    assert site.members(SUPER_USERS) == {f"u{number}" for number in range(len(names))}
    assert site.problems() == []


def test_a_handover_is_one_run(site, any_directory):
    ann, bob = any_directory.add_user("ann"), any_directory.add_user("bob")
    admins = any_directory.add_group("admins", [ann])
    site.source(any_directory).sync()
    any_directory.modify(admins, member=bob)
    site.sync()
    assert (site.members(SUPER_USERS), len(site.rows("runs"))) == ({"bob"}, 2)
