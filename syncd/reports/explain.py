"""Why a user has what they have: the evaluator's own trace, and the resolver's verdict on each grant."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

import msgspec
from sqlalchemy import Connection

from syncd.directory.model.records import GroupEntry
from syncd.settings import TargetSettings
from syncd.sync.plan.named_groups import nodes_named
from syncd.sync.plan.nested_groups import Memberships, Nesting, labels_by_group
from syncd.sync.policy import Policy, synced_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.source_state import load_states
from syncd.targets.delivery import user_deliveries
from syncd_mappings.evaluate import Person, RuleTrace, Step, evaluate, trace
from syncd_mappings.files import read_rule_files
from syncd_mappings.problems import RuleError
from syncd_store import holds, state
from syncd_store.model.catalogue import LEVELS, Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import decide, privilege, rank_refusal, resolved, role_level, roles_of
from syncd_store.model.user import Access, Manual, Ruling, User
from syncd_store.output.changes import user_words
from syncd_store.output.records import Record, by_hand_words, user_record
from syncd_store.users import source_of


def explain(
    db: Connection,
    user: User,
    now: float,
    group: str | None = None,
    resource: tuple[str, str] | None = None,
    mappings: Path | None = None,
    targets: Mapping[str, TargetSettings] | None = None,
) -> Record:
    """Uses the mirror and the rules of the last sync. `mappings` is read only to note that it differs."""
    catalogue = state.catalogue(db)
    user = resolved(user, catalogue, now)
    policy = synced_policy(db) if user.source else None
    traces, chains, behind = _from_the_mirror(db, policy, user, now) if policy else ([], [], "")
    notes = [*filter(None, [behind]), *_waiting(db, user)]
    if policy and mappings and _edited(mappings, policy):
        notes.append(
            "the rule files differ from those of the last sync, which are shown here: see `syncd plan`"
        )
    record: Record = user_record(user) | {"notes": notes, "directory_groups": chains}
    record |= reasoning(
        traces, user.ruling, user.manual, user.access, local=user.source is None, behind=bool(behind)
    )
    record["targets"] = user_deliveries(db, targets or {}, user, now)
    asked = [group] if group else []
    if resource:
        decision = decide(user, catalogue, now, "read", *resource)
        own = {grant["group"] for grant in record["grants"]}
        ruled = {name for each in traces for name in each.rule.grant}
        mentioning = _groups_mentioning(catalogue, *resource)
        better = [name for name in mentioning if name not in own and _raises(name, user, catalogue, resource)]
        asked += [name for name in mentioning if name in own] + [name for name in better if name in ruled]
        record["resource"] = {
            "application": resource[0],
            "resource": resource[1],
            **msgspec.to_builtins(decision),
            "ungranted_groups": [name for name in better if name not in ruled],
        }
    record["asked"] = [_about_group(name, catalogue, traces, record) for name in dict.fromkeys(asked)]
    return record


def reasoning(
    traces: list[RuleTrace],
    ruling: Ruling,
    manual: Manual,
    access: Access,
    *,
    local: bool = False,
    behind: bool = False,
) -> Record:
    """`behind` says that the stored ruling differs from the one that these traces lead to."""
    matched = [each.rule for each in traces if each.matched]
    if manual.pinned_rank:
        rank = [f"pinned by hand at {manual.pinned_rank}"]
    elif local:
        rank = [f"set by hand to {ruling.rank}"]
    else:
        rank = [
            f"set to {r.rank} by the rule '{r.name}' ({r.place})" for r in matched if r.rank == ruling.rank
        ]
        rank = rank or [
            f"left at {ruling.rank} by an earlier run"
            if behind
            else f"no matching rule sets it, so it is the default, {ruling.rank}"
        ]
    if access.rank != (manual.pinned_rank or ruling.rank):
        caps = [f"the rule '{r.name}' ({r.place})" for r in matched if r.rank_cap == ruling.rank_cap]
        caps += [
            f"the undecided rule '{each.rule.name}' ({each.rule.place})"
            for each in traces
            if each.undecided and ruling.rank_cap in (each.rule.rank, each.rule.rank_cap)
        ]
        rank.append(f"capped at {ruling.rank_cap} by {', '.join(caps) or 'an earlier run'}")

    granters: dict[str, list[str]] = {fold_name(name): [] for name in ruling.grants}
    for rule in matched:
        for name in rule.grant:
            granters.setdefault(fold_name(name), []).append(f"the rule '{rule.name}' ({rule.place})")
    for grant in manual.grants:
        granters.setdefault(fold_name(grant.group), []).append(by_hand_words(grant))

    verdicts = dict.fromkeys(access.groups, ("member", None)) | {
        r.group: ("refused", r.reason) for r in access.refused
    }
    if access.inactive:
        names = [*ruling.grants, *(grant.group for grant in manual.grants)]
        verdicts = dict.fromkeys(names, ("refused", "the user is inactive"))
    return {
        "rules": [_rule_record(each) for each in traces if each.matched or each.undecided],
        "rank_because": rank,
        "grants": [
            {
                "group": name,
                "verdict": verdict,
                "reason": reason,
                "by": granters.get(fold_name(name)) or ["an earlier run"],
            }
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
        "disable": rule.disable or None,
        "description": rule.description,
        "undecided": traced.undecided,
        "when": msgspec.to_builtins(traced.step),
    }


def _edited(mappings: Path, policy: Policy) -> bool:
    try:
        return read_rule_files(mappings) != policy.files
    except RuleError:  # someone who may read the store need not be able to read the rule files
        return False


def _waiting(db: Connection, user: User) -> Iterator[str]:
    source = load_states(db).get(user.source or "")
    if source and source.paused:
        yield f"the source {user.source} is paused, so no sync changes this user until `syncd resume`"
    if change := holds.held_change(db, source_of(user), user.id):
        if change.unproven:
            yield "something that the rules rest on has vanished or moved, so this user keeps what they had"
        yield f"the guard holds a change to this user ({user_words(change)}): see `syncd status`"


def _from_the_mirror(
    db: Connection, policy: Policy, user: User, now: float
) -> tuple[list[RuleTrace], list[Record], str]:
    """The traces, the chains of groups, and a note if they do not lead to what the user has."""
    mirrors = {name: Mirror(db, name, source) for name, source in load_states(db).items()}
    if user.source not in mirrors:
        return [], [], ""
    mirror, source = mirrors[user.source], user.source
    entry = mirror.users([user.entry_id]).get(user.entry_id)
    if entry is None:
        return [], [], "the last read of the directory did not find this user"

    nesting = Nesting({name: each.groups for name, each in mirrors.items()})
    named = nodes_named(policy.rules, nesting)
    keys = Memberships(nesting, labels_by_group(nesting, named), {entry.key, *entry.aliases}).of(
        source, entry
    )
    person = Person(source, entry.key, entry.attributes, keys, now)
    traces = trace(policy.rules, person)
    ways = {key: list(nesting.chain(named[key], source, entry)) for key in keys}
    chains = [
        {
            "key": key,
            "named": policy.rules.group_refs[key].text,
            "chain": [group.dn for group in ways[key]],
            "through_distribution_group": _through_distribution_group(ways[key]),
            "rules": [t.rule.name for t in traces if t.matched and key in _held_groups(t.step)],
        }
        for key in sorted(keys)
    ]
    if not _agrees(policy, person, user) or (entry.disabled and user.active):
        return (
            traces,
            chains,
            "the directory and rules, shown here, give different access from what the user has now",
        )
    return traces, chains, ""


def _through_distribution_group(chain: list[GroupEntry]) -> str | None:
    """Where the chain passes from a distribution to a security group, as Windows would not."""
    return next(
        (inner.dn for inner, outer in pairwise(chain) if inner.distribution and not outer.distribution), None
    )


def _agrees(policy: Policy, person: Person, user: User) -> bool:
    ruling, stored = policy.ruling(evaluate(policy.rules, person), manual=user.manual), user.ruling
    if ruling.lapsed and not stored.lapsed:
        return False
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


def _raises(group: str, user: User, catalogue: Catalogue, resource: tuple[str, str]) -> bool:
    now, then = (
        privilege(roles_of(groups, catalogue), catalogue, *resource).level
        for groups in (user.access.groups, (*user.access.groups, group))
    )
    return LEVELS[then] > LEVELS[now]


def _about_group(name: str, catalogue: Catalogue, traces: list[RuleTrace], record: Record) -> Record:
    grant = next((grant for grant in record["grants"] if grant["group"] == name), None)
    would_grant = unmatched_records([each for each in traces if name in each.rule.grant])
    if grant:
        answer = f"refused: {grant['reason']}" if grant["reason"] else "a member"
    else:
        matched = [each.rule for each in traces if each.matched]
        if pending := [f"'{rule.name}' ({rule.place})" for rule in matched if name in rule.grant]:
            answer = f"the rule {pending[0]} grants it, but that has not been applied yet"
        else:
            answer = "granted neither by hand nor by " + (
                "a rule that matches" if would_grant else "any rule"
            )
        answer += "".join(
            f"; and the rule '{r.name}' ({r.place}) denies it" for r in matched if name in r.deny
        )
        if record["rank"] > (min_rank := catalogue.groups[name].min_rank):
            answer += f"; and {rank_refusal(name, record['rank'], min_rank).reason}"
        if any(fold_name(deny["group"]) == fold_name(name) for deny in record["manual_denies"]):
            answer += "; and it is denied by hand"
        for conflict, sides in catalogue.conflicts_among({name, *record["groups"]}).items():
            others = " and ".join(side for side in sides if side != name)
            answer += f"; and it would conflict with {others} (the conflict '{conflict}')"
    member = name in record["groups"]
    return {
        "group": name,
        "member": member,
        "answer": answer,
        "unmatched_rules": [] if grant else would_grant,
    }
