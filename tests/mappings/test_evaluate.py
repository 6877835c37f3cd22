import json
import random
from fnmatch import fnmatchcase

import pytest

from syncd_mappings.conditions import AllOf
from syncd_mappings.evaluate import Outcome, Step, evaluate, trace
from tests.mappings.loading import load, person, rule_when

GROUPS = ["a", "b", "cn=c,dc=x", "cn=d,dc=x"]
BASES = ["dc=x", "ou=p,dc=x", "ou=q,ou=p,dc=x", "dc=y"]
VALUES = ["Temp", "temp worker", "BOSS", "Big Boss"]
ACCESS = ["Standard CCM End Users", "Standard CCM Super Users", "Standard CCM Admin Users"]


def some(rng, options, least=1):
    return rng.sample(options, rng.randint(least, 2))


def random_condition(rng, depth):
    tests = {"equals": rng.choice(VALUES), "in": some(rng, VALUES), "present": rng.random() < 0.5}
    tests["glob"] = rng.choice(["te*", "*boss", "*", "b?ss", "*o*", "temp", "temp?*"])
    options = {
        "member_of": some(rng, GROUPS),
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
    return {"name": name, **when, **dict(some(rng, list(effects.items())))}


def naive_attribute(tests, who):
    [(name, operators)] = tests.items()
    values = [value.lower() for value in who.attributes[name]]
    checks = {
        "equals": lambda wanted: wanted.lower() in values,
        "in": lambda wanted: any(one.lower() in values for one in wanted),
        "glob": lambda wanted: any(fnmatchcase(value, wanted) for value in values),
        "present": lambda wanted: bool(values) == wanted,
    }
    return all(checks[operator](wanted) for operator, wanted in operators.items())


def naive(when, who):
    checks = {
        "member_of": lambda groups: any(group in who.groups for group in groups),
        "under": lambda bases: any(who.key.endswith(base) for base in bases),
        "source": lambda sources: who.source.lower() in sources,
        "attribute": lambda tests: naive_attribute(tests, who),
        "all": lambda parts: all(naive(part, who) for part in parts),
        "any": lambda parts: any(naive(part, who) for part in parts),
        "not": lambda part: not naive(part, who),
    }
    return all(checks[key](value) for key, value in when.items())


@pytest.mark.parametrize("seed", range(30))
def test_index_trace_and_a_naive_reading_agree_in_any_order(seed):
    rng = random.Random(seed)
    written = [random_rule(rng, f"r{n}") for n in range(12)]
    rules = load(json.dumps({"default_rank": 6, "rules": written}))
    rng.shuffle(written)
    split = load(json.dumps({"rules": written[:5]}), "default_rank: 6", json.dumps({"rules": written[5:]}))
    for _ in range(40):
        dn = rng.choice(["", "uid=u,"]) + rng.choice(BASES)
        attributes = {"title": some(rng, VALUES, 0), "l": some(rng, VALUES, 0)}
        who = person(dn, rng.choice(["corp", "Lab"]), some(rng, GROUPS, 0), **attributes)
        matching = [rule for rule in written if naive(rule.get("when", {}), who)]
        expected = Outcome(
            tuple(sorted(rule["name"] for rule in matching)),
            min((rule["rank"] for rule in matching if "rank" in rule), default=6),
            max((rule.get("rank_cap", 1) for rule in matching), default=1),
            tuple(sorted({group for rule in matching for group in rule.get("grant", ())})),
            tuple(sorted({group for rule in matching for group in rule.get("deny", ())})),
        )
        assert evaluate(rules, who) == evaluate(split, who) == expected
        traces = trace(rules, who)
        assert tuple(one.rule.name for one in traces if one.matched) == expected.rules
        assert all(one.step.held == one.matched for one in traces)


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
