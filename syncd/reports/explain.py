"""This explains why a user has what they have, from the evaluator's trace and the resolver's verdicts."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.records import GroupEntry
from syncd.reports.kept_ruling import KeptRuling, named
from syncd.reports.login_clashes import clashes_over
from syncd.reports.records import (
    AboutGroupRecord,
    ChainRecord,
    ExplanationRecord,
    Reasoning,
    ResourceAnswer,
    RuleRecord,
    StepRecord,
    VerdictRecord,
)
from syncd.settings import TargetSettings
from syncd.sync.plan.named_groups import nodes_named
from syncd.sync.plan.nested_groups import Memberships, labels_by_group, nesting_of
from syncd.sync.policy import Policy, synced_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.source_state import load_states
from syncd.targets.delivery import user_deliveries
from syncd_mappings.evaluate import Person, RuleTrace, Step, evaluate, trace
from syncd_mappings.files import read_rule_files
from syncd_mappings.problems import RuleError
from syncd_mappings.rules import Rule
from syncd_store import holds, state
from syncd_store.model.catalogue import LEVELS, Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.renames import with_rule_names
from syncd_store.model.resolver import decide, privilege, rank_refusal, resolved, role_level, roles_of
from syncd_store.model.user import Access, Change, Manual, Ruling, User
from syncd_store.output.changes import user_words
from syncd_store.output.records import by_hand_words, user_record
from syncd_store.users import source_of


class _Mirrored(NamedTuple):
    """What the rules make of the user's entry in the mirror."""

    traces: list[RuleTrace]
    chains: list[ChainRecord]
    mismatch: str = ""  # a note, if the traces do not lead to what the user has
    person: Person | None = None


def explain(
    db: Connection,
    user: User,
    now: float,
    group: str | None = None,
    resource: tuple[str, str] | None = None,
    mappings: Path | None = None,
    targets: Mapping[str, TargetSettings] | None = None,
    *,
    with_clashes: bool = True,
) -> ExplanationRecord:
    """Explain a user from the mirror and the rules of the last sync, and answer about a group or resource.

    The rule files in `mappings` are read only to note that they differ from those rules.
    Login clashes name other entries, so `with_clashes` is only for a reader who may see end users.
    """
    catalogue = state.catalogue(db)
    user = resolved(user, catalogue, now)
    policy = synced_policy(db) if user.source else None
    traces, chains, mismatch, person = (
        _from_the_mirror(db, policy, user, now) if policy else _Mirrored([], [])
    )
    notes = [mismatch] if mismatch else []
    held = holds.held_change(db, source_of(user), user.id)
    if held and held.unproven and held.before and not user.ruling.in_doubt:
        # One who stays just as they were has the doubt only in their held change.
        user = replace(user, ruling=replace(user.ruling, in_doubt=held.before.ruling.in_doubt))
    notes += _notes_on_waiting(db, user, held)
    if with_clashes:
        notes += clashes_over(db, user.login, user)
    if policy and mappings and _rule_files_differ(mappings, policy):
        notes.append(
            "the rule files differ from those of the last sync, which are shown here: see `syncd plan`"
        )
    local = user.source is None
    kept = None
    if policy and (mismatch or user.ruling.in_doubt):
        ruling = with_rule_names(user, state.rule_facts(db).new_names).ruling
        kept = KeptRuling(policy, ruling, person, held)
    why = reasoning(traces, user.ruling, user.manual, user.access, local=local, kept=kept)
    grants = {grant["group"]: grant for grant in why["grants"]}
    asked = [group] if group else []
    answer: ResourceAnswer = {}
    if resource:
        decision = decide(user, catalogue, now, "read", *resource)
        bearing, ungranted = _groups_bearing_on(resource, user, catalogue, set(grants), traces)
        asked += bearing
        answer["resource"] = {
            "application": resource[0],
            "resource": resource[1],
            "allowed": decision.allowed,
            "level": decision.level,
            "reason": decision.reason,
            "ungranted_groups": ungranted,
        }
    return {
        **user_record(user),
        "notes": notes,
        "directory_groups": chains,
        **why,
        "targets": user_deliveries(db, targets or {}, user, now),
        **answer,
        "asked": [
            _about_group(name, user, catalogue, traces, grants.get(name)) for name in dict.fromkeys(asked)
        ],
    }


def reasoning(
    traces: list[RuleTrace],
    ruling: Ruling,
    manual: Manual,
    access: Access,
    *,
    local: bool = False,
    kept: KeptRuling | None = None,
) -> Reasoning:
    """Say which rules match, what set the rank, and what became of each grant.

    `kept` is given if the stored ruling differs from the one that these traces lead to.
    """
    matched = [each.rule for each in traces if each.matched]
    rank_because = _what_set_the_rank(matched, ruling, manual, local=local, kept=kept)
    if access.rank != (manual.pinned_rank or ruling.rank):
        rank_because.append(_what_capped_the_rank(traces, ruling, kept))
    return {
        "rules": [_rule_record(each) for each in traces if each.matched or each.undecided],
        "rank_because": rank_because,
        "grants": _verdicts(matched, ruling, manual, access, kept),
    }


def _what_set_the_rank(
    matched: list[Rule], ruling: Ruling, manual: Manual, *, local: bool, kept: KeptRuling | None
) -> list[str]:
    if manual.pinned_rank:
        return [f"pinned by hand at {manual.pinned_rank}"]
    if local:
        return [f"set by hand to {ruling.rank}"]
    if setters := [rule for rule in matched if rule.rank == ruling.rank]:
        lines = [f"set to {rule.rank} by the rule {named(rule)}" for rule in setters]
        return lines + (kept.waiting_ranks(matched) if kept else [])
    if kept:
        return kept.rank_because(matched)
    return [f"no matching rule sets it, so it is the default, {ruling.rank}"]


def _what_capped_the_rank(traces: list[RuleTrace], ruling: Ruling, kept: KeptRuling | None) -> str:
    cap = ruling.rank_cap
    cappers = [
        f"the rule {named(each.rule)}" for each in traces if each.matched and each.rule.rank_cap == cap
    ]
    for each in traces:
        if each.undecided and cap in (each.rule.rank, each.rule.rank_cap):
            cappers.append(f"the undecided rule {named(each.rule)}")
    if kept and not cappers:
        cappers = kept.cappers()
    return f"capped at {cap} by {', '.join(cappers) or 'an earlier run'}"


def _verdicts(
    matched: list[Rule], ruling: Ruling, manual: Manual, access: Access, kept: KeptRuling | None
) -> list[VerdictRecord]:
    """Say of each granted group whether the user is in it, and who granted it."""
    granters: dict[str, list[str]] = {}
    for rule in matched:
        for name in rule.grant:
            granters.setdefault(fold_name(name), []).append(f"the rule {named(rule)}")
    if kept:
        for name in ruling.grants:
            if fold_name(name) not in granters:
                granters[fold_name(name)] = kept.granters(name)
    for grant in manual.grants:
        granters.setdefault(fold_name(grant.group), []).append(by_hand_words(grant))

    if access.inactive:
        granted = {*ruling.grants, *(grant.group for grant in manual.grants)}
        refusals = dict.fromkeys(granted, "the user is inactive")
    else:
        refusals = {refusal.group: refusal.reason for refusal in access.refused}
        granted = {*access.groups, *refusals}
    return [
        {
            "group": name,
            "verdict": "refused" if name in refusals else "member",
            "reason": refusals.get(name),
            "by": granters.get(fold_name(name), ["an earlier run"]),
        }
        for name in sorted(granted)
    ]


def unmatched_records(traces: list[RuleTrace]) -> list[RuleRecord]:
    return [_rule_record(each) for each in traces if not each.matched]


def _rule_record(traced: RuleTrace) -> RuleRecord:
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
        "when": _step_record(traced.step),
    }


def _step_record(step: Step) -> StepRecord:
    return {
        "text": step.text,
        "held": step.held,
        "steps": [_step_record(inner) for inner in step.steps],
        "group": step.group,
        "undecided": step.undecided,
    }


def _rule_files_differ(mappings: Path, policy: Policy) -> bool:
    try:
        return read_rule_files(mappings) != policy.files
    except RuleError:  # someone who may read the store need not be able to read the rule files
        return False


def _notes_on_waiting(db: Connection, user: User, held: Change | None) -> Iterator[str]:
    source = load_states(db).get(user.source or "")
    if source and source.paused:
        yield f"the source {user.source} is paused, so no sync changes this user until `syncd resume`"
    doubt, cause_has_it = user.ruling.in_doubt, held and held.unproven and held.by_rule
    if doubt and not cause_has_it:
        yield f"this user gains nothing that a restriction might forbid, because {doubt}"
    elif not doubt and held and held.unproven:
        yield "something that the rules rest on has vanished or moved, so this user keeps what they had"
    if held and held.by_rule:
        yield held.cause
    if held:
        yield f"the guard holds a change to this user ({user_words(held)}): see `syncd status`"


def _from_the_mirror(db: Connection, policy: Policy, user: User, now: float) -> _Mirrored:
    mirrors = {name: Mirror(db, name, source) for name, source in load_states(db).items()}
    if user.source not in mirrors:
        return _Mirrored([], [])
    mirror, source = mirrors[user.source], user.source
    entry = mirror.users([user.entry_id]).get(user.entry_id)
    if entry is None:
        return _Mirrored([], [], "the last read of the directory did not find this user")

    nesting = nesting_of(mirrors)
    roots = nodes_named(policy.rules, nesting)
    keys = Memberships(nesting, labels_by_group(nesting, roots), {entry.key, *entry.aliases}).of(
        source, entry
    )
    person = Person(source, entry.key, entry.attributes, keys, now)
    traces = trace(policy.rules, person)
    ways = {key: list(nesting.chain(roots[key], source, entry)) for key in keys}
    chains: list[ChainRecord] = [
        {
            "key": key,
            "named": policy.rules.group_refs[key].text,
            "chain": [group.dn for group in ways[key]],
            "through_distribution_group": _through_distribution_group(ways[key]),
            "rules": [t.rule.name for t in traces if t.matched and key in _matching_groups(t.step)],
        }
        for key in sorted(keys)
    ]
    if not _rules_agree_with_the_store(policy, person, user) or (entry.disabled and user.active):
        return _Mirrored(
            traces,
            chains,
            "the directory and rules, shown here, give different access from what the user has now",
            person,
        )
    return _Mirrored(traces, chains, "", person)


def _through_distribution_group(chain: list[GroupEntry]) -> str | None:
    """Find a distribution group that the chain leaves for a security group, which Windows would not do."""
    return next(
        (inner.dn for inner, outer in pairwise(chain) if inner.distribution and not outer.distribution), None
    )


def _rules_agree_with_the_store(policy: Policy, person: Person, user: User) -> bool:
    ruling, stored = policy.ruling(evaluate(policy.rules, person), manual=user.manual), user.ruling
    if ruling.lapsed and not stored.lapsed:
        return False
    return all(
        getattr(ruling, name) == getattr(stored, name) for name in ("rank", "rank_cap", "grants", "denies")
    )


def _matching_groups(step: Step) -> Iterator[str]:
    if step.group and step.held:
        yield step.group
    for inner in step.steps:
        yield from _matching_groups(inner)


def _groups_bearing_on(
    resource: tuple[str, str], user: User, catalogue: Catalogue, granted: set[str], traces: list[RuleTrace]
) -> tuple[list[str], list[str]]:
    """Find the groups that bear on a resource, in two lists.

    The first has those that the user was granted, then those that would give more and that a rule grants.
    The second has those that would give more, but that no rule grants.
    """
    mentioning = _groups_mentioning(catalogue, *resource)
    own = [name for name in mentioning if name in granted]
    others = [name for name in mentioning if name not in granted]
    better = [name for name in others if _would_give_more(name, user, catalogue, resource)]
    in_a_rule = {name for each in traces for name in each.rule.grant}
    obtainable = [name for name in better if name in in_a_rule]
    return own + obtainable, [name for name in better if name not in in_a_rule]


def _groups_mentioning(catalogue: Catalogue, application: str, resource: str) -> list[str]:
    roles = {name for name, role in catalogue.roles.items() if role_level(role, application, resource)}
    return [name for name in sorted(catalogue.groups) if roles.intersection(roles_of([name], catalogue))]


def _would_give_more(group: str, user: User, catalogue: Catalogue, resource: tuple[str, str]) -> bool:
    def level_with(*groups: str) -> int:
        return LEVELS[privilege(roles_of(groups, catalogue), catalogue, *resource).level]

    return level_with(*user.access.groups, group) > level_with(*user.access.groups)


def _about_group(
    name: str, user: User, catalogue: Catalogue, traces: list[RuleTrace], grant: VerdictRecord | None
) -> AboutGroupRecord:
    """Say why the user is, or is not, in a group."""
    member = name in user.access.groups
    if grant:
        answer = f"refused: {grant['reason']}" if grant["reason"] else "a member"
        return {"group": name, "member": member, "answer": answer, "unmatched_rules": []}

    matched = [each.rule for each in traces if each.matched]
    would_grant = unmatched_records([each for each in traces if name in each.rule.grant])
    if pending := [rule for rule in matched if name in rule.grant]:
        why_not = f"the rule {named(pending[0])} grants it, but that has not been applied yet"
    elif would_grant:
        why_not = "granted neither by hand nor by a rule that matches"
    else:
        why_not = "granted neither by hand nor by any rule"
    answer = "; and ".join([why_not, *_obstacles(name, user, catalogue, matched)])
    return {"group": name, "member": member, "answer": answer, "unmatched_rules": would_grant}


def _obstacles(name: str, user: User, catalogue: Catalogue, matched: list[Rule]) -> Iterator[str]:
    """Yield what would keep the user out of a group even if it were granted."""
    for rule in matched:
        if name in rule.deny:
            yield f"the rule {named(rule)} denies it"
    min_rank = catalogue.groups[name].min_rank
    if user.access.rank > min_rank:
        yield rank_refusal(name, user.access.rank, min_rank).reason
    if any(fold_name(deny.group) == fold_name(name) for deny in user.manual.denies):
        yield "it is denied by hand"
    for conflict, sides in catalogue.conflicts_among({name, *user.access.groups}).items():
        others = " and ".join(side for side in sides if side != name)
        yield f"it would conflict with {others} (the conflict '{conflict}')"
