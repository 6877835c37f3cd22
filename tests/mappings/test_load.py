import random
import re
from pathlib import Path

import pytest

import syncd_mappings
from syncd_mappings.evaluate import evaluate
from syncd_mappings.files import read_rule_files
from syncd_mappings.load import load_rules
from syncd_mappings.problems import RuleError
from tests.mappings.loading import STANDARD, load, problems, rule_when

STARTER = read_rule_files(Path(syncd_mappings.__file__).with_name("starter"))


def test_all_mistakes_come_at_once_with_the_nearest_name():
    assert problems(
        """\
        rules:
          - name: one
            when: {memberof: a, source: crop}
            grant: [Standard CCM End User, Night Shift]
            rank_cap: 11
        """,
        "rules: [{name: ONE, rank_cap: 2}]\ngroups: {G: {roles: [Standard CCM Admin User]}}",
        "groups: {Night Shift: [}",
    )[:-1] == [
        "a.yaml:3: unknown key 'memberof' in `when`; did you mean 'member_of'?",
        "a.yaml:3: unknown source 'crop'; did you mean 'corp'?",
        "a.yaml:4: unknown group 'Standard CCM End User'; did you mean 'Standard CCM End Users'?",
        "a.yaml:5: `rank_cap` must be a number from 1 to 10, not '11'",
        "b.yaml:1: rule 'ONE' is defined twice; also at a.yaml:2",
        "b.yaml:2: unknown role 'Standard CCM Admin User'; did you mean 'Standard CCM Admin Users'?",
    ]


@pytest.mark.parametrize(
    "when",
    [
        *("", "~", "{}", "[]", "{all: []}", "{any: []}", "{all: [{}]}", "{not: {}}", "{not: }"),
        *("{member_of: []}", "{member_of: }", "{member_of: [null]}", "{under: ''}", "{source: []}"),
        *("{attribute: {}}", "{attribute: {a: }}", "{attribute: {a: {}}}", "{attribute: {a: {in: []}}}"),
        *("{attribute: {a: {present: }}}", "{attribute: {a: {glob: ' '}}}", "{attribute: {a: {in: 'b, c'}}}"),
        *("{not: [{member_of: a}]}", "{under: people}", "{attribute: {dn: a}}"),
    ],
)
def test_a_hollow_condition_is_a_mistake(when):
    [problem] = problems(rule_when(when))
    assert problem.startswith("a.yaml:3: ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rules: [{name: r, rank: 5}]", "`default_rank` is required"),
        ("rules: [{rank_cap: 5}]", "needs `name`"),
        ("rules: [{name: r}]", "needs `rank` or"),
        ("rules: [{name: r, deny: []}]", "empty list"),
        ("rules:", "has no value"),
        ("# all gone", "every rule file is empty"),
        ("attributes: {email: [mail, userPassword]}", "holds a password"),
        (rule_when("{attribute: {unicodePwd: {present: true}}}"), "holds a password"),
        ("attributes: {email: 2.5.4.35}", "not the plain name"),
        ("attributes: {login: uid}", "login_attribute"),
        ("tests: [{name: t, user: {}}]", "needs `expect`"),
        ("tests: [{name: t, expect: {}}]", "is empty"),
    ],
)
def test_mistakes(text, message):
    [problem] = problems(text)
    assert message in problem


@pytest.mark.parametrize(
    "text",
    ["default_rank: 5", "overlap: minimum", "ranks: {1: {}}", "roles: {r: {}}", "attributes: {email: mail}"],
)
def test_a_thing_defined_twice_names_both_places(text):
    [problem] = problems(text, "\n" + text.upper())
    assert re.fullmatch(r"b\.yaml:2: .* twice; also at a\.yaml:1", problem)


def test_fields_and_the_attributes_to_read():
    rules = load(
        "attributes: {Phone: [ipPhone, telephoneNumber], badge: badgeID, firstname: givenName}",
        rule_when("{not: {attribute: {employeType: x, pwdLastSet: 0}}}"),
    )
    assert rules.fields["phone"] == ("ipphone", "telephonenumber")
    assert rules.attributes == {
        "ipphone",
        "telephonenumber",
        "badgeid",
        "givenname",
        "employetype",
        "pwdlastset",
    }
    assert [warning.message.split()[-1] for warning in rules.warnings] == ["'first_name'?", "'employeeType'?"]


@pytest.mark.parametrize(
    ("effect", "widens", "widens_under_not"),
    [
        ("grant: Standard CCM End Users", False, True),
        ("deny: Standard CCM End Users", True, False),
        ("rank_cap: 7", True, False),
        ("rank: 2", False, True),
        ("rank: 9", True, False),
        ("rank: 2, rank_cap: 3", True, True),
    ],
)
def test_whether_a_missing_group_would_widen_access(effect, widens, widens_under_not):
    when = "{member_of: 'CN=A, DC=x', not: {member_of: B, not: {member_of: c}}}"
    refs = load(f"default_rank: 5\nrules: [{{name: r, when: {when}, {effect}}}]").group_refs
    assert {key: (ref.is_dn, ref.widens) for key, ref in refs.items()} == {
        "cn=a,dc=x": (True, widens),
        "b": (False, widens_under_not),
        "c": (False, widens),
    }


def test_a_test_user_may_name_a_group_either_way():
    rules = rule_when("{member_of: [ops, 'cn=dev,dc=x', 'cn=qa,dc=x', 'cn=qa,dc=y']}")
    user = "tests: [{name: t, user: {source: lab, member_of: [%s]}, expect: {refused: []}}]"
    [test] = load(rules, user % "'cn=Ops,dc=x', Dev, 'cn=qa,dc=y', other").tests
    assert test.person.groups == {"ops", "cn=dev,dc=x", "cn=qa,dc=y"}
    assert (test.person.source, test.rank, test.groups, test.refused) == ("Lab", None, None, ())
    assert "'cn=qa,dc=x' or 'cn=qa,dc=y'" in problems(rules, user % "qa")[0]


def test_the_starter_rules_are_clean_and_give_the_ranks_they_expect():
    rules = load_rules(STARTER, STANDARD, None)
    assert rules.warnings == []
    outcomes = [evaluate(rules, test.person) for test in rules.tests]
    assert (
        [max(o.rank, o.rank_cap) for o in outcomes] == [t.rank for t in rules.tests] == [1, 10, 7, 7, 10, 5]
    )


@pytest.mark.seeds(1)
def test_a_damaged_file_loads_or_gets_our_own_error(seed):
    rng = random.Random(seed)
    scraps = [*"[]{}:,-#&*!|>'\"\\\t\n?%@“ \0", "", "[]", "{}", "~", "---\n", '"\\ud800"', '"\\UFFFFFFFF"']
    refused = 0
    for _ in range(300):
        file = rng.choice(list(STARTER))
        pieces = re.findall(r"\w+|\W", STARTER[file])
        for _ in range(rng.randint(1, 3)):
            pieces[rng.randrange(len(pieces))] = rng.choice(rng.choice([scraps, pieces]))
        try:
            load_rules(STARTER | {file: "".join(pieces)}, STANDARD, None)
        except RuleError as error:
            assert all(p.place.line > 0 and p.message.isprintable() for p in error.problems)
            refused += 1
    assert 100 < refused < 300
