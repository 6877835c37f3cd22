import shlex

import pytest

from syncd_store.db import tables
from tests.site import END_USERS, SUPER_USERS, USER_PAGES
from tests.store.admin.office import hire


@pytest.fixture
def office(sqlite_site, company):
    sqlite_site.source(hire(company)).sync()
    return sqlite_site


def all_rows(site):
    return repr([site.rows(name) for name in tables.metadata.tables])


def test_bad_input_exits_2_and_writes_nothing(office):
    before = office.snapshot()
    for command in (
        "user add ''",
        "user add os:root",
        "user add ' fay'",
        "user add 'fay\x1b[2J'",
        f"user add {'f' * 256}",
        "user add fay --rank 11",
        "user add fay --field email",
        "user add fay --field password=x",
        "user add fay --password",
        "user rank di",
        "user rank di 0",
        "user rank di 5 --unpin",
        "user disable di --reason 'two\nlines'",
        "grant bob Help_Desk --for soon",
        "grant bob Help_Desk --for 0s",
        "grant bob Help_Desk --for 99999d",
        "support create tac --days 0",
        "support create tac --days 31",
    ):
        outcome = office.run(*shlex.split(command), code=None)
        assert (outcome.code, outcome.out, bool(outcome.err)) == (2, "", True), command
    assert office.snapshot() == before


def test_a_refusal_exits_1_says_why_changes_nobody_and_is_audited(office):
    office.run("user", "add", "robot", "--application")
    office.run("support", "create", "tac", "--days", 1)
    before = office.users()
    for command, why in {
        "grant di Help_Desk": "rank 10 is below the group's minimum of 5",
        f"grant cy '{SUPER_USERS}'": "denied by the rule 'contractors'",
        "revoke bob Help_Desk": "the rule 'help desk'",
        "revoke di Help_Desk": "has no grant",
        "user add ANN": "is taken",
        "user set di email=di@corp.example": "corp owns",
        "user password di": "corp owns",
        "user delete di": "would come back",
        "user rank robot --unpin": "is a local user",
        "user rank tac 5": "support account",
        "user password tac": "support account",
        "grant tac Help_Desk": "support account",
        "support create bob --days 1": "tac is enabled",
        "user disable ann --as bob": "cannot change ann",
        "user --as bob disable ann": "cannot change ann",
        "user disable robot --as bob": "Application User Web Pages",
        "user rank di 4 --as bob": "cannot give rank 4",
        "user add fay --rank 4 --as bob": "cannot give rank 4",
        f"grant di '{SUPER_USERS}' --as bob": "cannot grant",
        "user disable cy --as di": "needs update on User Web Pages",
        "user disable cy --as tac": "needs update on User Web Pages",
        "user disable cy --as nobody": "to act as",
        "user disable cy --as ''": "to act as",
    }.items():
        assert why in office.run(*shlex.split(command), stdin="a password\n", code=1).err, command
        (record,) = office.json("audit", "--limit", 1)
        assert (record["action"], why in record["cause"]) == ("refuse", True), command
    assert office.users() == before


def test_passwords_reach_neither_the_output_nor_the_store(office):
    secret = "correct horse battery"
    outcomes = [
        office.run("user", "add", "fay", "--password", "--json", stdin=secret + "\n"),
        office.run("user", "password", "fay", stdin=secret + "\r\n"),
        office.run("user", "password", "fay", "--as", "di", stdin=secret, code=1),
        office.run("user", "password", "fay", stdin=secret + "\t", code=2),
    ]
    passphrase = office.json("support", "create", "tac", "--days", 1)["passphrase"]
    outcomes += [office.run(*command, "--json") for command in (["audit"], ["export"], ["report", "tac"])]
    shown, stored = repr(outcomes), all_rows(office)
    assert "password set by hand" in stored
    assert stored.count("$argon2id$") == 2
    assert "$argon2" not in shown
    assert [text for text in (secret, passphrase) if text in shown + stored] == []


def test_a_support_account_is_read_only_unless_the_settings_say_otherwise(office):
    office.run("support", "create", "tac", "--days", 1)
    office.run("can", "tac", "read", *USER_PAGES)
    office.run("can", "tac", "update", *USER_PAGES, code=1)
    office.run("user", "delete", "tac")
    office.configure(support={"rank": 6, "groups": ["Help_Desk"]})
    assert "minimum of 5" in office.run("support", "create", "tac", "--days", 1, code=1).err
    office.configure(support={"rank": 4, "groups": ["Help_Desk"]})
    made = office.json("support", "create", "tac", "--days", 1)
    assert (made["kind"], made["rank"], made["groups"]) == ("support", 4, ["Help_Desk"])


def test_a_local_user_from_start_to_end(office):
    assert office.json("user", "add", "fay", "--field", "email=f@corp.example")["rank"] == 10
    assert office.json("user", "set", "fay", "email=", "title=Temp")["attributes"] == {"title": "Temp"}
    (made,) = office.json("grant", "fay", END_USERS, "--for", "8h", "--reason", "cover")["manual_grants"]
    assert (made["reason"], bool(made["until"])) == ("cover", True)
    assert office.json("revoke", "fay", END_USERS)["groups"] == []
    office.run("user", "delete", "fay")
    actions = [record["action"] for record in office.json("audit", "--user", "fay")]
    assert actions == ["delete", "update", "update", "update", "create"]


def test_an_edit_that_a_rule_overrides_says_so(office):
    assert "limits it to 7" in office.run("user", "rank", "cy", 2).err
    office.run("grant", "bob", "Help_Desk")
    assert "stays in Help_Desk, by the rule 'help desk'" in office.run("revoke", "bob", "Help_Desk").err


def test_nobody_is_rank_1_by_omission_before_the_first_sync(sqlite_site):
    assert sqlite_site.json("user", "add", "fay")["rank"] == 10
