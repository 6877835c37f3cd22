"""All that a plan is made from, loaded once: the mirrors with their reads, the catalogue and the holds."""

from collections.abc import Mapping

from msgspec import Struct
from sqlalchemy import Connection

from syncd.directory.model.records import Read
from syncd.settings import Settings, SettingsError
from syncd.sync.plan.moves import Moves, find_moves
from syncd.sync.plan.nested_groups import Nesting, nesting_of
from syncd.sync.plan.restrictions.doubts import Doubts
from syncd.sync.plan.restrictions.find import MakeDoubts, find_names_and_doubts
from syncd.sync.plan.restrictions.names import Names
from syncd.sync.policy import Policy, rule_names
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.source_state import SourceState, load_states
from syncd_store import holds, state, users
from syncd_store.holds import Hold
from syncd_store.model.catalogue import Catalogue, standard_catalogue


class PlanInputs(Struct, frozen=True, kw_only=True):
    db: Connection
    settings: Settings
    policy: Policy
    now: float
    stored_catalogue: Catalogue | None  # None until the first sync
    old_catalogue: Catalogue  # the one that is applied now
    old_holds: dict[str, Hold]
    former_rule_names: dict[str, str]  # each with the name that the applied rules have for it
    rule_names: dict[str, str]  # the same, for these rules
    mirrors: dict[str, Mirror]
    usable: dict[str, Mirror]  # those whose users can be evaluated
    skipped_sources: dict[str, str]  # the others, and why
    retired_sources: list[str]
    nesting: Nesting
    moves: Moves
    names: Names
    doubts: Doubts
    make_doubts: MakeDoubts


def gather_inputs(
    db: Connection,
    settings: Settings,
    policy: Policy,
    reads: Mapping[str, Read],
    now: float,
    *,
    stale_too: bool,
) -> PlanInputs:
    """A source with no read is taken as the mirror has it; with `stale_too`, even after an undo."""
    states = load_states(db)
    mirrors = {n: Mirror(db, n, states.get(n, SourceState()), reads.get(n)) for n in settings.sources}
    for name, source in states.items():
        if name not in mirrors and not source.retired:
            _raise_if_renamed(db, name, mirrors)
    nesting = nesting_of(mirrors)
    skipped_sources = {n: why for n, m in mirrors.items() if (why := _why_unusable(m, policy, stale_too))}
    usable = {name: mirror for name, mirror in mirrors.items() if name not in skipped_sources}
    moves = find_moves(db, mirrors, usable)
    names, make_doubts = find_names_and_doubts(
        db, policy.rules, settings.sources, mirrors, states, usable, nesting, moves.done, offline=stale_too
    )
    stored = state.stored_catalogue(db)
    return PlanInputs(
        db=db,
        settings=settings,
        policy=policy,
        now=now,
        stored_catalogue=stored,
        old_catalogue=stored or standard_catalogue(),
        old_holds=holds.load_holds(db),
        former_rule_names=state.rule_facts(db).new_names,
        rule_names=rule_names(db, policy),
        mirrors=mirrors,
        usable=usable,
        skipped_sources=skipped_sources,
        retired_sources=[name for name, source in states.items() if source.retired and name not in mirrors],
        nesting=nesting,
        moves=moves,
        names=names,
        doubts=make_doubts(()),
        make_doubts=make_doubts,
    )


def _raise_if_renamed(db: Connection, departed: str, mirrors: Mapping[str, Mirror]) -> None:
    """Or else every login would clash, and nothing would ever cut off the old source's leavers."""
    ids = users.entry_ids(db, departed)
    if not ids:
        return
    for name, mirror in mirrors.items():
        # A source that ran beside it has users of its own for the ids that they share.
        if shared := ids.intersection(mirror.user_ids()) - users.entry_ids(db, name):
            raise SettingsError(
                f"{len(shared):,} entries of the source {name} are users of {departed}, which has left "
                f"the settings. If it was renamed, run `syncd source rename {departed} {name}`; "
                f"if not, `syncd source retire {departed}`"
            )


def _why_unusable(mirror: Mirror, policy: Policy, stale_too: bool) -> str | None:
    if not mirror.kind:
        return "it has never been synced, so the store has no copy of it"
    if missing := policy.needs(mirror.kind).difference(mirror.attributes):
        names = ", ".join(sorted(missing))
        return f"the rules need {names}, which the last sync did not read (see extra_attributes)"
    if mirror.state.stale and not (mirror.read or stale_too):
        return "it has not been read since an undo"
    return None
