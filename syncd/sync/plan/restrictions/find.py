"""This is the way in for a plan: from the store's facts and the reads to the names and the doubts."""

from collections.abc import Callable, Collection, Mapping

from sqlalchemy import Connection

from syncd.directory.model.facts import Fact
from syncd.settings import SourceSettings
from syncd.sync.plan.moves import Move
from syncd.sync.plan.named_groups import match_patterns, nodes_named
from syncd.sync.plan.nested_groups import Nesting
from syncd.sync.plan.restrictions.doubts import Doubts
from syncd.sync.plan.restrictions.facts import gather_facts, taken_as_hidden
from syncd.sync.plan.restrictions.former_names import former_names
from syncd.sync.plan.restrictions.links import Links
from syncd.sync.plan.restrictions.names import NameFinder, Names
from syncd.sync.plan.restrictions.other_sources import across_sources
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.source_state import SourceState
from syncd_mappings.rules import RuleSet

# It takes the unconfirmed facts that have turned out to promote someone.
MakeDoubts = Callable[[Collection[Fact]], Doubts]


def find_names_and_doubts(
    db: Connection,
    rules: RuleSet,
    sources: Mapping[str, SourceSettings],
    mirrors: Mapping[str, Mirror],
    states: Mapping[str, SourceState],
    usable: Mapping[str, Mirror],
    nesting: Nesting,
    moves: Mapping[str, Move],
    *,
    offline: bool,
) -> tuple[Names, MakeDoubts]:
    """`usable` has the mirrors whose users can be evaluated. A name that is a mistake raises RuleError."""
    memory = gather_facts(db, rules, mirrors, states, nesting, moves)
    matches = match_patterns(rules, nesting)
    named = nodes_named(rules, nesting, matches)
    former = former_names(memory.facts, rules, named, mirrors)
    finder = NameFinder(db, rules, nesting, usable, memory.names)
    names = finder.find(named, matches, set().union(*former.values()), offline=offline)
    across = across_sources(rules, sources, mirrors, nesting, names.groups)

    def make_doubts(hidden: Collection[Fact]) -> Doubts:
        known = taken_as_hidden(memory, hidden) if hidden else memory
        links = Links(known.facts, rules, nesting, names.groups, former, names.known_groups())
        return Doubts(rules, known, links, names, mirrors, across)

    return names, make_doubts
