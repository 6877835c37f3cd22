"""Choosing which directory users to evaluate, and evaluating them."""

from collections.abc import Mapping

from msgspec import Struct

from store import holds, users
from store import mirror as mirror_rows
from store.mirror import CLASH
from store.user import Change
from syncd.sync import scope
from syncd.sync.evaluation import Evaluation, Findings
from syncd.sync.nesting import Memberships, labels_by_group
from syncd.sync.survey import Survey

_FEW = 5000  # up to this many users, indexing only their memberships is the quicker way


class Evaluated(Struct, frozen=True):
    changes: list[Change]
    findings: Findings
    entry_ids: dict[str, set[str]]  # by source
    everyone: bool  # no user of any source was left out
    other_members: dict[str, int]  # by source, where they were counted


def evaluate_affected(survey: Survey, *, everyone: bool) -> Evaluated:
    """New rules affect everyone. Otherwise it is those whom a read touched, and those who are waiting."""
    db, usable = survey.db, survey.usable
    whole = {n for n, m in usable.items() if everyone or m.state.evaluated_with != survey.policy.fingerprint}
    touched = scope.touched_keys(survey.mirrors, survey.nesting) if usable.keys() - whole else {}
    entry_ids = {
        name: mirror.user_ids() | users.entry_ids(db, name)
        if name in whole
        else scope.affected_ids(mirror, touched[name]) | _waiting(survey, name)
        for name, mirror in usable.items()
    }
    memberships = _memberships(survey, entry_ids)
    other_members = _other_members(survey, memberships)
    evaluation = Evaluation(survey.policy, memberships, survey.now)
    changes = [change for name, ids in entry_ids.items() for change in evaluation.changes(usable[name], ids)]
    nobody_left_out = bool(whole) and whole == survey.mirrors.keys()
    return Evaluated(changes, evaluation.findings, entry_ids, nobody_left_out, other_members)


def _other_members(survey: Survey, memberships: Memberships) -> dict[str, int]:
    """How many member values name neither a user nor a group: contacts, placeholders, deleted entries."""
    return {
        name: memberships.count_others(name, scope.user_and_group_keys(name, survey.usable, survey.nesting))
        for name, mirror in survey.usable.items()
        # Counting takes every user and group, so only a full read does it, and only if it could differ.
        if mirror.read and mirror.read.complete
        if mirror.altered or mirror.state.read_at != mirror.state.full_at
    }


def _waiting(survey: Survey, source: str) -> set[str]:
    """For a login to come free, for the guard, or for a time that has now come."""
    db = survey.db
    return {
        *(problem.entry_id for problem in mirror_rows.problems(db, source) if problem.kind == CLASH),
        *(change.user.entry_id for change in holds.held_changes(db, source)),
        *(user.entry_id for user in users.due(db, survey.now) if user.source == source),
    }


def _memberships(survey: Survey, entry_ids: Mapping[str, set[str]]) -> Memberships:
    keys = None
    if sum(map(len, entry_ids.values())) <= _FEW:
        entries = [e for name, ids in entry_ids.items() for e in survey.usable[name].users(ids).values()]
        keys = {key for entry in entries for key in (entry.key, *entry.aliases)}
    labels = {} if keys == set() else labels_by_group(survey.nesting, survey.named.found)
    return Memberships(survey.nesting, labels, keys)
