"""This explains the part of a stored ruling that the directory and the rules, as they stand, do not give.

A user has such a part while their change is held, while they are in doubt, and after an undo.
"""

from collections.abc import Callable

from msgspec import Struct

from syncd.sync.plan.condition_words import as_it_stands, holds
from syncd.sync.plan.rule_turns import turn_of
from syncd.sync.policy import Policy
from syncd_mappings.conditions import Person
from syncd_mappings.rules import Rule
from syncd_store.model.names import fold_name
from syncd_store.model.user import Change, Ruling
from syncd_store.output.because import because

_EDITED_RULES = "the rules as they were before an edit"


def named(rule: Rule) -> str:
    return f"'{rule.name}' ({rule.place})"


class KeptRuling(Struct, frozen=True):
    policy: Policy
    ruling: Ruling  # with today's names for its rules
    person: Person | None  # None if the last read did not find the user
    held: Change | None

    def granters(self, group: str) -> list[str]:
        """Say which rules granted a group that no matching rule grants now."""
        key = fold_name(group)
        return self._former(lambda rule: key in map(fold_name, rule.grant)) or [_EDITED_RULES]

    def rank_because(self, matched: list[Rule]) -> list[str]:
        """Say what set a rank that no matching rule sets now, and which rule would set another."""
        rank = self.ruling.rank
        lines = [f"set to {rank} by {rule}" for rule in self._former(lambda rule: rule.rank == rank)]
        waiting = self.waiting_ranks(matched)
        if not lines and rank == self.policy.rules.default_rank:
            lines = [f"no rule has set it, so it is the default, {rank}"]
        elif not lines:
            lines = [f"left at {rank} for now" if waiting else f"set to {rank} by {_EDITED_RULES}"]
        return lines + waiting

    def waiting_ranks(self, matched: list[Rule]) -> list[str]:
        """Say which matching rule would give the user another rank, and why it has not."""
        rank = min((rule.rank for rule in matched if rule.rank), default=self.ruling.rank)
        waiting = [rule for rule in matched if rule.rank == rank != self.ruling.rank]
        if self.ruling.in_doubt:
            why_not = f"that waits, because {self.ruling.in_doubt}"
        else:
            why_not = "the guard holds that" if self.held else "that has not been applied yet"
        return [f"the rule {named(rule)} would set it to {rule.rank}, but {why_not}" for rule in waiting]

    def cappers(self) -> list[str]:
        """Say which rules set a cap that no matching rule sets now."""
        cap = self.ruling.rank_cap
        if former := self._former(lambda rule: rule.rank_cap == cap):
            return former
        if not self.ruling.in_doubt:
            return [_EDITED_RULES]
        capping = [rule for rule in self.policy.rules.rules if rule.rank_cap == cap]
        rule = f"the rule {named(capping[0])}, which" if len(capping) == 1 else "a rule that"
        return [f"{rule} may apply, because {self.ruling.in_doubt}"]

    def _former(self, gives: Callable[[Rule], bool]) -> list[str]:
        """Describe each of the stored ruling's rules that gives something, and why it does not match now."""
        rules = filter(None, map(self.policy.by_name.get, self.ruling.rules))
        return [f"the rule {named(rule)}, which {self._standing(rule)}" for rule in rules if gives(rule)]

    def _standing(self, rule: Rule) -> str:
        if self.person is None:
            return "matched when the directory last returned them"
        if holds(rule.when, self.person):
            return "matches"
        failing = as_it_stands(rule.when, self.person, ())
        edit = self._held_edit(rule)
        if self.ruling.in_doubt and not edit:
            return f"still counts although {failing}, because {self.ruling.in_doubt}"
        if edit and edit != failing:
            return f"no longer matches, because {edit}; now {failing}"
        return f"no longer matches, because {failing}"

    def _held_edit(self, rule: Rule) -> str:
        if self.held is None:
            return ""
        for effect in self.held.by_rule:
            if effect.cause == because(turn_of(rule.name, False).statement, effect.edit):
                return effect.edit
        return ""
