import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from syncd.directory.ldif.filter_match import compile_filter
from syncd.directory.model.filters import Assertion, Combination, FilterError, parse_filter
from tests.ldif import read_ldif

AD_USER = {
    "objectclass": [b"user"],
    "objectcategory": [b"CN=Person,CN=Schema,CN=Configuration,DC=corp,DC=example"],
    "useraccountcontrol": [b"66050"],
    "grouptype": [b"-2147483646"],
    "whencreated": [b"20240101120000.0Z"],
    "objectguid": [bytes.fromhex("bb318e2688cbf847b9ce5093cae4ecbd")],
}
ENTRIES = """\
dn: uid=ann,dc=corp,dc=example
objectClass: inetOrgPerson
objectClass: posixAccount
uid: ann
cn: Ann  Lee
cn;lang-de: Änne
sn: Lee
uidNumber: 900
gidNumber: 100
homeDirectory: /home/Ann
telephoneNumber: +1 202-555-0100
manager: UID=Bo, DC=corp,DC=example
title: R&D (lead) *

dn: uid=bo,dc=corp,dc=example
objectClass: inetOrgPerson
objectClass: posixAccount
uid: bo
uid: host$
cn: Annlee
sn: Abab
uidNumber: 1000
gidNumber: 102
homeDirectory: /home/bo
mail: BO@corp.example

dn: cn=staff,dc=corp,dc=example
objectClass: posixGroup
cn: staff
gidNumber: 101
memberUid: ann

"""
SERVER_FILTERS = r"""
(objectClass=person)|(objectClass=TOP)|(objectClass=*)|(objectclass=posixgroup)|(mail=*)|(uid=*$)|(uid=ANN)
(cn=ann lee)|(cn= ann   lee )|(cn=ann *)|(cn=* lee)|(cn=*n l*)|(cn=a*n*e)|(cn=*nn*nn*)|(sn=aba*bab)|(sn=ab*ab)
(cn=äNNE)|(cn;lang-de=*)|(cn;lang-de=ann lee)|(commonName=staff)|(surname=lee)|(mail=bo@*)|(cn=\c3\84*)
(title=R&D \28lead\29 \2a)|(title=*\2a)|(uidNumber>=1000)|(uidNumber<=999)|(gidNumber=101)
(telephoneNumber=+12025550100)|(telephoneNumber=*555 01*)|(manager=uid=bo,dc=CORP, dc=example)
(memberUid=Ann)|(memberUid=ann)|(homeDirectory=/home/ann)|(cn:caseExactMatch:=annlee)|(cn:2.5.13.5:=Annlee)
(gidNumber:1.2.840.113556.1.4.803:=6)|(gidNumber:1.2.840.113556.1.4.804:=3)|(uid:=bo)
""".strip().replace("\n", "|").split("|")  # fmt: skip


def matches(text, entry):
    return compile_filter(parse_filter(text))(entry)


def test_answers_equal_slapds(make_slapd, tmp_path):
    (path := tmp_path / "entries.ldif").write_text(ENTRIES, encoding="utf-8")
    server, entries = make_slapd(ldif=ENTRIES), dict(read_ldif(path))
    pairs = zip(SERVER_FILTERS, reversed(SERVER_FILTERS), strict=True)
    joined = [text for a, b in pairs for text in (f"(!{a})", f"(&{a}(!{b}))", f"(|{a}{b})")]
    for text in SERVER_FILTERS + joined:
        ours = {dn for dn, entry in entries.items() if matches(text, entry)}
        assert ours == entries.keys() & server.search(server.base_dn, text), text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(&(objectCategory=person)(objectClass=user))", True),
        ("(objectCategory=user)", True),
        ("(objectCategory=cn=person, cn=schema,cn=configuration,dc=corp,dc=example)", True),
        ("(objectCategory=computer)", False),
        ("(userAccountControl:1.2.840.113556.1.4.803:=2)", True),
        ("(userAccountControl:1.2.840.113556.1.4.803:=3)", False),
        ("(userAccountControl:1.2.840.113556.1.4.804:=3)", True),
        ("(groupType:1.2.840.113556.1.4.803:=2147483648)", True),
        ("(whenCreated>=20240101125959+0100)", True),
        ("(whenCreated>=20240101120001Z)", False),
        ("(whenCreated>=20240101120000.5Z)", False),
        ("(whenCreated=2024010112.5+0030)", True),
        ("(whenCreated>=202401011200,5Z)", False),
        ("(whenCreated=20240101115960Z)", True),
        ("(objectGUID=268E31BB-cb88-47f8-b9ce-5093cae4ecbd)", True),
    ],
)
def test_active_directory_rules(text, expected):
    assert matches(text, AD_USER) is expected


@pytest.mark.parametrize(
    "part",
    [
        "(memberOf:1.2.840.113556.1.4.1941:=cn=a,dc=b)",
        "(cn~=an)",
        "(ou:dn:=people)",
        "(:2.5.13.5:=a)",
        "(cn>=m)",
        "(anr=ann)",
        "(2.5.4.3=a)",
        "(memberOf=*admins*)",
        "(memberOf=admins)",
        "(uidNumber=ten)",
    ],
)
def test_what_a_file_cannot_answer_is_refused_even_in_a_branch_not_taken(part):
    with pytest.raises(FilterError, match=r"position 18 .* only a server"):
        matches(f"(|(objectClass=*){part})", AD_USER)


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("", 1),
        ("uid=a", 1),
        ("(uid=a", 7),
        ("(uid=a))", 8),
        ("(uid)", 5),
        ("(=a)", 2),
        ("(&)", 3),
        ("(!(a=1)(b=2))", 8),
        ("(cn=a (b))", 7),
        (r"(cn=a\, b)", 6),
        ("(cn=a**)", 7),
        ("(n>=1*)", 6),
        ("(!" * 5000, 201),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_malformed_filter_names_the_position(text, position):
    with pytest.raises(FilterError, match=f"position {position} "):
        parse_filter(text)


def written(tree):
    if isinstance(tree, Combination):
        return f"({tree.operator}{''.join(map(written, tree.parts))})"
    pieces = ("".join(f"\\{byte:02x}" for byte in piece) for piece in tree.pieces)
    return f"({tree.attribute}={'*'.join(pieces)})"


TREES = st.recursive(
    st.builds(
        Assertion,
        st.sampled_from(["cn", "sn;lang-de"]),
        st.just("="),
        st.lists(st.binary(min_size=1, max_size=4), min_size=1, max_size=3).map(tuple),
    ),
    lambda parts: (
        st.builds(Combination, st.sampled_from("&|"), st.lists(parts, min_size=1, max_size=3).map(tuple))
        | st.builds(Combination, st.just("!"), st.tuples(parts))
    ),
    max_leaves=6,
)


@given(TREES)
def test_a_written_filter_parses_back(tree):
    assert written(parse_filter(written(tree))) == written(tree)


@given(TREES, st.integers(0, 200), st.text("()&|!=*\\:~<>a0 é\0", max_size=3), st.binary(max_size=6))
def test_a_damaged_filter_gives_an_answer_or_a_filter_error(tree, at, damage, value):
    text = written(tree)
    at %= len(text)
    with contextlib.suppress(FilterError):
        assert matches(text[:at] + damage + text[at + 1 :], {"cn": [value]}) in (True, False)
