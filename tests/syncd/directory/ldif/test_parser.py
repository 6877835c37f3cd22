import base64
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from syncd.directory.ldif import parser
from syncd.directory.ldif.parser import LdifReader
from syncd.directory.model.records import DirectoryError
from tests.ldif import read_ldif

CLEAN = "dn: cn=Zoë,dc=x\ncn: Zoë\nmail: a\nmail: b\n\ndn: cn=b,dc=x\ncn: b\n"
ENTRIES = [("cn=Zoë,dc=x", {"cn": ["Zoë".encode()], "mail": [b"a", b"b"]}), ("cn=b,dc=x", {"cn": [b"b"]})]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("ldif") / "export.ldif"


def read(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_ldif(path)


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("dc=x\n", "dc=x\nchangetype: add\n").replace("\n", "\r\n").encode("utf-16"),
        "version: 1\n" + CLEAN.rstrip(),
        "# a comment,\n folded\n\n\n" + CLEAN.replace("mail: b", "# between\nMAIL:b"),
        CLEAN.replace("cn: Zoë", "cn:: \n Wm/Dqw=="),
        CLEAN.encode().replace(b"\xc3", b"\xc3\n "),
        CLEAN.replace("\n\n", "\n"),
        CLEAN.replace("\n\n", "\n \n\ufeff"),
        CLEAN.replace("mail: a\nmail: b", "mail;range=1-*: b\nmail;Range=0-0: a"),
    ],
    ids=range(13),
)
def test_files_as_people_save_them(path, saved):
    assert read(path, saved) == ENTRIES


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("dn: cn=g\nmember;range=0-1499: cn=a\n", 1, "from 1500 on is missing"),
        ("dn: cn=g\nmember;range=0-0: cn=a\nmember;range=2-*: cn=c\n", 1, "from 1 on is missing"),
        ("dn: cn=a\nchangetype: delete\n", 2, "only changetype add"),
        ("dn: cn=a\nmember:< file:///hunter2\n", 2, "never opened"),
        ("dn: cn=a\nuserPassword:: hunter2\n", 2, "not base64"),
        ("dn: cn=a\nhunter2\n", 2, "not LDIF"),
        ("dn: cn=a\ncn: a\n\thunter2\n", 3, "folded line"),
        ("dn: cn=a\n\ncn: a\n", 3, "must start with 'dn:'"),
        ("version: 2\n", 1, "version 1"),
        ("dn: cn=Zoë\n".encode("cp1252"), 1, "not UTF-8"),
        ("dn: cn=a\ncn: a\n\nsearch: 2\nresult: 4 Size limit exceeded\n", 5, "Size limit exceeded"),
    ],
)
def test_a_refusal_names_the_line_and_quotes_no_value(path, content, line, words):
    with pytest.raises(DirectoryError) as caught:
        read(path, content)
    assert str(caught.value).startswith(f"{path}:{line}: ")
    assert words in str(caught.value)
    assert "hunter2" not in str(caught.value)


def test_a_linked_photo_is_not_opened(path, tmp_path):
    (photo := tmp_path / "photo").write_text("content")
    ((_, entry),) = read(path, f"dn: cn=a\njpegPhoto:< {photo.as_uri()}\n")
    assert entry == {"jpegphoto": [f"< {photo.as_uri()}".encode()]}


def test_files_that_cannot_be_read(path, tmp_path):
    for missing, words in ((tmp_path / "none", "No such file"), (tmp_path, "not a regular file")):
        with pytest.raises(DirectoryError, match=words):
            read_ldif(missing)
    with pytest.raises(DirectoryError, match="cut short"):
        read(path, CLEAN.encode("utf-16")[:-1])


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("cn: " + "a" * 200, ":2: this value"),
        ("cn: a" + "\n a" * 50, ":2: this value"),
        ("cn: a\n" * 50, ":1: this entry"),
    ],
    ids=["long", "folded", "many"],
)
def test_limits(path, monkeypatch, body, words):
    monkeypatch.setattr(parser, "MAX_VALUE", 100)
    monkeypatch.setattr(parser, "MAX_RECORD", 1000)
    with pytest.raises(DirectoryError, match=words):
        read(path, "dn: cn=a\n" + body)


def test_ldapsearch_output_cut_at_any_line_is_whole_or_refused(slapd, path):
    people = [slapd.add_user(f"u{number}") for number in range(5)]
    for options in ([], ["-L"], ["-E", "pr=2/noprompt"], ["-L", "-E", "pr=2/noprompt"]):
        login = ["-x", "-H", slapd.plain_url, "-D", slapd.bind_dn, "-y", slapd.password_file]
        output = subprocess.check_output(
            ["ldapsearch", *login, "-b", slapd.base_dn, *options, "(uid=*)", "uid"]
        )
        assert [dn for dn, _ in read(path, output)] == people
        lines = output.splitlines(keepends=True)
        for length in range(len(lines)):
            try:
                found = [dn for dn, _ in read(path, b"".join(lines[:length]))]
            except DirectoryError:
                continue
            assert found in (people, []), (options, length)


def test_references_are_counted(path):
    path.write_text("ref: ldap://a\nref: ldap://b\n\n# refldap://c\n\ndn: cn=a\nref: ldap://d\n")
    reader = LdifReader(path)
    assert [dn for _, dn, _ in reader.entries()] == ["cn=a"]
    assert reader.references == 2


VALUES = st.binary(max_size=30) | st.text(max_size=30).map(str.encode)
ATTRIBUTES = st.dictionaries(
    st.sampled_from(["cn", "sn;lang-de", "ref"]), st.lists(VALUES, min_size=1, max_size=3)
)
DIRECTORIES = st.lists(st.tuples(st.text(max_size=20), ATTRIBUTES), max_size=3)


def written(entries, width, newline):
    lines = []
    for dn, attributes in entries:
        for name, value in [("dn", dn.encode()), *((n, v) for n in attributes for v in attributes[n])]:
            plain = not value.startswith(b" ") and not set(value) & set(b"\r\n\0")
            line = name.encode() + (b": " + value if plain else b":: " + base64.b64encode(value))
            lines.append((newline + b" ").join(line[at : at + width] for at in range(0, len(line), width)))
        lines.append(b"")
    return newline.join(lines)


@given(DIRECTORIES, st.integers(1, 80), st.sampled_from([b"\n", b"\r\n"]))
def test_any_entries_folded_anywhere_read_back(path, entries, width, newline):
    assert read(path, written(entries, width, newline)) == entries


@given(DIRECTORIES, st.integers(0, 500), st.binary(max_size=4))
def test_a_damaged_file_gives_entries_or_a_directory_error(path, entries, at, damage):
    content = written(entries, 76, b"\n")
    at %= len(content) + 1
    try:
        found = read(path, content[:at] + damage + content[at + 1 :])
    except DirectoryError as error:
        assert str(error).startswith(f"{path}:")
    else:
        assert abs(len(found) - len(entries)) <= 1


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_cookie_that_is_cut_off_is_not_the_last_page(path, mark):
    page = f"{CLEAN}\nsearch: 2\nresult: 0 Success\n{mark}pagedresults: cookie="
    assert read(path, page + "\n") == ENTRIES
    with pytest.raises(DirectoryError, match="last page is missing"):
        read(path, page)
