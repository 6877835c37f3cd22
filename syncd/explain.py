"""Why a user has what they have: the evaluator's own trace, and the resolver's verdict on each grant."""

from collections.abc import Iterator

import msgspec
from sqlalchemy import Connection

from mappings.evaluate import Person, RuleTrace, Step, evaluate, trace
from store import holds, state
from store.catalogue import Catalogue
from store.names import fold
from store.report import Record, timestamp, user_record
from store.resolver import decide, resolved, role_level, roles_of
from store.user import Access, Manual, Ruling, User
from syncd.sync.mirror import Mirror
from syncd.sync.named_groups import nodes_named
from syncd.sync.nesting import Memberships, Nesting, labels_by_group
from syncd.sync.policy import Policy, policy_in_force
from syncd.sync.sources import load_states


def explain(
    db: Connection, user: User, now: float, group: str | None = None, resource: tuple[str, str] | None = None
) -> Record:
    """By the rules in force and the mirror, so it needs neither the rule files nor the directory."""
    catalogue = state.catalogue(db)
    user = resolved(user, catalogue, now)
    traces, chains, notes = _from_the_mirror(db, user)
    record = user_record(user) | {"notes": notes, "directory_groups": chains}
    record |= reasoning(traces, user.ruling, user.manual, user.access, local=user.source is None)
    asked = [group] if group else []
    if resource:
        decision = decide(user, catalogue, now, "read", *resource)
        giving = _groups_mentioning(catalogue, *resource)
        record["resource"] = {
            "application": resource[0],
            "resource": resource[1],
            **msgspec.to_builtins(decision),
        }
        asked += giving
    record["asked"] = [_about_group(name, catalogue, traces, record) for name in dict.fromkeys(asked)]
    return record


def reasoning(
    traces: list[RuleTrace], ruling: Ruling, manual: Manual, access: Access, *, local: bool = False
) -> Record:
    matched = [each.rule for each in traces if each.matched]
    if manual.pinned_rank:
        rank = [f"pinned by hand at {manual.pinned_rank}"]
    elif local:
        rank = [f"set by hand to {ruling.rank}"]
    else:
        rank = [
            f"set to {r.rank} by the rule '{r.name}' ({r.place})" for r in matched if r.rank == ruling.rank
        ]
        rank = rank or [f"no matching rule sets it, so it is {ruling.rank}"]
    if access.rank != (manual.pinned_rank or ruling.rank):
        caps = [f"the rule '{r.name}' ({r.place})" for r in matched if r.rank_cap == ruling.rank_cap]
        rank.append(f"capped at {ruling.rank_cap}" + (f" by {', '.join(caps)}" if caps else ""))

    granters: dict[str, list[str]] = {fold(name): [] for name in ruling.grants}
    for rule in matched:
        for name in rule.grant:
            granters.setdefault(fold(name), []).append(f"the rule '{rule.name}' ({rule.place})")
    for grant in manual.grants:
        until = f" until {timestamp(grant.until)}" if grant.until else ""
        why = f": {grant.reason}" if grant.reason else ""
        granters.setdefault(fold(grant.group), []).append(f"{grant.by}, by hand{until}{why}")

    verdicts = dict.fromkeys(access.groups, ("member", None)) | {
        r.group: ("refused", r.reason) for r in access.refused
    }
    if access.inactive:
        names = [*ruling.grants, *(grant.group for grant in manual.grants)]
        verdicts = dict.fromkeys(names, ("refused", "the user is inactive"))
    return {
        "rules": [_rule_record(each) for each in traces if each.matched],
        "rank_because": rank,
        "grants": [
            {"group": name, "verdict": verdict, "reason": reason, "by": granters.get(fold(name), [])}
            for name, (verdict, reason) in sorted(verdicts.items())
        ],
    }


def unmatched_records(traces: list[RuleTrace]) -> list[Record]:
    return [_rule_record(each) for each in traces if not each.matched]


def _rule_record(traced: RuleTrace) -> Record:
    rule = traced.rule
    return {
        "name": rule.name,
        "place": str(rule.place),
        "matched": traced.matched,
        "rank": rule.rank,
        "rank_cap": rule.rank_cap,
        "grant": list(rule.grant),
        "deny": list(rule.deny),
        "when": msgspec.to_builtins(traced.step),
    }


def _from_the_mirror(db: Connection, user: User) -> tuple[list[RuleTrace], list[Record], list[str]]:
    policy = policy_in_force(db) if user.source else None
    mirrors = {name: Mirror(db, name, source) for name, source in load_states(db).items()}
    if policy is None or user.source not in mirrors:
        return [], [], []
    mirror, source = mirrors[user.source], user.source
    why_behind = (
        f"the source {source} is paused"
        if mirror.state.paused
        else "the guard holds a change: see `syncd status`"
        if source in holds.load_holds(db)
        else "the next sync will bring them into line"
    )
    entry = mirror.users([user.entry_id]).get(user.entry_id)
    if entry is None:
        return (
            [],
            [],
            ["the last read did not find this user" + (f", but {why_behind}" if user.active else "")],
        )

    nesting = Nesting({name: each.groups for name, each in mirrors.items()})
    named = nodes_named(policy.rules, nesting)
    keys = Memberships(nesting, labels_by_group(nesting, named), {entry.key, *entry.aliases}).of(
        source, entry
    )
    person = Person(source, entry.key, entry.attributes, keys)
    traces = trace(policy.rules, person)
    chains = [
        {
            "key": key,
            "named": policy.rules.group_refs[key].text,
            "chain": [group.dn for group in nesting.chain(named[key], source, entry)],
            "rules": [t.rule.name for t in traces if t.matched and key in _held_groups(t.step)],
        }
        for key in sorted(keys)
    ]
    notes = []
    if not _agrees(policy, person, user.ruling) or (entry.disabled and user.active):
        notes.append(
            f"the directory and rules, shown here, call for other access than is in force: {why_behind}"
        )
    return traces, chains, notes


def _agrees(policy: Policy, person: Person, stored: Ruling) -> bool:
    ruling = policy.ruling(evaluate(policy.rules, person))
    return all(
        getattr(ruling, name) == getattr(stored, name) for name in ("rank", "rank_cap", "grants", "denies")
    )


def _held_groups(step: Step) -> Iterator[str]:
    if step.group and step.held:
        yield step.group
    for inner in step.steps:
        yield from _held_groups(inner)


def _groups_mentioning(catalogue: Catalogue, application: str, resource: str) -> list[str]:
    roles = {name for name, role in catalogue.roles.items() if role_level(role, application, resource)}
    return [name for name in sorted(catalogue.groups) if roles.intersection(roles_of([name], catalogue))]


def _about_group(name: str, catalogue: Catalogue, traces: list[RuleTrace], record: Record) -> Record:
    grant = next((grant for grant in record["grants"] if grant["group"] == name), None)
    would_grant = unmatched_records([each for each in traces if name in each.rule.grant])
    if grant:
        answer = f"refused: {grant['reason']}" if grant["reason"] else "a member"
    else:
        answer = "no matching rule grants it" if would_grant else "no rule grants it"
        answer += ", and nobody has by hand"
        if record["rank"] > (min_rank := catalogue.groups[name].min_rank):
            answer += f"; and rank {record['rank']} is below the group's minimum of {min_rank}"
    member = name in record["groups"]
    return {
        "group": name,
        "member": member,
        "answer": answer,
        "unmatched_rules": [] if grant else would_grant,
    }
