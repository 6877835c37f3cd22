"""An edit to the rules evaluates only whom it can reach, and ends as if it had evaluated everyone."""

import json
from random import Random

import pytest

from syncd.sync import job
from syncd.sync.plan import affected
from syncd.sync.plan.evaluate import Evaluation
from syncd.sync.read import mirror
from tests.company import BASE
from tests.seeds import is_fresh
from tests.site import END_USERS, RULES, SUPER_USERS

TITLES, TEAMS, OUS = ["Boss", "Clerk", "Aide", "7"], ["a", "b", "c"], ["east", "west"]


@pytest.fixture
def evaluated(monkeypatch):
    """The logins that go through the rules, with the store taken for a large one."""
    logins, present = [], Evaluation._present
    monkeypatch.setattr(affected, "SMALL_STORE", 0)
    monkeypatch.setattr(mirror, "_MANY", 0)
    monkeypatch.setattr(
        Evaluation, "_present", lambda s, src, e, *rest: logins.append(e.login) or present(s, src, e, *rest)
    )
    return logins


def random_condition(random, depth=1):
    options = [
        {"member_of": random.choice(TEAMS)},
        {"member_of": {"glob": random.choice(["?", "a*"])}},
        {"under": f"ou={random.choice(OUS)},{BASE}"},
        {"attribute": {"title": random.sample(TITLES, 2)}},
        {"attribute": {"title": random.choice([{"glob": "*e*"}, {"present": False}, {"gte": 5}])}},
        {"attribute": {"title": {"glob": random.sample(["b*", "*ERK", "A?de"], 2)}}},
    ]
    if depth:
        inner = [random_condition(random, 0) for _ in range(2)]
        options += [{"not": inner[0]}, {"any": inner}, {"all": inner}]
    return random.choice(options)


def random_edit(random, document, names):
    rules, groups = document["rules"], document["groups"]
    rule = random.choice(rules)
    free = random.choice([name for name in names if all(name != each["name"] for each in rules)])
    effects = {"rank": random.randint(1, 9), "rank_cap": random.randint(2, 9)}
    effects |= {"grant": [random.choice(list(groups))], "deny": [random.choice(list(groups))]}
    effect = dict([random.choice(list(effects.items()))])
    match random.choice(["add", "add", "remove", "rename", "rename", "when", "effect", "group", "min_rank"]):
        case "add":
            rules.append({"name": free, "when": random_condition(random), **effect})
        case "remove" if len(rules) > 1:
            rules.remove(rule)
        case "rename":
            rule["name"] = free
        case "when":
            rule["when"] = random_condition(random)
        case "effect":
            rule.update(effect)
        case "group":
            groups[f"G{len(groups)}"] = {"min_rank": 9}
        case "min_rank":
            groups[random.choice(list(groups))]["min_rank"] = random.randint(3, 9)


@pytest.mark.seeds(0)
def test_random_edits_end_as_evaluating_everyone(sqlite_site, company, evaluated, seed):
    random = Random(seed)
    dns = [company.add_user(f"u{n}", OUS[n % 2], title=random.choice([*TITLES, None])) for n in range(12)]
    inner = company.add_group("a", random.sample(dns, 3))
    teams = [company.add_group("b", [inner, dns[0]]), company.add_group("c", random.sample(dns, 4))]
    document = {"default_rank": 8, "groups": {"G0": {"min_rank": 9}, "G1": {"min_rank": 6}}}
    document["rules"] = [{"name": "r0", "grant": ["G0", "G1"]}]
    site = sqlite_site.configure(guard={"enabled": False}).source(company, extra_attributes=["title"])
    site.rules(json.dumps(document)).sync()
    site.run("grant", "u1", "G0")
    spared = 0
    for _ in range(20):
        for _ in range(random.randint(1, 2)):
            random_edit(random, document, [f"r{n}" for n in range(len(document["rules"]) + 2)])
        if random.random() < 0.3:
            company.modify(random.choice(dns), title=random.choice(TITLES))
            company.add_member(random.choice(teams), random.choice(dns))
        evaluated.clear()
        done = site.rules(json.dumps(document)).json("sync")
        spared += len(evaluated) < len(dns)
        again = site.json("sync", "--recheck")
        assert (again["run"], again["problems"]) == (None, done["problems"]), document
    assert spared > 3 or is_fresh(seed)


def test_only_those_whom_an_edit_reaches_are_evaluated(site, company, evaluated):
    company.add_group("admins", [company.add_user("ann")])
    company.add_group("helpdesk", [company.add_user("bob")])
    company.add_user("cy", title="Boss")
    site.source(company).sync()

    def after(text, *command):
        evaluated.clear()
        site.rules(text)
        return site.json(*command or ["sync"])

    assert not after(RULES + "# a comment\n")["changed"] and not evaluated
    bosses = RULES + "  - {name: bosses, when: {attribute: {title: Boss}}, rank: 2}\n"
    assert after(bosses, "plan", "--mappings", site.folder / "mappings")["changed"] and evaluated == ["cy"]
    assert "'bosses' matches nobody" in "".join(after(bosses.replace("Boss}", "Bos}"))["warnings"])

    rows = site.rows("user_versions")
    renamed = RULES.replace("name: everyone", "name: all").replace("name: admins", "name: chiefs")
    assert "nobody's access: rule 'admins' removed, rule 'all' added" in site.rules(renamed).run("plan").out
    for text in (renamed, RULES, renamed):
        after(text)
        assert not evaluated
    site.sync("--recheck")
    assert site.rows("user_versions") == rows
    assert "the rule 'chiefs'" in site.run("revoke", "ann", SUPER_USERS, code=1).err
    company.remove_member(f"cn=admins,ou=groups,{BASE}", f"uid=ann,ou=people,{BASE}")
    site.sync()
    causes = site.run("audit", "--user", "ann").out
    assert "'chiefs' no longer matches" in causes and "'all'" not in causes
    assert site.access()["ann"][2] == [END_USERS]


def test_an_edit_by_hand_need_not_wait_for_a_long_plan_and_is_not_lost(site, company, monkeypatch):
    ann = company.add_user("ann")
    site.source(company).sync()
    company.modify(ann, title="Boss")
    guard, plans = job.guard, []

    def interrupted(*arguments):
        if not plans:
            site.run("user", "disable", "ann")  # it would wait for ever if the plan had the write lock
        plans.append(guard(*arguments))
        return plans[-1]

    monkeypatch.setattr(job, "guard", interrupted)
    site.sync("--full")
    assert len(plans) == 2 and not site.active() and site.users()["ann"]["attributes"]["title"] == "Boss"
