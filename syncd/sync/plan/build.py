"""A plan: every change with its cause, and what there is to report. Making one writes nothing."""

from collections.abc import Iterator

from msgspec import Struct

from syncd.sync.plan.affected import Evaluated
from syncd.sync.plan.causes import Causes
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.plan.logins import INHERITED, pass_on_restrictions, settle_logins, still_inherits
from syncd.sync.plan.managers import without_clashing_managers
from syncd.sync.plan.named_groups import UNDEFINED
from syncd.sync.plan.restrictions.doubts import Doubts
from syncd.sync.plan.restrictions.facts import facts_to_save
from syncd.sync.plan.restrictions.model import Facts
from syncd.sync.plan.restrictions.names import Names
from syncd.sync.plan.restrictions.rulings import Rulings
from syncd.sync.plan.shared_name_problems import SHARED_NAME, shared_name_problems
from syncd.sync.plan.unplaced import UNPLACED, members_by_old_names, unplaced_members
from syncd.sync.policy import Policy, is_synced_policy
from syncd.sync.read.identity import UNIDENTIFIED
from syncd.sync.read.mirror import Mirror
from syncd.sync.rule_checks import failed_tests, idle_rules
from syncd_store import mirror as mirror_rows
from syncd_store import users
from syncd_store.admin.account_holders import warnings_of_holders
from syncd_store.holds import Hold
from syncd_store.mirror import EntryProblem
from syncd_store.model.catalogue import Catalogue, Edit, edits
from syncd_store.model.resolver import redefined
from syncd_store.model.user import Change

GROUP = "group"


class Plan(Struct, kw_only=True):
    now: float
    policy: Policy
    stored_catalogue: Catalogue | None  # None until the first sync
    old_catalogue: Catalogue
    old_holds: dict[str, Hold]
    catalogue: Catalogue
    changes: list[Change]
    mirrors: dict[str, Mirror]  # of the sources whose users were evaluated
    other_members: dict[str, int]  # by source, where they were counted
    names: Names
    doubts: Doubts
    facts: Facts  # to remember, for the sources whose facts have changed
    waiting: dict[
        tuple[str | None, str], Rulings
    ]  # those whose access a doubt alters, by source and entry id
    causes: Causes
    problems: dict[str, list[EntryProblem]]  # all that remain after this plan, by source
    warnings: list[str]
    skipped_sources: dict[str, str]  # the sources whose users could not be evaluated, and why

    @property
    def edits(self) -> list[Edit]:
        return edits(self.old_catalogue, self.catalogue)


def make_plan(inputs: PlanInputs, evaluated: Evaluated, changes: list[Change]) -> Plan:
    db, policy = inputs.db, inputs.policy
    changes, clashes = settle_logins(
        db, changes, inputs.settings.sources, policy.catalogue, inputs.now, inputs.settings.naming_fields
    )
    changes = without_clashing_managers(inputs, changes, clashes)
    changes, inherited = pass_on_restrictions(changes, policy.catalogue, inputs.now)
    fresh = evaluated.findings.problems + clashes + inherited
    causes = Causes(inputs)
    return Plan(
        now=inputs.now,
        policy=policy,
        stored_catalogue=inputs.stored_catalogue,
        old_catalogue=inputs.old_catalogue,
        old_holds=inputs.old_holds,
        catalogue=policy.catalogue,
        changes=causes.all_explained(changes),
        mirrors=inputs.usable,
        other_members=evaluated.other_members,
        names=inputs.names,
        doubts=inputs.doubts,
        facts=_facts(inputs, evaluated),
        waiting=evaluated.findings.waiting,
        causes=causes,
        problems={n: _standing(inputs, m, evaluated, fresh) for n, m in inputs.usable.items()},
        warnings=list(_warnings(inputs, evaluated)),
        skipped_sources=inputs.skipped_sources,
    )


def _facts(inputs: PlanInputs, evaluated: Evaluated) -> Facts:
    # A source that was skipped may have users who need an unconfirmed fact.
    needed = None if inputs.skipped_sources else evaluated.findings.needed
    named = {node for nodes in inputs.names.groups.values() for node in nodes}
    return facts_to_save(inputs.doubts.memory, inputs.doubts.facts_in_use, needed, named)


def _warnings(inputs: PlanInputs, evaluated: Evaluated) -> Iterator[str]:
    policy = inputs.policy
    yield from map(str, (*policy.rules.warnings, *inputs.names.warnings))
    if evaluated.everyone:
        yield from idle_rules(policy, evaluated.findings.rules_by_rank)
        for name in sorted(evaluated.findings.never_seen):
            yield f"no user has the attribute {name}, which a `disable` rule rests on; check its spelling"
    elif evaluated.whole_rules:
        yield from idle_rules(policy, evaluated.findings.rules_by_rank, evaluated.whole_rules)
    if evaluated.everyone or not is_synced_policy(inputs.db, policy):
        for failure in failed_tests(policy):
            yield f"{failure.test.place}: the test '{failure.test.name}' fails: see `syncd check`"
    if policy.catalogue != inputs.old_catalogue:
        yield from _of_account_holders(inputs)
    for name, mirror in inputs.usable.items():
        yield from (f"{name}: {warning}" for warning in (mirror.read.warnings if mirror.read else ()))
        if mirror.read and mirror.empty:
            yield f"the source {name} has no users"


def _of_account_holders(inputs: PlanInputs) -> Iterator[str]:
    """An edit to the definitions can make a local account worth more than whoever can use it may have."""
    db, catalogue, now = inputs.db, inputs.policy.catalogue, inputs.now
    for user in list(users.current(db, users.UserSearch(source=users.LOCAL), now)):
        edited = redefined(user, inputs.old_catalogue, catalogue, now)
        yield from warnings_of_holders(db, edited, inputs.settings.naming_fields, catalogue, now)


def _standing(
    inputs: PlanInputs, mirror: Mirror, evaluated: Evaluated, fresh: list[EntryProblem]
) -> list[EntryProblem]:
    """Return the source's problems: those just found, and earlier ones that this plan did not look at."""

    def looked_at(problem: EntryProblem) -> bool:
        if problem.kind == UNIDENTIFIED:
            return mirror.read is not None and mirror.read.complete
        id_ = problem.entry_id
        if problem.kind == INHERITED:
            return id_ in mirror.gone_users or not still_inherits(inputs.db, problem)
        return (
            problem.kind in (GROUP, UNPLACED, UNDEFINED, SHARED_NAME)
            or id_ in evaluated.entry_ids[source]
            or id_ in mirror.gone_users
        )

    source = mirror.source
    earlier = mirror_rows.problems(mirror.db, source)
    others = evaluated.other_members.get(source, mirror.state.other_members)
    return sorted(
        {
            *(problem for problem in earlier if not looked_at(problem)),
            *(problem for problem in (*fresh, *inputs.names.problems) if problem.source == source),
            *mirror.unidentified,
            *shared_name_problems(inputs, mirror),
            *members_by_old_names(inputs, source),
            *unplaced_members(inputs, mirror, others, earlier),
            *(
                EntryProblem(source, g.id, GROUP, g.dn, text)
                for g in mirror.groups.values()
                for text in g.all_problems()
            ),
        }
    )
