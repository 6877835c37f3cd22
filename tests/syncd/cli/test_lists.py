"""What the lists fold away, and finding users by department and by manager."""

from datetime import UTC, datetime

import pytest

from tests.site import END_USERS, SUPER_USERS

UNHELD_GROUP, UNHELD_ROLE = "Standard CCM Read Only", "Standard CCMADMIN Read Only"


@pytest.fixture
def office(sqlite_site):
    """Ann and Bob report to Meg, and Cy to Ann."""
    ldif = sqlite_site.folder / "staff.ldif"
    entries = [
        f"dn: uid={login},dc=corp\nobjectClass: inetOrgPerson\nuid: {login}\ncn: {login}\nsn: {login}\n"
        f"departmentNumber: {department}\n" + (f"manager: uid={manager},dc=corp\n" if manager else "")
        for login, department, manager in (
            ("Meg", "Board", ""),
            ("ann", "Finance", "Meg"),
            ("bob", "Sales", "Meg"),
            ("cy", "Finance", "ann"),
        )
    ]
    ldif.write_text("\n".join(entries))
    rules = f"""
        default_rank: 1
        roles: {{Idle: {{permissions: {{Wiki: {{Pages: read}}}}}}}}
        groups: {{Empty: {{}}}}
        rules: [{{name: everyone, grant: [{END_USERS}]}}]
    """
    sqlite_site.rules(rules).configure(sources={"corp": {"ldif": str(ldif)}}).sync()
    return sqlite_site


def names(outcome):
    return [line.partition("  ")[0] for line in outcome.out.splitlines()[1:]]


def logins(site, *arguments):
    return [user["login"] for user in site.json("users", *arguments)]


def test_tables_fold_away_the_standard_groups_and_roles_that_nobody_holds(office):
    groups, roles = office.run("groups"), office.run("roles")
    assert names(groups) == ["Empty", END_USERS]
    assert names(roles) == ["Idle", *sorted(office.json("groups", END_USERS)[0]["roles"])]
    assert "26 standard groups that nobody holds. --all" in groups.err
    assert f"{38 - len(names(roles))} standard roles that nobody holds. --all" in roles.err

    office.run("grant", "ann", UNHELD_GROUP)
    assert UNHELD_GROUP in names(office.run("groups")) and UNHELD_ROLE in names(office.run("roles"))


def test_nothing_is_folded_from_all_from_a_search_or_from_what_programs_read(office):
    for command, unheld in (("groups", UNHELD_GROUP), ("roles", UNHELD_ROLE)):
        everything = office.run(command, "--all")
        assert (names(everything), everything.err) == ([each["name"] for each in office.json(command)], "")
        assert unheld in names(everything) and unheld in names(office.run(command, "read only"))
        assert office.run(command, unheld).out.startswith(f"{unheld} (standard)")
    assert SUPER_USERS in office.run("groups", "--format", "csv").out


def test_users_are_found_by_department(office):
    assert logins(office, "FINANCE") == logins(office, "finance", "--at", "now") == ["ann", "cy"]


def test_a_managers_reports_are_listed(office):
    assert logins(office, "--manager", "mEG") == ["ann", "bob"]
    assert logins(office, "sales", "--manager", "meg", "--status", "active") == ["bob"]
    assert logins(office, "--manager", "cy") == []
    assert names(office.run("users", "--manager", "ann")) == ["cy"]
    assert len(office.run("users", "--manager", "meg", "--format", "csv").out.splitlines()) == 3
    unknown = office.run("users", "--manager", "nobody", "--json", code=1)
    assert "no user has the login 'nobody'" in unknown.out + unknown.err
    office.run("users", "--manager", "", code=2)

    earlier, ldif = datetime.now(UTC).isoformat(), office.folder / "staff.ldif"
    ldif.write_text(ldif.read_text().replace("manager: uid=ann", "manager: uid=Meg"))
    office.sync()
    assert logins(office, "--manager", "meg") == ["ann", "bob", "cy"]
    assert logins(office, "--manager", "MEG", "--at", earlier) == ["ann", "bob"]


def test_the_groups_that_a_user_may_see_are_folded_too(office):
    office.run("user", "add", "root", "--rank", 1)
    office.run("grant", "root", "Standard CCM Super Users")
    for flags in ((), ("--all",)):
        assert names(office.run("groups", "--as", "root", *flags)) == names(office.run("groups", *flags))
