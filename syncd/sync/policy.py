"""The rule files, loaded and checked, with the catalogue that they define."""

import hashlib
from collections.abc import Collection
from functools import cached_property, lru_cache
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd import __version__
from syncd.directory.model.kinds import default_fields
from syncd.directory.model.records import Wanted
from syncd.settings import Settings, SourceSettings
from syncd.sync.turns import before_the_next, count_past
from syncd.sync.undecided import without_added_privileges, without_rivals
from syncd.text.counts import some_of
from syncd_mappings.evaluate import Outcome, outcome_of
from syncd_mappings.files import read_rule_files
from syncd_mappings.load import load_rules
from syncd_mappings.meaning import renamed_rules
from syncd_mappings.rule_edits import RuleEdit, rule_edits
from syncd_mappings.rules import Rule, RuleSet
from syncd_store import state
from syncd_store.db.database import reading
from syncd_store.model.catalogue import Catalogue, from_document, standard_document
from syncd_store.model.user import NO_MANUAL, Manual, Ruling

_VERBS = {"create": "added", "update": "changed", "delete": "removed"}
SYNCED_FILES, _READ_AT = "rule files", "rule files read at"


class Policy(Struct, frozen=True, dict=True):
    files: dict[str, str]
    fingerprint: str
    rules: RuleSet
    catalogue: Catalogue
    read_at: float  # the turn at which the files were read (see turns.py), or 0 until they have one

    def fields(self, kind: str) -> dict[str, tuple[str, ...]]:
        return default_fields(kind) | self.rules.fields

    def manager_attributes(self, kind: str) -> tuple[str, ...]:
        return self.fields(kind)["manager"]

    def wanted(self, source: SourceSettings) -> Wanted:
        extra = {name.lower() for name in (*source.extra_attributes, source.activity_attribute) if name}
        return Wanted(self.rules.attributes | extra, frozenset(self.rules.fields))

    def needs(self, kind: str) -> frozenset[str]:
        """Return the directory attributes without which these rules would give wrong answers."""
        return self.rules.attributes.union(*self.fields(kind).values())

    def ruling(
        self, outcome: Outcome, lapsed: str = "", expires_at: float | None = None, manual: Manual = NO_MANUAL
    ) -> Ruling:
        """Put the evaluator's outcome in the resolver's terms. `manual` matters only to undecided rules."""
        ruling = self.plain_ruling(outcome, lapsed, expires_at, manual)
        if outcome.undecided and self.catalogue.overlap == "minimum":
            return without_added_privileges(
                ruling,
                *self._rules_of(outcome),
                lambda some: self.plain_ruling(outcome_of(some, self.rules.default_rank), "", None, manual),
                manual,
                self.catalogue,
            )
        return ruling

    def plain_ruling(self, outcome: Outcome, lapsed: str, expires_at: float | None, manual: Manual) -> Ruling:
        """The same, for a caller who compares privileges under `overlap: minimum` itself."""
        denies: tuple[tuple[str, str], ...] = ()
        if outcome.denies:
            names = reversed(outcome.rules + outcome.undecided)
            denies = tuple(sorted({g: name for name in names for g in self.by_name[name].deny}.items()))
        lapsed = lapsed or outcome.disabled
        ruling = Ruling(
            outcome.rank, outcome.rank_cap, outcome.grants, denies, outcome.rules, lapsed, None, expires_at
        )
        return (
            without_rivals(ruling, self.rules, *self._rules_of(outcome), manual)
            if outcome.undecided
            else ruling
        )

    def _rules_of(self, outcome: Outcome) -> tuple[list[Rule], list[Rule]]:
        return [self.by_name[n] for n in outcome.rules], [self.by_name[n] for n in outcome.undecided]

    @cached_property
    def by_name(self) -> dict[str, Rule]:
        return {rule.name: rule for rule in self.rules.rules}


def load_policy(folder: Path, sources: Collection[str] | None) -> Policy:
    return _compile(read_rule_files(folder), sources, 0)


def in_turn(db: Connection, policy: Policy, settings: Settings) -> Policy:
    """Give the policy its turn. Call it outside a transaction."""
    with reading(db):
        turn = before_the_next(db)
    if read_rule_files(settings.mappings) != policy.files:  # they were edited while this waited for the store
        policy = load_policy(settings.mappings, settings.sources)
    return replace(policy, read_at=turn)


def synced_policy(db: Connection) -> Policy | None:
    """Load the rules as the last sync applied them, whatever has been done to the files since."""
    files = state.load(db, SYNCED_FILES, dict[str, str])
    return None if files is None else stored_policy(tuple(files.items()), synced_policy_read_at(db))


@lru_cache(maxsize=1)  # the web server asks at each request
def stored_policy(files: tuple[tuple[str, str], ...], read_at: float) -> Policy:
    return _compile(dict(files), None, read_at, applied=True)


def synced_policy_read_at(db: Connection) -> float:
    """Return the turn at which the rules of the last sync were last read, or 0 if there are none."""
    return state.load(db, _READ_AT, float) or 0.0


def synced_files(db: Connection) -> dict[str, str] | None:
    return state.load(db, SYNCED_FILES, dict[str, str])


def is_synced_policy(db: Connection, policy: Policy) -> bool:
    return synced_files(db) == policy.files


def rule_names(db: Connection, policy: Policy) -> dict[str, str]:
    """Return what this policy calls each rule whose former name users may still carry."""
    names = state.rule_facts(db).new_names
    if is_synced_policy(db, policy) or (old := synced_policy(db)) is None:
        return names
    renamed = renamed_rules(old.rules.rules, policy.rules.rules)
    names = {
        former: renamed.get(name, name) for former, name in names.items() if name in old.by_name
    } | renamed
    return {former: name for former, name in names.items() if former not in policy.by_name}


def unapplied_edits(db: Connection, policy: Policy) -> list[RuleEdit]:
    """Return how the policy's rules differ from those of the last sync."""
    return rule_edits(state.load(db, SYNCED_FILES, dict[str, str]) or {}, policy.files)


def edits_in_words(edits: list[RuleEdit]) -> str:
    named = [(e.name if e.kind == e.name else f"{e.kind} '{e.name}'", _VERBS[e.action]) for e in edits]
    return some_of([f"{name} {verb}" for name, verb in named])


def save_synced_policy(db: Connection, policy: Policy) -> list[RuleEdit]:
    """Save the policy as the applied one, and return how its rules differ from those that it replaces."""
    old_files = state.load(db, SYNCED_FILES, dict[str, str])
    files_changed = old_files != policy.files
    if files_changed:
        first = not synced_policy_read_at(db)
        new_names = rule_names(db, policy)
        state.save(db, SYNCED_FILES, policy.files)
        rules = {rule.name: (str(rule.place), rule.grant) for rule in policy.rules.rules}
        # The default rank takes effect later, unless this is the first sync: see default_rank.py.
        default_rank = policy.rules.default_rank if first else state.rule_facts(db).default_rank
        state.save_rule_facts(db, state.RuleFacts(default_rank, rules, new_names))
    if files_changed or policy.read_at > synced_policy_read_at(db):
        state.save(db, _READ_AT, policy.read_at)
        count_past(db, policy.read_at)
    return rule_edits(old_files or {}, policy.files)


def fingerprint(*values: object) -> str:
    return hashlib.sha256(msgspec.json.encode(values, order="sorted")).hexdigest()[:24]


def _compile(
    files: dict[str, str], sources: Collection[str] | None, read_at: float, *, applied: bool = False
) -> Policy:
    standard = standard_document()
    rules = load_rules(files, standard, sources, applied=applied)
    # The version counts, so that everyone is evaluated again after an upgrade.
    return Policy(
        files, fingerprint(__version__, standard, files), rules, from_document(rules.catalogue), read_at
    )
