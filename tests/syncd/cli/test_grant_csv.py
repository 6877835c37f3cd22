"""`grant --csv`, with files as spreadsheets save them."""

import re

import pytest

from syncd.cli.by_hand import sheet
from syncd.cli.by_hand.grant_rows import read_grants
from syncd.text.durations import parse_end
from syncd_store.errors import Invalid

RULES = """
default_rank: 10
groups:
  Wiki: {min_rank: 10}
  Pay: {min_rank: 10}
  Audit: {min_rank: 10}
  Top: {min_rank: 1}
  Admins: {min_rank: 10, roles: [Standard CCMADMIN Administration]}
conflicts: [{name: apart, groups: [Pay, Audit]}]
rules: [{name: admin, when: {attribute: {uid: boss}}, grant: [Admins]}]
"""
PLAIN = 'login,group,until,reason\njosé,Wiki,2090-03-31,"one, two"\nbob,Pay,,\n'


@pytest.fixture
def office(sqlite_site, company):
    for login in ("ann", "bob", "boss", "josé", "sørensen", "sřrensen", "007", "042", "42"):
        company.add_user(
            login, mail="desk@corp.example" if login in ("bob", "boss") else f"{login}@x.example"
        )
    sqlite_site.rules(RULES)
    sqlite_site.source(company).sync()
    return sqlite_site


def grant(site, text, *options, code=0, saved_as="utf-8"):
    path = site.folder / "grants.csv"
    path.write_bytes(text.encode(saved_as))
    return site.run("grant", "--csv", path, *options, code=code)


def standing(site):
    return {(g["login"], g["group"]) for g in site.json("grants", "--standing", "--kind", "grant")}


def bad_rows(outcome):
    return {int(line): why for line, why in re.findall(r"line (\d+): (.*)", outcome.err)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_way_to_save_a_sheet_reads_the_same(encoding, newline):
    for text in (
        PLAIN,
        'sep=;\nLogin;Group;Until;Reason\njosé;Wiki;31.03.2090;"one,\ntwo"\n;;;\nbob;Pay\n',
        "Access, for March\t\t\n\n\tNotes\tGROUP NAME\tName\tUser name\tExpiry date (local)\n"
        "\tone, two\t Wiki \tJ\tjosé\xa0\t31 March 2090\n\t\tPay\tB\tbob\t",
    ):
        rows = read_grants(text.replace("\n", newline).encode(encoding), None, "usual", 5.0, parse_end)
        assert [(w.who, w.group, w.reason, w.until) for w in rows.wanted.values()] == [
            ("josé", "Wiki", "one, two", parse_end("2090-03-31")),
            ("bob", "Pay", "usual", 5.0),
        ]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PK\x03\x04...", "Save it as CSV"),
        (b"", "no header"),
        (b"login,group\nann,Wiki\0\nbob,Wiki", "NUL at byte 20"),
        (b"login,group\n,\n", "no rows"),
        (b"login,group,Groups\nann,A,B", "could each be the group"),
        (b'login,group,reason\nann,Wiki,"why\nbob,Wiki,x\n', "line 2 opens a quote"),
        pytest.param(b"login,group\n" + b"a,b\n" * (sheet.MOST_ROWS + 1), "more than 50,000 rows", id="long"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(data, words):
    with pytest.raises(Invalid, match=words):
        read_grants(data, None, "", None, parse_end)


def test_text_that_is_not_windows_1252_is_not_guessed_at():
    data = b"login,group\n" + "josé,Wiki\n".encode() + "иван,Wiki\n".encode("cp1251")
    assert read_grants(data, None, "", None, parse_end).faults.keys() == {2, 3}


def test_rows_are_granted_in_one_run(office):
    text = PLAIN + "ANN@x.example,wiki\n7,Wiki\n042,Wiki\nbob,Wiki\nbob,Wiki\n"
    result = grant(office, text, "--reason", "usual", "--for", "1d", "--json", saved_as="cp1252").json
    assert standing(office) == {("bob", "Pay"), *((x, "Wiki") for x in ("josé", "ann", "007", "042", "bob"))}
    records = office.json("grants")
    assert {(g["run"], g["reason"]) for g in records} == {(result["run"], r) for r in ("usual", "one, two")}
    assert all(g["until"] for g in records)


def test_every_bad_row_is_listed_and_nothing_changes(office):
    office.run("deny", "007", "Pay")
    rows = {
        'ann,Wiki,,"two\nlines"': None,
        "nobody,Wiki": "no user",
        "ann,Wikki": "nearest",
        "ann,Top": "rank",
        "007,Pay": "denied",
        "bob,Pay": "conflict 'apart'",
        "bob,Audit": "conflict 'apart'",
        "desk@corp.example,Wiki": "fits 2 users",
        "42,Wiki": "leading zeros",
        "boss,Wiki,01/02/2090": "formats",
        "boss,Pay,2001-01-01": "has passed",
        "josé,Wiki,,one": "more than once",
        "josé,Wiki,,two": "more than once",
        ",Wiki": "no login",
        "bob,Wiki,,one,two": "more cells",
    }
    found = bad_rows(grant(office, "login,group,until,reason\n" + "\n".join(rows), code=2))
    expected = {line: words for line, words in enumerate(rows.values(), 3) if words}
    assert found.keys() == expected.keys()
    assert all(words in found[line] for line, words in expected.items()), found
    grant(office, "login,group\nann,Wiki\nann,Top", code=1)
    assert standing(office) == set() and "grant Top" in office.run("audit").out


def test_the_rules_settle_a_date_and_an_option_settles_the_encoding(office):
    office.rules("formats: {dates: day-first}", "formats.yaml")
    text = "login;group;until\nsřrensen;Wiki;01/02/2090 12:00Z"
    assert "--encoding" in bad_rows(grant(office, text, saved_as="cp1250", code=2))[2]
    [made] = grant(office, text, "--encoding", "windows-1250", "--json", saved_as="cp1250").json["granted"]
    assert (made["login"], made["until"][:10]) == ("sřrensen", "2090-02-01")


def test_syncd_s_own_lists_are_not_mistaken(office):
    office.run("grant", "ann", "bob", "Wiki")
    office.run("revoke", "bob", "Wiki")
    office.run("deny", "boss", "Pay")
    assert "syncd members" in grant(office, office.run("members", "Wiki", "--format", "csv").out, code=2).err
    assert len(bad_rows(grant(office, office.run("grants", "--format", "csv").out, code=2))) == 2
    office.run("user", "add", "temp")
    office.run("grant", "temp", "Wiki")
    exported = office.run("grants", "--format", "csv", "--standing", "--kind", "grant").out
    assert "there already" in grant(office, exported).out
    office.run("user", "delete", "temp")
    office.run("user", "add", "temp")
    assert "another user" in grant(office, exported, code=2).err


def test_a_delegate_cannot_spread_a_conflict_over_two_rows(office):
    assert "needs update" in bad_rows(grant(office, "login,group\nnobody,Wiki", "--as", "ann", code=1))[2]
    for login in ("one", "two"):
        office.run("user", "add", login, "--password", "--as", "boss", stdin="a long password\n")
    found = bad_rows(grant(office, "login,group\none,Pay\ntwo,Audit\nann,Top", "--as", "boss", code=1))
    assert found.keys() == {3, 4} and "both sides" in found[3]
    assert standing(office) == set()
