import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from syncd_mappings.dn import DnError, first_value, fold_value, is_under, normalize, normalize_all

seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)


@pytest.mark.parametrize(
    ("key", "spellings"),
    [
        (
            "uid=ann,ou=people",
            ["UID=Ann, OU=People", " uid = ann ; ou = people ", "userid=ann,2.5.4.11=people"],
        ),
        (
            "cn=ann lee",
            ["cn=Ann  Lee", r"cn=\ Ann\20Lee\ ", "OID.2.5.4.3=Ann\u00a0Lee", r"commonName=ann\0Alee"],
        ),
        (r"cn=doe\2c jo (ext),dc=x", [r"CN=Doe\, Jo (ext),DC=x", 'cn="Doe, Jo (ext)" ,dc=x']),
        ("cn=c# devs", ["cn=C# devs", r"cn=C\# devs"]),
        (r"cn=\232024", [r"cn=\#2024", "cn=#2024", 'cn="#2024"']),
        ("cn=a+sn=b,dc=x", ["sn=B+cn=A,dc=x", "cn=a + surname=b,domainComponent=x"]),
        ("cn=zoë", [r"cn=Zo\C3\8B", "cn=Zoe\u0308", "cn=Ｚｏ\u00adë"]),
        ("cn=strasse", ["cn=Straße", r"cn=stra\00sse"]),
        ("cn=hi", ["cn=#04024869", "cn=#0C024869", "cn=#1e0400480069", "cn=#0c81024869"]),
        ("cn=h", ["cn=#1c0400000048"]),
        ("x=#0201ab", ["X=#0201AB"]),
        (r"cn=a\3db\5c,dc=x", [r"cn=a=b\\,dc=x", r"cn=a\=b\5C,dc=x"]),
        ("", [" "]),
    ],
)
def test_equal_spellings_have_one_key(key, spellings):
    assert {normalize(dn) for dn in [key, *spellings]} == {key}


@pytest.mark.parametrize(
    "dn",
    [
        "admins",
        "cn=a,",
        "cn=a,,dc=x",
        "=a",
        "cn=Doe, Jo,dc=x",
        'cn="a',
        "cn=a\\",
        r"cn=\q",
        r"cn=\ff",
        "c n=a",
    ],
)
def test_malformed_dns_are_refused(dn):
    with pytest.raises(DnError, match="not a valid DN"):
        normalize_all(["cn=fine", dn])


def test_under_follows_rdns_not_text():
    base = normalize("ou=admins,dc=x")
    assert is_under(base, base)
    assert is_under(base, "")
    assert is_under(normalize(r"cn=a\\,ou=admins,dc=x"), base)
    for dn in (r"cn=a\,ou=admins,dc=x", "cn=a+ou=admins,dc=x", "xou=admins,dc=x", "dc=x"):
        assert not is_under(normalize(dn), base)


@pytest.mark.parametrize("odd", ["cn=a\\", "cn=a ", "cn=b,commonName=a", "cn=a,ou=x,ou=x"])
def test_a_shared_parent_hides_nothing_odd_in_a_batch(odd):
    for dns in ([f"{odd},ou=x", "cn=b,ou=x"], ["cn=b,ou=x", f"{odd},ou=x"], [f"cn=b,{odd} ", f"cn=c,{odd} "]):
        assert normalize_all(dns) == [normalize(dn) for dn in dns]


def test_a_batch_keeps_its_length_and_order():
    dns = [f"UID=u{n},dc=x" for n in range(2500)]
    dns[1500] = "cn=a\ncn=b"
    assert normalize_all(dns) == [normalize(dn) for dn in dns]
    assert normalize_all([""]) == [""]


@seeded
@given(st.text())
def test_any_value_survives_escaping(value):
    key = normalize("CN=" + "".join(f"\\{byte:02x}" for byte in value.encode()) + ",dc=x")
    assert first_value(key) == fold_value(value) == fold_value(fold_value(value))
    assert normalize(key) == key
    assert key.count(",") == 1
    assert not {"\n", "\0"} & set(key)


@seeded
@given(st.lists(st.sampled_from([*'aB0 ,+;=\\"#\n\0ßK¨\ud800', ",dc=", ",OU=", "2c"])).map("".join))
def test_the_fast_paths_agree_with_the_parser(tail):
    def outcome(function, dn):
        try:
            return function(dn)
        except DnError:
            return None

    parsed = outcome(normalize, "commonName=" + tail)
    assert outcome(normalize, "cn=" + tail) == parsed
    assert outcome(lambda dn: normalize_all([dn])[0], "cn=" + tail) == parsed
    assert parsed is None or normalize(parsed) == parsed
