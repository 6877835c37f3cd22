"""Each vendor's way to disable an account, in exports that look like each kind of server."""

import time

import pytest
from msgspec.structs import replace

from syncd.directory.model import kinds
from syncd.directory.model.account_state import is_not_started, not_started
from syncd.directory.model.records import UserEntry

PAST, FUTURE = "20200101000000Z", "22000101000000Z"
# An attribute, a value that makes a user inactive, one that does not, and a part of the reason.
ROWS = [
    ("msDS-UserAccountDisabled", "TRUE", "FALSE", "(msDS-UserAccountDisabled)"),
    ("ak-active", "FALSE", "true", "(ak-active)"),
    ("ak-active", "perhaps", "TRUE", "ak-active cannot be understood"),
    ("loginDisabled", "TRUE", "FALSE", "(loginDisabled)"),
    ("loginExpirationTime", PAST, FUTURE, "expired on 2020-01-01"),
    ("loginActivationTime", FUTURE, PAST, "starts on 2200-01-01 00:00 UTC (loginActivationTime)"),
    ("ds-pwp-account-disabled", "true", "false", "(ds-pwp-account-disabled)"),
    ("ds-pwp-account-expiration-time", "20200101000000.000Z", FUTURE, "expired on 2020-01-01"),
    ("sambaAcctFlags", "[DU         ]", "[UL         ]", "(sambaAcctFlags)"),
    ("sambaKickoffTime", "1577836800", "0", "expired on 2020-01-01"),
    ("krbTicketFlags", "192", "128", "(krbTicketFlags)"),
    ("krbPrincipalExpiration", PAST, "19700101000000Z", "expired on 2020-01-01"),
]
START = ("pwdStartTime", FUTURE, "000001010000Z", "(pwdStartTime)")
STATUSES = [
    ("accountStatus", off, on, "(accountStatus)")
    for off, on in (("inactive", "active"), ("Disabled", "Gold"), ("deleted", "noaccess"), ("false", "true"))
]
KINDS = {
    "openldap": ("entryUUID", [*ROWS, START]),
    "389": ("nsUniqueId", ROWS),
    "freeipa": ("ipaUniqueID", ROWS),
    "generic": ("objectGUID", [*ROWS, START, *STATUSES]),
    "active-directory": ("objectClass: user\nsAMAccountName: {login}\nobjectGUID", ROWS[:3]),
}


def export(site, users, id_attribute="entryUUID"):
    entry = f"dn: uid={{login}},dc=corp\nobjectClass: person\nuid: {{login}}\n{id_attribute}: {{login}}\n"
    path = site.folder / "export.ldif"
    path.write_text("".join(f"{entry.format(login=login)}{line}\n\n" for login, line in users.items()))
    return site.configure(sources={"corp": {"ldif": str(path)}})


def in_hours(hours):
    return time.strftime("%Y%m%d%H%M%SZ", time.gmtime(time.time() + hours * 3600))


@pytest.mark.parametrize("kind", KINDS)
def test_each_row_on_each_kind(sqlite_site, kind):
    id_attribute, rows = KINDS[kind]
    users = {f"off{n}": f"{row[0]}: {row[1]}" for n, row in enumerate(rows)}
    users |= {f"on{n}": f"{row[0]}: {row[2]}" for n, row in enumerate(rows)}
    export(sqlite_site, users, id_attribute).sync()
    assert sqlite_site.active() == {f"on{n}" for n in range(len(rows))}
    found = sqlite_site.users()
    for n, row in enumerate(rows):
        assert row[3] in found[f"off{n}"]["reason"]


def test_a_lock_that_an_export_leaves_out_stays(sqlite_site):
    stamp = f"modifyTimestamp: {PAST}"
    export(sqlite_site, {"ann": f"{stamp}\nsambaAcctFlags: [DU]", "bob": stamp}).sync()
    export(sqlite_site, {"ann": stamp, "bob": stamp}).sync(code=3)
    assert sqlite_site.active() == {"bob"}


def test_an_attribute_that_an_earlier_release_did_not_read_holds_nobody(sqlite_site, monkeypatch):
    stamp = f"modifyTimestamp: {PAST}"
    users = {
        "ann": f"{stamp}\naccountStatus: active",
        "bob": f"{stamp}\naccountStatus: inactive",
        "cy": stamp,
    }
    generic = kinds.KINDS["generic"]
    with monkeypatch.context() as earlier:
        state = tuple(name for name in generic.state if name != "accountstatus")
        earlier.setitem(kinds.KINDS, "generic", replace(generic, state=state))
        export(sqlite_site, users, "objectGUID").sync()
    assert sqlite_site.active() == {"ann", "bob", "cy"}
    sqlite_site.sync("--full")
    assert sqlite_site.active() == {"ann", "cy"} and sqlite_site.rows("vanished") == []


def test_a_future_start_on_openldap(sqlite_site, slapd):
    ann = slapd.add_user("ann", pwdStartTime=in_hours(2))
    slapd.add_user("bob", pwdStartTime=in_hours(-2))
    sqlite_site.source(slapd).sync()
    assert sqlite_site.active() == {"bob"}
    slapd.modify(ann, pwdStartTime=None)
    sqlite_site.sync()
    assert sqlite_site.active() == {"ann", "bob"}


def test_an_account_starts_on_time_with_no_change_in_the_directory(sqlite_site, wait):
    export(sqlite_site, {"ann": f"pwdStartTime: {in_hours(2)}", "bob": "sn: bob"}).sync()
    wait(1)
    sqlite_site.sync()
    assert sqlite_site.active() == {"bob"}
    wait(1.1)
    assert "The account has started" in sqlite_site.run("plan", code=None).out
    sqlite_site.sync()
    assert sqlite_site.active() == {"ann", "bob"}


def test_a_start_that_an_export_leaves_out_stays_only_while_it_is_to_come(sqlite_site):
    stamp = f"modifyTimestamp: {PAST}"
    starts = {"ann": f"{stamp}\npwdStartTime: {FUTURE}", "bob": f"{stamp}\npwdStartTime: {PAST}"}
    export(sqlite_site, starts).sync()
    export(sqlite_site, {"ann": stamp, "bob": stamp}).sync(code=3)
    assert sqlite_site.active() == {"bob"}


def test_only_its_own_reason_counts_as_an_account_that_has_not_started():
    entry = UserEntry("1", "uid=a", "uid=a", "a", {}, state_attributes=("pwdstarttime",), starts_at=86_400)
    assert not_started(entry, 0) == "the account starts on 1970-01-02 00:00 UTC (pwdStartTime)"
    assert is_not_started(not_started(entry, 0))
    assert not is_not_started("the account starts on Monday, says HR")  # a rule's `disable` can say anything
