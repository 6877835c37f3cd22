"""The privilege report, for every kind of user and in every format."""

import csv
import io
import json
import subprocess

from tests.site import END_USERS, USER_PAGES


def rows_of(text):
    assert text.startswith("\ufeff")  # or Excel reads it in the system's code page
    return list(csv.DictReader(io.StringIO(text[1:])))


def test_every_kind_of_user_in_every_format(site, company):
    company.add_group("helpdesk", [company.add_user("ann")])
    site.source(company).sync()
    for login, *options in (("local",), ("robot", "--application")):
        site.run("user", "add", login, "--rank", 5, *options)
        site.run("grant", login, "Help_Desk", "--reason", "cover")
    site.run("support", "create", "vendor", "--days", 1)

    for login, kind in {"ann": "end", "local": "end", "robot": "application", "vendor": "support"}.items():
        report = site.json("report", login)
        assert report == site.run("report", login, "--format", "json").json
        levels = {(p["application"], p["resource"]): p["level"] for p in report["privileges"]}
        assert (report["kind"], levels[USER_PAGES]) == (kind, "read" if kind == "support" else "update")

        rows = rows_of(site.run("report", login, "--format", "csv").out)
        assert (rows[0]["login"], rows[0]["name"], rows[0]["value"]) == (login, kind, "active")
        assert [row["name"] for row in rows if row["item"] == "group"] == report["groups"]
        assert [row["name"] for row in rows if row["item"] == "role"] == report["roles"]
        found = {(row["name"], row["resource"]): row for row in rows if row["item"] == "privilege"}
        assert {key: row["value"] for key, row in found.items()} == levels

        table = site.run("report", login).out
        assert all(name in table for name in (kind, *report["groups"], *report["roles"]))
        assert found[USER_PAGES]["from"] in table
        assert ("Help Desk: update, through Help_Desk" in table) == (kind != "support")


def test_an_inactive_user_has_a_reason_and_no_privileges(site, company):
    company.add_user("ann")
    site.source(company).sync()
    assert site.json("report", "ann")["groups"] == [END_USERS]
    site.run("user", "disable", "ann", "--reason", "on leave")
    assert site.json("report", "ann")["privileges"] == []
    assert "inactive: disabled by hand: on leave" in site.run("report", "ann").out
    rows = rows_of(site.run("report", "ann", "--format", "csv").out)
    assert [(row["item"], row["value"]) for row in rows] == [
        ("user", "inactive"),
        ("reason", "disabled by hand: on leave"),
        ("rank", "10"),
    ]
    assert site.run("report", "nobody", "--format", "csv", code=1).out == ""


def test_a_spreadsheet_gets_text(site):
    marked = [
        "007",
        "=1+1",
        "+1",
        "-1",
        "@a",
        "1e5",
        "3/4",
        ".5",
        "(1)",
        "$5",
        "TRUE",
        "Mar-1",
        "sept2",
        "'a",
    ]
    plain = ["张伟", "Zoë", 'a,"b"', "Marketing 2", "May"]
    roles = {"R": {"permissions": {"Own": dict.fromkeys(marked + plain, "read")}}}
    site.rules(json.dumps({"roles": roles, "groups": {"G": {"roles": ["R"]}}})).sync()
    site.run("user", "add", "007", "--rank", 1)
    site.run("grant", "007", "G")

    printed = subprocess.run(
        site.command("report", "007", "--format", "csv"), capture_output=True, check=True
    )
    rows = rows_of(printed.stdout.decode())
    assert {row["login"] for row in rows} == {"'007"}
    assert {r["resource"] for r in rows if r["item"] == "privilege"} == {*plain, *(f"'{m}" for m in marked)}
    assert {p["resource"] for p in site.json("report", "007")["privileges"]} == {*plain, *marked}
