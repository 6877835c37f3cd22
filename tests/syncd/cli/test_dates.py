"""An export and flags have dates in other spellings, and the commands say what came of them."""

import time

import pytest

RULES = """
default_rank: 10
groups:
  App Wiki: {}
  Senior: {min_rank: 10}
rules:
  - {name: not started, when: {attribute: {hireDate: {after: now}}}, disable: has not started}
  - {name: seniors, when: {attribute: {grade: {gte: 12}}}, grant: [Senior]}
  - {name: wiki, grant: [App Wiki]}
"""
HIRED = {"ann": "31.01.2020", "bob": "2020/01/31", "cy": "31-Jan-2020", "di": "20200131000000"}


@pytest.fixture
def office(sqlite_site, company):
    for login, day in HIRED.items():
        company.add_user(login, hireDate=day, grade="3")
    company.add_user("ed", hireDate="01/02/2020")
    company.add_user("fay", hireDate="31.12.2999")
    company.add_user("gus", grade="12,5")
    return sqlite_site.source(company).rules(RULES)


def test_a_plan_says_who_arrives_inactive_or_is_refused_and_why(office):
    for flags in ((), ("--detail",)):
        assert office.run("plan", *flags).out.splitlines()[-6:] == [
            "2 of 7 new users arrive inactive",
            "  ! has not started (1): fay",
            "  ! has not started (the rule 'not started' may apply) (1): ed",
            "",
            "5 grants are refused",
            "  ! App Wiki (5): rank 10 is below the group's minimum of 1; "
            "a group's min_rank is 1 unless stated",
        ]


def test_a_value_with_two_readings_restricts_until_formats_says_which(office):
    office.sync()
    assert (office.active(), office.members("Senior")) == ({*HIRED, "gus"}, set())
    date, number = (reason for _, reason in sorted(office.problems()))
    assert date.startswith(
        "hireDate is '01/02/2020', not a usable time: it can mean 2020-02-01 or 2020-01-02; put"
    )
    assert date.endswith("the rule 'not started' disables them")
    assert "`formats: {decimal: ','}`" in number and number.endswith("does not give them Senior")
    assert "formats: {dates: day-first}" in office.run("explain", "ed").out

    office.rules("formats: {dates: day-first, decimal: ','}", "formats.yaml")
    assert "The rule 'seniors' now matches, because `formats` was edited" in office.sync().out
    assert (office.active(), office.members("Senior")) == ({*HIRED, "ed", "gus"}, {"gus"})
    assert not office.problems()
    assert [record["action"] for record in office.json("audit", "--rule", "formats")] == ["create"]


def test_changing_the_order_of_dates_evaluates_users_again_with_no_read(sqlite_site, company):
    company.add_user("ann", hireDate="01/12/2020")
    site = sqlite_site.source(company).rules(
        """
        groups: {Old hands: {}}
        rules: [{name: early, when: {attribute: {hireDate: {before: 2020-06-30}}}, grant: [Old hands]}]
        """
    )
    site.rules("formats: {dates: month-first}", "formats.yaml").sync()
    site.rules("formats: {dates: day-first}", "formats.yaml")
    [change] = site.json("plan", "--mappings", site.folder / "mappings")["changes"]
    assert change["revoked"] == ["Old hands"]


def test_a_listing_takes_a_whole_day_and_states_its_span(office):
    first_day = time.strftime("%Y%m%d")
    office.sync()
    assert office.json("grant", "ann", "Senior", "--for", "2 days")["manual_grants"][0]["until"]
    last_day = time.strftime("%Y%m%d")
    for command in (("audit",), ("runs",), ("grants",), ("groups", "Senior")):
        assert office.json(*command, "--since", first_day, "--until", last_day)
        shown = office.run(*command, "--since", "3m", "--format", "csv")
        assert "this covers the time from 2" in shown.err and "(3 minutes)" in shown.err
    assert "to now (90 days)" in office.run("audit", "--since", "3 months").err
    assert not office.run("audit").err


def test_settings_take_durations_in_words(sqlite_site, company):
    sqlite_site.source(company, full="1 day and 12 hours").configure(guard={"window": "2 hours"}).run("check")
