import base64
import struct

import pytest

from syncd.directory.model.decode import group_entry, user_entry
from syncd.directory.model.kinds import detect_kind, select
from syncd.directory.model.records import Wanted
from syncd.settings import SourceSettings

AD = "active-directory"
SID = b"\1\5\0\0\0\0\0\5" + struct.pack("<5I", 21, 1, 2, 4_000_000_000, 1104)


def selection(kind, wanted=(), overridden=(), **settings):
    source = SourceSettings(urls=["ldaps://dc.example"], anonymous=True, **{"base_dn": "dc=t"} | settings)
    return select(source, kind, Wanted(frozenset(wanted), frozenset(overridden)))


def raw(attributes):
    listed = {name: value if isinstance(value, list) else [value] for name, value in attributes.items()}
    return {name: [v if isinstance(v, bytes) else v.encode() for v in vs] for name, vs in listed.items()}


def user(kind="generic", dn="uid=ann,dc=t", wanted=(), **attributes):
    return user_entry(selection(kind, wanted), dn, raw(attributes), b"digest")


def group(kind="generic", **attributes):
    return group_entry(selection(kind), "cn=Staff,dc=t", raw(attributes), b"digest")


def test_binary_ids_and_the_primary_group():
    guid = base64.b64decode("uzGOJojL+Ee5zlCTyuTsvQ==")
    ann = user(AD, objectguid=guid, objectsid=SID, primarygroupid="1105", wanted=["objectguid"])
    assert ann.id == "268e31bb-cb88-47f8-b9ce-5093cae4ecbd"
    assert ann.attributes["objectguid"] == (ann.id,)
    assert ann.aliases == ("sid:S-1-5-21-1-2-4000000000-1104",)
    assert ann.primary == ("sid:S-1-5-21-1-2-4000000000-1105",)


def test_a_cut_sid_is_reported():
    assert "objectsid" in user(AD, objectsid=SID[:-1]).problems[0]


def test_posix_keys_meet():
    ann = user(uid="Ann", gidnumber="0100")
    staff = group(memberuid="ANN", gidnumber="100")
    assert ann.aliases == (staff.members,) == ("uid:ann",)
    assert ann.primary == staff.aliases == ("gid:100",)


@pytest.mark.parametrize(
    ("attributes", "named"),
    [
        ({"useraccountcontrol": "66050"}, "userAccountControl"),
        ({"useraccountcontrol": "66048"}, None),
        ({"useraccountcontrol": "many"}, "useraccountcontrol"),
        ({"nsaccountlock": "TRUE"}, "nsAccountLock"),
        ({"nsaccountlock": "false"}, None),
        ({"pwdaccountlockedtime": "000001010000Z"}, "pwdAccountLockedTime"),
        ({"pwdaccountlockedtime": "20240101000000Z"}, None),
    ],
)
def test_disabled(attributes, named):
    reason = user(**attributes).disabled
    assert named in reason if named else reason == ""


@pytest.mark.parametrize(
    ("attributes", "moment"),
    [
        ({"accountexpires": "0"}, None),
        ({"accountexpires": "9223372036854775807"}, None),
        ({"accountexpires": "133485408000000000"}, 1_704_067_200),
        ({"accountexpires": "1"}, 1),
        ({"shadowexpire": "-1"}, None),
        ({"shadowexpire": "0"}, None),
        ({"shadowexpire": "19723"}, 1_704_067_200),
        ({"pwdendtime": "20240101013000+0130"}, 1_704_067_200),
        ({"shadowexpire": "1", "accountexpires": "133485408000000000"}, 86_400),
    ],
)
def test_expiry(attributes, moment):
    assert user(**attributes).expires_at == moment


def test_an_entry_without_id_or_login_is_kept_and_has_no_digest():
    ann = user(sn="Lee")
    assert (ann.id, ann.login, ann.digest, ann.attributes) == ("", "", b"", {"sn": ("Lee",)})


@pytest.mark.parametrize("bad", [b"a\0b", b"a\xffb"])
def test_bad_bytes_are_replaced_and_reported(bad):
    ann = user(uid="ann", title=bad)
    assert (ann.login, ann.attributes["title"]) == ("ann", ("a\ufffdb",))
    assert "title" in ann.problems[0]


@pytest.mark.parametrize("login", [b"a\0b", b"a\xffb", b"a\nb", b"\x1b[2J"])
def test_a_login_with_bad_bytes_is_unusable(login):
    ann = user(uid=login, entryuuid="1")
    assert (ann.id, ann.login) == ("1", "")
    assert "login" in ann.problems[-1]


def test_a_user_with_a_malformed_dn_does_not_sync():
    ann = user(dn="uid=ann,,dc=t", uid="ann")
    assert ann.login == ""
    assert "DN" in ann.problems[0]


def test_the_order_of_values_never_matters():
    one, other = (user(uid=uids, mail=uids) for uids in (["a", "Ann", "z"], ["z", "Ann", "a"]))
    assert one == other
    assert one.login == "Ann"
    assert user(dn="cn=Ann Lee,dc=t", uid=["z", "b"]).login == "b"


def test_the_plain_attribute_is_the_value():
    assert user(**{"title;lang-de": "Chefin", "title": "Boss"}).attributes == {"title": ("Boss",)}


def test_an_alias_is_found_under_the_wanted_name():
    assert user(wanted=["surname"], sn="Lee").attributes == {"sn": ("Lee",), "surname": ("Lee",)}
    assert user(AD, wanted=["street"], streetaddress="High St").attributes == {}


def test_every_spelling_of_a_member():
    staff = group(
        member=["UID=Ann, DC=t", "", "no dn", "CN=S-1-5-21-1-2-3-500,CN=ForeignSecurityPrincipals,DC=t"],
        uniquemember=["uid=bob,dc=t#'0101'B", "uid=ann,dc=t"],
        memberuid="cy\nuid=root,dc=t",
    )
    assert staff.members.split("\n") == [
        "sid:S-1-5-21-1-2-3-500",
        "uid:cy uid=root,dc=t",
        "uid=ann,dc=t",
        "uid=bob,dc=t",
    ]
    assert staff.problems == ("the member 'no dn' is not a DN",)
    assert staff.names == ("staff",)


@pytest.mark.parametrize(
    ("root_dse", "kind"),
    [
        ({"vendorname": "389 Project", "supportedextension": "2.16.840.1.113730.3.8.10.1"}, "freeipa"),
        ({"vendorname": "389 Project", "ipadomainlevel": "1"}, "freeipa"),
        ({"vendorname": "Another"}, "generic"),
        ({}, "generic"),
    ],
)
def test_kinds_that_no_test_server_has(root_dse, kind):
    assert detect_kind(raw(root_dse)) == kind


def test_only_what_the_kind_has_and_the_rules_need_is_asked_for():
    chosen = selection(AD, wanted=["ipphone"], overridden=["phone"])
    assert "ipphone" in chosen.kept
    assert not {"telephonenumber", "entryuuid", "nsaccountlock"} & set(chosen.users.attributes)


def test_an_entry_with_two_ids_gets_neither():
    ann = user(entryuuid=["1", "2"], uid="ann")
    assert ann.id == "" and "entryuuid has several values, so it cannot be the id" in ann.problems


@pytest.mark.parametrize("value", [b"\xff\x01", b"a\0b"])
def test_an_id_that_is_no_text_is_kept_whole_in_hexadecimal(value):
    assert bytes.fromhex(user(entryuuid=value).id) == value


def test_a_primary_group_that_is_no_number_gives_no_membership():
    ann = user(AD, objectsid=SID, primarygroupid="admins")
    assert not ann.primary and "primarygroupid is not a number" in ann.problems
