"""Working out what should change. Reads the store and writes nothing."""

from collections.abc import Iterable, Iterator, Mapping

from msgspec import Struct, field
from msgspec.structs import replace
from sqlalchemy import Connection

from store import holds, state, users
from store import mirror as mirror_rows
from store.catalogue import Catalogue, Edit, edits
from store.holds import Held
from store.ledger import resolve_again
from store.mirror import CLASH, Problem
from store.resolver import resolved
from store.user import Change, User
from syncd.directory.records import Read
from syncd.settings import Settings
from syncd.sync import scope
from syncd.sync.advice import idle_rules
from syncd.sync.causes import cause_of
from syncd.sync.evaluation import Evaluation
from syncd.sync.identity import UNIDENTIFIED
from syncd.sync.logins import settle_logins
from syncd.sync.mirror import Mirror
from syncd.sync.named_groups import NamedGroups, find_named
from syncd.sync.nesting import Memberships, Nesting, labels_by_group
from syncd.sync.policy import Policy
from syncd.sync.rule_tests import failed_tests
from syncd.sync.sources import SourceState, load_states
from syncd.sync.unused import with_unused_disabled

GROUP = "group"
_FEW = 5000  # up to this many users, indexing only their memberships is the quicker way


class Plan(Struct, kw_only=True):
    now: float
    policy: Policy
    old_catalogue: Catalogue
    catalogue: Catalogue
    changes: list[Change]
    mirrors: dict[str, Mirror]  # of the sources whose users were evaluated
    nesting: Nesting
    named: NamedGroups
    problems: dict[str, list[Problem]]  # all that stand after this plan, by source
    warnings: list[str]
    passed_over: dict[str, str]  # the sources whose users could not be evaluated, and why
    # The guard fills these in, and takes what it holds out of `changes` and `catalogue`.
    held: Held = field(default_factory=Held)
    counted: list[tuple[str, str, int]] = []  # the source, kind and user of each change that it counts

    @property
    def edits(self) -> list[Edit]:
        return edits(self.old_catalogue, self.catalogue)


def make_plan(
    db: Connection,
    settings: Settings,
    policy: Policy,
    reads: Mapping[str, Read],
    now: float,
    *,
    everyone: bool,
    stale_too: bool = False,
) -> Plan:
    """A source with no read is taken as the mirror has it. `everyone` evaluates unaffected users too."""
    states = load_states(db)
    mirrors = {n: Mirror(db, n, states.get(n, SourceState()), reads.get(n)) for n in settings.sources}
    nesting = Nesting({name: mirror.groups for name, mirror in mirrors.items()})
    passed_over = {n: why for n, m in mirrors.items() if (why := _why_unusable(m, policy, stale_too))}
    usable = {name: mirror for name, mirror in mirrors.items() if name not in passed_over}
    # A source that has left the settings takes its groups with it, and that too is a disappearance.
    watched = states.keys() - passed_over.keys()
    named = find_named(db, policy.rules, nesting, watched) if usable else NamedGroups({}, {}, {}, [])
    warnings = [str(problem) for problem in (*policy.rules.warnings, *named.warnings)]

    old_problems = {name: mirror_rows.problems(db, name) for name in usable}
    due = users.due(db, now)
    whole = {n for n, m in usable.items() if everyone or m.state.evaluated_with != policy.fingerprint}
    touched = scope.touched_keys(mirrors, nesting) if usable.keys() - whole else {}
    scopes = {
        name: mirror.user_ids() | users.entry_ids(db, name)
        if name in whole
        else scope.affected_ids(mirror, touched[name])
        | {problem.entry_id for problem in old_problems[name] if problem.kind == CLASH}
        | {user.entry_id for user in due if user.source == name}
        | {change.user.entry_id for change in holds.held_changes(db, name)}
        for name, mirror in usable.items()
    }

    evaluation = Evaluation(policy, _memberships(nesting, named, usable, scopes), now)
    changes = [change for name, ids in scopes.items() for change in evaluation.changes(usable[name], ids)]
    findings = evaluation.findings
    del evaluation  # its index of memberships is large, and what follows can use the room
    if whole and whole == mirrors.keys():
        warnings += idle_rules(policy, findings.rules_by_rank)
        warnings += [
            f"{f.test.place}: the test '{f.test.name}' fails: see `syncd check`" for f in failed_tests(policy)
        ]
    warnings += [
        f"the source {name} has no users" for name, mirror in usable.items() if mirror.read and mirror.empty
    ]

    old_catalogue = state.catalogue(db)
    others = {user.id for user in due} if old_catalogue == policy.catalogue else users.ids(db)
    for change in resolve_again(db, others - findings.user_ids, policy.catalogue, now):
        source = change.user.source
        changes.append(
            _gaining_nothing(change, policy.catalogue, now) if source and source not in usable else change
        )
    changes = with_unused_disabled(db, settings, usable, changes, policy.catalogue, now)
    changes = _with_purges(changes, _overdue_leavers(db, settings, usable, now))
    changes, clashes = settle_logins(db, changes, settings.sources, policy.catalogue, now)

    fresh = findings.problems + clashes
    return Plan(
        now=now,
        policy=policy,
        old_catalogue=old_catalogue,
        catalogue=policy.catalogue,
        changes=[Change(change.before, change.after, cause_of(change)) for change in changes],
        mirrors=usable,
        nesting=nesting,
        named=named,
        problems={n: _standing(m, scopes[n], old_problems[n], fresh) for n, m in usable.items()},
        warnings=warnings,
        passed_over=passed_over,
    )


def _memberships(
    nesting: Nesting, named: NamedGroups, mirrors: Mapping[str, Mirror], scopes: Mapping[str, set[str]]
) -> Memberships:
    keys = None
    if sum(map(len, scopes.values())) <= _FEW:
        entries = [entry for name, ids in scopes.items() for entry in mirrors[name].users(ids).values()]
        keys = {key for entry in entries for key in (entry.key, *entry.aliases)}
    return Memberships(nesting, {} if keys == set() else labels_by_group(nesting, named.found), keys)


def _why_unusable(mirror: Mirror, policy: Policy, stale_too: bool) -> str | None:
    if not mirror.kind:
        return "it has never been synced, so there is no mirror of it"
    if missing := policy.needs(mirror.kind).difference(mirror.attributes):
        return f"the rules need {', '.join(sorted(missing))}, which the mirror lacks (see extra_attributes)"
    if mirror.state.stale and not (mirror.read or stale_too):
        return "it has not been read since an undo"
    return None


def _gaining_nothing(change: Change, catalogue: Catalogue, now: float) -> Change:
    """An old rule's grant must not open a redefined group to someone whom the new rules have not seen."""
    user = change.user
    grants = tuple(group for group in user.ruling.grants if group not in change.gained)
    return Change(
        change.before, resolved(replace(user, ruling=replace(user.ruling, grants=grants)), catalogue, now)
    )


def _overdue_leavers(
    db: Connection, settings: Settings, sources: Iterable[str], now: float
) -> Iterator[User]:
    for name in sources:
        yield from users.leavers(db, name, now - settings.retention_of(name))


def _with_purges(changes: list[Change], overdue: Iterable[User]) -> list[Change]:
    purged = {user.id: user for user in overdue}
    if not purged:
        return changes
    for change in changes:
        if change.user.ruling.left_at is None:  # back just in time
            purged.pop(change.user.id, None)
    return [c for c in changes if c.user.id not in purged] + [Change(user, None) for user in purged.values()]


def _standing(mirror: Mirror, evaluated: set[str], old: list[Problem], fresh: list[Problem]) -> list[Problem]:
    """The source's problems: those just found, and earlier ones that this plan did not look at again."""

    def looked_at(problem: Problem) -> bool:
        if problem.kind == UNIDENTIFIED:
            return mirror.read is not None and mirror.read.complete
        return problem.kind == GROUP or problem.entry_id in evaluated or problem.entry_id in mirror.gone_users

    source = mirror.source
    return sorted(
        {
            *(problem for problem in old if not looked_at(problem)),
            *(problem for problem in fresh if problem.source == source),
            *mirror.unidentified,
            *(
                Problem(source, g.id, GROUP, g.dn, text)
                for g in mirror.groups.values()
                for text in g.problems
            ),
        }
    )
