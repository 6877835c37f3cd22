"""The editors' schema agrees with the loader."""

import copy
import json
import re
from pathlib import Path

import jsonschema_rs
import pytest
import yaml

import syncd_mappings
from syncd.cli.main import run
from syncd_mappings.load import load_rules
from syncd_mappings.problems import RuleError
from syncd_mappings.schema import rule_file_schema
from syncd_store.model.catalogue import standard_document

VALIDATOR = jsonschema_rs.Draft7Validator(rule_file_schema())
STANDARD = standard_document()
EVERY_KEY = """
default_rank: 10
overlap: maximum
formats: {dates: day-first, decimal: ','}
ranks:
  1: {name: Administrators}
  5: {name: Help desk, description: First-line support}
roles:
  Help Desk:
    description: Phones
    copy_from: Standard CCM Phone Management
    permissions:
      Cisco Call Manager Administration: {User Web Pages: update, "*": read}
    advanced:
      end_users: &limits {permissions: update, own_permissions: false, rank: view, own_rank: false,
                          add_users: true, passwords: false}
      application_users: *limits
groups:
  Help_Desk: {min_rank: 5, roles: [Help Desk, Standard CCM Admin Users]}
  Night: {copy_from: Standard CCM Read Only, description: Late, renamed_from: Evening}
  Standard CCM End Users: {min_rank: 10}
conflicts:
  - {name: shifts, description: One or the other, groups: [Night, Help_Desk]}
attributes:
  email: mail
  phone: [ipPhone, telephoneNumber]
rules:
  - name: everyone
    grant: [Standard CCM End Users]
  - name: help desk
    when: {member_of: "cn=helpdesk,ou=groups,dc=corp,dc=example", source: corp}
    rank: 5
    grant: [Help_Desk]
  - name: contractors
    when:
      any:
        - under: "ou=contractors,dc=corp,dc=example"
        - attribute: {employeeType: {in: [Contract, Temp]}}
        - all: [{not: {attribute: {title: {equals: 7, glob: "a*", present: true}, l: Oslo}}}]
    rank_cap: 7
    deny: [Standard CCM Super Users]
  - name: outsiders
    description: Not ours
    when: {member_of: {glob: "ext-*"}, attribute: {grade: {lt: 3.5}, title: {regex: "a+"}}}
    rank_cap: 8
tests:
  - name: a contractor on the help desk is refused
    user:
      dn: "uid=a,dc=corp,dc=example"
      source: corp
      attributes: {employeeType: Contract}
      member_of: ["cn=helpdesk,ou=groups,dc=corp,dc=example"]
    expect: {rank: 7, groups: [Standard CCM End Users], refused: [Help_Desk]}
"""


def as_json(text):
    return json.loads(json.dumps(yaml.safe_load(text)))


def mistakes(document):
    try:
        load_rules({"rules.yaml": json.dumps(document)}, STANDARD, None)
    except RuleError as error:
        return [problem.message for problem in error.problems]
    return []


def places(node, path=()):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, child in children:
        yield (*path, key), child
        yield from places(child, (*path, key))


def replaced(document, path, value):
    parent = document = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    return document


def test_the_command_prints_a_valid_schema(capsys):
    assert run(["rules", "schema"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == rule_file_schema() and jsonschema_rs.meta.is_valid(printed)


def test_good_files_pass():
    starter = [path.read_text() for path in Path(syncd_mappings.__file__).with_name("starter").glob("*.yaml")]
    assert starter and not mistakes(as_json(EVERY_KEY))
    for text in (*starter, EVERY_KEY, "# only a comment"):
        VALIDATOR.validate(as_json(text))


@pytest.mark.parametrize(
    "text",
    [
        "rule: []",
        "rules: [{name: a, grants: [Standard CCM End Users]}]",
        "rules: [{name: a}]",
        "rules: [{rank_cap: 3}]",
        "rules: [{name: a, rank_cap: 3, when: {memberOf: x}}]",
        "rules: [{name: a, rank_cap: 3, when: {not: [{member_of: x}]}}]",
        "rules: [{name: a, rank_cap: 3, when: {under: contractors}}]",
        "ranks: {11: {name: Low}}",
        "roles: {R: {permissions: {App: {Page: write}}}}",
        "tests: [{name: a, user: {}}]",
    ],
)
def test_typical_mistakes_fail_both(text):
    assert mistakes(as_json(text)) and not VALIDATOR.is_valid(as_json(text))


def test_both_judge_every_change_of_shape_alike():
    good = as_json(EVERY_KEY)
    for path, _ in places(good):
        for value in (None, [], {}, 11, "text", ["text"], {"zzz": "text"}):
            document = replaced(good, path, value)
            # Only the loader knows which names are defined.
            of_shape = [m for m in mistakes(document) if not re.match("unknown (group|role) ", m)]
            assert VALIDATOR.is_valid(document) == (not of_shape), (path, value, of_shape)


def test_both_know_the_same_keys():
    good, compared = as_json(EVERY_KEY), set()
    tables = [table["properties"] for _, table in places([rule_file_schema()]) if has_fixed_keys(table)]
    for path, node in places([good]):
        if isinstance(node, dict):
            [document] = replaced([good], path, node | {"zzz": 1})
            for keys in re.findall("unknown key .*expected one of: (.*)", "\n".join(mistakes(document))):
                compared.add(frozenset(keys.split(", ")))
    assert compared == set(map(frozenset, tables))


def has_fixed_keys(schema):
    return isinstance(schema, dict) and schema.get("additionalProperties") is False
