import json
import operator
import random
import re
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import pytest
from msgspec.structs import replace

from syncd_mappings.conditions import AllOf
from syncd_mappings.evaluate import Outcome, Step, evaluate, trace
from tests.mappings.loading import load, person, rule_when

GROUPS = ["a", "b", "cn=c,dc=x", "cn=d,dc=x"]
BASES = ["dc=x", "ou=p,dc=x", "ou=q,ou=p,dc=x", "dc=y"]
VALUES = ["Temp", "temp worker", "BOSS", "Big Boss", "7", "12", "2030-01-01", "2030-06-01"]
NOW = datetime(2030, 3, 1, tzinfo=UTC)
TIMES = {"now": "2030-03-01", "now-90d": "2029-12-01", "now+100d": "2030-06-09", "2030-01-01": "2030-01-01"}
PATTERNS = [{"glob": "cn=*,dc=x"}, {"glob": "?"}, {"regex": "[ac]"}, {"regex": "cn=(c|e),.*"}]
ACCESS = ["Standard CCM End Users", "Standard CCM Super Users", "Standard CCM Admin Users"]


def some(rng, options, least=1):
    return rng.sample(options, rng.randint(least, 2))


def random_condition(rng, depth):
    tests = {"equals": rng.choice(VALUES), "in": some(rng, VALUES), "present": rng.random() < 0.5}
    tests["glob"] = rng.choice(["te*", "*boss", "*", "b?ss", "*o*", "temp", "temp?*"])
    tests["regex"] = rng.choice(["te.*", "(big )?boss", "[0-9]+"])
    tests[rng.choice(["lt", "lte", "gt", "gte"])] = rng.choice([7, 10, 12])
    tests[rng.choice(["before", "after"])] = rng.choice(list(TIMES))
    options = {
        "member_of": some(rng, GROUPS + PATTERNS),
        "under": some(rng, BASES),
        "source": [rng.choice(["corp", "lab"])],
        "attribute": {rng.choice(["title", "l"]): dict(some(rng, list(tests.items())))},
    }
    if depth:
        inner = [random_condition(rng, depth - 1) for _ in range(rng.randint(1, 3))]
        options |= {"all": inner, "any": inner, "not": inner[0]}
    return dict(some(rng, list(options.items())))


def random_rule(rng, name):
    effects = {"rank": rng.randint(1, 10), "rank_cap": rng.randint(1, 10)}
    effects |= {"grant": some(rng, ACCESS), "deny": some(rng, ACCESS)}
    when = {"when": random_condition(rng, rng.randint(0, 3))} if rng.random() < 0.95 else {}
    if when:
        effects["disable"] = f"by {name}"
    if rng.random() < 0.1:
        when = {"when": {"member_of": [{"glob": "cn=*,dc=x"}], "source": [rng.choice(["corp", "lab"])]}}
        return {"name": name, **when, rng.choice(["grant", "deny"]): ["App {1}"]}
    return {"name": name, **when, **dict(some(rng, list(effects.items())))}


def every(answers):
    answers = list(answers)
    return False if False in answers else None if None in answers else True


def one_of(answers):
    answers = list(answers)
    return True if True in answers else None if None in answers else False


def naive_attribute(tests, who):
    [(name, operators)] = tests.items()
    values = [value.lower() for value in who.attributes[name]]

    def numbers(compare):
        return lambda limit: one_of(compare(int(v), limit) if v.isdigit() else None for v in values)

    def times(compare):
        return lambda limit: one_of(compare(v, TIMES[limit]) if "-" in v else None for v in values)

    checks = {
        "equals": lambda wanted: wanted.lower() in values,
        "in": lambda wanted: any(one.lower() in values for one in wanted),
        "glob": lambda wanted: any(fnmatchcase(value, wanted) for value in values),
        "regex": lambda wanted: any(re.fullmatch(wanted, value) for value in values),
        "present": lambda wanted: bool(values) == wanted,
        "lt": numbers(operator.lt),
        "lte": numbers(operator.le),
        "gt": numbers(operator.gt),
        "gte": numbers(operator.ge),
        "before": times(operator.lt),
        "after": times(operator.gt),
    }
    return every(checks[name](wanted) for name, wanted in operators.items())


def name_of(group):
    return group.removeprefix("cn=")[0]


def naive_member(wanted, groups):
    if isinstance(wanted, str):
        return wanted in groups
    [(kind, text)] = wanted.items()
    matches = fnmatchcase if kind == "glob" else lambda value, pattern: re.fullmatch(pattern, value)
    return any(matches(group if "=" in text else name_of(group), text) for group in groups)


def naive(when, who):
    """None where the answer rests on a value that cannot be parsed."""
    checks = {
        "member_of": lambda groups: any(naive_member(group, who.groups) for group in groups),
        "under": lambda bases: any(who.key.endswith(base) for base in bases),
        "source": lambda sources: who.source.lower() in sources,
        "attribute": lambda tests: naive_attribute(tests, who),
        "all": lambda parts: every(naive(part, who) for part in parts),
        "any": lambda parts: one_of(naive(part, who) for part in parts),
        "not": lambda part: {True: False, False: True, None: None}[naive(part, who)],
    }
    return every(checks[key](value) for key, value in when.items())


def filled_in(rule):
    """Of the directory's two groups with a DN, only cn=c has an access group."""
    for effect, name in (("grant", "App C"), ("deny", "no App C")):
        if rule.get(effect) == ["App {1}"]:
            when = rule["when"] | {"member_of": ["cn=c,dc=x"]}
            return {"name": f"{rule['name']}: {name}", "when": when, effect: ["App C"]}
    return rule


def naive_outcome(written, who):
    written = sorted((filled_in(rule) for rule in written), key=lambda rule: rule["name"])
    matching = [rule for rule in written if naive(rule.get("when", {}), who)]
    undecided = [rule for rule in written if naive(rule.get("when", {}), who) is None]
    both = [rule for rule in written if rule in matching or rule in undecided]
    low_ranks = [rule["rank"] for rule in undecided if rule.get("rank", 0) > 6]
    reasons = (
        rule["disable"] + ("" if rule in matching else f" (the rule '{rule['name']}' may apply)")
        for rule in both
        if "disable" in rule
    )
    return Outcome(
        tuple(rule["name"] for rule in matching),
        min((rule["rank"] for rule in matching if "rank" in rule), default=6),
        max([1, *low_ranks, *(rule.get("rank_cap", 1) for rule in both)]),
        tuple(sorted({group for rule in matching for group in rule.get("grant", ())})),
        tuple(sorted({group for rule in both for group in rule.get("deny", ())})),
        next(reasons, ""),
        tuple(rule["name"] for rule in undecided),
    )


@pytest.mark.seeds(*range(30))
def test_index_trace_and_a_naive_reading_agree_in_any_order(seed):
    rng = random.Random(seed)
    # With this many rules, the index decides some of them as a crowd.
    written = [random_rule(rng, f"r{n}") for n in range(200 if seed % 30 < 2 else 12)]
    head = {"default_rank": 6, "groups": {"App C": {}, "App Z": {}}}
    rules = load(json.dumps(head | {"rules": written}))
    rng.shuffle(written)
    split = load(json.dumps({"rules": written[:5]}), json.dumps(head), json.dumps({"rules": written[5:]}))
    for _ in range(10 if seed % 30 < 2 else 40):
        dn = rng.choice(["", "uid=u,"]) + rng.choice(BASES)
        attributes = {"title": some(rng, VALUES, 0), "l": some(rng, VALUES, 0)}
        who = person(dn, rng.choice(["corp", "Lab"]), some(rng, GROUPS, 0), **attributes)
        expected = naive_outcome(written, who)
        by_pattern = (rules.group_patterns.keys_for(group, [name_of(group)])[0] for group in who.groups)
        who = replace(who, groups=who.groups.union(*by_pattern), now=NOW.timestamp())
        assert evaluate(rules, who) == evaluate(split, who) == expected
        traces = trace(rules, who)
        assert tuple(one.rule.name for one in traces if one.matched) == expected.rules
        assert all((one.step.held, one.step.undecided) == (one.matched, one.undecided) for one in traces)


def test_a_trace_shows_the_persons_own_values():
    rules = load(rule_when("{not: {member_of: Ops}, attribute: {employeeType: [Contract, Temp]}}"))
    [only] = trace(rules, person(employeetype=["Staff\x1b"]))
    assert only.step.steps == (
        Step("not", True, (Step("member of 'Ops'", False, group="ops"),)),
        Step(r"employeeType is one of 'Contract', 'Temp' (it has 'Staff\x1b')", False),
    )


def test_brackets_in_a_glob_are_text():
    rules = load(rule_when("{attribute: {title: {glob: '[ext] *'}}}"))
    assert evaluate(rules, person(title=["[EXT] Tester"])).rank_cap == 7
    assert evaluate(rules, person(title=["x Tester"])).rank_cap == 1


def test_rules_that_cannot_match_are_not_tried(monkeypatch):
    written = [
        {"name": f"r{n}", "when": {"member_of": "staff", "attribute": {"l": f"site {n}"}}, "rank_cap": 7}
        for n in range(200)
    ]
    rules = load(json.dumps({"rules": written}))
    tried, holds = [], AllOf.holds
    monkeypatch.setattr(AllOf, "holds", lambda self, who: tried.append(self) or holds(self, who))
    assert evaluate(rules, person(groups=["staff"], l=["Site 42"])).rules == ("r42",)
    assert len(tried) == 1
