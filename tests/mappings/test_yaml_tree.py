"""YAML as people type it: the clean result, or a message that names the cause."""

import pytest
import yaml

from syncd_mappings import yaml_tree
from syncd_mappings.evaluate import evaluate
from tests.mappings.loading import load, person, problems, rule_when

CLEAN = "rules:\n  - name: r\n    when: {attribute: {title: Help Desk}}\n    deny: [Standard CCM End Users]\n"


@pytest.fixture(autouse=True, params=[yaml_tree._LOADER, yaml.SafeLoader], ids=["default", "python"])
def parser(request, monkeypatch):
    monkeypatch.setattr(yaml_tree, "_LOADER", request.param)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("Help", "He\u200blp"),
        CLEAN.replace("rules", "Rules").replace("when", "WHEN").replace("Standard CCM", "standard ccm"),
        CLEAN + "---\n# nothing more\n",
    ],
)
def test_the_same_as_the_clean_file(text):
    assert load(text, "", "# only a comment").rules == load(CLEAN).rules


@pytest.mark.parametrize("value", ["NO", "007", "1.10", "2024-01-01", "0x1F", "1_000", "true"])
def test_text_stays_as_typed(value):
    rules = load(rule_when(f"{{attribute: {{c: {value}}}}}"))
    assert evaluate(rules, person(c=[value])).rules == ("r",)


@pytest.mark.parametrize(
    ("when", "cause"),
    [
        ("{attribute: {title: “Temp”}}", "curly quotes"),
        ("{attribute: {title: [‘Temp’]}}", "curly quotes"),
        ("{member_of: “cn=a,dc=b”}", "curly quotes"),
        ('{member_of: "cn=a,dc=b”}', "curly quotes"),
        ("{member_of: cn=a,dc=b}", "whole DN in single quotes"),
        ("{under: [ou=a,dc=b,dc=c]}", "whole DN in single quotes"),
        (r'{member_of: "cn=Doe\, Jo,dc=b"}', "single quotes"),
        (r'{member_of: "cn=a\2c b,dc=b"}', "single quotes"),
        (r'{member_of: "cn=a\0Ab,dc=b"}', "single quotes"),
        (r'{member_of: "CORP\admins"}', "single quotes"),
        (r'{member_of: "CORP\Network"}', "single quotes"),
        ("{attribute: {title: {glob: *admin}}}", "starts with *"),
        ("{member_of: !admins }", "use `not`"),
        ("{member_of: a, Member_Of: b}", "given twice"),
        ("{<<: {member_of: a}}", "merge keys"),
        ("{member_of: a\x1b}", "U+001B"),
        ("&loop {not: *loop}", "no anchor"),
        ("{not: " * 100 + "{member_of: a}" + "}" * 100, "limit of 64"),
    ],
)
def test_a_message_names_the_cause(when, cause):
    [problem] = problems(rule_when(when))
    assert problem.startswith("a.yaml:3: ")
    assert cause in problem


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("\tmember_of: a", "a tab"),
        ("      member_of: cn=Team #1,dc=b", "starts a comment"),
        ("      member_of: cn=Team #ops,dc=b", "starts a comment"),
        ("      member_of: admins\n        helpdesk", "several lines"),
    ],
)
def test_a_message_names_the_cause_in_block_style(lines, cause):
    [problem] = problems(rule_when("\n" + lines))
    assert problem.startswith("a.yaml:4: ")
    assert cause in problem


def test_a_curly_apostrophe_is_warned_of_but_prose_is_free():
    rules = load(rule_when("{attribute: {sn: O’Brien}}") + "ranks:\n 1:\n  description: “Top”\n   people")
    assert [warning.place.line for warning in rules.warnings] == [3]
    assert rules.catalogue["ranks"][1]["description"] == "“Top” people"


def test_aliases_work_within_limits():
    rules = load(rule_when("&w {member_of: a}") + "  - {name: s, when: {not: *w}, rank_cap: 9}")
    assert evaluate(rules, person()).rules == ("s",)
    wide = "".join(f"k{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(20))
    assert "aliases expand past" in problems("k0: &a0 x\n" + wide)[0]
    deep = "".join(f"k{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))
    assert "limit of 64" in problems("k0: &a0 x\n" + deep)[0]
