"""Whole reads of real servers, as an ordinary read-only account."""

import pytest
from structlog.testing import capture_logs

from syncd.directory.model.records import DirectoryError
from syncd.system.logs import configure, logger
from syncd_mappings.dn import normalize
from tests.syncd.directory.reading import add_users, digests, group, logins, read, users

POSIX = {"uidNumber": 1, "gidNumber": 100, "homeDirectory": "/home"}


def test_defaults_just_work(any_directory, request):
    server = any_directory
    ann = server.add_user("ann", mail="ann@corp.example", sn="Léé")
    bob = server.disable(server.add_user("bob"))
    server.add_group("staff", [ann, bob])
    result = read(server)
    kinds = {"slapd": "openldap", "samba": "active-directory", "389": "389"}
    assert (result.kind, result.server) == (kinds[request.node.callspec.id], server.url)
    found = users(result)
    assert {login: bool(user.disabled) for login, user in found.items()} == {"ann": False, "bob": True}
    assert found["ann"].attributes["mail"] == ("ann@corp.example",)
    assert found["ann"].attributes["sn"] == ("Léé",)
    assert (found["ann"].expires_at, found["ann"].problems) == (None, ())
    assert group(result, "staff").members.split("\n") == [normalize(ann), normalize(bob)]

    server.move(ann, "elsewhere")
    assert users(read(server))["ann"].id == found["ann"].id != found["bob"].id


def test_pages_over_start_tls(any_directory):
    add_users(any_directory, 7)
    counts = []
    result = read(any_directory, urls=[any_directory.plain_url], page_size=3, progress=counts.append)
    assert logins(result) == [f"user{number:02}" for number in range(7)]
    assert counts[-3:] == [3, 6, 7]


def test_only_changed_entries_are_decoded(any_directory):
    ann, bob = add_users(any_directory, 2)
    any_directory.add_group("staff", [ann])
    first = read(any_directory)
    any_directory.modify(bob, title="Boss")
    second = read(any_directory, known=digests(first))
    assert (logins(second), second.groups) == (["user01"], [])
    assert second.unchanged == {users(first)["user00"].id, group(first, "staff").id}
    assert not read(any_directory, known=digests(first), wanted=["employeetype"]).unchanged


@pytest.mark.parametrize("server", ["slapd", "ds389_ou"])
def test_an_alias_or_oid_is_found_under_the_wanted_name(server, request):
    server = request.getfixturevalue(server)
    server.add_user("ann", sn="Lee", l="Oslo")
    configure()  # a command in an earlier test may have raised the level
    logger()
    with capture_logs() as logs:
        result = read(server, wanted=["surname", "2.5.4.7", "tilte"], login_attribute="userID")
    attributes = users(result)["ann"].attributes
    assert (attributes["surname"], attributes["sn"], attributes["2.5.4.7"]) == (("Lee",), ("Lee",), ("Oslo",))
    assert [log["attributes"] for log in logs] == [["tilte"]]


def test_the_base_comes_from_the_server_and_overlapping_bases_count_once(slapd):
    slapd.add_user("ann")
    assert logins(read(slapd, base_dn=None)) == ["ann"]
    bases = [f"ou=people,{slapd.base_dn}", slapd.base_dn, slapd.base_dn.upper()]
    assert logins(read(slapd, user_bases=bases)) == ["ann"]


def test_a_person_without_a_login_is_yielded_and_a_machine_is_not(slapd):
    slapd.add(f"cn=Ann,{slapd.base_dn}", objectClass="person", cn="Ann", sn="Lee")
    slapd.add_user("desk$", objectClass=["account", "posixAccount"], sn=None, **POSIX)
    (ann,) = read(slapd).users
    assert (ann.login, len(ann.id)) == ("", 36)


def test_filters_and_bases_may_hold_any_text(slapd):
    slapd.add_user("ann", "Zürich", title="Büro (alt)")
    slapd.add_user("bob", "Zürich")
    result = read(slapd, user_bases=[f"ou=Zürich,{slapd.base_dn}"], user_filter=r"(title=Büro \28alt\29)")
    assert logins(result) == ["ann"]


@pytest.mark.parametrize("half", ["user_filter", "group_filter"])
def test_an_entry_that_becomes_both_user_and_group_is_decoded_as_both(slapd, half):
    slapd.add_user("ann")
    filters = {"user_filter": "(uid=ann)", "group_filter": "(uid=ann)", half: "(description=both)"}
    before = read(slapd, **filters)
    assert len(digests(before)) == 1
    slapd.modify(f"uid=ann,ou=people,{slapd.base_dn}", description="both")
    after = read(slapd, known=digests(before), **filters)
    assert after.users[0].id == after.groups[0].id != ""
    assert (after.unchanged, digests(after)) == (set(), {})


def test_a_shared_id_stays_with_its_holder_or_with_neither(slapd):
    slapd.add_user("ann", employeeNumber="7")
    first = read(slapd, id_attribute="employeeNumber")
    slapd.add_user("bob", employeeNumber="7")
    held = read(slapd, id_attribute="employeeNumber", known=digests(first))
    assert (held.unchanged, [(user.login, user.id) for user in held.users]) == ({"7"}, [("bob", "")])
    assert "same id" in held.users[0].problems[0]
    assert [user.id for user in read(slapd, id_attribute="employeeNumber").users] == ["", ""]


@pytest.mark.parametrize("generated", [True, False])
def test_a_dynamic_group_has_members_or_a_problem(make_slapd, generated):
    overlay = ["overlay dynlist", "dynlist-attrset groupOfURLs memberURL member"]
    slapd = make_slapd(global_config=["moduleload dynlist"], config=overlay if generated else [])
    ann = slapd.add_user("ann")
    slapd.add_group("all", objectClass="groupOfURLs", memberURL=f"ldap:///{slapd.base_dn}??sub?(uid=*)")
    found = group(read(slapd), "all")
    assert (found.members, len(found.all_problems())) == ((ann, 0) if generated else ("", 1))


def test_a_freeipa_account_is_read_once(slapd):
    def container(name, parent):
        return slapd.add(f"cn={name},{parent}", objectClass="organizationalRole", cn=name)

    for tree in ("accounts", "compat", "provisioning"):
        top = container(tree, slapd.base_dn)
        slapd.add_user("ann", container("users", top))
        slapd.add_group("staff", ou=container("groups", top))
    for bases in ({}, {"user_bases": [slapd.base_dn], "group_bases": [slapd.base_dn]}):
        result = read(slapd, kind="freeipa", id_attribute="entryUUID", **bases)
        assert [",cn=accounts," in entry.key for entry in result.users + result.groups] == [True, True]


def test_a_reference_is_counted_and_a_referral_fails(slapd, make_slapd, make_proxy):
    other = make_proxy(make_slapd())
    away = f"ou=away,{slapd.base_dn}"
    classes = "objectClass: referral\nobjectClass: extensibleObject"
    slapd.load(f"dn: {away}\n{classes}\nou: away\nref: {other.url}/{away}\n")
    assert read(slapd).references == 2
    with pytest.raises(DirectoryError, match="referrals are never followed"):
        read(slapd, base_dn=away)
    assert other.connections == 0


def test_active_directory_from_its_root(samba, samba_ou):
    ann = samba_ou.add_user("ann", cn="Lee, Ann (ext)", accountExpires=133485408000000000)
    staff = samba_ou.add_group("staff", [ann])
    samba_ou.set_primary_group(ann, staff)
    result = read(samba, base_dn=None)
    found = users(result)
    assert result.references > 0
    assert not [login for login in found if login.endswith("$")]
    assert found["ann"].expires_at == 1_704_067_200
    assert found["ann"].primary == group(result, "staff").aliases
    assert found["ann"].key in group(result, "domain users").members.split("\n")
    assert "sid:S-1-5-11" in group(result, "users").members.split("\n")


@pytest.mark.parametrize("size", [1500, 1501, 2999, 3000, 4501])
def test_a_group_cut_into_ranges_is_read_whole(slapd, make_proxy, size):
    members = [f"uid=u{number},{slapd.base_dn}" for number in range(size)]
    slapd.add_group("big", members)
    proxy = make_proxy(slapd)
    proxy.cut_members(1500)
    big = group(read(proxy), "big")
    assert big.members.split("\n") == sorted(members)
    assert bool(big.digest) == (size == 1500)
