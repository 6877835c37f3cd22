"""What the store remembers between syncs so that no restriction lifts by accident."""

from collections.abc import Collection, Iterable, Sequence
from functools import partial
from typing import Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.changes.cursor import Watch
from syncd.directory.model.records import Vanished
from syncd.sync.policy import fingerprint
from syncd.sync.read.source_state import SourceState
from syncd_mappings.conditions import AttributeLeaf, Person, Present, TimeComparison, answer
from syncd_mappings.rules import RuleSet
from syncd_store import state, vanished
from syncd_store.db.bulk import to_json
from syncd_store.runs import Run

_NAMED, _WARNINGS = "named entries", "rule warnings"
_decode = msgspec.json.Decoder(Vanished).decode


class NamedEntry(Struct, frozen=True):
    """A directory group or an OU that a rule names.

    An OU has one of these for each source, and a restricting pattern one for each group that it matches.
    """

    kind: Literal["group", "ou", "pattern"]
    key: str  # as in RuleSet.group_refs and ou_refs
    source: str  # empty for a name that no source has had
    # "absent" was never there. "unknown" may be there, in a file that does not list its OUs.
    # "tolerated" is absent too, and restricts, but an earlier release had already applied its rule.
    status: Literal["present", "moved", "gone", "absent", "unknown", "tolerated"]
    approved_in: int | None = None  # the run that accepted its move or loss
    id: str = ""
    new_dn: str = ""
    looked_up: bool = True  # or else it is known only from the users under it
    listed: bool = True  # the OU's own entry could be read
    approved_users: dict[str, int] = {}  # by entry id, the run that accepted its move for them
    dn: str = ""  # of a pattern's group, when it last matched

    @property
    def is_held(self) -> bool:
        return self.status in ("moved", "gone") and self.approved_in is None


def load_named(db: Connection) -> list[NamedEntry]:
    return state.load(db, _NAMED, list[NamedEntry]) or []


def save_named(db: Connection, entries: list[NamedEntry]) -> None:
    state.save(db, _NAMED, entries)


def rule_warnings(db: Connection) -> list[str]:
    """About restrictions that have no effect, as they name something that is not there."""
    return state.load(db, _WARNINGS, list[str]) or []


def save_rule_warnings(db: Connection, warnings: list[str]) -> None:
    if warnings != rule_warnings(db):
        state.save(db, _WARNINGS, warnings)


def load_vanished(db: Connection, source: str) -> list[Vanished]:
    return list(map(_decode, vanished.documents(db, source)))


def save_vanished(db: Connection, source: str, losses: Iterable[Vanished]) -> None:
    vanished.replace(db, source, ((loss.entry_id, to_json(loss)) for loss in losses))


def accept_missing(db: Connection, source: str, run_id: int, only_for: Collection[str] | None = None) -> None:
    """Take the source as it looks: for everyone, or only for the users with these entry ids."""

    def accepted(entry: NamedEntry) -> NamedEntry:
        if entry.source != source or not entry.is_held:
            return entry
        if only_for is None:
            return replace(entry, approved_in=run_id)
        return replace(entry, approved_users=entry.approved_users | dict.fromkeys(only_for, run_id))

    vanished.approve(db, source, run_id, only_for)
    save_named(db, [accepted(entry) for entry in load_named(db)])


def undo_acceptance(db: Connection, run: Run) -> None:
    def held_again(entry: NamedEntry) -> NamedEntry:
        # 0.1.0 did not record which run accepted a group's loss, nor which source had the group.
        by_old_run = entry.approved_in == 0 and run.kind == "approve" and "has disappeared" in run.note
        if entry.approved_in == run.id or by_old_run:
            entry = replace(entry, approved_in=None, source=entry.source or run.sources[0])
        return replace(
            entry, approved_users={u: by for u, by in entry.approved_users.items() if by != run.id}
        )

    vanished.undo_approval(db, run.id)
    save_named(db, [held_again(entry) for entry in load_named(db)])


def groups_fingerprint(rules: RuleSet) -> str:
    return fingerprint({key: ref.watched for key, ref in rules.group_refs.items()})


def watch_for(db: Connection, source: str, rules: RuleSet, last: SourceState) -> Watch:
    named = [entry for entry in load_named(db) if entry.source == source]
    ids = {entry.key: entry.id for entry in named if entry.kind == "ou" and entry.looked_up}
    return Watch(
        attributes={name: partial(_matters, some) for name, some in rules.restrictions.attributes.items()},
        groups=any(ref.watched for ref in rules.group_refs.values()),
        ous={key: ids.get(key) for key in rules.ou_refs},
        vanished=load_vanished(db, source),
        names_missing=any(e.is_held and (e.key in rules.group_refs or e.key in rules.ou_refs) for e in named),
        last_server=last.server,
        named_groups={key: ref.watched for key, ref in rules.group_refs.items()},
        named_groups_changed=last.read_for_groups != groups_fingerprint(rules)
        or last.to_fetch != last.listed_elsewhere,
        listed_elsewhere=last.to_fetch,
        moved_groups={e.id: e.key for e in named if e.kind != "ou" and e.status == "moved" and e.is_held},
        pattern_keys=lambda key, names: rules.group_patterns.keys_for(key, names)[0],
    )


def _matters(conditions: Sequence[AttributeLeaf], value: str) -> bool:
    """Whether losing this value, while others stay, can change what a restriction says."""
    return any(
        isinstance(leaf, TimeComparison)  # its answer may yet turn
        or (
            not isinstance(leaf, Present)
            and answer(leaf, Person("", "", {leaf.name: (value,)}, ())) is not False
        )
        for leaf in conditions
    )
