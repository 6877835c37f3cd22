"""Patterns, captures and comparisons, without a directory."""

import math
from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from syncd_mappings.comparisons import parse_time
from syncd_mappings.dn import first_value, normalize
from syncd_mappings.evaluate import evaluate, trace
from tests.mappings.loading import load, person, problems, rule_when

NOON = datetime(2030, 3, 1, 12, tzinfo=UTC).timestamp()
GROUPS = "groups: {App Wiki: {}, 'App A, B': {}, Wiki Readers: {}, 'Old {1}': {}}\n"


def granting(pattern, *names):
    return f"{GROUPS}rules:\n  - name: r\n    when: {pattern}\n    grant: {list(names)}\n"


def grants(text, *dns):
    rules, keys = load(text), map(normalize, dns)
    held = {label for key in keys for label in rules.group_patterns.keys_for(key, [first_value(key)])[0]}
    return evaluate(rules, person(groups=held)).grants


@pytest.mark.parametrize(
    ("pattern", "dn", "expected"),
    [
        ("{glob: 'CN=App-*, OU=Apps'}", "cn=APP-wiki,ou=apps", ("App Wiki",)),
        ("{glob: 'cn=app-*,ou=apps'}", r"cn=app-a\, b,ou=apps", ("App A, B",)),
        ("{glob: 'cn=app-*,ou=apps'}", "cn=app-wiki,ou=mine,ou=apps", ()),
        ("{glob: 'cn=app-*,ou=apps'}", r"cn=app-wiki\,ou=apps", ()),
        ("{glob: 'cn=app-*,ou=apps'}", "cn=app-wiki,ou=apps,dc=other", ()),
        ("{glob: 'app.*'}", "cn=app-wiki,ou=x", ()),
        ("{glob: 'app?*'}", "cn=app-wiki,ou=x", ("App Wiki",)),
        ("{regex: '(?:app|svc)-(\\w+)'}", "cn=svc-wiki,ou=x", ("App Wiki",)),
        ("{regex: 'app-(wiki)|other'}", "cn=other,ou=x", ()),
        ("[{glob: 'a-*'}, {regex: 'b-(.*)'}]", "cn=b-wiki,ou=x", ("App Wiki",)),
    ],
)
def test_a_capture_names_an_access_group(pattern, dn, expected):
    assert grants(granting(f"{{member_of: {pattern}}}", "App {1}"), dn) == expected


def test_a_capture_never_names_a_standard_group():
    text = (
        granting("{member_of: {glob: 'app-*'}}", "{1}")
        + "---\ngroups: {Standard CCM Super Users: {min_rank: 9}}"
    )
    assert grants(text, "cn=app-Standard CCM Super Users,ou=x", "cn=app-wiki readers,ou=x") == (
        "Wiki Readers",
    )


def test_braces_in_a_group_s_own_name_stay_text():
    assert evaluate(load(granting("{source: corp}", "Old {1}")), person()).grants == ("Old {1}",)
    assert grants(granting("{member_of: {glob: 'app-*'}}", "Old {1}"), "cn=app-x,ou=x") == ("Old {1}",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (granting("{member_of: ops}", "App {1}"), "unknown group 'App {1}'"),
        (granting("{not: {member_of: {glob: 'a*'}}}", "App {1}"), "unknown group"),
        (granting("{member_of: {glob: 'a*'}}", "App {2}"), "asks for capture 2"),
        (granting("{member_of: [ops, {glob: 'a*'}]}", "App {1}"), "each item"),
        (
            granting("{all: [{member_of: {glob: 'a*'}}, {member_of: {glob: 'b*'}}]}", "App {1}"),
            "two patterns",
        ),
        (
            granting("{member_of: {glob: 'a*'}}", "App {1}") + "  - {name: 'r: app wiki', rank_cap: 2}",
            "another",
        ),
        (rule_when("{member_of: {glob: a, regex: b}}"), "not both"),
        (rule_when("{attribute: {title: {regex: '(?!x)'}}}"), "no look-around"),
        (rule_when("{attribute: {grade: {gte: twelve}}}"), "must be a number"),
        (rule_when("{attribute: {grade: {gte: 2030-01-01}}}"), "use `before` or `after`"),
        (rule_when("{attribute: {start: {after: 01/02/2030}}}"), "must be a date"),
        (rule_when("{attribute: {first_name: Ann}}"), "givenName"),
        ("rules: [{name: r, when: {source: corp}, disable: false}]", "takes the reason"),
        ("rules: [{name: r, disable: gone}]", "disable everyone"),
        ("tests: [{name: t, date: soon, expect: {rank: 1}}]", "must be a date"),
    ],
)
def test_mistakes(text, words):
    [problem] = problems(text)
    assert words in problem and problem.startswith("a.yaml:")


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ("{member_of: 'APP-*'}", "{glob: 'APP-*'}"),
        ("{attribute: {grade: '>=12'}}", "{gte: 12}"),
        ("{attribute: {start: '< 2030-01-01'}}", "{before: 2030-01-01}"),
        ("{attribute: {title: '^Senior.*$'}}", "use `regex`"),
        ("{attribute: {title: {regex: /senior/i}}}", "slashes"),
        ("{attribute: {phone: '555'}}", "telephoneNumber"),
        ("{attribute: {site: Oslo}}", "did you mean 'l'"),
    ],
)
def test_near_misses_are_warned_of(when, words):
    assert any(words in str(warning) for warning in load(rule_when(when), "attributes: {site: l}").warnings)


@pytest.mark.parametrize(
    ("text", "attribute", "expected"),
    [
        ("2030-03-01", "", NOON - 12 * 3600),
        ("20300301", "", NOON - 12 * 3600),
        ("2030-03-01T13:00:00+01:00", "", NOON),
        ("2030-03-01 12:00", "", NOON),
        ("20300301120000.0Z", "", NOON),
        (str((int(NOON) + 11644473600) * 10**7), "", NOON),
        ("9223372036854775807", "", math.inf),
        ("0", "accountexpires", math.inf),
        ("0", "pwdlastset", -math.inf),
        *((text, "start", None) for text in ("0", "1/3/2030", "2030-02-30", "1898596800", "٢٠٣٠")),
    ],
)
def test_times(text, attribute, expected):
    assert parse_time(text, attribute) == expected


@pytest.mark.parametrize(
    ("pattern", "value", "matches"),
    [
        ("(a+)+", "a" * 100_000 + "!", False),  # an engine that backtracks would never return
        ("engineer", "Senior Engineer", False),
        ("engineer", "engineer\nboss", False),
        ("senior engineer", " SENIOR  Engi\u200bneer", True),
        ("straße \\d", "Straße 1", True),
    ],
    ids=range(5),
)
def test_a_regex_matches_the_whole_value(pattern, value, matches):
    rules = load(rule_when(f"{{attribute: {{title: {{regex: '{pattern}'}}}}}}"))
    assert bool(evaluate(rules, person(title=[value])).rules) == matches


@pytest.mark.parametrize(
    "when", ["{attribute: {grade: {gte: 12}}}", "{not: {attribute: {grade: {gte: 12}}}}"]
)
def test_an_unparsable_value_restricts_and_gives_nothing(when):
    effects = "rank: 2, grant: [Standard CCM Admin Users], rank_cap: 3, deny: [Standard CCM Super Users]"
    rules = load(f"default_rank: 9\nrules: [{{name: r, when: {when}, {effects}}}]")
    found = evaluate(rules, person(grade=["12b"]))
    assert (found.rank, found.grants, found.rank_cap, found.denies) == (
        9,
        (),
        3,
        ("Standard CCM Super Users",),
    )
    assert "'12b' is not a number" in str(trace(rules, person(grade=["12b"])))


def test_the_next_turn_of_a_time_condition_is_known():
    rules = load(rule_when("{attribute: {seen: {before: now-2h}}}"))
    who = replace(person(seen=["2030-03-01T11:00Z"]), now=NOON)
    assert rules.compared.next_turn(who, NOON) == NOON + 3600 and not evaluate(rules, who).rules
    assert rules.compared.next_turn(who, NOON + 3600) is None
    assert evaluate(rules, replace(who, now=NOON + 3600)).rules
