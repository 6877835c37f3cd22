"""This is what the store remembers between syncs, so that no restriction lifts by accident."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Literal

import msgspec
from msgspec import Struct
from sqlalchemy import Connection

from syncd.directory.changes.cursor import Watch
from syncd.directory.model.facts import Fact
from syncd.sync.policy import fingerprint
from syncd.sync.read.source_state import SourceState
from syncd_mappings.conditions import AttributeLeaf, Person, Present, TimeComparison, answer
from syncd_mappings.rules import RuleSet
from syncd_store import state, vanished
from syncd_store.db.bulk import to_json

_NAMED, _WARNINGS, _UNHELD = "named entries", "rule warnings", "doubts that hold nobody"


class NamedEntry(Struct, frozen=True):
    """This is a directory group or an OU that a rule names, in one source.

    A group is only noted as the one that a name means: what becomes of it is among the facts. Releases up to
    0.2.0 noted that here too, and also each group that a restricting pattern matched.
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
    users: tuple[str, ...] | None = None  # the entry ids of those who left an OU as it went

    @property
    def is_held(self) -> bool:
        return self.status in ("moved", "gone") and self.approved_in is None


class UnheldDoubt(Struct, frozen=True):
    """Nobody's access differs by this doubt, so it is only a warning."""

    source: str
    key: str
    warning: str


def load_named(db: Connection) -> list[NamedEntry]:
    return state.load(db, _NAMED, list[NamedEntry]) or []


def save_named(db: Connection, entries: list[NamedEntry]) -> None:
    state.save(db, _NAMED, entries)


def status_warnings(db: Connection) -> list[str]:
    """Return the warnings of restrictions that name something missing, or rest on something that vanished."""
    return _rule_warnings(db) + [f"{doubt.source}: {doubt.warning}" for doubt in load_unheld_doubts(db)]


def _rule_warnings(db: Connection) -> list[str]:
    return state.load(db, _WARNINGS, list[str]) or []


def save_rule_warnings(db: Connection, warnings: list[str]) -> None:
    if warnings != _rule_warnings(db):
        state.save(db, _WARNINGS, warnings)


def load_unheld_doubts(db: Connection) -> list[UnheldDoubt]:
    return state.load(db, _UNHELD, list[UnheldDoubt]) or []


def save_unheld_doubts(db: Connection, doubts: list[UnheldDoubt]) -> None:
    if doubts != load_unheld_doubts(db):
        state.save(db, _UNHELD, doubts)


def load_facts(db: Connection, source: str) -> list[Fact]:
    documents = vanished.documents(db, source)
    return msgspec.json.decode(f"[{','.join(documents)}]", type=list[Fact]) if documents else []


def save_facts(
    db: Connection, source: str, facts: Iterable[Fact], *, forgotten_in: int | None = None
) -> None:
    """Replace a source's facts, or else put these aside for an undo of the run that forgets them."""
    rows = ((fact.entry_id, to_json(fact)) for fact in facts)
    if forgotten_in is None:
        vanished.replace(db, source, rows)
    else:
        vanished.add_approved(db, source, forgotten_in, rows)


def groups_fingerprint(rules: RuleSet) -> str:
    return fingerprint({key: ref.watched for key, ref in rules.group_refs.items()})


def watch_for(db: Connection, source: str, rules: RuleSet, last: SourceState) -> Watch:
    ous = [e for e in load_named(db) if e.source == source and e.kind == "ou" and e.key in rules.ou_refs]
    ids = {entry.key: entry.id for entry in ous if entry.looked_up}
    names_changed = last.read_for_groups != groups_fingerprint(rules)
    return Watch(
        attributes={name: partial(_matters, some) for name, some in rules.restrictions.attributes.items()},
        groups=any(ref.watched for ref in rules.group_refs.values()),
        ous={key: ids.get(key) for key in rules.ou_refs},
        remembered=load_facts(db, source),
        ous_missing=any(entry.is_held for entry in ous),
        last_server=last.server,
        named_groups={key: ref.watched for key, ref in rules.group_refs.items()},
        named_groups_changed=names_changed or last.to_fetch != last.listed_elsewhere,
        listed_elsewhere=last.to_fetch,
        non_users=last.non_users,
        had_other_members=bool(last.other_members or last.non_users),
        pattern_keys=lambda key, names: rules.group_patterns.keys_for(key, names)[0],
    )


def _matters(conditions: Sequence[AttributeLeaf], value: str) -> bool:
    """Tell whether losing this value, while others stay, can change what a restriction says."""
    for leaf in conditions:
        if isinstance(leaf, TimeComparison):  # its answer may yet turn
            return True
        if (
            not isinstance(leaf, Present)
            and answer(leaf, Person("", "", {leaf.name: (value,)}, ())) is not False
        ):
            return True
    return False
