"""Each cause names the edit in the directory that made a rule start or stop matching."""

import random
import time
from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from syncd.reports.explain import explain
from syncd.settings import load_settings
from syncd.sync.plan.causes import Causes
from syncd.sync.plan.inputs import gather_inputs
from syncd.sync.policy import synced_policy
from syncd_store import holds, users
from syncd_store.model.user import Change
from syncd_store.output.because import because, without_edits
from tests.company import BASE
from tests.seeds import is_fresh
from tests.site import RULES, SUPER_USERS

WIKI = "groups: {{App Wiki: {{min_rank: 10}}}}\nrules:\n  - {{name: wiki, when: {}, grant: [App Wiki]}}\n"
IN_WIKI = WIKI.format("{member_of: app-wiki}")
STOPS, STARTS = "the rule 'wiki' no longer matches, because ", "the rule 'wiki' now matches, because "
UNNESTED = "cn=engineering was taken out of cn=app-wiki"


@pytest.fixture
def site(sqlite_site, company):
    return sqlite_site.source(company).rules(IN_WIKI)


@pytest.fixture
def nested(site, company):
    """Ann, bob and cy are in engineering, which is in app-wiki."""
    engineering = company.add_group("engineering", [company.add_user(name) for name in ("ann", "bob", "cy")])
    wiki = company.add_group("app-wiki", [engineering, company.add_user("di")])
    site.sync()
    return engineering, wiki


def causes(site, command="sync"):
    return {change["login"]: change["cause"] for change in site.json(command, "--detail")["changes"]}


def held(site):
    with site.reading() as db:
        return {change.user.login: change for change in holds.held_changes(db, "corp")}


def test_a_group_that_is_joined_or_left_is_named(site, company, nested):
    engineering, wiki = nested
    company.remove_member(engineering, f"uid=ann,ou=people,{BASE}")
    assert causes(site) == {"ann": STOPS + "they were taken out of cn=engineering"}
    company.remove_member(wiki, engineering)
    assert causes(site) == dict.fromkeys(["bob", "cy"], STOPS + UNNESTED)
    company.add_member(wiki, engineering)
    assert causes(site)["bob"] == STARTS + "cn=engineering was put in cn=app-wiki"
    assert site.json("audit", "--user", "bob")[1]["cause"] == STOPS + UNNESTED


def test_a_group_that_is_deleted_created_or_renamed_is_named(site, company, nested):
    engineering = nested[0]
    entry = company.delete(engineering)
    assert causes(site)["ann"] == STOPS + "cn=engineering was deleted or hidden"
    company.add_group("engineering", entry["member"])
    assert causes(site)["ann"] == STARTS + "cn=engineering was created"
    company.entries[f"cn=eng,ou=groups,{BASE}"] = company.entries.pop(engineering) | {"cn": "eng"}
    company.save()
    site.rules(WIKI.format("{member_of: {glob: 'en?'}}")).sync()
    company.relocate(f"cn=eng,ou=groups,{BASE}", f"cn=dev,ou=groups,{BASE}", cn="dev")
    assert causes(site)["ann"] == STOPS + "cn=eng was renamed to cn=dev"


def test_a_group_that_is_made_anew_is_blamed_only_for_whom_it_lacks(site, company, nested):
    company.add_group("engineering", company.delete(nested[0])["member"][1:])
    assert causes(site) == {"ann": STOPS + "they were taken out of cn=engineering"}


def test_groups_that_share_a_name_are_told_apart(site, company, nested):
    company.add_group("engineering", ou="lists")
    company.remove_member(nested[1], nested[0])
    assert causes(site)["ann"] == STOPS + f"{nested[0]} was taken out of cn=app-wiki"


def test_a_list_that_keeps_an_old_name_and_a_primary_group_are_named(site, company, nested):
    ann, bob = (f"uid={name},ou=people,{BASE}" for name in ("ann", "bob"))
    company.entries[f"uid=ann,ou=away,{BASE}"] = company.entries.pop(ann)
    company.add_group("posix", objectClass="posixGroup", gidNumber=7)
    company.remove_member(nested[0], bob)
    company.add_member(nested[1], f"cn=posix,ou=groups,{BASE}")
    assert causes(site)["ann"].endswith("they were renamed or moved, and cn=engineering lists their old name")
    company.modify(bob, gidNumber=7)
    assert causes(site)["bob"] == STARTS + "cn=posix became their primary group"


@pytest.mark.parametrize(
    ("old", "new", "edit"),
    [
        ("x", "y", "roomNumber changed from 'x' to 'y'"),
        ("x", None, "roomNumber changed from 'x' to no value"),
        (["x", "z"], ["z"], "roomNumber lost 'x'"),
        ("x", "Ann@annex", "roomNumber changed from 'x' to '<login>@annex'"),
        ("x", "y" * 999, f"roomNumber changed from 'x' to '{'y' * 60}...'"),
        ("x", "\x1b[2J; y", r"roomNumber changed from 'x' to '\x1b[2J\; y'"),
    ],
)
def test_the_old_and_new_value_are_named(site, company, old, new, edit):
    ann = company.add_user("ann", roomNumber=old)
    site.rules(WIKI.format("{attribute: {roomNumber: x}}")).sync()
    company.modify(ann, roomNumber=new)
    assert causes(site) == {"ann": STOPS + edit}
    assert without_edits(STOPS + edit) == "the rule 'wiki' no longer matches"


def test_edits_are_left_out_of_every_part_of_a_cause():
    parts = ["attributes changed", "gone, by the rule 'a; b'", "a restriction may apply"]
    cause = "; ".join([parts[0], *(because(part, "x is 'y; z, because \\'") for part in parts[1:])])
    assert without_edits(cause + " (the rest is held)") == "; ".join(parts) + " (the rest is held)"
    assert without_edits("granted by hand, because of the audit") == "granted by hand, because of the audit"


def test_a_move_names_both_ous(site, company):
    ann = company.add_user("ann")
    company.add_user("bob")
    site.rules(WIKI.format(f"{{under: 'ou=people,{BASE}'}}")).sync()
    company.relocate(ann, f"uid=ann,ou=away,{BASE}")
    assert causes(site)["ann"].endswith(STOPS + f"they moved from ou=people,{BASE} to ou=away,{BASE}")


def test_an_edit_to_the_rules_is_not_blamed_on_the_directory(site, company, nested):
    company.modify(f"uid=ann,ou=people,{BASE}", roomNumber="x")
    site.sync()
    site.rules(WIKI.format("{all: [{member_of: app-wiki}, {not: {attribute: {roomNumber: x}}}]}"))
    assert causes(site) == {"ann": STOPS + "the rule was edited"}
    site.rules(IN_WIKI.replace("name: wiki", "name: new").replace("app-wiki", "engineering"))
    found = causes(site)
    assert found["ann"] == "the rule 'new' now matches, because the rule was added"
    assert found["di"] == STOPS + "the rule was removed"


def test_a_rule_that_disables_names_the_time_and_the_value(site, company, wait):
    tomorrow = datetime.fromtimestamp(time.time() + 86400, UTC).strftime("%Y%m%d%H%M%SZ")
    ann = company.add_user("ann", endDate=tomorrow)
    company.add_user("bob")
    site.rules(
        "rules:\n  - {name: end, when: {attribute: {endDate: {before: now}}}, disable: ended}\n"
    ).sync()
    wait(48)
    passed = "time has passed, and endDate is now before 'now'"
    assert causes(site) == {"ann": f"ended, by the rule 'end', because {passed}"}
    company.modify(ann, endDate="29990101000000Z")
    changed = f"endDate changed from '{tomorrow}' to '29990101000000Z'"
    assert causes(site) == {"ann": f"the rule 'end' no longer disables them, because {changed}"}


def test_a_held_change_keeps_its_edit_until_it_is_approved(site, company, nested):
    engineering, wiki = nested
    site.configure(guard={"max_count": 1})
    company.remove_member(wiki, engineering)
    assert f"{STOPS[1:]}{UNNESTED} (3 users)" in site.sync(code=3).out
    company.add_group("other", [engineering])
    for _ in range(2):
        assert f"{STOPS[1:]}{UNNESTED} (3 users)" in site.sync(code=3).out
    assert [effect.edit for effect in held(site)["ann"].by_rule] == [UNNESTED]

    (grant,) = site.json("explain", "ann")["grants"]
    assert grant["by"] == [
        f"the rule 'wiki' (rules.yaml:3), which no longer matches, because {UNNESTED}; "
        "now they are not in 'app-wiki'"
    ]
    site.run("approve", "--yes", "--user", "ann")
    site.run("approve", "--yes")
    for login in ("ann", "bob"):
        assert site.json("audit", "--user", login)[0]["cause"] == STOPS + UNNESTED


def test_after_an_undo_the_condition_is_given(site, company, nested):
    company.remove_member(nested[1], nested[0])
    site.sync()
    site.run("undo", "--yes")
    assert causes(site, "plan")["ann"] == STOPS + "they are not in 'app-wiki'"
    assert "which no longer matches, because they are not in 'app-wiki'" in site.run("explain", "ann").out


def test_many_different_values_make_few_sections(site, company):
    people = [company.add_user(f"u{n}", roomNumber="x") for n in range(9)]
    site.rules(WIKI.format("{attribute: {roomNumber: x}}")).sync()
    for n, dn in enumerate(people):
        company.modify(dn, roomNumber=f"r{max(n, 3)}")
    assert [line for line in site.run("plan").out.splitlines() if line.startswith("The rule")] == [
        "The rule 'wiki' no longer matches, for 5 other reasons, such as: "
        "roomNumber changed from 'x' to 'r4' (5 users)",
        "The rule 'wiki' no longer matches, because roomNumber changed from 'x' to 'r3' (4 users)",
    ]


DOUBT = "the attribute employeeType has vanished"


def test_a_doubt_is_named_as_it_comes_waits_and_goes(site, company):
    company.add_group("admins", [company.add_user("ann"), company.add_user("cy", employeeType="Contract")])
    site.rules(RULES).sync()
    with site.reading() as db:
        inputs = gather_inputs(
            db, load_settings(site.config), synced_policy(db), {}, time.time(), stale_too=False
        )
        explained, ann, cy = Causes(inputs).explained, users.get(db, "ann"), users.get(db, "cy")
        maybe = replace(ann.ruling, rank_cap=7, denies=((SUPER_USERS, "contractors"),), in_doubt=DOUBT)
        unknown = replace(ann, ruling=maybe, access=cy.access)
        assert explained(Change(ann, unknown)).cause == f"the rule 'contractors' may apply, because {DOUBT}"
        assert explained(Change(unknown, ann)).cause == "the rule 'contractors' is no longer in doubt"
        assert explain(db, unknown, time.time())["rank_because"][-1] == (
            f"capped at 7 by the rule 'contractors' (rules.yaml:20), which may apply, because {DOUBT}"
        )

        believed = replace(ann, ruling=replace(cy.ruling, in_doubt=DOUBT), access=cy.access)
        lifting = explained(Change(believed, ann, unproven=True))
        assert lifting.cause == f"the rule 'contractors' seems no longer to match, because {DOUBT}"
        assert lifting.unproven
        assert explain(db, believed, time.time())["rank_because"][-1] == (
            "capped at 7 by the rule 'contractors' (rules.yaml:20), "
            f"which still counts although employeeType has no value, because {DOUBT}"
        )


def test_a_column_that_vanishes_is_named_from_the_sync_to_the_approval(site, company):
    contractors = [company.add_user(name, employeeType="Contract") for name in ("cy", "di")]
    company.add_group("admins", contractors)
    site.rules(RULES).sync()
    for dn in contractors:
        company.modify(dn, employeeType=None)
    lifting = "rule 'contractors' seems no longer to match, because the attribute employeeType"
    assert lifting in site.sync(code=3).out
    explanation = site.run("explain", "cy").out
    assert (
        "by the rule 'contractors' (rules.yaml:20), which still counts although employeeType" in explanation
    )
    assert "earlier run" not in explanation
    site.run("approve", "--yes")
    assert lifting in site.json("audit", "--user", "cy")[0]["cause"]


GROUPS, PEOPLE = [f"g{n}" for n in range(6)], [f"u{n}" for n in range(8)]


def _draw_condition(rng, depth=2):
    if depth == 0 or rng.random() < 0.25:
        if rng.random() < 0.6:
            return {"member_of": rng.choice(GROUPS[:4])}
        return {"attribute": {rng.choice(["roomNumber", "carLicense"]): rng.choice("xy")}}
    word = rng.choice(["all", "any", "not"])
    return {
        word: _draw_condition(rng, depth - 1)
        if word == "not"
        else [_draw_condition(rng, depth - 1) for _ in "ab"]
    }


def _is_in(facts, member, group, seen=frozenset()):
    inner = [g for g in GROUPS if facts[g, group] and g not in seen]
    return facts[member, group] or any(_is_in(facts, member, g, seen | {group}) for g in inner)


def _matches(facts, login, condition):
    ((word, what),) = condition.items()
    if word == "member_of":
        return _is_in(facts, login, what)
    if word == "attribute":
        return all(facts[login, name] == value for name, value in what.items())
    if word == "not":
        return not _matches(facts, login, what)
    return {"all": all, "any": any}[word](_matches(facts, login, part) for part in what)


def _leaves(condition):
    ((word, what),) = condition.items()
    if word in ("member_of", "attribute"):
        return [condition]
    return [leaf for part in ([what] if word == "not" else what) for leaf in _leaves(part)]


def _words(login, fact, old, new):
    who, where = fact
    if where not in GROUPS:
        return f"{where} changed from '{old}' to '{new}'" if who == login else None
    subject = f"cn={who} was" if who in GROUPS else "they were" if who == login else None
    return subject and f"{subject} {'put in' if new else 'taken out of'} cn={where}"


def _bears(fact, before, after, login, condition):
    """Whether the fact is the value of a condition that turned, or a link on the way to such a group."""
    who, where = fact
    for leaf in _leaves(condition):
        if _matches(before, login, leaf) == _matches(after, login, leaf):
            continue
        if "attribute" in leaf:
            if where in leaf["attribute"]:
                return True
            continue
        inside, root = before if _matches(before, login, leaf) else after, leaf["member_of"]
        is_link = (
            where in GROUPS
            and inside[fact]
            and (who == login or (who in GROUPS and _is_in(inside, login, who)))
        )
        if is_link and (where == root or _is_in(inside, where, root)):
            return True
    return False


def _write(company, facts):
    def dn(name):
        return f"cn={name},ou=groups,{BASE}" if name in GROUPS else f"uid={name},ou=people,{BASE}"

    for login in PEOPLE:
        company.entries[dn(login)] |= {name: facts[login, name] for name in ("roomNumber", "carLicense")}
    for group in GROUPS:  # the placeholder keeps an emptied list from looking hidden
        company.entries[dn(group)]["member"] = [BASE, *(dn(m) for m in GROUPS + PEOPLE if facts[m, group])]
    company.save()


@pytest.mark.seeds(*range(4))
def test_only_edits_that_were_made_and_that_bear_on_the_rule_are_named(site, company, seed):
    rng = random.Random(seed)
    conditions = {f"r{n}": _draw_condition(rng) for n in range(6)}
    site.configure(guard={"enabled": False}).rules(
        f"groups: { ({name: {'min_rank': 10} for name in conditions}) }\n"
        f"rules: {[{'name': name, 'when': when, 'grant': [name]} for name, when in conditions.items()]}\n"
    )
    for name in PEOPLE:
        company.add_user(name)
    for name in GROUPS:
        company.add_group(name)
    facts = {(m, g): m != g and rng.random() < 0.15 for m in GROUPS + PEOPLE for g in GROUPS}
    facts |= {(login, name): rng.choice("xyz") for login in PEOPLE for name in ("roomNumber", "carLicense")}
    _write(company, facts)
    site.sync()

    checked = 0
    for _ in range(12):
        before, present = dict(facts), [fact for fact, value in facts.items() if value]
        for fact in rng.sample(present, 3) + rng.sample(list(facts), 2):
            facts[fact] = not facts[fact] if fact[1] in GROUPS else rng.choice("xyz")
        edited = [fact for fact in facts if facts[fact] != before[fact]]
        _write(company, facts)
        found = causes(site)
        for login in PEOPLE:
            told = dict(part.split(", because ") for part in found.get(login, "").split("; ") if part)
            for name, when in conditions.items():
                matches = _matches(facts, login, when)
                if matches == _matches(before, login, when):
                    continue
                named = told.pop(f"the rule '{name}' {'now' if matches else 'no longer'} matches").split(
                    " and "
                )
                bearing = [fact for fact in edited if _bears(fact, before, facts, login, when)]
                assert set(named[:3]) <= {_words(login, fact, before[fact], facts[fact]) for fact in bearing}
                checked += 1
            assert not told
    assert checked > 10 or is_fresh(seed)


def test_a_returner_who_has_left_a_group_meanwhile_is_not_put_down_to_the_rules(site, company, nested):
    site.rules(
        IN_WIKI.replace("groups: {", "groups: {Mail: {}, ") + "  - {name: all, grant: [Mail]}\n"
    ).sync()
    di = f"uid=di,ou=people,{BASE}"
    company.remove_member(nested[1], di)
    entry = company.delete(di)
    site.sync()
    company.add(di, **entry)
    assert causes(site) == {"di": "back in the directory"}
